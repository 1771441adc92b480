import numpy as np
import pytest
from scipy.stats import entropy
from statsmodels.tools import eval_measures

from srcframe.seams import Evidence
from srcframe_plugins import AIC, BIC, ICL, AICc

SHARES = np.array([[1.0, 0.0], [0.3, 0.7]] * 30)
EVIDENCE = Evidence(-123.4, 82.0, 60, 12_000, SHARES)


@pytest.mark.parametrize(
    ("criterion", "formula", "size"),
    [
        (AIC(), eval_measures.aic, 60),
        (AICc(), eval_measures.aicc, 12_000),
        (BIC(), eval_measures.bic, 60),
        (BIC(sample_size="observations"), eval_measures.bic, 12_000),
    ],
)
def test_criteria_equal_statsmodels(criterion, formula, size):
    assert criterion.score(EVIDENCE) == pytest.approx(formula(-123.4, size, 82))


def test_icl_adds_twice_the_entropy():
    extra = ICL().score(EVIDENCE) - BIC().score(EVIDENCE)
    assert extra == pytest.approx(2 * entropy(SHARES, axis=1).sum())


def test_aicc_is_undefined_when_parameters_outnumber_the_sample():
    assert AICc(sample_size="subjects").score(EVIDENCE) is None
