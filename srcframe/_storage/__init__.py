"""Saved models: the formats, and the reading of older forms."""
