"""Concentration curves, SAEM, diagnostics and exposure metrics."""
