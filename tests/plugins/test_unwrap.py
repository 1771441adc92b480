import numpy as np
import pytest

from srcframe import Curves, InputError, SrcframeWarning
from srcframe._prepare.angles import wrapped_angle_warnings
from srcframe.testing import check_preprocessor
from srcframe_plugins._unwrap import Unwrap

GRID = np.linspace(0, 1, 60)


def swings(middle=0.5, size=0.1, seed=0):
    """In turns."""
    rng = np.random.default_rng(seed)
    waves = np.sin(np.outer(np.arange(12) % 3 + 4, GRID))
    return middle + size * waves + rng.normal(0, 0.02, (12, 1)) + rng.normal(0, 0.004, waves.shape)


def unwrapped(values, fitted=None, times=GRID, **options):
    step, curves = Unwrap(**options), Curves.from_arrays(values, times)
    frozen = step.learn(curves if fitted is None else Curves.from_arrays(fitted, times), "common")
    return step.transform(frozen, curves, "common").values


def assert_one_branch(found, truth, turn):
    turns = (found.ravel() - truth[~np.isnan(truth)]) / turn
    np.testing.assert_allclose(turns, np.round(turns[0]), atol=1e-9)


def warnings_of(values):
    return list(wrapped_angle_warnings(Curves.from_arrays(values, GRID)))


@pytest.mark.parametrize("turn", [360, 2 * np.pi])
@pytest.mark.parametrize("low", [0, -0.5])
@pytest.mark.parametrize("speeds", [[0], [3], [-2, 1, 3]])
def test_angles_are_found_and_restored(turn, low, speeds):
    truth = swings(low) + np.outer(np.resize(speeds, 12), GRID)
    truth[2, 20:23] = np.nan
    given = ((truth - low) % 1 + low) * turn
    assert_one_branch(unwrapped(given), truth * turn, turn)
    (message,) = warnings_of(given)
    assert "`preprocess: unwrap`" in message


def test_a_curve_that_starts_late_joins_the_others():
    truth = swings() + 3 * GRID
    truth[0, :35] = np.nan
    assert_one_branch(unwrapped(truth % 1 * 360), truth * 360, 360)


def test_subjects_wholly_across_the_cut():
    truth = 360 * (swings(0, 0.01) / 3 + np.resize([0.04, -0.04], (12, 1)))
    assert_one_branch(unwrapped(truth % 360), truth, 360)


def test_new_subjects_take_the_frozen_branch():
    fitted, new = 360 * swings(0), 360 * swings(-0.15, 0.01)[:1]
    found = np.r_[unwrapped(fitted % 360), unwrapped(new % 360, fitted % 360)]
    assert_one_branch(found, np.r_[fitted, new], 360)


def test_replicates_on_both_sides_of_the_cut():
    truth, times = 360 * swings(0), GRID[::2].repeat(2)
    with pytest.warns(SrcframeWarning):
        found = unwrapped(truth % 360, times=times)
    assert np.ptp(found) == pytest.approx(np.ptp(truth))


OTHERS = {
    "beyond 180": 360 * swings(),
    "noise": np.random.default_rng(0).uniform(0, 360, (12, 60)),
    "switch": np.tile(0.2 + 5.5 * (GRID > 0.5) + GRID / 10, (12, 1)),
    "sawtooth": np.tile(GRID * 900 % 280, (12, 1)),
    "score": np.tile(np.arange(60.0) % 7, (12, 1)),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_coordinates_are_left_alone(name):
    truth = 360 * swings(0)
    found = unwrapped(np.stack([OTHERS[name], truth % 360], axis=2))
    np.testing.assert_array_equal(found[:, 0], OTHERS[name].ravel())
    assert_one_branch(found[:, 1], truth, 360)
    assert warnings_of(OTHERS[name]) == []


def test_options_override_the_data():
    hours = 24 * swings(0)
    assert_one_branch(unwrapped(hours % 24, period=24), hours, 24)
    both = np.stack([hours % 24] * 2, axis=2)
    found = unwrapped(both, period=24, coordinates=["x1"])
    np.testing.assert_array_equal(found[:, 0], both[..., 0].ravel())
    assert_one_branch(found[:, 1], hours, 24)
    with pytest.raises(InputError, match="no coordinate 'yaw'"):
        unwrapped(hours, coordinates=["yaw"])


def test_a_first_wrap_in_new_curves_is_reported_or_mended():
    fitted, new = 360 * swings(0.25), 360 * swings(0.05)
    with pytest.warns(SrcframeWarning, match="did not at fit"):
        unwrapped(new % 360, fitted)
    np.testing.assert_allclose(
        unwrapped(new % 360, fitted, coordinates=["x0"]).ravel(), new.ravel()
    )


def test_the_contract_holds():
    assert check_preprocessor(Unwrap()) is None
    assert check_preprocessor(Unwrap(), Curves.from_arrays(swings(0) % 1 * 360, GRID)) is None
