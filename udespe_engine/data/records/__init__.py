"""The doses and PK samples, put on one clock and gathered by patient."""
