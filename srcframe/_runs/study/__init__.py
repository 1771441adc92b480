"""Comparisons: methods × data sets × replications."""
