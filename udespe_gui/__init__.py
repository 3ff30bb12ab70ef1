"""U-DESPE's window. Nothing here is public API."""
