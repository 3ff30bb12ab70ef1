"""Whether a PK fit can be trusted."""
