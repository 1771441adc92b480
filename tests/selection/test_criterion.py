import numpy as np
import pytest

from reference import Pair
from srcframe import SRC, Curves, simulate
from support import PAPER, as_array

pytestmark = pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")

TRUTH = simulate(1, b1=0.5, group_sizes=(9, 8), n_points=20)


def test_subjects_without_values_do_not_count_in_icl():
    blank = np.full((40, 20, 2), np.nan)
    options = PAPER | {"n_clusters": [1, 2], "criterion": "icl", "tol": 1e-6}
    plain, padded = (
        SRC(**options).fit(Curves.from_arrays(values, TRUTH.grid))
        for values in (as_array(TRUTH), np.vstack([as_array(TRUTH), blank]))
    )
    assert padded.n_clusters_ == 2
    # Counted, their entropy would add 55.
    np.testing.assert_allclose(padded.selection_.score, plain.selection_.score, atol=3)


def template_degrees_of_freedom(fit):
    """The trace of each template's hat matrix, under the dense marginal covariance."""
    state, model = fit.state, fit.model
    information = np.zeros(
        (len(state.parameters.templates), *[state.parameters.templates[0].size] * 2)
    )
    for (i, k), weight in np.ndenumerate(state.responsibilities):
        pair, warp = Pair(fit.likelihood, state.parameters, i, k), state.alignment.warps[i, k]
        design, covariance = pair.design(warp), pair.linearised(warp)[1]
        information[model.template_of(k)] += weight * design.T @ np.linalg.solve(covariance, design)
    weights = state.parameters.penalties
    penalty = np.array([np.kron(np.diag(own), model.basis.roughness) for own in weights])
    return np.trace(np.linalg.solve(information + penalty, information), axis1=1, axis2=2).sum()


def hermite(**options):
    return {"warp": PAPER["warp"] | options}


@pytest.mark.parametrize(
    ("options", "covariates", "others"),
    [
        # Noise, amplitude and range for each coordinate; then warps; then mixing weights.
        ({}, False, 6 + 2 * 3 + 1),
        ({}, True, 6 + 2 * 3 + 2),
        ({"n_clusters": 1}, True, 6 + 3 + 0),
        ({"n_clusters": 3, "share_variances": True}, False, 3 + 3 * 3 + 2),
        ({"kernel": "white", **hermite(pooled=True)}, False, 2 + 3 + 1),
        ({"kernel": "brownian", **hermite(covariance="brownian-bridge")}, False, 4 + 2 + 1),
        ({"template": {"shared": True, "knots": 5}}, False, 6 + (2 * 3 + 2) + 1),
        ({"warp": "none", "allocation": {"name": "constant", "equal": True}}, False, 6),
    ],
)
def test_parameters_are_counted_exactly(options, covariates, others):
    model = SRC(**PAPER | options, n_starts=1)
    model.fit(TRUTH.curves, TRUTH.covariates if covariates else None)
    expected = template_degrees_of_freedom(model._fit.deciding) + others
    assert model.selection_.n_parameters.item() == pytest.approx(expected, abs=0.01)
