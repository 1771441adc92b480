"""What an allocation returns is checked, both in a fit and by the contract check."""

from dataclasses import replace

import numpy as np
import pytest

from srcframe import InputError
from srcframe.seams import Cohort
from srcframe.seams._guard import coefficients_from, log_prior_from
from srcframe.testing import check_allocation
from srcframe_plugins import Logit

COHORT = Cohort(np.linspace(-1, 1, 5)[:, None])
PARAMETERS, DENSITY = np.array([[0.0, 1.0], [0.0, 2.0]]), np.zeros((5, 2))


def spoilt(method, spoil):
    def spoilt_method(self, *arguments):
        return spoil(getattr(Logit, method)(self, *arguments))

    return type("Spoilt", (Logit,), {method: spoilt_method, "__module__": __name__})()


@pytest.mark.parametrize("spoil", [np.exp, lambda r: r - 1e-4, lambda r: r + 1e4])
def test_weights_must_sum_to_one(spoil):
    arguments = PARAMETERS, COHORT, DENSITY
    np.testing.assert_array_equal(
        log_prior_from(Logit(), *arguments), Logit().log_prior(*arguments)
    )
    with pytest.raises(InputError, match=r"'logit' .* do not sum to 1"):
        log_prior_from(spoilt("log_prior", spoil), *arguments)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda r: r.log_odds, "neither `Coefficients` nor None"),
        (lambda r: replace(r, log_odds=r.log_odds[:, 1:]), "no array of shape"),
        (lambda r: replace(r, log_odds=r.log_odds * np.nan), "NaN"),
        (lambda r: replace(r, ridge=-1.0), "`ridge` that is no number"),
        (lambda r: replace(r, common={"pull": np.inf}), "finite numbers"),
        (lambda r: replace(r, caveat=None), "no text"),
    ],
)
def test_malformed_coefficients_are_refused(spoil, words):
    with pytest.raises(InputError, match=words):
        coefficients_from(spoilt("coefficients", spoil), PARAMETERS, COHORT, 2)
    with pytest.raises(AssertionError, match=words):
        check_allocation(spoilt("coefficients", spoil))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda r: replace(r, log_odds=-r.log_odds), "must give the weights"),
        (lambda r: replace(r, ridge=1.0), "maximises the logit's likelihood"),
    ],
)
def test_coefficients_must_describe_the_model_or_carry_a_caveat(spoil, words):
    with pytest.raises(AssertionError, match=words):
        check_allocation(spoilt("coefficients", spoil))
    check_allocation(spoilt("coefficients", lambda r: replace(spoil(r), caveat="No logit.")))
