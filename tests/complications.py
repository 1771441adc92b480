"""Three groups of warped curves, each time with one complication that real studies have."""

from typing import NamedTuple

import numpy as np

from srcframe import Curves

CASES = {}
TIMES = np.linspace(0, 1, 45)
SWEEP = {"n_clusters": [1, 2, 3, 4, 5]}


class Case(NamedTuple):
    curves: Curves
    groups: np.ndarray
    """-1 marks a subject of no group."""
    settings: dict


def case(name):
    def register(make):
        CASES[name] = lambda seed: make(np.random.default_rng([seed, len(name)]))
        return make

    return register


def hump(t, centre, width):
    """A raised cosine, which is zero from `width` away."""
    return np.cos(np.pi / 2 * np.clip((t - centre) / width, -1, 1)) ** 2


def shapes(groups, t):
    """A lone hump, a hump with a shoulder, and a dip before a hump."""
    forms = [
        hump(t, 0.45, 0.3),
        hump(t, 0.35, 0.2) + 0.6 * hump(t, 0.68, 0.18),
        hump(t, 0.6, 0.22) - 0.7 * hump(t, 0.3, 0.18),
    ]
    return np.choose(groups[:, None], forms)


def warped(rng, n, t=TIMES, size=1.0):
    a, b = size * rng.normal(0, [[[0.15]], [[0.1]]], (2, n, 1))
    return t + t * (1 - t) * (a + b * (1 - 2 * t))


def plain(rng, sizes=(18, 18, 18), gain=0.08):
    """Curves without noise, and their groups."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    gains = rng.lognormal(0, gain, (len(groups), 1))
    return gains * shapes(groups, warped(rng, len(groups))), groups


def observed(rng, values, groups, times=TIMES, noise=0.04, **settings):
    curves = Curves.from_arrays(values + noise * rng.normal(size=values.shape), times)
    return Case(curves, groups, {"n_clusters": 3} | settings)


@case("Sizes differ by 8%; K is chosen")
def _(rng):
    return observed(rng, *plain(rng), **SWEEP)


@case("One group, of skewed sizes; K is chosen")
def _(rng):
    return observed(rng, *plain(rng, (0, 54), gain=0.35), **SWEEP)


@case("Sizes and levels differ widely")
def _(rng):
    values, groups = plain(rng, gain=0.45)
    return observed(rng, values + rng.normal(0, 2.5, (54, 1)), groups)


@case("The groups differ in level alone")
def _(rng):
    values, groups = plain(rng, (0, 54))[0], np.arange(54) % 3
    return observed(rng, values + groups[:, None] + rng.normal(0, 0.1, (54, 1)), groups)


@case("The groups differ in timing alone")
def _(rng):
    groups = np.arange(54) % 3
    centres = 0.17 + 0.33 * groups[:, None] + rng.normal(0, 0.02, (54, 1))
    return observed(rng, hump(TIMES, centres, 0.12), groups, noise=0.02)


@case("A late hump varies in height; K is chosen")
def _(rng):
    values, groups = plain(rng)
    return observed(
        rng, values + rng.normal(0, 0.3, (54, 1)) * hump(TIMES, 0.9, 0.1), groups, **SWEEP
    )


@case("One group is far noisier")
def _(rng):
    values, groups = plain(rng, gain=0.03)
    return observed(rng, values, groups, noise=np.array([0.02, 0.02, 0.25])[groups, None])


@case("Groups of 80, 8 and 4")
def _(rng):
    return observed(rng, *plain(rng, (80, 8, 4)))


@case("Spikes, and a code for missing values")
def _(rng):
    curves, groups, settings = observed(rng, *plain(rng))
    values, draws = curves.values.reshape(54, -1), rng.uniform(size=(54, len(TIMES)))
    values = np.where(
        draws < 0.015, 9999, values + (draws > 0.985) * rng.uniform(3, 9, draws.shape)
    )
    return Case(Curves.from_arrays(values, TIMES), groups, settings)


@case("Scores held at 0 and 20; K is chosen")
def _(rng):
    values, groups = plain(rng)
    scores = 4 + 20 * values + rng.normal(0, 2, (54, 1)) + rng.normal(0, 1, values.shape)
    return observed(rng, np.clip(scores, 0, 20), groups, noise=0, **SWEEP)


@case("Three subjects belong nowhere; K is chosen")
def _(rng):
    values, groups = plain(rng)
    values[::18], groups[::18] = rng.normal(0, 0.4, (3, len(TIMES))).cumsum(axis=1), -1
    return observed(rng, values, groups, **SWEEP)


@case("A short event lies anywhere")
def _(rng):
    groups, times = np.arange(42) % 3, np.linspace(0, 1, 150)
    starts = rng.uniform(0, 0.8, (42, 1))
    return observed(rng, shapes(groups, (times - starts) / 0.2), groups, times)


@case("Ten peaks move apart")
def _(rng):
    groups, times = np.arange(45) % 3, np.linspace(0, 1, 200)
    centres = np.linspace(0.08, 0.92, 10) + rng.uniform(-0.022, 0.022, (45, 10))
    heights = np.where(np.arange(10) == 1 + 3 * groups[:, None], 0.4, 1.0)
    values = np.sum(heights[..., None] * hump(times, centres[..., None], 0.028), axis=1)
    return observed(rng, values, groups, times)


@case("Cycles start anywhere")
def _(rng):
    groups, times = np.arange(54) % 3, np.arange(40) / 40
    phases = (warped(rng, 54, times, 0.4) + rng.uniform(size=(54, 1))) % 1
    return observed(rng, shapes(groups, phases), groups, times, periodic=True)


@case("Angles wrap at 360°")
def _(rng):
    values, groups = plain(rng)
    angles = 345 + 50 * values + rng.normal(0, 6, (54, 1)) + rng.normal(0, 2, values.shape)
    return observed(rng, angles % 360, groups, noise=0, preprocess="unwrap")


@case("Three trials of each subject")
def _(rng):
    values, groups = plain(rng)
    values = (
        values + rng.normal(0, 0.1, (18, 1)).repeat(3, axis=0) + rng.normal(0, 0.04, values.shape)
    )
    subjects, trials = np.divmod(np.arange(54), 3)
    curves = Curves.from_arrays(values, TIMES, subjects, trial=trials)
    return Case(curves, groups[::3], {"n_clusters": 3})


def episodes(seed, sizes=(40, 35, 30), n=60, longest=0.7):
    """Plateaus, rising ramps and falling ramps of any start and length, after Saito (1994).

    No smooth warp of one template gives these, and each curve is standardised, so the model is
    not true of them. It returns the values (N, n) and the groups.
    """
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    starts, lengths = rng.uniform([0.1, 0.2], [0.25, longest], (len(groups), 2)).T[:, :, None]
    along = (np.linspace(0, 1, n) - starts) / lengths
    shapes = np.choose(groups[:, None], [np.ones_like(along), along, 1 - along])
    values = 6 * shapes * (along >= 0) * (along <= 1) + rng.normal(0, 0.6, along.shape)
    values -= values.mean(axis=1, keepdims=True)
    return values / values.std(axis=1, keepdims=True), groups
