"""The validated arguments of `SRC`, and the messages about wrong ones."""
