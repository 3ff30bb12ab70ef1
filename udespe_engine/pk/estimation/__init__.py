"""How a population PK model is fitted: SAEM, the likelihood and the standard errors."""
