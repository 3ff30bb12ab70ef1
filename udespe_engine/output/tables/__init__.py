"""Tables of text, which the window, the terminal and the reports all show."""
