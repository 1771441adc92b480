"""The model by its textbook formulas, with dense matrices and none of the compiled code."""

import numpy as np
from scipy.stats import multivariate_normal

from srcframe._em.components import COMPONENTS
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model, basis_for
from srcframe._mixture.parameters import Alignment, Parameters
from srcframe._numerics.time_domain import INTERVAL
from srcframe._prepare.data import Data
from srcframe.seams import Cohort
from srcframe.seams._guard import is_markov
from srcframe_plugins import Constant


def small_problem(warp, kernel, *, dense=None, noise=0.1, seed=0, n=7, shared=False):
    """Ragged 2-D curves with gaps, a replicated time and a blank subject, under two clusters."""
    rng = np.random.default_rng(seed)
    model = Model(
        warp, kernel, Constant(), basis_for(warp, 5, INTERVAL), np.zeros(2), shared_template=shared
    )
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
    likelihood = Likelihood(model, data, tol=1e-13)
    factors = rng.normal(0, 0.01, (2, model.m, model.m))
    arrays = {
        name: array for part in COMPONENTS for name, array in part.initial(likelihood).items()
    }
    parameters = Parameters(arrays).replace(
        templates=templates[: 1 if shared else 2],
        warp_means=rng.normal(0, 0.01, (2, model.m)),
        warp_covariances=factors @ factors.transpose(0, 2, 1) + 0.02**2 * np.eye(model.m),
        log_noise_sds=np.log(np.maximum([noise, 1.5 * noise], 1e-2)),
        allocation=np.log([[0.6, 0.4]]),
    )
    return likelihood, parameters, Alignment.starting_at(np.zeros((n, 2, model.m)))


def variances_of(parameters):
    """For each coordinate the noise's variance, the amplitude's, and the kernel's parameters."""
    for a, log_sd in enumerate(parameters.log_noise_sds):
        amplitude = sum(
            np.exp(2 * (log_sd + ratio)) for ratio in parameters.log_amplitude_ratios[a]
        )
        yield np.exp(2 * log_sd), amplitude, np.exp(parameters.log_kernel_parameters[a])


def with_logs_raised(parameters, changes):
    """Add `changes` (D, v) to each coordinate's log noise, amplitude and kernel parameters."""
    noise, ratio, kernel = np.split(changes, [1, 1 + parameters.log_amplitude_ratios.shape[1]], 1)
    return parameters.replace(
        log_noise_sds=parameters.log_noise_sds + noise[:, 0],
        log_amplitude_ratios=parameters.log_amplitude_ratios + ratio,
        log_kernel_parameters=parameters.log_kernel_parameters + kernel,
    )


class Pair:
    """One subject against one cluster, its observed values stacked by coordinate."""

    def __init__(self, likelihood, parameters, subject, cluster):
        data, self.model = likelihood.data, likelihood.model
        rows = slice(*data.offsets[subject : subject + 2])
        self.times, values = data.times[rows], data.values[rows].T
        self.seen = ~np.isnan(values.ravel())
        self.values = values.ravel()[self.seen]
        self.template = parameters.templates[0 if self.model.shared_template else cluster]
        self.warp_mean = parameters.warp_means[cluster]
        self.warp_covariance = parameters.warp_covariances[cluster]
        n = len(self.times)
        whole = np.zeros((values.size, values.size))
        for a, (noise, amplitude, own) in enumerate(variances_of(parameters)):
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
