"""What a run hands to its report, which lies in the layer above."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from srcframe._data.dataset import Dataset
from srcframe._errors import SrcframeWarning

if TYPE_CHECKING:
    from srcframe._estimators.fitted import Fitted
    from srcframe._results.comparison import GroupComparison
    from srcframe._runs.landmarks import Found


@dataclass(frozen=True, eq=False)
class Outcome:
    model: "Fitted"
    summary: dict[str, Any]
    spec: dict[str, Any]
    """With every default and automatic choice filled in."""
    effects: pd.DataFrame | None
    """None where they could not be computed."""
    has_files: bool
    """Whether the tables are written as CSV files too."""
    data: Dataset | None = None
    """What a run read. A report of a model alone has none."""
    comparison: "GroupComparison | None" = None
    """The tests of the groups, if the spec names any."""
    landmarks: "Sequence[Found]" = ()

    @property
    def truth(self) -> pd.Series | None:
        """The known groups that serve for scoring, in the subjects' order."""
        return None if self.data is None else self.data.truth

    @property
    def reference(self) -> int:
        return self.spec["effects"]["reference"]

    @property
    def level(self) -> float:
        return self.spec["effects"]["level"]


Reporter = Callable[[Outcome], tuple[str, list[str]]]
"""Gives the page, and a warning for each part of it that failed."""


@contextmanager
def dispensable(what: str) -> Iterator[None]:
    """A failure in here is a warning, as it must not cost a finished fit."""
    try:
        yield
    except Exception as error:
        warnings.warn(failure(what, error), SrcframeWarning, stacklevel=3)


def failure(what: str, error: Exception) -> str:
    return (
        f"{what} could not be made ({type(error).__name__}: {error}). The fit is not affected. "
        "Report this to srcframe's authors."
    )
