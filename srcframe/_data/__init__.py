"""Curves and covariates as users give them, validated once."""
