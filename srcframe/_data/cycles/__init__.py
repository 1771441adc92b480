"""Cuts long recordings into their cycles."""
