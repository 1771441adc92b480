"""The model by its textbook formulas, with dense matrices and none of the compiled code."""

import numpy as np
from scipy.stats import multivariate_normal

from srcframe._em.components.residual_covariance import initial_variances
from srcframe._em.steps import Steps
from srcframe._mixture.model import Alignment, Model, Parameters
from srcframe._mixture.whitening import unpack
from srcframe._prepare.data import Data
from srcframe.seams import Cohort
from srcframe.seams._guard import is_markov
from srcframe_plugins import Constant


def small_problem(warp, kernel, *, dense=None, noise=0.1, seed=0, n=7, shared=False):
    """Ragged 2-D curves with gaps, a replicated time and a blank subject, under two clusters."""
    rng = np.random.default_rng(seed)
    model = Model(warp, kernel, Constant(), 5, np.zeros(2), shared_template=shared)
    phase = np.linspace(0, 6, model.basis.size)
    templates = np.array([[np.sin(phase + k), np.cos(phase * (1 + k / 4))] for k in range(2)])
    grids = [np.sort(rng.uniform(size=rng.integers(12, 25))) for _ in range(n - 3)]
    grids[0][4] = grids[0][3]
    grids += [np.linspace(0, 1, 15), np.empty(0), np.linspace(0, 1, 15)]
    values = []
    for grid in grids:
        warped = warp.apply(rng.normal(0, 0.02, (1, model.m)), grid, np.array([0, len(grid)]))
        curve = model.basis.evaluate(templates[0], warped) + rng.normal(0, noise, (len(grid), 2))
        if len(grid) != 15:
            curve[rng.uniform(size=curve.shape) < 0.15] = np.nan
        values.append(curve)
    data = Data(
        np.concatenate(grids),
        np.concatenate(values),
        np.cumsum([0, *map(len, grids)]),
        Cohort(np.empty((n, 0))),
        dense=not is_markov(kernel) if dense is None else dense,
    )
    variances = initial_variances(model, np.array([1.0, 1.5]) * noise / 0.3)
    factors = rng.normal(0, 0.01, (2, model.m, model.m))
    parameters = Parameters(
        templates[: 1 if shared else 2],
        rng.normal(0, 0.01, (2, model.m)),
        factors @ factors.transpose(0, 2, 1) + 0.02**2 * np.eye(model.m),
        variances,
        np.log([[0.6, 0.4]]),
    )
    start = Alignment(np.zeros((n, 2, model.m)), np.ones((n, 2)), np.zeros((n, 2)))
    return Steps(model, data, tol=1e-13), parameters, start


class Pair:
    """One subject against one cluster, its observed values stacked by coordinate."""

    def __init__(self, steps, parameters, subject, cluster):
        data, self.model = steps.data, steps.model
        rows = slice(*data.offsets[subject : subject + 2])
        self.times, values = data.times[rows], data.values[rows].T
        self.seen = ~np.isnan(values.ravel())
        self.values = values.ravel()[self.seen]
        self.template = parameters.templates[0 if self.model.shared_template else cluster]
        self.warp_mean = parameters.warp_means[cluster]
        self.warp_covariance = parameters.warp_covariances[cluster]
        n = len(self.times)
        whole = np.zeros((values.size, values.size))
        for a, row in enumerate(parameters.variances):
            noise, amplitude, own = unpack(self.model.kernel, row)
            block = amplitude * self.model.kernel.covariance(own, self.times, self.times)
            whole[a * n : (a + 1) * n, a * n : (a + 1) * n] = block + noise * np.eye(n)
        self.covariance = whole[self.seen][:, self.seen]

    def warped(self, warp):
        return self.model.warp.apply(warp[None], self.times, np.array([0, len(self.times)]))

    def mean(self, warp):
        return self.model.basis.evaluate(self.template, self.warped(warp)).T.ravel()[self.seen]

    def design(self, warp):
        splines = self.model.basis.evaluate(np.eye(self.model.basis.size), self.warped(warp))
        return np.kron(np.eye(len(self.template)), splines)[self.seen]

    def linearised(self, warp):
        """The residual from the linearised model's mean, and that model's covariance."""
        slopes = np.zeros((len(self.values), len(warp)))
        for i, nudge in enumerate(1e-6 * np.eye(len(warp))):
            slopes[:, i] = (self.mean(warp + nudge) - self.mean(warp - nudge)) / 2e-6
        residual = self.values - self.mean(warp) - slopes @ (self.warp_mean - warp)
        return residual, self.covariance + slopes @ self.warp_covariance @ slopes.T

    def log_density(self, warp):
        if not len(self.values):
            return 0.0
        residual, covariance = self.linearised(warp)
        return multivariate_normal(cov=covariance).logpdf(residual)
