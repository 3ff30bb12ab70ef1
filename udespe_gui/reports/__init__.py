"""Reports and slides, as far as they need Qt."""
