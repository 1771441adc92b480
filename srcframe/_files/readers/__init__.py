"""From data files to curves, covariates and neighbours."""
