"""The compiled registration of a spline warp, against the steps that serve any plug-in."""

from dataclasses import replace

import numpy as np
import pytest

from reference import varied_problem
from srcframe import SRC
from srcframe._em.components import TEMPLATES
from srcframe._em.e_step import compute_responsibilities, update_warp_modes
from srcframe._em.m_step import expectations_of, m_step
from srcframe._parallel import threads
from srcframe.testing import check_warp
from srcframe_plugins import Hermite, Linear, Matern, NoWarp, Shift

WARPS = [NoWarp(), Shift(), Linear(), Hermite(anchors=2), Hermite(anchors=12, ends="free")]
CASES = {
    "interval": {},
    "circle": {"period": 1.1},
    "limits": {"limits": np.array([[-0.7, 0.8], [-np.inf, 0.5]])},
}


def in_plain_numpy(likelihood):
    class Plain(type(likelihood.model.warp)):
        pass

    model = replace(
        likelihood.model, warp=Plain(**likelihood.model.warp.model_dump(exclude="name"))
    )
    assert likelihood.model.spline_warp
    assert not model.spline_warp
    return replace(likelihood, model=model)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("warp", WARPS, ids=repr)
def test_both_ways_take_the_same_steps(warp, case):
    likelihood, parameters, start = varied_problem(warp, Matern(smoothness=0.5), **CASES[case])
    found = []
    for each in (likelihood, in_plain_numpy(likelihood)):
        each = replace(each, tol=1e-4)
        alignment = update_warp_modes(each, parameters, start, 4)
        new = m_step(each, compute_responsibilities(each, parameters, alignment))
        found.append([*vars(alignment).values(), *new.arrays.values()])
    assert np.abs(found[0][1]).max() > 0.1
    for ours, plain in zip(*found, strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-6, atol=1e-7)


def test_both_ways_shorten_a_step_that_would_fold_the_warp():
    likelihood, parameters, start = varied_problem(WARPS[-1], Matern(smoothness=0.5), noise=0.01)
    parameters = parameters.replace(warp_covariances=100 * parameters.warp_covariances)
    ours, plain = (
        update_warp_modes(each, parameters, start, 2)
        for each in (likelihood, in_plain_numpy(likelihood))
    )
    knots = np.linspace(0, 1, 14)
    assert (np.diff(knots + ours.warps) / np.diff(knots)).min() < 0.1
    assert WARPS[-1].admissible(ours.warps.reshape(-1, 14)).all()
    np.testing.assert_allclose(ours.warps, plain.warps, atol=1e-8)


@pytest.mark.parametrize("period", [None, 1.1])
def test_the_variance_of_a_warped_time_is_a_quadratic_form(period):
    likelihood, parameters, start = varied_problem(WARPS[-1], Matern(), period=period)
    likelihood = replace(likelihood, model=replace(likelihood.model, estimates_penalties=True))
    state = compute_responsibilities(
        likelihood, parameters, update_warp_modes(likelihood, parameters, start, 2)
    )
    data, model = likelihood.data, in_plain_numpy(likelihood).model
    expected = expectations_of(likelihood, state, data.chunks[0])
    expected.take_sums({TEMPLATES: TEMPLATES.request(expected)})
    basis, wanted = model.basis, np.zeros((2, 2, model.basis.size))
    for p, (i, k) in enumerate(zip(expected.subject, expected.cluster, strict=True)):
        times = data.times[data.offsets[i] : data.offsets[i + 1]]
        warp = state.alignment.warps[i, k]
        warped, jacobian = model.linearise(warp[None], times, np.array([0, len(times)]))
        covariance = expected.covariances[p, -model.m :, -model.m :]
        places = np.floor(warped / basis.spacing + basis.first_span).astype(int) - 2
        cells = places % basis.size if period else places.clip(0, basis.size - 1)
        each = np.ones(len(times)), np.einsum("ti,ij,tj->t", jacobian, covariance, jacobian)
        for total, values in zip(wanted[:, k], each, strict=True):
            np.add.at(total, cells, state.responsibilities[i, k] * values)
    found = [expected.sums.points, expected.sums.time_variances]
    np.testing.assert_allclose(found, wanted, atol=1e-12)


def test_a_pass_in_parts_gives_the_same_bits(monkeypatch):
    monkeypatch.setattr(threads, "_LEAST_PART", 1)
    likelihood, parameters, start = varied_problem(WARPS[3], Matern(smoothness=0.5))
    found = []
    for count in (1, 2, 5):
        each = replace(likelihood, data=replace(likelihood.data, threads=count))
        alignment = update_warp_modes(each, parameters, start, 3)
        new = m_step(each, compute_responsibilities(each, parameters, alignment))
        found.append(
            [array.tobytes() for array in (*vars(alignment).values(), *new.arrays.values())]
        )
    assert found[0] == found[1] == found[2]


def test_a_subclass_that_changes_the_warp_loses_the_description():
    class Doubled(Shift):
        def linearise(self, parameters, times, offsets):
            warped, jacobian = super().linearise(2 * parameters, times, offsets)
            return warped, 2 * jacobian

    model = varied_problem(Doubled(), Matern())[0].model
    assert model.warped_grid(np.array([[0.1]]), np.array([0.5])) == pytest.approx(0.7)
    check_warp(Doubled())


def test_a_shared_template_may_have_a_phase():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 30)
    values = np.sin(2 * np.pi * (times + rng.uniform(size=(10, 1)))) + rng.normal(0, 0.02, (10, 30))
    model = SRC(1, template="shared", periodic=True, warp="linear", kernel="white").fit(values)
    assert np.ptp(model.results_.templates()["value"]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    ("arrays", "advice"),
    [
        (lambda knots, moves, slopes: (knots, moves, 0 * slopes), "describes another warp"),
        (lambda knots, moves, slopes: (knots, 2 * moves, slopes), "must admit just the warps"),
        (lambda knots, moves, slopes: (knots, moves.T, slopes), "no arrays of shapes"),
        (lambda knots, moves, slopes: (knots[::-1], moves, slopes), "do not increase"),
    ],
)
def test_the_contract_check_finds_a_wrong_description(arrays, advice):
    class Wrong(Hermite):
        def anchor_spline(self):
            return arrays(*super().anchor_spline())

    with pytest.raises(AssertionError, match=advice):
        check_warp(Wrong(anchors=2))
