"""From a table to the roles of its columns, as the lines of a `data:` block."""
