"""The self-test: known answers, and the report that records them."""
