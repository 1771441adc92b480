"""What can go wrong. Every message names the cause and the remedy."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The data, the spec or an argument cannot be used as given."""


class PluginError(InputError):
    """A plug-in is missing, ambiguous or broke its contract."""


class FitError(RuntimeError):
    """The input was valid, but the fit failed."""


class SrcframeWarning(UserWarning):
    """The result stands, but something about it needs the user's attention."""


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the block's warnings in a list, with srcframe's own whatever the filters say."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SrcframeWarning)
        yield caught


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence with the nearest choice, or nothing where none is near."""
    nearest = get_close_matches(word, list(choices), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and the number of the rest."""
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
