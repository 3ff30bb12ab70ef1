"""The theme, widgets and plots. They know nothing of the open study."""
