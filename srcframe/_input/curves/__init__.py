"""From tables and their roles to curves, covariates and neighbours."""
