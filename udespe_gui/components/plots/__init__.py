"""Plots. They draw numbers that the engine has worked out."""
