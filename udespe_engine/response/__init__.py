"""Safety, PD and efficacy against exposure."""
