"""The model by its textbook formulas, with dense matrices and none of the compiled code."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from srcframe import Curves
from srcframe._em.components import COMPONENTS
from srcframe._em.e_step import compute_responsibilities, update_warp_modes
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model, basis_for
from srcframe._mixture.parameters import Alignment, Parameters
from srcframe._numerics.time_domain import INTERVAL, Circle
from srcframe._prepare.data import Data
from srcframe._settings.settings import Variation
from srcframe.seams import Cohort
from srcframe.seams._guard import is_markov
from srcframe_plugins import Constant

PARTS = ("gain", "offset", "modes", "spread", "outliers")
PLAIN = {
    "warp": "shift",
    "kernel": "white",
    "noise": "gaussian",
    "variation": "none",
    "template": {"knots": 8},
    "noise_floor": 0,
    "n_starts": 1,
}
"""Settings that leave nothing to a default's choice, for curves from `drawn`."""
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(300)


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
        log_spreads=np.zeros((2, 0)),
        modes=np.zeros((1 if shared else 2, 0, *templates.shape[1:])),
        allocation=np.log([[0.6, 0.4]]),
    )
    return likelihood, parameters, Alignment.starting_at(np.zeros((n, 2, model.m)), 0)


def variation_of(parts):
    """The setting `variation` with these of `PARTS`, and no others."""
    return {part: part in parts for part in PARTS} | {"modes": int("modes" in parts)}


def varied_problem(warp, kernel, parts=PARTS, *, period=None, limits=None, **options):
    """`small_problem` with these parts of the model, and with curves that differ in size."""
    plain, parameters, _ = small_problem(warp, kernel, **options)
    rng, data = np.random.default_rng(1), plain.data
    domain = INTERVAL if period is None else Circle(period)
    model = replace(
        plain.model,
        components=COMPONENTS,
        variation=Variation(**variation_of(parts)),
        domain=domain,
        basis=basis_for(warp, 5, domain),
    )
    owners = np.repeat(np.arange(len(data)), np.diff(data.offsets))
    templates, values = parameters.templates, data.values
    warps = np.zeros((len(data), 2, model.m))
    if period is not None:
        angles = 2 * np.pi * np.arange(model.basis.size) / model.basis.size
        shapes = [[np.sin(angles), (1 + k / 4) * np.cos(angles + k / 4)] for k in range(2)]
        templates = np.array(shapes)[: len(templates)]
        warps[:, :, -1] = rng.uniform(-1, 2, (len(data), 1))
        noise = rng.normal(0, options.get("noise", 0.1), values.shape) + 0 * values
        values = model.basis.evaluate(templates[0], data.times + warps[owners, 0, -1]) + noise
        flat = [block_diag(each, period**2 / (2 * np.pi)) for each in parameters.warp_covariances]
        parameters = parameters.replace(
            warp_means=np.c_[parameters.warp_means, np.zeros(2)], warp_covariances=np.array(flat)
        )
    if parts:
        gains, levels = rng.normal(1, 0.2, (len(data), 1)), rng.normal(0, 0.2, (len(data), 2))
        values = gains[owners] * values + levels[owners]
    if limits is not None:
        values = np.clip(values, *limits.T)
    root = np.tril(rng.normal(0, 0.1, (3, 3)), -1) + 0.2 * np.eye(3)
    kept = np.array(["gain" in parts, "offset" in parts, "offset" in parts])
    shape = len(templates), 2 * ("modes" in parts), *templates.shape[1:]
    parameters = parameters.replace(
        templates=templates,
        size_covariance=(root @ root.T)[kept][:, kept],
        subject_size_covariance=np.empty((0, kept.sum(), kept.sum())),
        subject_warp_covariance=np.empty((0, model.m, model.m)),
        size_effects=np.empty((0, kept.sum())),
        warp_effects=np.empty((0, model.m)),
        modes=rng.normal(0, 0.1, shape),
        log_spreads=np.log([[0.7], [1.8]])[:, : "spread" in parts],
        outlier_fraction=np.full(int("outliers" in parts), 0.1),
    )
    data = replace(data, values=values, domain=domain, limits=limits)
    start = Alignment.starting_at(warps, kept.sum() + shape[1])
    return Likelihood(model, data, tol=1e-13), parameters, start


def registered(likelihood, parameters, alignment):
    """The state with every pair at its mode, and evaluated there."""
    for n_steps in (20, 20, 20, 20, 0):
        alignment = update_warp_modes(likelihood, parameters, alignment, n_steps)
    return compute_responsibilities(likelihood, parameters, alignment.with_full_steps())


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


class VariedPair(Pair):
    """A pair of `varied_problem`. Its latent values are the gain, offsets, scores, warp and phase.

    They take the place of the warp in the methods of `Pair`.
    """

    def __init__(self, likelihood, parameters, alignment, subject, cluster):
        super().__init__(likelihood, parameters, subject, cluster)
        self.latent = np.r_[alignment.scores[subject, cluster], alignment.warps[subject, cluster]]
        self.modes = parameters.modes[0 if self.model.shared_template else cluster]
        self.fraction, self.limits = parameters.outlier_fraction.sum(), likelihood.data.limits
        self.spread = np.exp(parameters.log_spreads[cluster].sum())
        self.top = self.spread / np.exp(parameters.log_spreads.sum(axis=1).max()) / 4
        self.covariance = self.spread * self.covariance
        scores = block_diag(parameters.size_covariance, np.eye(len(self.modes)))
        self.warp_covariance = block_diag(scores, self.warp_covariance)
        self.warp_mean = np.r_[np.zeros(len(scores)), self.warp_mean]
        if likelihood.data.domain is not INTERVAL:
            self.warp_mean[-1] = self.latent[-1]

    def curve(self, latent, times):
        """The mean curve at any times, by coordinate."""
        variation, spline = self.model.variation, self.model.basis.evaluate
        sizes = [variation.gain, 2 * variation.offset, len(self.modes)]
        gain, offsets, scores, warp, phase = np.split(
            latent, np.cumsum([*sizes, self.model.warp.n_parameters()])
        )
        warped = self.model.warp.apply(warp[None], times, np.array([0, len(times)])) + phase.sum()
        curve = (1 + gain.sum()) * spline(self.template, warped) + (offsets if len(offsets) else 0)
        for score, mode in zip(scores, self.modes, strict=True):
            curve += score * spline(mode, warped)
        return curve.T

    def mean(self, latent):
        mean = self.curve(latent, self.times).ravel()[self.seen]
        if self.limits is None:
            return mean
        floor, ceiling = np.repeat(self.limits, len(self.times), axis=0)[self.seen].T
        is_held = (self.values == floor) & (mean < floor)
        is_held |= (self.values == ceiling) & (mean > ceiling)
        return np.where(is_held, self.values, mean)

    def squared_distance(self):
        residual, covariance = self.linearised(self.latent)
        return residual @ np.linalg.solve(covariance, residual)

    def density(self):
        """The log density, with any tail by quadrature."""
        gaussian = self.log_density(self.latent)
        if not self.fraction:
            return gaussian
        square = self.squared_distance()
        return gaussian + square / 2 + slash(square, len(self.values), self.fraction, self.top)[0]


def slash(square, count, fraction, top):
    """By quadrature over log u: the log kernel, the probability of the tail, and the mean of u."""
    power, half = count / 2 + 1, square / 2
    peak = np.log(min(power / max(half, 1e-300), top))
    low, high = peak - 40 / power - 12 / power**0.5, min(peak + 12 / power**0.5, np.log(top))
    logs = low + (high - low) * (_NODES + 1) / 2
    terms = (
        power * logs
        - half * np.exp(logs)
        + np.log(fraction / top * _NODE_WEIGHTS * (high - low) / 2)
    )
    terms = np.r_[terms, np.log(1 - fraction) - half]
    weights = np.exp(terms - logsumexp(terms))
    return logsumexp(terms), weights[:-1].sum(), weights @ np.exp(np.r_[logs, 0.0])


UNITS, ZEROS = np.array([30.0, 0.5]), np.array([100.0, -2.0])


def shapes(groups, times):
    """Two groups' templates with a period of 1, in `UNITS` and about `ZEROS`: (N, n, 2)."""
    angles, sign = 2 * np.pi * times, 2 * np.c_[groups] - 1
    both = [np.sin(angles) + 0.4 * sign * np.sin(2 * angles), np.cos(angles) + 0 * sign]
    return np.stack(both, axis=-1) * UNITS + ZEROS


def bulge(times):
    """A mode of variation, which no gain, offset or shift can imitate."""
    return np.stack([np.cos(4 * np.pi * times), np.cos(6 * np.pi * times) / 2], axis=-1) * UNITS


def drawn(
    groups, *, gain=0.0, offset=0.0, mode=0.0, shift=0.01, noise=0.03, cycles=1, points=30, seed=0
):
    """A curve for each entry of `groups`, and what it was drawn from. A cycle lasts 10.

    The options are standard deviations; `offset`, `mode` and `noise` are in `UNITS`.
    """
    rng, n = np.random.default_rng(seed), len(groups)
    truth = SimpleNamespace(groups=np.asarray(groups), times=np.arange(points) / points * cycles)
    truth.gains, truth.offsets = rng.normal(1, gain, n), rng.normal(0, offset, (n, 2)) * UNITS
    truth.scores, truth.shifts = rng.normal(size=n), rng.normal(0, shift, n)
    warped = truth.times + truth.shifts[:, None]
    truth.smooth = truth.gains[:, None, None] * shapes(groups, warped) + truth.offsets[:, None]
    truth.smooth += mode * truth.scores[:, None, None] * bulge(warped)
    errors = rng.normal(size=truth.smooth.shape) * np.reshape(noise, (-1, 1, 1))
    truth.values, truth.times = truth.smooth + errors * UNITS, 10 * truth.times
    truth.curves = Curves.from_arrays(truth.values, truth.times, coordinates=["x", "y"])
    return truth
