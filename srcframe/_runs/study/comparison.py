"""What a study found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from srcframe._errors import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURES = ["rand_index", "adjusted_rand_index", "rase", "n_clusters", "seconds"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`: the scores of every fit, and their means.

    Attributes
    ----------
    fits : DataFrame
        A row for each `dataset`, `method` and `replication`, with `rand_index`,
        `adjusted_rand_index`, `rase` (the error of the mean curves), `n_clusters`, `seconds`,
        `warnings`, and the `error` of a fit that failed.
    summary : DataFrame
        A row for each `dataset` and `method`: `n_fits`, `n_failed`, each measure's mean over the
        fits that did not fail with its standard error (`…_se`), and how many fits chose each
        number of clusters (`chose_1`, `chose_2`, …).

    Examples
    --------
    >>> from srcframe import compare, simulate
    >>> found = compare(["kmeans-s"], {"drawn": simulate(n_points=20)}, replications=2)
    >>> found.summary[["dataset", "method", "n_fits", "n_failed"]]
      dataset    method  n_fits  n_failed
    0   drawn  kmeans-s       2         0
    """

    fits: pd.DataFrame
    summary: pd.DataFrame

    @classmethod
    def _of(cls, rows: list[dict[str, Any]]) -> Self:
        columns = ["dataset", "method", "replication", *MEASURES, "warnings", "error"]
        fits = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(MEASURES, float))
        for text in ("warnings", "error"):
            fits[text] = fits[text].astype("string")
        return cls(fits.astype({"n_clusters": "Int64"}), _summary(fits))

    def plot(self) -> "Figure":
        """Draw the summary's means and standard errors.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, unknown to pyplot.

        Examples
        --------
        >>> from srcframe import compare, simulate
        >>> found = compare(["kmeans-s"], {"drawn": simulate(n_points=20)})
        >>> found.plot().savefig("summary.png")
        """
        from srcframe._runs.study.plot import draw

        return draw(self.summary)

    def __repr__(self) -> str:
        total, failed = len(self.fits), self.fits["error"].count()
        fits = f"{total:,} {'fit' if total == 1 else 'fits'}, {failed:,} failed"
        methods, datasets = (listing(self.fits[key].unique(), 4) for key in ("method", "dataset"))
        return f"<Comparison: {fits}; methods {methods}; data sets {datasets}>"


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
