"""One module or package a tab. Tabs talk only through the state."""
