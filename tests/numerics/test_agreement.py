import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from srcframe._numerics.agreement import adjusted_rand_index


def test_the_index_is_that_of_scikit_learn():
    rng = np.random.default_rng(0)
    pairs = [rng.integers(k, size=(2, n)) for n in (1, 2, 7, 200_000) for k in (1, 2, 5)]
    pairs += [(np.arange(5), np.arange(5)), (np.arange(5), np.zeros(5, dtype=int))]
    for pair in pairs:
        assert adjusted_rand_index(*pair) == pytest.approx(adjusted_rand_score(*pair), abs=1e-12)
