"""Permutation tests of whether known groups differ in timing, in size and in shape."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from srcframe._errors import InputError
from srcframe._estimators.fitted import as_curves, fit_of
from srcframe._estimators.src import SRC
from srcframe._inference.level import read_level
from srcframe._prepare.design import read_design
from srcframe._results.comparison import N_PERMUTATIONS, GroupComparison


@dataclass(frozen=True, eq=False)
class GroupDifferences:
    """What `compare_groups` found.

    Attributes
    ----------
    tests : DataFrame
        For each `aspect` (timing, size and shape), the largest `statistic` and its `p_value`.
        `p_adjusted` allows for there being three.
    pointwise : DataFrame
        For each `aspect`, `coordinate` and `template_time`, the `statistic`, which is t², and a
        `p_value` that allows for all the points of its aspect. `difference` is the mean of `group`
        less that of `reference`, and `lower` and `upper` are its simultaneous band. With more than
        two groups, each row is of the pair that has the largest statistic there.
    model : SRC
        The fit of one cluster to all subjects, from which the aspects come.
    pairwise : DataFrame
        The columns of `pointwise` for every pair of groups. With two groups it is the same table.

    Notes
    -----
    A difference in timing is how far `group` is ahead, in the unit of `template_time`, or in
    seconds for dates and clock times. One in shape is in its coordinate's unit. Size has a row
    without a coordinate for the gain, as a fraction of the template's rises and falls, and a row
    for the level of each coordinate, in its unit.

    Examples
    --------
    >>> from srcframe import compare_groups, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> columns = compare_groups(data.curves, data.truth).pointwise.columns.tolist()
    >>> columns[:5]
    ['aspect', 'coordinate', 'template_time', 'statistic', 'p_value']
    >>> columns[5:]
    ['group', 'reference', 'difference', 'lower', 'upper']
    """

    tests: pd.DataFrame
    pointwise: pd.DataFrame
    model: SRC
    pairwise: pd.DataFrame

    def __repr__(self) -> str:
        return self.tests.to_string(index=False)


def compare_groups(
    curves: Any,
    groups: Any,
    *,
    model: Mapping[str, Any] | None = None,
    n_permutations: int = N_PERMUTATIONS,
    level: float = 0.95,
) -> GroupDifferences:
    """Test whether known groups or conditions differ in timing, in size and in shape, and where.

    All curves are aligned to one template, without their groups. So if the groups do not differ,
    their labels can be permuted, whether or not the model is true.

    The subject is the unit: its trials in each group are averaged. Groups that vary within subjects
    are compared by the paired t and permuted within subjects. Others are compared by the
    two-sample t and permuted between subjects; if their numbers of trials differ, it is Welch's t
    with an allowance for those numbers. Each point's t² is compared with the permutations' largest
    over the curve and over the pairs of groups, which holds the family-wise error.

    Parameters
    ----------
    curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
        One curve, or several trials, for each subject.
    groups : array of shape (N,), or Series or mapping by id or by (id, trial)
        Each subject's group, or each trial's condition. A subject or a trial without one helps to
        align, and is not tested. If any subject has two conditions, each needs all of them.
        Cycles take the condition of the recording from which they were cut.
    model : mapping, default=None
        Arguments of `SRC`, such as `time_scale`, `periodic` or `random_state`, but not
        `adjust_for`.
    n_permutations : int, default=1999
        The number of random permutations. The least p-value is 1 / (n_permutations + 1). A design
        that has no more than these takes each of its permutations once.
    level : float, default=0.95
        The level of the bands. A band excludes 0 just where the p-value is below 1 − level.

    Returns
    -------
    GroupDifferences
        The DataFrames `tests`, `pointwise` and `pairwise`, and the fitted `model`.

    Examples
    --------
    >>> from srcframe import compare_groups, simulate
    >>> data = simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> compare_groups(data.curves, data.truth).tests["aspect"].tolist()
    ['timing', 'size', 'shape']
    """
    curves, level = as_curves(curves), read_level(level)
    design = read_design(curves, groups)
    if not isinstance(n_permutations, Integral) or n_permutations < 1:
        raise InputError(f"`n_permutations` is {n_permutations!r}. Give a whole number from 1 up.")
    if (named := (model or {}).get("adjust_for")) is not None and np.size(named):
        raise InputError(
            "`compare_groups` cannot take `adjust_for`: its permutations need a fit that knows "
            "nothing of the subjects. Leave it out. For a difference that is adjusted for "
            "covariates, fit `SRC` with the groups and the covariates in `adjust_for`, and read "
            "`results_.curve_effects()`."
        )
    fitted = SRC().set_params(**{**(model or {}), "n_clusters": 1}).fit(curves)
    found = GroupComparison.of(fit_of(fitted), design, int(n_permutations), level)
    return GroupDifferences(found.tests, found.pointwise, fitted, found.pairwise)
