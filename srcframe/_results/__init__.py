"""A fit as tables and warnings, in the user's ids and units."""
