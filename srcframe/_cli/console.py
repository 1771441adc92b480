"""What the command prints. All of it is plain text, since much of it is the user's own."""

import inspect
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from srcframe._data.dataset import Dataset
    from srcframe._runs.study.spec import Study
    from srcframe.seams._registry import Registry

# A terminal would obey these.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(*lines: str) -> None:
    print(_escaped("\n".join(lines)))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(_escaped(f"Warning: {message}"), file=sys.stderr)


def print_error(message: str) -> None:
    print(_escaped(f"Error: {message}"), file=sys.stderr)


def _escaped(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """Yield a function of (stage, done, total) that draws a bar; None unless on a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Preparing", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=f"{stage} {done}/{total}", completed=done, total=total
        )


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    """Return the lines that sum up a run, or a prediction, which has only the counts."""
    sizes = ", ".join(map(str, summary["cluster_sizes"]))
    rows = {
        "Subjects": summary["n_subjects"],
        "Clusters": f"{summary['n_clusters']} (sizes {sizes})",
    }
    if (rival := summary.get("runner_up")) is not None:
        verdict = "clearly behind" if summary["is_clear_choice"] else "not clearly behind"
        rows["Next best number"] = f"{rival} ({verdict}; see selection.csv)"
    if classes := summary.get("classes"):
        rows["Classes"] = ", ".join(f"{k} = {name}" for k, name in enumerate(classes))
    if (accuracy := summary.get("cross_validated_accuracy")) is not None:
        rows["Accuracy"] = f"{accuracy:.3f} (cross-validated; see confusion.csv)"
    if "evidence" in summary:
        rows["Evidence"] = summary["evidence"]
    if count := summary["n_outliers"]:
        rows["Outliers"] = f"{count} (marked in memberships.csv)"
    if count := summary["n_wild_values"]:
        rows["Wild values"] = f"{count} (left out, and listed in wild_values.csv)"
    if "log_likelihood" in summary:
        state = "converged" if summary["converged"] else "not converged"
        rows["Log-likelihood"] = f"{summary['log_likelihood']:.2f} ({state})"
    if (agreement := summary.get("start_agreement")) is not None:
        rows["Start agreement"] = f"{agreement:.2f} (1 if all starts find these clusters)"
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
    if data.covariates is not None:
        rows["Covariates"] = ", ".join(map(str, data.covariates.columns))
    return _aligned(rows)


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
