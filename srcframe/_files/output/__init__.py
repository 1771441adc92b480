"""The folder of results, and the writers of its files."""
