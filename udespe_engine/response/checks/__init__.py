"""Whether a fitted response model can be trusted."""
