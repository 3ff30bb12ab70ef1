"""The questions that a dose-review meeting asks of an analysis. None of them changes the study or its data."""
