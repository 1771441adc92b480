"""Spectral clustering and classification by several views, each a distance between curves."""
