"""How the number of clusters was chosen: the figures for a summary, and those in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from srcframe._selection.count import EIGENGAP, SEPARATION, runner_up
from srcframe._selection.criterion import score_of
from srcframe._selection.fit import Row

_MOST_RUNNERS_UP = 2
_SCORES = {SEPARATION: "separation score", EIGENGAP: "eigenvalue ratio"}
_CHOOSERS = {SEPARATION: "the gaps between clusters", EIGENGAP: "the graph of nearest neighbours"}


def choice_summary(selection: list[Row]) -> dict[str, Any]:
    """The numbers that were tried, and the best of those that were not selected."""
    rivals: list[int] = []
    while len(rivals) < _MOST_RUNNERS_UP:
        rival, _ = runner_up([row for row in selection if row["n_clusters"] not in rivals])
        if rival is None:
            break
        rivals.append(rival)
    return {
        "n_clusters_tried": [row["n_clusters"] for row in selection],
        "runner_up": rivals[0] if rivals else None,
        "runners_up": rivals,
        "is_clear_choice": runner_up(selection)[1],
    }


def score_name(criterion: str) -> str:
    return _SCORES.get(criterion, criterion.upper())


def chooser(criterion: str) -> str:
    return _CHOOSERS.get(criterion, criterion.upper())


def numbers_text(numbers: Sequence[int]) -> str:
    """Rising numbers as "1 to 6" or "2, 4, 8"."""
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    return ", ".join(map(str, numbers))


def passed_over(selection: list[Row]) -> Iterator[str]:
    """Say why any numbers were not scored, and why each with a better score was not taken."""
    (best,) = (row for row in selection if row["selected"])
    unscored = [row["n_clusters"] for row in selection if row["log_likelihood"] is None]
    if unscored and best["criterion"] not in _SCORES:
        least = max(unscored) + 1
        yield f"Numbers below {least} were not scored, as gaps between the curves ruled them out."
    for row in selection:
        if score_of(row) < score_of(best):
            why = "some of its clusters overlap"  # a rule of an earlier release
            if row["outlier_clusters"]:
                why = "one of its clusters holds only a few stray curves"
            elif row.get("clear_splits") == 0:
                why = "it has no two clusters that are clearly apart"
            yield f"The score is better at {row['n_clusters']}, but {why}."


def choice_rows(summary: Mapping[str, Any]) -> dict[str, str]:
    """Short rows on the choice, for a terminal or a notebook."""
    if summary["decided_by"] == "labels":
        return {}
    if len(tried := summary["n_clusters_tried"]) == 1:
        return {"Number of clusters": "set in advance"}
    text = f"chosen by {chooser(summary['criterion'])} from {numbers_text(tried)}"
    text += "; no more were tried" * (summary["n_clusters"] == max(tried))
    rows = {"Number of clusters": text}
    if summary["runners_up"]:
        first, *others = summary["runners_up"]
        verdict = "clearly behind" if summary["is_clear_choice"] else "not clearly behind"
        rows["Runners-up"] = f"{first} ({verdict})" + "".join(f", then {k}" for k in others)
    return rows
