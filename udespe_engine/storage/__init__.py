"""The project file: a study with its data, its results and its history."""
