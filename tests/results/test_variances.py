import numpy as np
import pytest

from srcframe import SRC, simulate, write_report
from support import PAPER

TIMES = np.linspace(0, 1, 30)


def bounds(model):
    table = model.results_.variances().dropna(subset="at_bound")
    return dict(zip(table.parameter, table.at_bound, strict=True))


def test_an_interior_estimate_is_not_marked():
    assert bounds(SRC(**PAPER, n_starts=1).fit(simulate(1).curves)) == {}


def test_a_range_and_a_floor_that_end_at_their_bounds_say_so(tmp_path):
    """Each curve is moved as a whole, so that the amplitude's correlation never ends."""
    rng = np.random.default_rng(0)
    values = np.sin(4 * TIMES) + rng.normal(size=(30, 1)) + rng.normal(0, 0.01, (30, 30))
    model = SRC(**PAPER | {"n_clusters": 1, "warp": "none", "noise_floor": 0.1}).fit(values)
    assert bounds(model) == {"noise_sd": "lower", "range": "upper"}
    write_report(model, tmp_path / "report.html")
    assert "is no estimate" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("shown", [lambda model: model, lambda model: model.results_])
def test_a_fit_shows_its_clusters(shown):
    model = SRC(**PAPER, n_starts=1).fit(simulate(1, b1=0.5, group_sizes=(9, 7)).curves)
    assert "16 subjects in clusters of sizes [9, 7]" in repr(shown(model))
    assert repr(SRC(3)) == "SRC(n_clusters=3)"
