"""Permutation tests of whether known groups differ in timing, in size and in shape."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._errors import InputError, listing
from srcframe._estimators.fitted import as_curves, fit_of
from srcframe._estimators.src import SRC
from srcframe._inference.aspects import aspects
from srcframe._parallel.workers import one_library_thread, share_out
from srcframe._prepare.knowledge import read_labels
from srcframe._settings.messages import validate

# A batch of permutations holds this many labels: enough to be worth a worker, and 80 MB.
_BATCH_LABELS = 10_000_000


@dataclass(frozen=True, eq=False)
class GroupDifferences:
    """What `compare_groups` found.

    Attributes
    ----------
    tests : DataFrame
        For each `aspect` (timing, size and shape), the largest F `statistic` and its `p_value`.
        `p_adjusted` allows for there being three.
    pointwise : DataFrame
        For each `aspect`, `coordinate` and `template_time`, the F `statistic`, and a `p_value`
        that allows for all the points of its aspect.
    model : SRC
        The fit of one cluster to all subjects, from which the aspects come.

    Examples
    --------
    >>> from srcframe import compare_groups, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> compare_groups(data.curves, data.truth).pointwise.columns.tolist()
    ['aspect', 'coordinate', 'template_time', 'statistic', 'p_value']
    """

    tests: pd.DataFrame
    pointwise: pd.DataFrame
    model: SRC

    def __repr__(self) -> str:
        return self.tests.to_string(index=False)


def compare_groups(
    curves: Any, groups: Any, *, model: Mapping[str, Any] | None = None, n_permutations: int = 1999
) -> GroupDifferences:
    """Test whether known groups differ in timing, in size and in shape, and where.

    All curves are aligned to one template, without their groups. So if the groups do not differ,
    their labels can be permuted, and the tests are exact whether or not the model is true.

    An aspect's statistic is its largest one-way F over the curve, after averaging any trials. Each
    point's F is compared with the permutations' largest, which holds the family-wise error.

    Parameters
    ----------
    curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
        One curve, or several trials, for each subject.
    groups : array of shape (N,), or Series or mapping by id
        Each subject's group. A subject without one helps to align, and is not tested.
    model : mapping, default=None
        Arguments of `SRC`, such as `time_scale`, `periodic` or `random_state`.
    n_permutations : int, default=1999
        The number of random permutations. The least p-value is 1 / (n_permutations + 1).

    Returns
    -------
    GroupDifferences
        The DataFrames `tests` and `pointwise`, and the fitted `model`.

    Examples
    --------
    >>> from srcframe import compare_groups, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> compare_groups(data.curves, data.truth).tests["aspect"].tolist()
    ['timing', 'size', 'shape']
    """
    curves = as_curves(curves)
    codes, names = read_labels(groups, curves.ids, "groups")
    codes[np.diff(curves.offsets) == 0] = -1
    if len(names) < 2 or np.bincount(codes[codes >= 0], minlength=len(names)).min() < 2:
        raise InputError(
            f"The groups are {listing(names)}. Give two or more, each with two or more subjects "
            "that have values."
        )
    if not isinstance(n_permutations, Integral) or n_permutations < 1:
        raise InputError(f"`n_permutations` is {n_permutations!r}. Give a whole number from 1 up.")
    # Modes would take up a difference in timing as a change of shape.
    arguments = {**(model or {}), "n_clusters": 1}
    variation = validate(arguments).variation
    variation = (
        variation.model_copy(update={"modes": 0}) if variation.modes == "auto" else variation
    )
    fitted = SRC().set_params(**arguments | {"variation": variation.model_dump()}).fit(curves)
    fit, tested = fit_of(fitted), np.flatnonzero(codes >= 0)
    found = aspects(fit)
    columns = [aspect.values[fit.sample.subject_place[tested]] for aspect in found.values()]
    seed, batch = fit.settings.random_state, max(_BATCH_LABELS // len(tested), 1)
    tasks = [
        (codes[tested], min(batch, n_permutations - first), seed + first)
        for first in range(0, n_permutations, batch)
    ]
    with one_library_thread():
        permuted = np.hstack(list(share_out(_largest, columns, tasks, fit.settings.n_jobs)))
    tests, points, ranks = [], [], []
    for (name, (keys, _)), values, others in zip(found.items(), columns, permuted, strict=True):
        (statistics,) = f_statistics(values, codes[None, tested])
        largest = np.r_[statistics.max(), others]
        ranks.append(_upper_tail(largest, largest))
        tests.append({"aspect": name, "statistic": largest[0], "p_value": ranks[-1][0]})
        each = {"statistic": statistics, "p_value": _upper_tail(largest, statistics)}
        points.append(pd.DataFrame({"aspect": name} | keys | each))
    adjusted = _upper_tail(-np.min(ranks, axis=0), -np.array(ranks)[:, 0])
    return GroupDifferences(
        pd.DataFrame(tests).assign(p_adjusted=adjusted),
        pd.concat(points, ignore_index=True),
        fitted,
    )


def _largest(columns: list[Floats], labels: Ints, count: int, seed: int) -> Floats:
    """Each aspect's largest F under `count` permutations of the labels, (aspects, count)."""
    permuted = np.random.default_rng(seed).permuted(np.tile(labels, (count, 1)), axis=1)
    return np.array([f_statistics(values, permuted).max(axis=1) for values in columns])


def f_statistics(values: Floats, labels: Ints) -> Floats:
    """The one-way F (B, J) of each column of `values` (S, J) under each row of `labels` (B, S)."""
    centred, sizes = values - values.mean(axis=0), np.bincount(labels[0])
    total = np.sum(centred**2, axis=0)
    between = sum(((labels == k) @ centred) ** 2 / size for k, size in enumerate(sizes))
    ratio = (len(values) - len(sizes)) / (len(sizes) - 1)
    # A column that is constant but for rounding, as at a warp's fixed end, tests nothing.
    return np.where(
        total > 1e-18, ratio * between / np.maximum(total - between, 1e-12 * total + 1e-300), 0.0
    )


def _upper_tail(reference: Floats, values: Floats) -> Floats:
    """The fraction of `reference` that is at least each value, but for rounding."""
    return 1 - np.searchsorted(np.sort(reference), values - 1e-9 * np.abs(values)) / len(reference)
