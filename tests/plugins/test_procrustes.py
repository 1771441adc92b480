import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.stats import special_ortho_group

from srcframe import Curves, InputError, SrcframeWarning
from srcframe_plugins import Procrustes

GRID = np.linspace(0, 1, 40)


def helix(times, width=2):
    return np.c_[(1 + times) * np.cos(5 * times), np.sin(5 * times), times**2][:, :width]


def posed(points, rng, translate=True, scale=True, rotate=True):
    width = points.shape[1]
    turn = special_ortho_group.rvs(width, random_state=rng) if rotate else np.eye(width)
    return points @ turn * rng.uniform(0.3, 3) ** scale + translate * rng.normal(0, 9, width)


def aligned(values, times=None, time_scale="common", **options):
    step, curves = Procrustes(**options), Curves.from_arrays(values, times)
    result = step.transform(step.learn(curves, time_scale), curves, time_scale)
    return np.split(result.values, result.offsets[1:-1])


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("off", [None, "translate", "scale", "rotate"])
def test_it_undoes_the_moves_that_are_on_and_no_others(width, off):
    rng, options = np.random.default_rng(0), {off: False} if off else {}
    shapes = aligned([posed(helix(GRID, width), rng, **options) for _ in range(8)], **options)
    assert np.ptp(shapes, axis=0).max() < 1e-9
    assert procrustes(shapes[0], helix(GRID, width))[2] < 1e-20
    if off:
        shapes = aligned([posed(helix(GRID, width), rng) for _ in range(8)], **options)
        assert np.ptp(shapes, axis=0).max() > 0.5


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("mirror", [1, -1])
def test_two_shapes_agree_with_scipy(width, mirror):
    rng = np.random.default_rng(0)
    one = helix(GRID, width)
    other = posed(one + rng.normal(0, 0.2, one.shape), rng) * [mirror, 1, 1][:width]
    first, second, disparity = procrustes(one, other)
    ours = np.vstack(aligned([one, other], reflect=True))
    ours -= ours.mean(axis=0)
    ours /= np.linalg.norm(ours[:40])
    # scipy shrinks the second shape by the cosine between the two, and has its own frame.
    theirs = np.vstack([first, second / np.sqrt(1 - disparity)])
    np.testing.assert_allclose(ours @ ours.T, theirs @ theirs.T, atol=1e-9)


def test_mirror_images_stay_apart_by_default():
    assert np.ptp(aligned([helix(GRID), helix(GRID) * [-1, 1]]), axis=0).max() > 0.5


def test_opposite_curves_do_not_cancel():
    np.testing.assert_allclose(*aligned([helix(GRID), -helix(GRID)]), atol=1e-9)


def test_results_stay_in_the_users_frame():
    shape = helix(GRID) * 1e-3 + [5e3, 7e3]
    centre, turn = shape.mean(axis=0), np.array([[0.8, 0.6], [-0.6, 0.8]])
    given = [(shape - centre) @ turn * 2 + centre + 1, (shape - centre) @ turn.T / 2 + centre - 1]
    np.testing.assert_allclose(aligned(given), [shape, shape], rtol=0, atol=1e-9)


@pytest.mark.parametrize("time_scale", ["common", "subject"])
def test_unequal_lengths_and_parts_of_the_shape(time_scale):
    rng = np.random.default_rng(0)
    if time_scale == "common":
        shares = times = [np.sort(rng.uniform(i / 20, 0.6 + i / 20, 30 + 5 * i)) for i in range(9)]
    else:
        shares = [np.linspace(0, 1, 30 + 5 * i) for i in range(9)]
        times = [i + (1 + i) * own for i, own in enumerate(shares)]
    found = aligned([posed(helix(own), rng) for own in shares], times, time_scale)
    assert procrustes(np.vstack(found), helix(np.concatenate(shares)))[2] < 1e-5


def test_a_point_with_a_gap_is_kept_unless_it_must_be_rotated():
    values = np.array([helix(GRID), 2 * helix(GRID) + 3])
    values[1, 5, 0] = np.nan
    whole, gapped = aligned(values, rotate=False)
    whole = np.where(np.isnan(values[1]), np.nan, whole)
    np.testing.assert_allclose(gapped, whole, atol=1e-9)
    with pytest.warns(SrcframeWarning, match="left out 1 of 80 points, in subject 1"):
        whole, gapped = aligned(values)
    np.testing.assert_allclose(gapped, np.delete(whole, 5, axis=0), atol=1e-9)


def test_curves_without_a_shape_are_only_shifted():
    with pytest.warns(SrcframeWarning, match="no values"):
        found = aligned([helix(GRID), np.full((40, 2), 0.1), [[9.0, 9.0]], np.full((1, 2), np.nan)])
    assert [len(each) for each in found] == [40, 40, 1, 0]
    assert np.ptp(found[1], axis=0).max() == 0
    np.testing.assert_allclose(found[1][0], found[0].mean(axis=0), atol=1e-6)


def test_new_subjects_are_brought_to_the_frozen_shape():
    step, rng = Procrustes(), np.random.default_rng(0)
    frozen = step.learn(Curves.from_arrays([helix(GRID)] * 2, GRID), "common")
    longer = np.r_[GRID[10:], 1.1, 1.2]
    new = Curves.from_arrays([posed(helix(longer), rng)], longer)
    np.testing.assert_allclose(step.transform(frozen, new, "common").values, helix(longer))
    with pytest.raises(InputError, match="within the times of the fit"):
        step.transform(frozen, Curves.from_arrays([helix(GRID)], GRID + 2), "common")


def test_what_cannot_be_aligned_is_refused():
    with pytest.raises(InputError, match="2 or 3 coordinates, and these have 1"):
        aligned([GRID, GRID**2])
    with pytest.raises(InputError, match="there is none in subject 1"):
        aligned([helix(GRID), helix(GRID) * [1, np.nan]])
    with pytest.raises(ValueError, match="reflect needs rotate"):
        Procrustes(reflect=True, rotate=False)
