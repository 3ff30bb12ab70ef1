"""Toxicity, PD and efficacy against exposure."""
