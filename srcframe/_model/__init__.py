"""The estimator, its settings and its results."""
