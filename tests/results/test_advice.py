"""A warning and the table of effects give one remedy for one problem."""

import numpy as np
import pandas as pd
import pytest

from srcframe import SRC, SrcframeWarning


@pytest.mark.parametrize(
    ("n_second", "remedy"),
    [(3, "Fit fewer clusters."), (6, "Use fewer covariates, or merge rare levels.")],
)
def test_separation_is_blamed_on_a_small_cluster_or_else_on_the_covariates(n_second, remedy):
    is_second = np.arange(14) < n_second
    values = np.random.default_rng(0).normal(size=(14, 10)) + 9 * is_second[:, None]
    model = SRC(2, warp="none", kernel="white", variation="none", views="none", n_starts=1)
    with pytest.warns(SrcframeWarning) as caught:
        model.fit(values, covariates=pd.DataFrame({"dose": np.arange(14.0)}))
    (warning,) = caught
    assert str(warning.message).endswith(remedy)
    assert model.results_.effects().set_index("term")["note"]["dose"].endswith(remedy)
