"""Reports and slides: what they say, and the formats that need no Qt."""
