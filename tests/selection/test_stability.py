import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, SrcframeWarning, simulate
from srcframe._selection.stability import resamples, stability
from support import as_array, cohort

PLAIN = {"warp": "none", "kernel": "white", "noise_floor": 0, "template": {"knots": 16}}


def test_every_subject_is_left_out_equally_often():
    counts = np.bincount(np.concatenate(resamples(np.arange(20), 6, seed=1)))
    np.testing.assert_array_equal(counts, np.full(20, 4))


def test_jaccard_indices_and_shares_by_hand():
    labels = np.array([0, 0, 0, 1, 1, 1, 2])
    chosen = [np.array([0, 1, 3, 4]), np.array([0, 1, 2, 3, 4])]
    found = stability(labels, 3, chosen, [np.array([1, 1, 0, 0]), np.array([0, 0, 2, 2, 2])])
    np.testing.assert_allclose(found.clusters, [(1 + 2 / 3) / 2, (1 + 2 / 3) / 2, np.nan])
    np.testing.assert_allclose(found.subjects, [1, 1, 0, 1, 1, np.nan, np.nan])


@pytest.mark.slow
def test_true_groups_are_stable_and_the_starts_agree():
    model = SRC(3, n_resamples=3).fit(cohort(45, 40)[0])
    assert model.results_.stability().stability.min() > 0.85
    assert model.results_.memberships().stability.mean() > 0.9
    assert model.results_.summary()["warnings"] == []


@pytest.mark.slow
def test_a_partition_of_noise_looks_certain_but_is_called_unstable():
    noise = np.random.default_rng(0).normal(size=(30, 40, 3))
    # An estimated penalty would flatten the templates, and the probabilities with them.
    wiggly = PLAIN | {"template": {"knots": 16, "penalty": 1.0}}
    with pytest.warns(SrcframeWarning, match="is unstable"):
        model = SRC(3, n_resamples=9, **wiggly).fit(noise)
    assert np.median(model.responsibilities_.max(axis=1)) > 0.95
    with pytest.warns(SrcframeWarning, match="No other start"):
        model = SRC(3, init="random", variation="none", **wiggly).fit(noise)
    assert model.results_.summary()["start_agreement"] < 0.5
    assert model.results_.stability().stability.isna().all()


def test_an_outlier_in_a_cluster_of_its_own_is_pointed_out():
    values = as_array(simulate(1, group_sizes=(15, 0), n_points=30)).copy()
    values[3] += 5
    with pytest.warns(SrcframeWarning, match="Cluster 1 has fewer than 3 subjects"):
        SRC(2, **PLAIN).fit(values)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize(
    ("n_subjects", "options"),
    [(900, {"n_clusters": 3}), (30, {"n_clusters": [2, 3], "n_resamples": 3})],
)
def test_cores_change_not_one_bit(n_subjects, options):
    curves = cohort(n_subjects, 20)[0]
    one, two = (SRC(**options, n_jobs=n_jobs).fit(curves).results_ for n_jobs in (1, 2))
    for table in ("memberships", "traces", "stability"):
        pd.testing.assert_frame_equal(
            getattr(one, table)(), getattr(two, table)(), check_exact=True
        )
