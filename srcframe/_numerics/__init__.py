"""Splines and whitening: the arithmetic under the engine."""
