"""The way in: bytes to tables, tables to roles, and roles to `Curves`."""
