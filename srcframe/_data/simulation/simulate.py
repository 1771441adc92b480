"""The simulation of Zeng, Shi and Kim: two groups of warped planar curves, and one covariate.

It is the known truth against which the engine is tested, so it shares no arithmetic with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gamma

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy.interpolate import BSpline, CubicHermiteSpline, CubicSpline, make_lsq_spline
from scipy.linalg import cholesky, toeplitz
from scipy.special import kv

from srcframe._arrays import Floats, Ints
from srcframe._data.curves import Curves
from srcframe._data.dataset import Dataset
from srcframe._data.simulation.scenarios import Scenario, ScenarioName
from srcframe._errors import InputError

_ANCHORS = np.array([0.0, 0.33, 0.67, 1.0])
_WARP_COVARIANCES = np.array([[[10.0, 4.0], [4.0, 8.0]], [[10.0, 8.0], [8.0, 15.0]]])
_MATERN_SCALE, _MATERN_RANGE, _MATERN_SMOOTHNESS = 100.0, 0.3, 3
_INTERIOR_KNOTS = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Dataset):
    """The result of `simulate`: N subjects with n points each, and the truth behind them.

    Attributes
    ----------
    curves : Curves
        Planar curves, with ids from 0. The subjects of group 0 come first.
    covariates : DataFrame of shape (N, 1)
        The paper's scalar `v`, indexed by subject.
    truth : Series of shape (N,)
        Each subject's group, 0 or 1.
    neighbours : None
        The simulation has no neighbours.
    labels : None
        The simulation holds no classes fixed.
    groups : None
        The simulation has no groups to test.
    recordings : None
        Its curves were not cut from recordings.
    grid : ndarray of shape (n,)
        The times at which every subject is seen.
    means : ndarray of shape (2, n, 2)
        Each group's mean curve on the grid, before warping.
    warps : ndarray of shape (N, n)
        Each subject's g(t) on the grid. Its curve is mean(g(t)) + amplitude + noise.

    Examples
    --------
    >>> from srcframe import simulate
    >>> data = simulate(group_sizes=(3, 2), n_points=20)
    >>> data.truth.tolist()
    [0, 0, 0, 1, 1]
    >>> data.means.shape, data.warps.shape
    ((2, 20, 2), (5, 20))
    """

    covariates: pd.DataFrame
    truth: pd.Series
    grid: Floats
    means: Floats
    warps: Floats

    def __repr__(self) -> str:
        groups = " and ".join(f"{size:,}" for size in np.bincount(self.truth, minlength=2))
        return f"<Simulation: groups of {groups} subjects, {len(self.grid):,} points each>"


def simulate(
    scenario: ScenarioName = 4,
    *,
    seed: int = 0,
    b1: float | None = None,
    b2: float | None = None,
    sigma: float | None = None,
    group_sizes: Sequence[int] | None = None,
    n_points: int = 100,
) -> Simulation:
    """Draw two groups of warped planar curves and a covariate, as Zeng, Shi and Kim do.

    Parameters
    ----------
    scenario : {1, 2, 3, 4, "recovery", "extreme"}, default=4
        The paper's scenario, which sets those of the next arguments that are None. From 1 to 4
        the groups get harder to tell apart.
    seed : int, default=0
        The seed of the draw.
    b1 : float, default=None
        The phase by which the groups' means differ; 0.05 to 0.15 in the scenarios.
    b2 : float, default=None
        The shift between the groups' covariates; 0.6 or 0.8 in the scenarios.
    sigma : float, default=None
        The noise standard deviation, at most 0.2, which also scales the amplitudes and the warps;
        0.01 or 0.02 in the scenarios.
    group_sizes : pair of int, default=None
        The number of subjects in each group; 30 or 50 in the scenarios. One may be zero.
    n_points : int, default=100
        The number of points on each curve. They run evenly from 2/102 to 101/102.

    Returns
    -------
    Simulation
        The `curves` and `covariates`, the groups as `truth`, and the true `means` (2, n, 2) and
        `warps` (N, n) on the `grid` (n,).

    Examples
    --------
    >>> from srcframe import simulate
    >>> data = simulate("extreme", seed=1, n_points=20)
    >>> data
    <Simulation: groups of 50 and 50 subjects, 20 points each>
    >>> data.curves
    <Curves: 100 subjects, 2,000 points, coordinates ('x0', 'x1')>
    """
    changes = {"b1": b1, "b2": b2, "sigma": sigma, "group_sizes": group_sizes, "n_points": n_points}
    try:
        options = Scenario.model_validate(
            {"scenario": scenario, "seed": seed, **changes}, strict=False
        ).filled()
    except ValidationError as error:
        fault = error.errors()[0]
        what = f" with {fault['loc'][0]}={fault['input']!r}" if fault["loc"] else ""
        why = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"Cannot simulate{what}: {why}.") from None
    del options["scenario"]
    return _draw(**options)


def _draw(
    seed: int, b1: float, b2: float, sigma: float, group_sizes: list[int], n_points: int
) -> Simulation:
    random = np.random.default_rng(seed)
    grid = _grid(n_points)
    groups = np.repeat([0, 1], group_sizes)
    means = _means(b1)
    warps = _hyman(_moved_anchors(groups, sigma / 2, random), grid)
    values = sigma * _amplitude_and_noise(len(groups), grid, random)
    for group, mean in enumerate(means):
        values[groups == group] += mean(warps[groups == group])
    subjects = pd.RangeIndex(len(groups), name="subject")
    return Simulation(
        curves=Curves.from_arrays(values, times=grid),
        covariates=pd.DataFrame({"v": random.uniform(1, 2, len(groups)) - b2 * groups}, subjects),
        truth=pd.Series(groups, subjects, name="group"),
        grid=grid,
        means=np.array([mean(grid) for mean in means]),
        warps=warps,
    )


def _grid(n_points: int) -> Floats:
    return np.linspace(2 / 102, 101 / 102, n_points)


def _means(b1: float) -> list[BSpline]:
    """The two means, projected on cubic B-splines at the paper's 100 points."""
    t = _grid(100)
    knots = np.pad(np.linspace(0, 1, _INTERIOR_KNOTS + 2), 3, mode="edge")
    exponents = [
        [np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)],
        [np.cos(2 * np.pi * t**1.05 - b1), np.sin(2 * np.pi * t**1.1 + b1)],
    ]
    return [make_lsq_spline(t, np.exp(pair).T, knots) for pair in exponents]


def _moved_anchors(groups: Ints, scale: float, random: np.random.Generator) -> Floats:
    """Draw the images (N, 4) of each subject's anchors under its warp.

    Anchors that cross are drawn again; at the paper's scales that is an 8σ event.
    """
    factors = scale * np.linalg.cholesky(_WARP_COVARIANCES)
    images = np.tile(_ANCHORS, (len(groups), 1))
    pending = np.arange(len(groups))
    while len(pending):
        normal = random.standard_normal((len(pending), 2))
        moves = np.einsum("iab,ib->ia", factors[groups[pending]], normal)
        images[pending, 1:3] = _ANCHORS[1:3] + moves
        pending = pending[(np.diff(images[pending]) <= 0).any(axis=1)]
    return images


def _hyman(images: Floats, grid: Floats) -> Floats:
    """Evaluate the warps (N, n): the cubic through each row of images, after Hyman's filter."""
    slopes = CubicSpline(_ANCHORS, images, axis=1)(_ANCHORS, 1)
    secants = np.pad(np.diff(images) / np.diff(_ANCHORS), [(0, 0), (1, 1)], mode="edge")
    slopes = np.clip(slopes, 0, 3 * np.minimum(secants[:, :-1], secants[:, 1:]))
    return np.ascontiguousarray(CubicHermiteSpline(_ANCHORS, images, slopes, axis=1)(grid))


def _amplitude_and_noise(n_subjects: int, grid: Floats, random: np.random.Generator) -> Floats:
    """Draw amplitude plus noise (N, n, 2) for σ = 1.

    They are drawn as one, since the Matérn matrix alone is too near singular.
    """
    u, nu = (grid[1:] - grid[0]) / _MATERN_RANGE, _MATERN_SMOOTHNESS
    correlation = np.append(1.0, u**nu * kv(nu, u) / (2 ** (nu - 1) * gamma(nu)))
    factor = cholesky(_MATERN_SCALE * toeplitz(correlation) + np.eye(len(grid)))
    draws = random.standard_normal((2 * n_subjects, len(grid))) @ factor
    return draws.reshape(n_subjects, 2, -1).transpose(0, 2, 1)
