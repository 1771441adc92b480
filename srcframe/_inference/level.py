"""The probability that a band or an interval is asked to hold."""

from numbers import Real

from srcframe._errors import InputError


def read_level(level: object) -> float:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"`level` is {level!r}. Give a number between 0 and 1, such as 0.95.")
    return float(level)
