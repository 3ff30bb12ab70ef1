"""Virtual patients, whole trials, and their operating characteristics."""
