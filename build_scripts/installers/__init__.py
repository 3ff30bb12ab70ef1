"""Each system's wrapping of a bundle."""
