import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from srcframe import SRC, SrcframeWarning, simulate
from srcframe._em.e_step import compute_responsibilities, update_warp_modes
from srcframe._em.initialisation import one_cluster
from srcframe._em.loop import EMRun, run_em
from srcframe._em.m_step import m_step
from support import PAPER


@pytest.fixture(scope="module")
def large():
    truth = simulate("recovery", group_sizes=(300, 300))
    model = SRC(**PAPER).fit(truth.curves, truth.covariates)
    assert adjusted_rand_score(truth.truth, model.labels_) > 0.99
    return truth, model, [model.labels_[0], model.labels_[-1]]


def test_variances_are_recovered(large):
    _, model, clusters = large
    table = model.results_.variances()

    def values(name):
        return table.value[table.parameter == name].to_numpy()

    np.testing.assert_allclose(values("noise_sd"), 0.02, rtol=0.02)
    np.testing.assert_allclose(values("amplitude_sd"), 0.2, rtol=0.1)
    np.testing.assert_allclose(values("range"), 0.3, rtol=0.1)
    np.testing.assert_allclose(values("warp_sd_0")[clusters], 0.01 * np.sqrt([10, 10]), rtol=0.12)
    np.testing.assert_allclose(values("warp_sd_1")[clusters], 0.01 * np.sqrt([8, 15]), rtol=0.12)
    correlations = values("warp_correlation_0_1")[clusters]
    np.testing.assert_allclose(correlations, [4 / 80**0.5, 8 / 150**0.5], atol=0.12)


def test_warps_are_recovered(large):
    truth, model, _ = large
    found = model.results_.warps().template_time.to_numpy().reshape(truth.warps.shape)
    assert np.sqrt(np.mean((found - truth.warps) ** 2)) < 0.15 * np.std(truth.warps - truth.grid)


def test_templates_are_recovered(large):
    truth, model, clusters = large
    table = model.results_.templates()
    for group, cluster in enumerate(clusters):
        for a, name in enumerate(truth.curves.coordinates):
            rows = table[(table.cluster == cluster) & (table.coordinate == name)]
            error = np.interp(truth.grid, rows.template_time, rows.value) - truth.means[group, :, a]
            # The mean of 300 amplitudes of sd 0.2 is itself off by 0.012.
            assert np.sqrt(np.mean(error**2)) < 0.035


def test_smoothness_is_recovered():
    truth = simulate("recovery", group_sizes=(300, 0), sigma=0.05)
    options = PAPER | {"n_clusters": 1, "kernel": {"name": "matern", "smoothness": "estimate"}}
    table = SRC(**options).fit(truth.curves).results_.variances()
    np.testing.assert_allclose(table.value[table.parameter == "smoothness"], 3, rtol=0.25)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_unguarded_iterations_lose_at_most_a_thousandth_per_subject(seed):
    truth = simulate(4, seed=seed)
    fit = SRC(**PAPER, n_starts=1).fit(truth.curves, truth.covariates)._fit
    likelihood = fit.likelihood
    state = one_cluster(likelihood)
    trace = [state.objective]
    for _ in range(25):
        parameters = m_step(likelihood, state)
        state = compute_responsibilities(
            likelihood,
            parameters,
            update_warp_modes(likelihood, parameters, state.alignment, n_steps=2),
        )
        trace.append(state.objective)
    assert trace[-1] > trace[0] + 1000
    assert np.diff(trace).min() > -1e-3 * len(truth.curves)


@pytest.mark.slow
def test_no_trace_falls_except_at_a_repair():
    truth = simulate("extreme")
    traces = SRC([2, 4], kernel={"name": "matern", "smoothness": 1.5}).fit(truth.curves)
    traces = traces.results_.traces()
    changes = traces.groupby(["n_clusters", "start"]).objective.diff()[~traces.repaired]
    assert changes.count() > 20
    assert changes.min() > -1e-3 * len(truth.curves)


def test_an_empty_cluster_is_repaired():
    truth = simulate(1)
    fit = SRC(**PAPER).fit(truth.curves)._fit
    likelihood, old = fit.likelihood, fit.state.parameters
    far = old.replace(templates=old.templates + np.array([0, 50])[:, None, None])
    state = compute_responsibilities(
        likelihood, far, update_warp_modes(likelihood, far, fit.state.alignment, n_steps=2)
    )
    assert set(state.labels) == {0}
    run = run_em(likelihood, EMRun("test", state), 100)
    assert run.repairs == [1]
    assert np.bincount(run.state.labels, minlength=2).min() > 5


def test_running_out_of_iterations_is_not_convergence():
    truth = simulate(4)
    with pytest.warns(SrcframeWarning, match="did not converge in 2 iterations"):
        model = SRC(**PAPER, max_iter=2).fit(truth.curves)
    assert not model.converged_
    starts = model.results_.starts()
    assert not starts.converged.any()
    assert starts.stop[starts.best].item() == "max_iter"


def test_random_starts_find_clear_clusters():
    truth = simulate(1, b1=0.5)
    model = SRC(**PAPER, init="random").fit(truth.curves)
    assert set(model.results_.starts().origin) == {"random"}
    assert adjusted_rand_score(truth.truth, model.labels_) == 1
