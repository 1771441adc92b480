"""Fits templates, warps and variances to a given partition of the subjects."""
