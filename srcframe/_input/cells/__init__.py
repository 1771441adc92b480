"""Readers that turn tables and arrays, however they are spelt, into rows of numbers."""
