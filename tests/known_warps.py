"""Curves whose warps and templates are known, and the errors of a registration of them.

A case is a dict. `values`, `times` and `true_warps` hold an array for each subject, `groups` holds
its group, and `true_template(times, group)` gives the mean of a group's unwarped curves.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import LSQUnivariateSpline, PchipInterpolator
from scipy.special import expit

from srcframe import SRC, Curves

GRID = np.linspace(0, 1, 1501)


def peaks(*rows, variation=0.15):
    """A shape of Gaussian peaks, each (place, width, height), whose heights vary by subject."""
    place, width, height = np.transpose(rows)[..., None]
    each = height * np.exp(-0.5 * ((GRID - place) / width) ** 2)
    return lambda rng: rng.lognormal(0, variation, len(rows)) @ each


def chirp(rng):
    return np.sin(np.pi * GRID) * np.cos(2 * np.pi * (2 * GRID + 1.5 * GRID**2))


def decline(rng):
    return expit((0.5 - GRID) / 0.07) + 0.02 * rng.standard_normal()


def power_warp(rng, strength):
    """A Möbius map of the interval, which moves its middle to odds of up to e^strength."""
    odds = np.exp(rng.uniform(-strength, strength))
    return odds * GRID / (1 + (odds - 1) * GRID)


def local_warp(rng, sd, pieces):
    """A warp with fixed ends, whose log speed is interpolated between independent values."""
    log_speed = PchipInterpolator(np.linspace(0, 1, pieces + 1), rng.normal(0, sd, pieces + 1))
    path = cumulative_trapezoid(np.exp(log_speed(GRID)), GRID, initial=0)
    return path / path[-1]


def delay(rng):
    return GRID + rng.uniform(-0.28, 0.28)


def regular(size):
    return lambda rng: np.linspace(0, 1, size)


def scattered(rng):
    return np.sort(rng.random(rng.integers(9, 14)))


def part(rng):
    start = rng.integers(0, 41)
    return np.arange(start, start + rng.integers(55, 101 - start)) / 100


def follow_up(rng):
    return rng.uniform(0.05, 0.75) + 0.04 * np.arange(6)


@dataclass(frozen=True)
class Design:
    """Call it with a seed to draw a case."""

    shapes: list
    warp: object
    times: object
    noise: float
    size: int

    def __call__(self, seed):
        rng, groups = np.random.default_rng(seed), np.arange(self.size) % len(self.shapes)
        own = np.array([self.shapes[group](rng) for group in groups])
        times = [self.times(rng) for _ in groups]
        warps = [np.interp(each, GRID, self.warp(rng)) for each in times]
        values = [np.interp(warp, GRID, curve) for warp, curve in zip(warps, own, strict=True)]
        return {
            "values": [each + rng.normal(0, self.noise, len(each)) for each in values],
            "times": times,
            "true_warps": warps,
            "groups": groups,
            "true_template": lambda t, group=0: np.interp(t, GRID, own[groups == group].mean(0)),
        }


BROAD = peaks((0.28, 0.14, 1.0), (0.72, 0.14, 0.9), variation=0.2)
PAIR = peaks((0.33, 0.06, 0.8), (0.68, 0.08, 1.0))
TRIPLE = peaks((0.22, 0.05, 1.0), (0.5, 0.04, 0.7), (0.76, 0.06, 0.9))
HEARTBEAT = peaks(
    (0.22, 0.035, 0.12),
    (0.42, 0.009, -0.2),
    (0.45, 0.007, 1.0),
    (0.48, 0.01, -0.3),
    (0.74, 0.045, 0.35),
    variation=0.1,
)
SPECTRUM = peaks(
    *zip(
        [0.1, 0.17, 0.22, 0.33, 0.41, 0.5, 0.56, 0.67, 0.72, 0.81, 0.9],
        [0.007] * 11,
        [0.8, 0.4, 1.0, 0.5, 0.3, 0.9, 0.6, 0.4, 1.0, 0.7, 0.5],
        strict=True,
    )
)
GENTLE, STRONG = partial(local_warp, sd=0.22, pieces=4), partial(power_warp, strength=1.4)
CASES = {
    "broad peaks": Design([BROAD], partial(power_warp, strength=0.5), regular(100), 0.0, 20),
    "broad peaks, noisy": Design([BROAD], partial(power_warp, strength=0.5), regular(100), 0.1, 20),
    "chirp": Design([chirp], partial(power_warp, strength=0.7), regular(120), 0.0, 20),
    "strong warps": Design([PAIR], STRONG, regular(100), 0.02, 30),
    "local warps": Design([TRIPLE], partial(local_warp, sd=0.4, pieces=8), regular(100), 0.02, 30),
    "spectrum": Design([SPECTRUM], partial(local_warp, sd=0.2, pieces=12), regular(300), 0.01, 20),
    "heartbeat": Design([HEARTBEAT], GENTLE, regular(200), 0.01, 25),
    "heartbeat, noisy": Design([HEARTBEAT], GENTLE, regular(200), 0.08, 25),
    "sparse": Design([PAIR], GENTLE, scattered, 0.05, 60),
    "parts": Design([PAIR], GENTLE, part, 0.03, 30),
    "cohort": Design([decline], delay, follow_up, 0.02, 100),
    "two groups": Design([PAIR, TRIPLE], GENTLE, regular(100), 0.03, 40),
}


def around(curve, warp):
    """A design with a real curve as its template, which each subject scales and lifts a little."""
    shape = PchipInterpolator(np.linspace(0, 1, len(curve)), (curve - curve.mean()) / curve.std())

    def varied(rng):
        return rng.normal(1, 0.1) * shape(GRID) + rng.normal(0, 0.1)

    return Design([varied], warp, regular(int(np.clip(len(curve), 100, 300))), 0.03, 25)


def time_map(found, true):
    """The map from a method's template times to the true ones, which differ by a common warp."""
    order, pieces = np.argsort(true, kind="stable"), int(np.clip(len(true) // 60, 1, 50))
    knots = np.unique(np.quantile(true, np.linspace(0, 1, pieces + 1)))
    regression = LSQUnivariateSpline(true[order], found[order], knots[1:-1], k=1)
    images = np.maximum.accumulate(regression(knots))
    return lambda times: times + np.interp(times, images, knots - images)


def score(case, warps, template):
    """The root mean square errors of warps and templates, in per cent.

    A warp's error is a share of the time span. Each time counts by the true template's squared
    slope, since a flat stretch does not show the warp. A template's error is a share of the true
    template's standard deviation.
    """
    squares = []
    for group in np.unique(case["groups"]):
        members, truth = np.flatnonzero(case["groups"] == group), case["true_template"]
        found, true = (
            np.hstack([each[i] for i in members]) for each in (warps, case["true_warps"])
        )
        mapped = time_map(found, true)(found)
        slopes = truth(true + 0.001, group) - truth(true - 0.001, group)
        misfit = template(found, group) - truth(mapped, group)
        squares.append(
            [
                np.average((mapped - true) ** 2, weights=slopes**2),
                np.mean(misfit**2) / truth(true, group).var(),
            ]
        )
    return dict(zip(("warp", "template"), 100 * np.sqrt(np.mean(squares, axis=0)), strict=True))


def fit(case, **settings):
    """srcframe's fit of a case, told only the number of groups."""
    curves = Curves.from_arrays(case["values"], case["times"])
    return SRC(n_clusters=len(set(case["groups"])), **settings).fit(curves)


def registration_of(model, case):
    """A fit's warps and template, in the form that `score` takes."""
    by_subject = model.results_.warps().groupby("subject")
    fitted = model._fit
    units = fitted.transform.standardiser

    def template(times, group):
        # `templates()` ends with the observed times, and a warp can reach beyond them.
        cluster = np.bincount(model.labels_[case["groups"] == group]).argmax()
        coefficients = fitted.state.parameters.templates[cluster, 0]
        values = fitted.model.basis.evaluate(coefficients, (times - units.origin) / units.span)
        return units.centres[0] + units.scales[0] * values

    # Interpolated, since the table lacks the time of any value that was left out as wild.
    pairs = zip(case["times"], by_subject, strict=True)
    return [np.interp(t, own["time"], own["template_time"]) for t, (_, own) in pairs], template
