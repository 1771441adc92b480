"""The covariates' effects, with their standard errors."""
