"""The agreement of two partitions, without the slow import of scikit-learn."""

import numpy as np

from srcframe._arrays import Ints


def adjusted_rand_index(first: Ints, second: Ints) -> float:
    """Hubert and Arabie's index: 1 for the same partition, and 0 on average by chance."""
    both, one, other = _pairs(first, second), _pairs(first), _pairs(second)
    if both == one == other:
        return 1.0
    expected = one * other / (len(first) * (len(first) - 1) // 2)
    return (both - expected) / ((one + other) / 2 - expected)


def _pairs(*partitions: Ints) -> int:
    """The number of pairs of subjects that are together in all these partitions."""
    cells = np.ravel_multi_index(
        [np.unique(each, return_inverse=True)[1] for each in partitions],
        [len(partitions[0])] * len(partitions),
    )
    sizes = np.unique(cells, return_counts=True)[1]
    return int(np.sum(sizes * (sizes - 1) // 2))
