"""Runs and comparisons described by a spec."""
