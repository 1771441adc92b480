"""What a study found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURES = ["rand_index", "adjusted_rand_index", "rase", "n_clusters", "seconds"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`."""

    fits: pd.DataFrame
    """A row for each `dataset`, `method` and `replication`."""
    summary: pd.DataFrame
    """A row for each `dataset` and `method`: means over the fits that did not fail, with their
    standard errors, and how many fits chose each number of clusters."""

    @classmethod
    def _of(cls, rows: list[dict[str, Any]]) -> Self:
        columns = ["dataset", "method", "replication", *MEASURES, "warnings", "error"]
        fits = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(MEASURES, float))
        for text in ("warnings", "error"):
            fits[text] = fits[text].astype("string")
        return cls(fits.astype({"n_clusters": "Int64"}), _summary(fits))

    def plot(self) -> "Figure":
        """The summary's means and standard errors, as a matplotlib figure."""
        from srcframe._runs.study.plot import draw

        return draw(self.summary)


def _summary(fits: pd.DataFrame) -> pd.DataFrame:
    cells = fits.groupby(["dataset", "method"], sort=False)
    columns = {"n_fits": cells.size(), "n_failed": cells["error"].count()}
    for measure in MEASURES:
        columns |= {measure: cells[measure].mean(), f"{measure}_se": cells[measure].sem()}
    for count in sorted(fits["n_clusters"].dropna().unique()):
        chose = fits["n_clusters"] == count
        columns[f"chose_{count:.0f}"] = chose.groupby(
            [fits["dataset"], fits["method"]], sort=False
        ).sum()
    return pd.DataFrame(columns).reset_index()
