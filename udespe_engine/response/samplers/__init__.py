"""Our own samplers, for the averaged curve and for work that needs too many fits for Stan."""
