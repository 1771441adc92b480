"""Evenly spread points in the unit cube, without the slow import of scipy.stats."""

from itertools import count, islice
from math import ceil, log2

import numpy as np

from srcframe._arrays import Floats

_BITS = 54


def scrambled_halton(size: int, dimensions: int) -> Floats:
    """Halton's first points (size, dimensions), with a random permutation for each digit."""
    rng, points = np.random.default_rng(0), np.zeros((size, dimensions))
    primes = (n for n in count(2) if all(n % factor for factor in range(2, n)))
    for column, base in zip(points.T, islice(primes, dimensions), strict=True):
        rest = np.arange(size)
        for place in range(1, ceil(_BITS / log2(base))):
            rest, digits = np.divmod(rest, base)
            column += rng.permutation(base)[digits] * float(base) ** -place
    return points
