"""The `srcframe` command."""

from srcframe._cli.commands import main

__all__ = ["main"]
