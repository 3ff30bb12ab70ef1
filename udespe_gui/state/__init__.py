"""What is open, what has been worked out for it, and the background jobs that do the work."""
