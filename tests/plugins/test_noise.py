"""`robust` leaves out errors, keeps features, and finds floors and ceilings."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from srcframe import Curves, simulate
from srcframe.testing import check_noise
from srcframe_plugins import Gaussian, Robust

N, LENGTH = 48, 60
TIMES = np.linspace(0, 1, LENGTH)
OPEN = [-np.inf, np.inf]


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def waves(rng, times=TIMES):
    """Two shapes with a range of about 1, and noise of 0.05."""
    angles = np.pi * (1 + np.arange(N)[:, None] % 2) * (times + rng.normal(0, 0.03, (N, 1)))
    return np.sin(angles) ** 2 * rng.normal(1, 0.1, (N, 1)) + rng.normal(0, 0.05, angles.shape)


def screen(values, times=None, new=None, **options):
    """The marks in the shape of the values, and the limits."""
    noise, curves = Robust(**options), Curves.from_arrays(values, times)
    parameters = noise.learn(curves, "common")
    marks = noise.wild(parameters, curves if new is None else Curves.from_arrays(new), "common")
    limits = noise.bounds(parameters, len(curves.coordinates)).tolist()
    return marks.reshape(np.shape(values if new is None else new)), limits


@pytest.mark.parametrize("rate", [0.005, 0.05])
@pytest.mark.parametrize(("least", "most"), [(1, 2), (4, 20)])
def test_spikes_are_wild(rng, rate, least, most):
    values, hit = waves(rng), rng.random((N, LENGTH)) < rate
    hit[0, 0] = hit[1, -1] = hit[2, 20] = hit[2, 21] = True
    values[hit] += rng.choice([-1, 1], hit.sum()) * rng.uniform(least, most, hit.sum())
    marks, limits = screen(values)
    assert marks[hit].mean() >= 0.98
    assert marks[~hit].sum() <= 1
    assert limits == [OPEN]


@pytest.mark.parametrize("rate", [0, 0.1])
@pytest.mark.parametrize("length", [3, 6, LENGTH])
def test_codes_are_wild_and_no_limits(rng, rate, length):
    times = (np.arange(length) + rng.random((N, length))) / length
    values, hit = waves(rng, times), rng.random((N, length)) < rate
    hit[7, 1] = True
    values[hit] = rng.choice([-999, 9999], hit.sum())
    marks, limits = screen(values, list(times))
    assert np.array_equal(marks, hit)
    assert limits == [OPEN]


def test_a_run_of_a_code_is_wild_in_a_new_subject_though_the_fit_saw_none(rng):
    new = waves(rng)[:2]
    new[1, 10:30] = -999
    assert np.array_equal(screen(waves(rng), new=new)[0], new == -999)


@pytest.mark.parametrize("holders", [N, N // 3])
@pytest.mark.parametrize("places", [(28, 32), (0, LENGTH)])
def test_narrow_peaks_that_recur_stay_while_an_error_among_them_goes(rng, holders, places):
    values = waves(rng)
    values[np.arange(holders), rng.integers(*places, holders)] += rng.normal(3, 0.3, holders)
    values[-1, 9] = 40
    assert np.array_equal(screen(values)[0], values == 40)


def steps(rng, values):
    values[:5, 25:] += 30


def rare_events(rng, values):
    values[:] = rng.normal(0, 0.05, values.shape)
    values += (rng.random(values.shape) < 0.01) * rng.uniform(1, 5, values.shape)


def beats(rng, values):
    for curve, period in zip(values, rng.uniform(9, 25, N), strict=True):
        phase = (np.arange(LENGTH) + rng.uniform(0, period)) % period - period / 2
        curve += rng.lognormal(1, 0.3) * np.exp(-2 * phase**2)


def texture(rng, values):
    values[:10] += rng.normal(0, 0.6, (10, LENGTH))


def gains_and_offsets(rng, values):
    values[0] *= 30
    values[1] += 500


def unlike_subjects(rng, values):
    values[0], values[1] = rng.normal(size=LENGTH).cumsum(), -50
    values[2] = 5 * (-1) ** np.arange(LENGTH)


def wrapped_angles(rng, values):
    values[:] = (170 + 20 * values + 180) % 360 - 180


@pytest.mark.parametrize(
    "change",
    [steps, rare_events, beats, texture, gains_and_offsets, unlike_subjects, wrapped_angles],
)
def test_real_features_stay(rng, change):
    values = waves(rng)
    change(rng, values)
    assert not screen(values)[0].any()


def test_the_simulation_has_no_wild_value_and_no_limit():
    curves, noise = simulate().curves, Robust()
    parameters = noise.learn(curves, "common")
    assert not noise.wild(parameters, curves, "common").any()
    assert np.isinf(noise.bounds(parameters, len(curves.coordinates))).all()


@pytest.mark.parametrize("decimals", [0, 9])
def test_clipped_scores_have_limits_despite_codes_and_spikes(rng, decimals):
    values = (36 * waves(rng) - 3).clip(0, 30).round(decimals)
    values[:9, 5], values[20, 8], values[22, 30] = -999, 85, 0
    marks, limits = screen(values)
    assert limits == [[0, 30]]
    assert np.array_equal(marks, (values < 0) | (values > 30))
    assert screen(values, limits="none")[1] == [OPEN]


def test_rounding_alone_makes_no_limit(rng):
    assert screen((20 * waves(rng)).round())[1] == [OPEN]


def test_a_value_outside_stated_limits_is_wild(rng):
    values = waves(rng)
    marks, limits = screen(values, limits=[0, None])
    assert np.array_equal(marks, values < 0)
    assert limits == [[0, np.inf]]


@pytest.mark.parametrize("limits", [[3, 3], [1], "both"])
def test_impossible_limits_are_refused(limits):
    with pytest.raises(ValidationError):
        Robust(limits=limits)


@pytest.mark.parametrize("time_scale", ["common", "subject"])
def test_order_and_units_change_nothing(rng, time_scale):
    values = (20 * np.dstack([waves(rng), waves(rng).clip(0.1)])).round()
    values += (rng.random(values.shape) < 0.02) * rng.integers(-40, 40, values.shape)

    def marks(values, times):
        curves = Curves.from_arrays(values, times)
        parameters = Robust().learn(curves, time_scale)
        return Robust().wild(parameters, curves, time_scale).reshape(values.shape)

    found = marks(values, TIMES)
    assert found.sum() > 30
    other = marks(7 - 0.013 * values[::-1, :, ::-1], 1900 + 3.7 * TIMES)
    assert np.array_equal(other[::-1, :, ::-1], found)


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_gaps_replicates_and_empty_subjects_are_no_obstacle(rng):
    times = np.repeat(TIMES[::2], 2)
    values = np.dstack([waves(rng, times), waves(rng, times), np.ones((N, LENGTH))])
    values[rng.random(values.shape) < 0.2] = np.nan
    values[0], values[1, 1:], values[2, :, 0], values[3, 30, 1] = np.nan, np.nan, np.nan, 6
    curves = Curves.from_arrays(values, times)
    marks = Robust().wild(Robust().learn(curves, "common"), curves, "common")
    assert np.array_equal(marks, curves.values == 6)
    check_noise(Robust(), curves)
    check_noise(Robust(), curves.take([1]))
    check_noise(Robust(limits=[50, 60]), curves)
    check_noise(Robust(), replace(curves, values=curves.values * [1, 1, np.nan]))


def test_gaussian_keeps_everything():
    curves = Curves.from_arrays([[0.0, -999.0, 0.1]])
    parameters = Gaussian().learn(curves, "common")
    assert not Gaussian().wild(parameters, curves, "common").any()
    assert Gaussian().bounds(parameters, 1).tolist() == [OPEN]


def test_a_score_ends_where_its_counts_do_though_its_top_is_not_the_commonest(rng):
    def limits_of(values):
        noise, curves = Robust(), Curves.from_arrays(values)
        return noise.bounds(noise.learn(curves, "common"), 1)[0].tolist()

    assert limits_of(rng.binomial(30, rng.uniform(0.85, 0.95, (200, 1)), (200, 5))) == [0, 30]
    assert limits_of(rng.normal(20, 2, (200, 5)).round()) == [-np.inf, np.inf]
