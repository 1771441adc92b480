"""A first spec for a data file: what `srcframe init` prints."""
