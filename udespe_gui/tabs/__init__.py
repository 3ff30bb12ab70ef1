"""The window's tabs, each a module or a package. They never import each other, and talk only through the state."""
