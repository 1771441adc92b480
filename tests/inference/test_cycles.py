"""Periodic time, in which each curve starts anywhere."""

import numpy as np
import pytest

from reference import PLAIN, UNITS, drawn, shapes
from srcframe import SRC, Curves, InputError, SrcframeWarning

GROUPS = np.repeat([0, 1], [9, 7])
SETTINGS = PLAIN | {"warp": "none", "template": {"knots": 11}, "n_starts": 2}


def around(differences):
    """Differences in time, the short way round a cycle of 10."""
    return (differences + 5) % 10 - 5


@pytest.fixture(scope="module", params=[(1, True), (3.3, 10.0)], ids=["one cycle", "several"])
def fitted(request):
    cycles, periodic = request.param
    truth = drawn(GROUPS, shift=5.0, cycles=cycles, points=int(24 * cycles))
    return truth, SRC(**SETTINGS, periodic=periodic).fit(truth.curves)


def test_clusters_phases_and_templates_are_recovered(fitted):
    truth, model = fitted
    np.testing.assert_array_equal(model.labels_, GROUPS)
    np.testing.assert_array_equal(model.predict(truth.curves), GROUPS)
    reached = model.results_.warps().template_time.to_numpy().reshape(16, -1)
    assert 0 <= reached.min() < reached.max() <= 10
    leads, times = truth.times + 10 * truth.shifts[:, None] - reached, np.linspace(-10, 20, 40)
    for k, table in model.results_.templates(times).groupby("cluster"):
        lead = leads[k == GROUPS][0, 0]  # a template may start anywhere too
        assert np.abs(around(leads[k == GROUPS] - lead)).max() < 0.06
        expected = shapes([k], (times[None] + lead) / 10)[0]
        assert np.abs((table.value.to_numpy().reshape(-1, 2) - expected) / UNITS).max() < 0.06


def test_an_inverse_warp_gives_the_first_time_at_each_phase(fitted):
    truth, model = fitted
    starts = model.results_.warps().query("time == 0").template_time.to_numpy()
    table = model.results_.inverse_warps()
    assert table.template_time.max() == pytest.approx(10)
    expected = (table.template_time - starts[table.subject]) % 10
    np.testing.assert_allclose(table.time, expected.where(expected <= truth.times[-1]), atol=1e-6)


def test_a_part_of_a_cycle_is_completed(fitted):
    truth, model = fitted
    new = drawn([0, 1], shift=5.0, points=24, seed=1)
    tables = model.apply(Curves.from_arrays(new.values[:, :14], new.times[:14], None, ["x", "y"]))
    found = tables.reconstruct(new.times[14:]).value.to_numpy().reshape(2, -1, 2)
    assert np.abs((found - new.smooth[:, 14:]) / UNITS).max() < 0.08
    with pytest.warns(SrcframeWarning, match="beyond the model's clock") as caught:
        tables.reconstruct([2 * truth.times[-1]])
    assert "time_margin" not in str(caught[0].message)
    late = Curves.from_arrays(new.values, new.times + truth.times[-1] - 5, None, ["x", "y"])
    with pytest.warns(SrcframeWarning, match="beyond the model's clock.*whole periods"):
        model.apply(late)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periodic": True, "template": "shared"}, "template: separate"),
        ({"periodic": True, "time_margin": [0.1, 0.0]}, "leave out `time_margin`"),
        ({"periodic": 0.5}, "the curves span 19.3 periods"),
        ({"periodic": 100.0}, "the curves span 0.0967 periods"),
        ({"periodic": 10.0, "time_scale": "subject"}, "durations of a curve"),
        ({"periodic": -1.0}, "periodic"),
    ],
)
def test_an_impossible_combination_is_refused_before_the_fit(options, message, monkeypatch):
    monkeypatch.setattr("srcframe._estimators.pipeline.propose", None)
    with pytest.raises(InputError, match=message):
        SRC(**SETTINGS | options).fit(drawn(GROUPS).curves)
