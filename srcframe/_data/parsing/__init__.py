"""From tables and arrays, however they are spelt, to rows of numbers."""
