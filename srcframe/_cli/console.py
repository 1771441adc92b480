"""What the command prints. All of it is plain text, since much of it is the user's own."""

import inspect
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from srcframe._data.dataset import Dataset
    from srcframe._runs.study.spec import Study
    from srcframe.seams._registry import Registry

# A terminal would obey these.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_FILES = {
    "Runners-up": "selection.csv",
    "Accuracy": "confusion.csv",
    "Outliers": "memberships.csv",
    "Wild values": "wild_values.csv",
}


def say(*lines: str) -> None:
    print(_escaped("\n".join(lines)))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(_escaped(f"Warning: {message}"), file=sys.stderr)


def print_error(message: str) -> None:
    print(_escaped(f"Error: {message}"), file=sys.stderr)


def print_notice(message: str) -> None:
    print(_escaped(message), file=sys.stderr)


def _escaped(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    """Return the lines that sum up a run, or a prediction, which has only the counts."""
    from srcframe._results.headlines import headlines

    rows = headlines(summary)
    for label in rows.keys() & _FILES:
        rows[label] += f" (see {_FILES[label]})"
    if summary.get("chosen"):
        choices = (f"{key} = {_brief(value)}" for key, value in summary["chosen"].items())
        rows["Chosen automatically"] = ", ".join(choices)
    if "adjusted_rand_index" in summary:
        rows["Adjusted Rand index"] = f"{summary['adjusted_rand_index']:.3f}"
    return _aligned(rows)


def data_lines(data: "Dataset") -> list[str]:
    rows = {
        "Subjects": len(data.curves),
        "Points": len(data.curves.times),
        "Coordinates": ", ".join(data.curves.coordinates),
    }
    if data.recordings is not None:
        from srcframe._data.trials import by_trial  # pandas is slow to import

        rows["Cycles"] = len(set(by_trial(data.curves)[0].offsets)) - 1  # without empty entries
    if data.covariates is not None:
        rows["Covariates"] = ", ".join(map(str, data.covariates.columns))
    return _aligned(rows | {"Read as": str(data)})


def study_lines(study: "Study") -> list[str]:
    return _aligned(
        {
            "Methods": ", ".join(study.methods),
            "Data sets": ", ".join(study.datasets),
            "Replications": study.replications,
        }
    )


def comparison_lines(summary: "pd.DataFrame") -> list[str]:
    columns = {"Data set": list(summary["dataset"]), "Method": list(summary["method"])}
    titles = {
        "rand_index": "RI",
        "adjusted_rand_index": "ARI",
        "rase": "rase",
        "seconds": "Seconds",
    }
    for measure, title in titles.items():
        if summary[measure].notna().any():
            columns[title] = list(map(_estimate, summary[measure], summary[f"{measure}_se"]))
    chosen = summary.filter(regex="^chose_")
    if chosen.shape[1] > 1:
        columns |= {f"K={key.removeprefix('chose_')}": list(chosen[key]) for key in chosen}
    if summary["n_failed"].any():
        columns["Failed"] = list(summary["n_failed"])
    cells = [[title, *map(str, column)] for title, column in columns.items()]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _estimate(mean: float, error: float) -> str:
    if math.isnan(mean):
        return "-"
    return f"{mean:.3f}" if math.isnan(error) else f"{mean:.3f} ({error:.3f})"


def failure_and_warning_lines(fits: "pd.DataFrame") -> Iterator[str]:
    """One line for each method with failures or warnings, since a study may have thousands."""
    for method, rows in fits.groupby("method", sort=False):
        for column, verb in (("error", "failed"), ("warnings", "gave warnings")):
            if len(texts := rows[column].dropna()):
                share = f"{len(texts)} of {len(rows)} fits"
                yield f"{share} of {method!r} {verb}; see fits.csv. The first: {texts.iloc[0]}"


def plugin_lines(registry: "Registry") -> Iterator[str]:
    for seam in dict.fromkeys(entry.seam for entry in registry.entries):
        yield f"{seam.__name__.lower()}:"
        for entry in (entry for entry in registry.entries if entry.seam is seam):
            headline = inspect.cleandoc(entry.plugin.__doc__ or "").partition("\n")[0]
            yield f"  {entry.plugin.name} ({entry.package})  {headline}".rstrip()
            for option, field in entry.plugin.model_fields.items():
                default = "required"
                if not field.is_required():
                    default = _brief(field.get_default(call_default_factory=True))
                meaning = " ".join((field.description or "").split())
                yield f"      {option}: {default}  {meaning}".rstrip()
    if registry.failures:
        yield "Failed to load; mend or reinstall:"
        yield from (f"  {package}  {why}" for package, why in registry.failures.items())


def _aligned(rows: Mapping[str, object]) -> list[str]:
    width = max(map(len, rows))
    return [f"{label:{width}}  {value}" for label, value in rows.items()]


def _brief(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    if (
        isinstance(value, list)
        and value
        and all(isinstance(each, dict) and "name" in each for each in value)
    ):
        return "/".join(dict.fromkeys(each["name"] for each in value))
    return value if isinstance(value, str) else json.dumps(value, default=str)
