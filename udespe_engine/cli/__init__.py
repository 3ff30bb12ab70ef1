"""The `udespe` command."""
