"""What can go wrong. Every message names the cause and the remedy."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The data, the spec or an argument cannot be used as given.

    The message names the cause and the remedy. The command line exits with status 2.

    Examples
    --------
    >>> from srcframe import InputError, simulate
    >>> try:
    ...     simulate(group_sizes=(0, 0))
    ... except InputError as error:
    ...     print(error)
    Cannot simulate: both groups are empty; raise one of `group_sizes`.
    """


class PluginError(InputError):
    """A plug-in is missing, is ambiguous or broke its contract.

    It is a kind of `InputError`. Where a package is at fault, the message names it. An unknown
    name among the arguments of `SRC` is reported as a plain `InputError`, like any bad argument.

    Examples
    --------
    >>> from srcframe import SRC, PluginError, simulate
    >>> from srcframe.seams import Kernel
    >>> class Forgetful(Kernel):
    ...     name = "forgetful"
    ...     def covariance(self, parameters, s, t):
    ...         pass
    >>> try:
    ...     SRC(kernel=Forgetful()).fit(simulate(n_points=20).curves)
    ... except PluginError as error:
    ...     print(error)
    The plug-in 'forgetful' of the package ... returned nothing from `covariance`. ...
    """


class FitError(RuntimeError):
    """The input was valid, but the fit failed.

    A plug-in raises it where it fails on valid data. The command line exits with status 1.

    Examples
    --------
    >>> from srcframe import SRC, FitError, simulate
    >>> from srcframe.seams import Preprocessor
    >>> class Unlucky(Preprocessor):
    ...     name = "unlucky"
    ...     def learn(self, curves, time_scale):
    ...         raise FitError("The baseline did not converge.")
    ...     def transform(self, parameters, curves, time_scale):
    ...         return curves
    >>> try:
    ...     SRC(preprocess=Unlucky()).fit(simulate(n_points=20).curves)
    ... except FitError as error:
    ...     print(error)
    The baseline did not converge.
    """


class SrcframeWarning(UserWarning):
    """The result stands, but something about it needs the user's attention.

    Examples
    --------
    A time that is given twice is kept as replicates, with a warning:

    >>> import warnings
    >>> from srcframe import Curves, SrcframeWarning
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     curves = Curves.from_arrays([[1.0, 1.2, 3.0]], times=[0, 0, 1])
    >>> caught[0].category is SrcframeWarning
    True
    """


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


def listed(items: Iterable[object]) -> str:
    """All the items, as "a, b and c"."""
    words = list(map(str, items))
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and the number of the rest."""
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
