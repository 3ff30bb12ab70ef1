"""Each file format, from its bytes to a table of text."""
