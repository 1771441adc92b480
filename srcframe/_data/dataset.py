"""Curves together with what is known of their subjects."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from srcframe._data.curves import Curves


@dataclass(frozen=True, eq=False)
class Dataset:
    """What a spec's `data:` block yields. Tables are indexed by id, in the curves' order."""

    curves: Curves
    covariates: pd.DataFrame | None = None
    truth: pd.Series | None = None
    neighbours: list[tuple[Hashable, Hashable]] | None = None
    labels: pd.Series | None = None
