"""The defaults on curves with the complications of real studies."""

import pickle

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from complications import CASES, TIMES, observed, plain
from srcframe import SRC, Curves, SrcframeWarning

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_groups_are_found_and_predicted(name):
    curves, groups, settings = CASES[name](0)
    grouped, true_count = groups >= 0, len(set(groups) - {-1})
    if isinstance(settings["n_clusters"], list):  # the benchmark tries them all
        settings = settings | {"n_clusters": [true_count, true_count + 1]}
    model = SRC(**settings).fit(curves)
    assert model.n_clusters_ == true_count
    assert adjusted_rand_score(groups[grouped], model.labels_[grouped]) > 0.9
    assert model.results_.memberships().outlier[~grouped].all()
    predicted = pickle.loads(pickle.dumps(model)).predict(curves)
    np.testing.assert_array_equal(predicted[grouped], model.labels_[grouped])


def test_new_curves_of_another_kind_are_flagged_and_ordinary_ones_are_not():
    rng = np.random.default_rng(0)
    model = SRC(3).fit(observed(rng, *plain(rng)).curves)
    new = observed(rng, *plain(rng, (20, 20, 20))).curves
    assert model.apply(new).memberships().outlier.mean() <= 0.05
    first = new.values[: len(TIMES), 0]
    odd = Curves.from_arrays([2.54 * first, -first, np.sin(25 * TIMES)], TIMES, ["a", "b", "c"])
    with pytest.warns(SrcframeWarning, match="3 of 3 subjects are far from every cluster"):
        assert model.apply(odd).memberships().misfit.min() > 2
