"""Runs a Stan file and returns draws with their diagnostics."""
