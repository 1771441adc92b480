"""Stage 1: from `Curves` to standardised data."""
