import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from srcframe import SRC, Curves, simulate
from support import as_array

pytestmark = pytest.mark.slow

# Hard enough that the memberships are soft and depend on the start.
TRUTH = simulate("extreme", group_sizes=(15, 12), n_points=16)
VALUES = np.where(np.random.default_rng(0).uniform(size=(27, 16, 2)) < 0.1, np.nan, as_array(TRUTH))
COVARIATE = TRUTH.covariates.to_numpy()
# Shrinking a failure would repeat the fit for minutes.
seeded = settings(
    derandomize=True, deadline=None, max_examples=6, database=None, phases=[Phase.generate]
)


def fit(values, times, covariate):
    return SRC(3, n_starts=3).fit(Curves.from_arrays(values, times), covariate)


@pytest.fixture(scope="module")
def plain():
    return fit(VALUES, TRUTH.grid, COVARIATE)


@seeded
@given(order=st.permutations(range(27)), columns=st.permutations(range(2)))
def test_order_changes_not_one_bit(plain, order, columns):
    shuffled = fit(VALUES[order][:, :, columns], TRUTH.grid, COVARIATE[order])
    np.testing.assert_array_equal(shuffled.responsibilities_, plain.responsibilities_[order])


@seeded
@given(powers=st.tuples(*[st.floats(-9, 9)] * 4), offset=st.floats(-1e4, 1e4))
def test_units_change_nothing_but_the_scale_of_the_density(plain, powers, offset):
    x, y, time, covariate = 10.0 ** np.array(powers)
    scaled = fit((VALUES + offset) * [x, y], (TRUTH.grid + offset) * time, COVARIATE * covariate)
    np.testing.assert_allclose(scaled.responsibilities_, plain.responsibilities_, atol=1e-4)
    jacobian = np.sum(~np.isnan(VALUES) * np.log([x, y]))
    assert scaled.log_likelihood_ + jacobian == pytest.approx(plain.log_likelihood_, abs=1e-3)
