"""Curves together with what is known of their subjects."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from srcframe._data.curves import Curves


@dataclass(frozen=True, eq=False)
class Dataset:
    r"""What `read` or a spec's `data:` block yields. Tables are indexed by id, as the curves are.

    Parameters
    ----------
    curves : Curves
        The subjects' curves.
    covariates : DataFrame, default=None
        A row for each subject. If a subject's trials differ in one, the index is (subject, trial).
    truth : Series, default=None
        Known groups, which serve for scoring.
    neighbours : list of pairs of ids, default=None
        The subjects that are next to each other.
    labels : Series, default=None
        Known classes, for a fit to hold fixed.
    groups : Series, default=None
        Groups or conditions to test. If a subject's trials differ in it, the index is
        (subject, trial).
    recordings : Curves, default=None
        The curves as they were read, if `cycles` has cut them.

    Examples
    --------
    >>> from pathlib import Path
    >>> import srcframe
    >>> _ = Path("visits.csv").write_text("id,label,t0,t1\na,ill,5.1,4.0\nb,well,6.2,5.5\n")
    >>> srcframe.read("visits.csv").truth.to_dict()
    {'a': 'ill', 'b': 'well'}
    """

    curves: Curves
    covariates: pd.DataFrame | None = None
    truth: pd.Series | None = None
    neighbours: list[tuple[Hashable, Hashable]] | None = None
    labels: pd.Series | None = None
    groups: pd.Series | None = None
    recordings: Curves | None = None
