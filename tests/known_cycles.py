"""Recordings whose cycles are known, and signals that have none."""

from functools import partial

import numpy as np

from srcframe import Curves

TURN = 2 * np.pi


def bump(phase, at, width):
    return np.exp((np.cos(TURN * (phase - at)) - 1) / (TURN * width) ** 2)


def force(phase, group):
    """Under one foot, from contact on. The groups differ in the dip between the two peaks."""
    stance = np.clip(phase % 1 / 0.6, 0, 1)
    dip = [0.45, 0.15][group] * bump(stance, 0.5, 0.13)
    return np.sin(np.pi * stance).clip(0) ** 0.7 * (1 - dip)


def knee(phase, group):
    return bump(phase, 0.72, 0.11) + [0.3, 0.15][group] * bump(phase, 0.16, 0.08)


def acceleration(phase, group):
    """Two unequal steps in each stride, so that the second harmonic is the strongest."""
    sizes = np.array([0.3, 1.0, [0.3, 0.45][group], 0.5, 0.1, 0.25])
    return np.sin(TURN * np.outer(phase, np.arange(1, 7)) + np.arange(6) ** 2) @ sizes / 4


def twin_peaks(phase, group):
    """Either peak is the higher one, by group."""
    first, second = [(1.0, 0.8), (0.8, 1.0)][group]
    return first * bump(phase, 0.2, 0.08) + second * bump(phase, 0.58, 0.11)


def sensors(phase, group):
    """One that repeats with each step, one with each stride, and one that is only noise."""
    steps = np.sin(2 * TURN * phase) / 2
    return np.column_stack([0 * phase, steps, knee(phase, group)])


def walkers(
    seed, shape=force, n=6, seconds=20.0, rate=100, noise=0.01, drift=0.0, speeding=0.0, kept=1.0
):
    """Recordings of two groups, of which every third has a pause at a random phase.

    `clocks` has times and the phases at those times, which count the cycles. `speeding` is
    the share by which the cadence rises, and `kept` the share of the samples that is kept.
    """
    rng, made = np.random.default_rng(seed), {"values": [], "times": [], "clocks": []}
    for i in range(n):
        times = np.arange(0, seconds, 1 / rate)
        times = times[rng.random(len(times)) < kept]
        period, count = rng.uniform(0.9, 1.35), int(2 * seconds) + 4
        durations = period * rng.lognormal(0, 0.03, count)
        durations /= 1 + speeding * np.minimum(np.arange(count) * period / seconds, 1)
        knots, phases = (
            np.r_[0, durations.cumsum()] - rng.uniform(0, period),
            np.arange(count + 1.0),
        )
        if i % 3 == 0:  # a foot that is lifted carries no force, while a joint may stop anywhere
            at = seconds // 3 + rng.uniform(0.7 if shape is force else 0.02, 0.98)
            pause = np.interp(at, phases, knots) + np.array([0, rng.uniform(1, 4)])
            knots = np.sort(np.r_[knots + (phases > at) * np.ptp(pause), pause])
            phases = np.sort(np.r_[phases, at, at])
        phase = np.interp(times, knots, phases)
        gains = np.interp(phase, np.arange(count), rng.normal(1, 0.04, count))
        values = shape(phase, i % 2).reshape(len(times), -1) * gains[:, None]
        values += drift * np.sin(times / 5 + rng.uniform(0, TURN))[:, None]
        made["values"].append(rng.uniform(500, 900) * rng.normal(values, noise))
        made["times"].append(times)
        made["clocks"].append((knots, phases))
    return made | {"labels": np.arange(n) % 2}


CASES = {
    "force": walkers,
    "noisy force": partial(walkers, noise=0.1),
    "drifting force": partial(walkers, drift=1.0),
    "knee": partial(walkers, shape=knee),
    "noisy knee": partial(walkers, shape=knee, noise=0.3),
    "drifting knee": partial(walkers, shape=knee, drift=1.0),
    "quickening knee": partial(walkers, shape=knee, speeding=0.5, seconds=40.0),
    "irregular knee": partial(walkers, shape=knee, kept=0.4),
    "coarse knee": partial(walkers, shape=knee, rate=12),
    "acceleration": partial(walkers, shape=acceleration, noise=0.05),
    "twin peaks": partial(walkers, shape=twin_peaks),
    "three sensors": partial(walkers, shape=sensors),
}


def smooth_noise(rng, n):
    kernel = np.exp(-(np.linspace(-3, 3, n // rng.integers(3, 30)) ** 2))
    return np.convolve(rng.normal(size=n + len(kernel) - 1), kernel, "valid")


WITHOUT_CYCLES = {
    "noise": lambda rng, n: rng.normal(size=n),
    "random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "smooth noise": smooth_noise,
    "one stride": lambda rng, n: rng.normal(force(np.linspace(0, 0.99, n), 0), 0.01),
}


def as_curves(made):
    return Curves.from_arrays(made["values"], made["times"])


def spans(cycles):
    """The first and the last time (N, 2) of each subject's cycles."""
    ends = cycles.to_frame().groupby(["subject", "trial"])["time"].agg(["min", "max"])
    return [ends.loc[i].to_numpy() if i in ends.index else np.empty((0, 2)) for i in cycles.ids]


def scores(made, cycles):
    """Compare the cuts with the truth.

    `phase` is the mean phase of the cuts, and `errors` are their distances from it, in cycles. A
    cycle is `false` if an error exceeds 0.1, or if over a tenth of it is a pause.
    """
    cuts, clocks = spans(cycles), made["clocks"]
    phases = [np.interp(own, *clock) for own, clock in zip(cuts, clocks, strict=True)]
    common = np.angle(np.exp(1j * TURN * np.concatenate(phases)).mean()) / TURN
    counts, errors = {"complete": 0, "found": 0, "false": 0}, []
    for own, phase, (knots, turns), times in zip(cuts, phases, clocks, made["times"], strict=True):
        off = phase - common
        errors.append(np.abs(off - off.round()))
        is_true = (errors[-1].max(axis=1) < 0.1) & (np.diff(off.round())[:, 0] == 1)
        pauses = np.flatnonzero(np.diff(turns) == 0)
        for k in pauses:
            overlap = np.minimum(own[:, 1], knots[k + 1]) - np.maximum(own[:, 0], knots[k])
            is_true &= overlap < 0.1 * np.diff(own)[:, 0]
        first, last = np.interp(times[[0, -1]], knots, turns) - common
        paused = np.floor(turns[pauses] - common)
        complete = np.setdiff1d(np.arange(np.ceil(first), np.floor(last)), paused)
        counts["complete"] += len(complete)
        counts["found"] += int(np.isin(complete, off[is_true, 0].round()).sum())
        counts["false"] += int((~is_true).sum())
    return counts | {"phase": common, "errors": np.concatenate(errors).ravel()}
