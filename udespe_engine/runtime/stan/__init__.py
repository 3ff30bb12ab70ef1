"""Runs a Stan file, and returns its draws with their diagnostics."""
