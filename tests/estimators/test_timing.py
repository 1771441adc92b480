import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, Curves

TIMES = np.linspace(0, 10, 60)
GROUP = np.repeat([0, 1], [60, 40])


def bump(times):
    return np.exp(-((times - 5) ** 2) / 2)


@pytest.fixture(scope="module")
def delayed():
    """One shape. The second group is 1.5 time units ahead, and less punctual."""
    rng = np.random.default_rng(0)
    shifts = rng.normal(np.where(GROUP, 0.9, -0.6), np.where(GROUP, 0.25, 0.1))
    timed = bump(TIMES + shifts[:, None])
    kernel = 0.04**2 * np.exp(-np.abs(np.subtract.outer(TIMES, TIMES)) / 2)
    amplitude = rng.multivariate_normal(np.zeros(60), kernel, 100)
    curves = Curves.from_arrays(timed + amplitude + rng.normal(0, 0.03, timed.shape), TIMES)
    model = SRC(
        2,
        warp={"name": "shift", "pooled": False},
        kernel={"name": "matern", "smoothness": 0.5},
        template="shared",
        noise_floor=0,
    )
    return model.fit(curves), shifts, timed


def test_a_shared_template_clusters_by_timing(delayed):
    model, shifts, _ = delayed
    assert adjusted_rand_score(GROUP, model.labels_) == 1
    templates = model.results_.templates().pivot(index="template_time", columns="cluster")["value"]
    np.testing.assert_array_equal(templates[0], templates[1])
    np.testing.assert_allclose(templates[0], bump(templates.index + shifts.mean()), atol=0.02)
    fixed = model.results_.fixed_warps()
    lead = (fixed.template_time - fixed.time).groupby(fixed.cluster).mean()
    expected = [shifts[k == GROUP].mean() - shifts.mean() for k in (0, 1)]
    np.testing.assert_allclose(lead, expected, atol=0.02)


def test_variation_divides_as_it_was_simulated(delayed):
    model, _, timed = delayed
    table = model.results_.variation()
    for k in (0, 1):
        parts = np.array([timed[k == GROUP].var(axis=0).mean(), 0.04**2, 0.03**2])
        assert table.variance[k] == pytest.approx(parts.sum(), rel=0.15)
        found = table.loc[k, ["timing", "amplitude", "noise"]].to_numpy(float)
        np.testing.assert_allclose(found, parts / parts.sum(), atol=0.06)
