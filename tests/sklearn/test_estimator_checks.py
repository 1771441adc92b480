"""scikit-learn's own checks. Their rows of a few unrelated numbers count as very short curves."""

import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from srcframe.sklearn import CurveAligner, CurveClassifier, CurveClusterer

QUICK = {"warp": "none", "kernel": "white", "noise": "gaussian", "variation": "none"}
QUICK |= {"template": {"knots": 1}, "noise_floor": 0.0, "n_starts": 1, "max_iter": 5}

REPEATS = {
    "check_sample_weight_equivalence_on_dense_data": (
        "A weight counts a subject so often in the likelihood. The standardisation counts it once, "
        "and cross-validation leaves it out whole, where it would leave out one of its repeats."
    )
}


@parametrize_with_checks(
    [kind(**QUICK) for kind in (CurveClusterer, CurveClassifier, CurveAligner)],
    expected_failed_checks=lambda estimator: {} if type(estimator) is CurveAligner else REPEATS,
)
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.slow
def test_a_check_of_scikit_learn(estimator, check):
    check(estimator)
