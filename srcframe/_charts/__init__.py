"""What each plot shows, as plain data. matplotlib draws it for `plots`, and SVG for the report."""
