"""Every built-in passes its seam's check, and each check fails where it should."""

import sys
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from srcframe import testing
from srcframe.seams import Clustering, Method, Parameter, Preprocessor, Reader
from srcframe.seams._registry import HOOKS, installed
from srcframe_plugins import BIC, Constant, Linear, Logit, Matern

OPTIONS = {
    "hermite": [
        {"anchors": 1, "pooled": False},
        {"anchors": 12, "covariance": "brownian-bridge"},
        {"anchors": [0.1, 0.2, 0.9], "ends": "free"},
    ],
    "linear": [{"covariance": "brownian-motion"}],
    "matern": [{"smoothness": nu} for nu in (1.5, 2.5, 3, 3.5, 4.5, 20, "estimate")],
    "brownian": [{"kind": "bridge"}],
    "robust": [{"limits": "none"}, {"limits": [0, None]}],
    "constant": [{"equal": True}],
    "logit": [{"ridge": 10.0}],
    "potts": [{"strength": 0.0}, {"strength": 1.5}],
    "procrustes": [{"rotate": False}, {"translate": False, "scale": False, "reflect": True}],
    "derivative": [{"bandwidth": 0.1}],
    "kmeans-f": [{"distance": "euclidean"}],
    "aicc": [{"sample_size": "subjects"}],
    "bic": [{"sample_size": "observations"}],
}
BUILT_INS = [
    entry.plugin(**options)
    for entry in installed().entries
    if entry.package == "srcframe" and entry.seam is not Reader  # those are checked with files
    for options in [{}, *OPTIONS.get(entry.plugin.name, [])]
]


def check(plugin):
    (seam,) = (seam for seam in HOOKS if isinstance(plugin, seam))
    getattr(testing, f"check_{seam.__name__.lower()}")(plugin)


class Centre(Preprocessor):
    name = "centre"

    def learn(self, curves, time_scale):
        return np.nanmean(curves.values, axis=0)

    def transform(self, parameters, curves, time_scale):
        return replace(curves, values=curves.values - parameters)


class HighOrLow(Method):
    name = "high-or-low"

    def fit(self, task):
        values = task.curves.values.reshape(len(task.curves), -1, 2)
        labels = (values.mean(axis=(1, 2)) > values.mean()).astype(int)
        if task.grid is None:
            return Clustering(labels)
        times = task.curves.times[: values.shape[1]]
        nearest = np.abs(task.grid[:, None] - times).argmin(axis=1)
        return Clustering(
            labels, 2, np.array([values[labels == k].mean(0)[nearest] for k in (0, 1)])
        )


@pytest.mark.parametrize("plugin", [*BUILT_INS, Centre(), HighOrLow()], ids=repr)
@pytest.mark.slow
def test_sound_plugins_pass(plugin):
    check(plugin)


def test_every_seam_has_a_check_and_every_option_set_a_plugin():
    assert {f"check_{seam.__name__.lower()}" for seam in HOOKS} == set(testing.__all__)
    assert set(OPTIONS) <= {plugin.name for plugin in BUILT_INS}


def spoilt(base, method, spoil):
    """`base`, but for `spoil(result, *arguments)` standing for one method's result."""

    def spoilt_method(self, *arguments):
        return spoil(getattr(base(), method)(*arguments), *arguments)

    return type(base.__name__, (base,), {method: spoilt_method, "__module__": __name__})()


def both(spoil):
    """A warp whose `apply` and `linearise` are spoilt alike."""
    return spoilt(Linear, "linearise", lambda r, *arguments: (spoil(r[0], *arguments), r[1]))


def overwrite(result, array, *_):
    array += 1
    return result


class Idle(Linear):
    def _basis(self, times):
        return np.column_stack([1 - times, 0 * times])

    def admissible(self, parameters):
        return parameters[:, 0] < 1


class Tupled(BIC):
    pair: tuple[int, int] = (1, 2)


class Flat(Matern):
    has_amplitude = False


class Deaf(Logit):
    ignores = ("covariates",)


class Untupled(Logit):
    needs = "covariates"


class Colon(BIC):
    name = "my:bic"


calls = count()
BROKEN = [
    (Tupled(), "a tuple comes back as a list"),
    (Colon(), "a name without a colon"),
    (spoilt(BIC, "score", lambda *_: 1 / 0), "`score` raised ZeroDivisionError"),
    (spoilt(BIC, "score", lambda *_: sys.exit(3)), "`score` raised SystemExit"),
    (spoilt(BIC, "score", lambda r, _: r + next(calls)), "Keep no state"),
    (spoilt(BIC, "score", lambda r, _: str(r)), "must be real numbers"),
    (spoilt(BIC, "score", lambda r, _: -r), "higher likelihood scores worse"),
    (spoilt(BIC, "score", lambda r, e: r - 20 * e.n_parameters), "more parameters score better"),
    (spoilt(BIC, "score", lambda *_: None), "must be defined"),
    (spoilt(BIC, "score", lambda r, e: r if e.n_subjects > 1 else np.inf), "for 1 subjects"),
    (spoilt(BIC, "score", lambda r, e: r if e.responsibilities.all() else np.nan), "NaN"),
    (spoilt(Linear, "n_parameters", float), "not a whole number"),
    (spoilt(Linear, "apply", lambda r, *_: r + 0.1), "must give the identity"),
    (spoilt(Linear, "apply", lambda r, *_: r[:, None]), r"shape \(201,\), not \(201, 1\)"),
    (spoilt(Linear, "apply", overwrite), "changed an argument"),
    (spoilt(Linear, "admissible", lambda r, _: ~r), "must admit the identity"),
    (spoilt(Linear, "admissible", lambda r, _: r | True), "Make `admissible` refuse it"),
    (both(lambda r, w, t, _: t + w[0, 0]), "unlike its rows one by one"),
    (spoilt(Linear, "apply", lambda r, w, t, _: (r + t) / 2), "must be those of `apply`"),
    (spoilt(Linear, "linearise", lambda r, *_: (*r, None)), "pair of arrays"),
    (spoilt(Linear, "linearise", lambda r, *_: (r[0], r[1].T)), "Jacobian .* shape"),
    (spoilt(Linear, "linearise", lambda r, *_: (r[0], r[1] * [1, 1.01])), "column 1 of the Jac"),
    (spoilt(Linear, "anchor_times", lambda r: r[::-1]), "`anchor_times` must increase"),
    (Idle(), "parameter 1 moves no time"),
    (spoilt(Matern, "parameters", lambda _: [Parameter("range", 1, 0, 2)]), "0 < lower"),
    (spoilt(Matern, "parameters", lambda r: r * 2), "one name twice"),
    (spoilt(Matern, "covariance", lambda r, *_: 1e4 * r), "Scale it to about 1"),
    (spoilt(Matern, "covariance", lambda r, *_: np.tril(r)), "must be symmetric"),
    (spoilt(Matern, "covariance", lambda r, *_: 1.0 * (r > 0.5)), "positive semi-definite"),
    (spoilt(Matern, "covariance", lambda r, *_: r / r.max()), r"s\[i\] and t\[j\] alone"),
    (spoilt(Matern, "covariance", lambda r, p, *_: r - (p[0] > 10)), r"eigenvalue .*\[20.0\]"),
    (spoilt(Matern, "state_space", lambda r, *_: (0.99 * r[0], r[1])), "different processes"),
    (spoilt(Matern, "state_space", lambda r, *_: (r[0][:, 0], r[1])), "transitions .* shape"),
    (Flat(), "must be zero"),
    (spoilt(Logit, "log_prior", lambda r, *_: np.exp(r)), "must sum to 1"),
    (spoilt(Logit, "update", lambda r, *_: [r[0], r]), "ragged"),
    (spoilt(Logit, "update", lambda r, cohort, *_: overwrite(r, cohort.covariates)), "changed an"),
    (spoilt(Constant, "log_prior", lambda r, *_: r[[0] * 40]), r"shape \(3, 1\)"),
    (spoilt(Constant, "update", lambda r, *_: np.where(r < -20, -np.inf, r)), "NaN or infinity"),
    (spoilt(Constant, "update", lambda r, *_: r + np.arange(r.size)), "how the clusters are num"),
    (spoilt(Constant, "update", lambda r, c, *_: r + c.covariates[0, 0]), "had no covariates"),
    (spoilt(Constant, "update", lambda r, c, *_: r + c.neighbours.nnz), "had no neighbours"),
    (Deaf(), "Take them out of `ignores`"),
    (Untupled(), "must be tuples"),
    (spoilt(Constant, "n_parameters", lambda r, *_: r - 1), "must not be negative"),
    (
        spoilt(Centre, "learn", lambda _, curves, __: curves.values.mean(axis=0)),
        "`learn` holds NaN",
    ),
    (spoilt(Centre, "transform", lambda r, *_: r.values), "must return `Curves`"),
    (spoilt(Centre, "transform", lambda r, *_: r.take(np.argsort(r.ids))), "their order"),
    (spoilt(Centre, "transform", lambda r, *_: replace(r, values=r.values * np.nan)), "no value"),
    (spoilt(Centre, "transform", lambda r, *_: replace(r, values=r.values / len(r))), "alone"),
    (spoilt(HighOrLow, "fit", lambda r, _: r.labels), "must return a `Clustering`"),
    (spoilt(HighOrLow, "fit", lambda r, _: Clustering(r.labels[1:])), "`labels` must have the sh"),
    (spoilt(HighOrLow, "fit", lambda r, _: Clustering(r.labels - 1)), "integers from 0"),
    (spoilt(HighOrLow, "fit", lambda r, _: Clustering(r.labels + 1, 2)), "above every label"),
    (spoilt(HighOrLow, "fit", lambda r, _: Clustering(np.sort(r.labels))), "order of the curves"),
    (spoilt(HighOrLow, "fit", lambda r, _: replace(r, means=np.ones((2, 20, 2)))), "task's `grid`"),
    (spoilt(HighOrLow, "fit", lambda r, _: replace(r, labels=1 - r.labels)), "of the label k"),
]


@pytest.mark.parametrize(("plugin", "advice"), BROKEN, ids=[advice for _, advice in BROKEN])
def test_broken_plugins_are_told_what_to_mend(plugin, advice):
    with pytest.raises(AssertionError, match=advice):
        check(plugin)


def test_a_class_is_not_taken_for_an_instance():
    with pytest.raises(AssertionError, match="Give an instance of a subclass of Warp"):
        testing.check_warp(Linear)
