"""The `srcframe` command. Each subcommand imports what it needs, so that `--help` is quick."""

import gc
import io
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from srcframe._cli import console
from srcframe._cli.interruption import telling_what_was_kept
from srcframe._cli.progress import progress_bar
from srcframe._errors import FitError, InputError

if TYPE_CHECKING:
    from srcframe._runs.outcome import Outcome

_OBJECTS_BETWEEN_COLLECTIONS = 10_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The YAML spec.")]
OutPath = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
CurvesPath = Annotated[
    list[Path],
    typer.Argument(
        metavar="CURVES",
        help="Files, a folder or a pattern, in any format that srcframe reads.",
    ),
]
SubjectsPath = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table with a row for each subject.")
]
DataOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A key of a spec's `data:` block, such as day_first=true. Repeat it for a list.",
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        console.say(f"srcframe {version('srcframe')}")
        raise typer.Exit


def _some_core(n_jobs: int | None) -> int | None:
    if n_jobs == 0:
        raise typer.BadParameter("0 cores cannot work; give a positive number, or -1 for all.")
    return n_jobs


def _an_address(scheduler: str | None) -> str | None:
    from srcframe._parallel.dask_scheduler import valid_address

    try:
        return None if scheduler is None else valid_address(scheduler)
    except ValueError as error:
        raise typer.BadParameter(f"{error}.") from None


Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        callback=_an_address,
        help="A Dask scheduler to fit on, in place of the spec's; `none` for this machine.",
    ),
]


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Cluster and align misaligned curves at once."""


@app.command()
def run(
    spec: SpecPath,
    out: OutPath,
    n_jobs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            callback=_some_core,
            help="Cores to use, in place of the spec's; -1 for all.",
        ),
    ] = None,
    scheduler: Scheduler = None,
    report: Annotated[bool, typer.Option(help="Whether to write report.html.")] = True,
) -> None:
    """Fit a spec's model to its data, and write the results and a report."""
    with _exit_status(), telling_what_was_kept(out, "run"):
        from srcframe._runs.run import REPORT, run

        with progress_bar() as progress:
            summary = run(spec, out, n_jobs, progress, scheduler, _render if report else None)
    console.warn(summary["warnings"])
    console.say(*console.summary_lines(summary))
    if report and (out / REPORT).exists():
        console.say(f"Open {out / REPORT} for the findings and plots")
    console.say(f"Results are in {out}")


def _render(outcome: "Outcome") -> tuple[str, list[str]]:
    # Only after the fit, so that bad input is refused before the engine has loaded.
    from srcframe._report.page import render

    return render(outcome)


@app.command()
def compare(
    spec: SpecPath,
    out: OutPath,
    n_jobs: Annotated[
        int | None,
        typer.Option(metavar="N", callback=_some_core, help="Cores to use; -1 for all."),
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Replications, in place of the spec's."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare a study's methods on its data sets, or resume doing so."""
    with _exit_status(), telling_what_was_kept(out, "compare"):
        from srcframe._runs.study.compare import compare_spec

        with progress_bar() as progress:
            found, warnings = compare_spec(spec, out, n_jobs, replications, progress, scheduler)
        console.warn([*warnings, *console.failure_and_warning_lines(found.fits)])
        console.say(*console.comparison_lines(found.summary), f"Results are in {out}")
        if found.fits["error"].notna().all():
            raise FitError("Every fit failed. The column `error` of fits.csv says why.")


@app.command()
def predict(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A saved model, such as model.npz.")
    ],
    curves: CurvesPath,
    out: OutPath,
    subjects: SubjectsPath = None,
    options: DataOptions = None,
) -> None:
    """Classify and align new subjects with a saved model."""
    with _exit_status(), telling_what_was_kept(out, "predict"):
        from srcframe._runs.predict import predict

        with progress_bar():
            summary = predict(model, curves, subjects, out, options or ())
    console.warn(summary["warnings"])
    console.say(*console.summary_lines(summary), f"Results are in {out}")


@app.command()
def init(curves: CurvesPath, subjects: SubjectsPath = None, options: DataOptions = None) -> None:
    """Print a first spec for a file or a folder of data."""
    with _exit_status():
        from srcframe._runs.init.draft import draft

        # A spec is UTF-8, which ASCII is too, whatever encoding the shell saves it in.
        ascii_only = (sys.stdout.encoding or "").lower().replace("-", "") != "utf8"
        text, warnings = draft(curves, subjects, options or (), ascii_only)
    console.warn(warnings)
    console.say(text)


@app.command()
def check(spec: SpecPath) -> None:
    """Validate a spec and its data, without fitting."""
    with _exit_status():
        from srcframe._files.spec.document import Document
        from srcframe._runs.run import check
        from srcframe._runs.spec import is_study
        from srcframe._runs.study.compare import check_study

        if is_study(Document(spec)):
            study, warnings = check_study(spec)
            lines = console.study_lines(study)
        else:
            data, warnings = check(spec)
            lines = console.data_lines(data)
    console.warn(warnings)
    console.say(f"{spec} is valid.", *lines)


@app.command()
def schema() -> None:
    """Print the JSON Schema of a spec, for a run or a study."""
    from srcframe._runs.schema import spec_schema

    console.say(json.dumps(spec_schema(), indent=2))


@app.command()
def plugins() -> None:
    """List the plug-ins, with their options and packages."""
    from srcframe.seams._registry import installed

    console.say(*console.plugin_lines(installed()))


@contextmanager
def _exit_status() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        console.print_error(str(error))
        raise typer.Exit(2) from None
    except FitError as error:
        console.print_error(str(error))
        raise typer.Exit(1) from None
    except MemoryError:
        console.print_error("Out of memory. Use fewer cores, or fewer points or subjects.")
        raise typer.Exit(1) from None
    except OSError as error:
        console.print_error(f"{error}. Check free space and permissions, then run again.")
        raise typer.Exit(1) from None


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not end a finished run.
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is not None:
        app(arguments, prog_name="srcframe")
        return
    # The process is ours. The libraries' many objects are no garbage, and Python would search them
    # again and again as they load, and once more as it exits.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="srcframe")
    finally:
        gc.freeze()
