import numpy as np
import pytest
from sklearn.cluster import KMeans

from srcframe._numerics.k_means import by_appearance, k_means


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("n_clusters", [1, 2, 5, 12])
def test_k_means_finds_the_partition_of_scikit_learn(n_clusters, is_weighted):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        rows = rng.normal(size=(90, 4)) + 50
        weights = rng.uniform(0.1, 3, 90) if is_weighted else None
        state = int(np.random.default_rng(seed).integers(2**31))
        theirs = KMeans(n_clusters, n_init=3, random_state=state).fit(rows, sample_weight=weights)
        ours = k_means(rows, n_clusters, 3, np.random.default_rng(seed), weights)
        np.testing.assert_array_equal(ours, by_appearance(theirs.labels_))


def test_copies_stay_together_where_clusters_outnumber_the_distinct_rows():
    rows = np.repeat([[0.0], [1.0]], 4, axis=0)
    assert k_means(rows, 4, 2, np.random.default_rng(0)).tolist() == [0] * 4 + [1] * 4
