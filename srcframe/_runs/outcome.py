"""What a run hands to its report, which lies in the layer above."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from srcframe._estimators.src import SRC


@dataclass(frozen=True, eq=False)
class Outcome:
    model: "SRC"
    summary: dict[str, Any]
    spec: dict[str, Any]
    """With every default and automatic choice filled in."""
    effects: pd.DataFrame | None
    """None where they could not be computed."""
    has_files: bool
    """Whether the tables are written as CSV files too."""

    @property
    def reference(self) -> int:
        return self.spec["effects"]["reference"]

    @property
    def level(self) -> float:
        return self.spec["effects"]["level"]


Reporter = Callable[[Outcome], tuple[str, list[str]]]
"""Gives the page, and a warning for each part of it that failed."""


def failure(what: str, error: Exception) -> str:
    return (
        f"{what} could not be made ({type(error).__name__}: {error}). The fit is not affected. "
        "Report this to srcframe's authors."
    )
