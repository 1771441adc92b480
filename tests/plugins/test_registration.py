import numpy as np
import pytest
from scipy.stats import special_ortho_group

from srcframe import Curves, SrcframeWarning, simulate
from srcframe.testing import check_preprocessor
from srcframe_plugins import Procrustes

GRID = np.arange(60) / 60


def stroke(group, u):
    bend = [np.sin(5 * u), np.cos(8 * u) * u, np.abs(2 * u - 0.7)][group]
    return np.c_[(1 + u) * np.cos((5 - group) * u), bend, u**2]


def outline(group, u):
    a = 2 * np.pi * u
    radius = 1 + 0.3 * np.cos((group + 2) * a) + 0.2 * np.sin((group + 1) * a + 1)
    return np.c_[radius * np.cos(a), radius * np.sin(a), 0.3 * np.sin(2 * a + group)]


def flower(group, u):
    a = 2 * np.pi * u
    return (1 + 0.35 * np.cos((group + 3) * a))[:, None] * np.c_[np.cos(a), np.sin(a)]


def draw(shape, width=2, seed=0, n=12, warp=0.25, anywhere=False, noise=0.01):
    """Curves of three groups in turn, and the rotation of each."""
    rng, values = np.random.default_rng(seed), []
    turns = special_ortho_group.rvs(width, n, random_state=rng)
    for i, turn in enumerate(turns):
        u = GRID + rng.uniform(-warp, warp) * np.sin(np.pi * GRID * 60 / 59)
        points = shape(i % 3, u + anywhere * rng.uniform())[:, :width]
        points = points + rng.normal(0, noise, points.shape)
        values.append(points @ turn * rng.uniform(0.5, 2) + rng.normal(0, 5, width))
    return np.array(values), turns


def aligned(values, fitted=None, **options):
    step, curves = Procrustes(**options), Curves.from_arrays(values, GRID)
    frozen = step.learn(curves if fitted is None else Curves.from_arrays(fitted, GRID), "common")
    return step.transform(frozen, curves, "common").values.reshape(values.shape)


def worst_error(values, turns, found):
    """The largest angle in degrees between the poses of a curve and of its group's first."""
    totals = []
    for before, turn, after in zip(values, turns, found, strict=True):
        move = np.linalg.lstsq(before - before.mean(axis=0), after - after.mean(axis=0))[0]
        totals.append(turn @ move / np.linalg.norm(move, 2))
    apart = [np.linalg.norm(total - totals[i % 3], 2) for i, total in enumerate(totals)]
    return np.degrees(2 * np.arcsin(min(max(apart) / 2, 1)))


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize(("shape", "anywhere"), [(stroke, False), (outline, True)])
def test_rotations_are_recovered_within_each_group(shape, anywhere, width):
    values, turns = draw(shape, width, anywhere=anywhere)
    assert worst_error(values, turns, aligned(values)) < 3
    assert worst_error(values, turns, aligned(values, registration=False)) > 20


def test_a_symmetric_outline_keeps_a_common_start():
    values, turns = draw(flower)
    assert worst_error(values, turns, aligned(values)) < 3


def test_times_are_matched_where_they_fit():
    values = draw(stroke, warp=0)[0][::3]
    np.testing.assert_array_equal(aligned(values), aligned(values, registration=False))
    assert not np.array_equal(aligned(values), aligned(values, registration=True))


@pytest.mark.parametrize("scenario", [1, 2])
def test_the_papers_simulation_is_matched_by_time(scenario):
    curves = simulate(scenario).curves
    plain = Procrustes(registration=False).learn(curves, "common")
    np.testing.assert_array_equal(Procrustes().learn(curves, "common"), plain)


def test_a_consensus_learnt_without_registration_is_used_as_it_was():
    curves, plain = Curves.from_arrays(draw(stroke)[0], GRID), Procrustes(registration=False)
    frozen = plain.learn(curves, "common")
    found = Procrustes().transform(frozen, curves, "common")
    np.testing.assert_array_equal(found.values, plain.transform(frozen, curves, "common").values)


def test_neither_order_nor_company_matters():
    values = draw(outline, anywhere=True, n=9)[0]
    found = aligned(values)
    np.testing.assert_allclose(aligned(values[::-1])[::-1], found, atol=1e-9)
    np.testing.assert_allclose(aligned(values[4:5], values), found[4:5], atol=1e-9)


def test_new_curves_that_are_partial_still_or_empty():
    step, values = Procrustes(), draw(stroke)[0]
    frozen = step.learn(Curves.from_arrays(values, GRID), "common")
    whole = draw(stroke, seed=1, warp=0)[0][0]
    new = [whole, whole[:40], np.full((9, 2), 0.1), [[1.0, 2.0]], np.full((1, 2), np.nan)]
    with pytest.warns(SrcframeWarning, match="no values"):
        curves = Curves.from_arrays(new, [GRID[: len(each)] for each in new])
    found = np.split(step.transform(frozen, curves, "common").values, curves.offsets[1:-1])
    assert np.abs(found[1] - found[0][:40]).max() < 0.15 * np.ptp(found[0], axis=0).max()
    assert np.ptp(found[2], axis=0).max() == 0
    assert np.isfinite(found[3]).all()


@pytest.mark.parametrize("off", ["translate", "scale", "rotate"])
def test_the_contract_holds_with_any_move_off(off):
    assert check_preprocessor(Procrustes(registration=True, **{off: False})) is None
