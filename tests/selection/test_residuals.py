"""The checks of the residuals, on values whose steps are known."""

import numpy as np
import pytest
from scipy import stats

from srcframe._prepare.data import Data
from srcframe._selection.residuals import kurtosis, unevenness
from srcframe.seams import Cohort

N, TIMES = 200, np.linspace(0, 1, 61)


def steps_of(values, times=TIMES):
    offsets = np.arange(N + 1) * len(times)
    data = Data(np.tile(times, N), values.reshape(-1, 1), offsets, Cohort(np.empty((N, 0))))
    return data, np.diff(values, append=np.nan).reshape(-1, 1)[:-1] ** 2


def test_the_kurtosis_is_that_of_the_median_curve():
    steps = np.random.default_rng(0).standard_t(4, (N, 60))
    wanted = np.median(
        stats.moment(steps, 4, 1, center=0) / stats.moment(steps, 2, 1, center=0) ** 2
    )
    assert kurtosis(*steps_of(np.pad(steps, [(0, 0), (1, 0)]).cumsum(axis=1))) == pytest.approx(
        wanted
    )


def test_long_steps_of_brownian_motion_are_no_jumps():
    gaps = np.where(np.arange(61) % 10, 1.0, 30.0)
    values = (np.random.default_rng(0).normal(size=(N, 61)) * np.sqrt(gaps)).cumsum(axis=1)
    assert 2.5 < kurtosis(*steps_of(values, gaps.cumsum() / gaps.sum())) < 3


@pytest.mark.parametrize("factor", [1, 3])
def test_unevenness_is_the_spread_of_the_log_variance_within_clusters(factor):
    labels, variances = np.arange(N) % 2, np.where(TIMES < 0.499, 1, factor)
    steps = (
        np.random.default_rng(0).normal(size=(N, 61))
        * np.sqrt(variances)
        * (1 + 4 * labels[:, None])
    )
    wanted = np.std(np.log([1, 1, 1, factor, factor, factor]), ddof=1)
    assert unevenness(*steps_of(steps.cumsum(axis=1)), labels) == pytest.approx(wanted, abs=0.05)
