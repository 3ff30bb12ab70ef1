"""What a population PK model is: its structure, its variability and the concentrations that it predicts."""
