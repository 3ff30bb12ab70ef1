"""The JSON that each command prints."""
