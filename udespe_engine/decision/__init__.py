"""From fitted models to a recommended regimen."""
