import numpy as np
import pytest

from srcframe import SRC
from srcframe._em import rounds
from support import cohort


def test_the_iterations_left_are_exact_for_gains_that_shrink_evenly():
    gains = 100 * 0.7 ** np.arange(20)
    trace, needed = np.r_[0, gains.cumsum()].tolist(), int(np.argmax(gains < 1)) + 1
    left = [rounds.iterations_left(trace[: done + 1], 1) for done in range(2, needed)]
    assert left == list(range(needed - 2, 0, -1))


@pytest.mark.parametrize(
    "trace", [[0], [0, 0], [5, 0, 9], [0, 2, 50], [-np.inf, 0], [-np.inf, 0, 5]]
)
@pytest.mark.parametrize("enough", [0, 1])
def test_any_trace_has_some_iterations_left(trace, enough):
    assert 1 <= rounds.iterations_left(trace, enough) < 100


@pytest.mark.parametrize("n_clusters", [1, [1, 2]])
def test_only_a_single_large_fit_reports_rounds(monkeypatch, n_clusters):
    monkeypatch.setattr(rounds, "_LEAST_CURVES", 12)
    model, steps = SRC(n_clusters, warp="shift", variation="none", n_starts=1, views="none"), []
    model.fit(cohort(12, 15)[0], progress=lambda *step: steps.append(step))
    within = [step for step in steps if step[0].startswith("Fitting, round")]
    assert bool(within) == (n_clusters == 1)
    assert all(0 <= done < total for _, done, total in within)
    assert steps[-1][1] == steps[-1][2]
