import json
import os
import re
import subprocess
import sys
import warnings
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srcframe import FitError, SrcframeWarning, simulate
from srcframe._cli.commands import main
from srcframe._estimators import fitted
from srcframe._numerics import jit
from srcframe._runs.run import check
from srcframe.seams._registry import installed

SPEC = """
data:
  simulation: {b1: 1, b2: 0.1, group_sizes: [9, 7], n_points: 20}
model: {warp: shift, n_starts: 2, allocation: logit, n_clusters: 2}
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in a folder with spec.yaml, and gives the exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("spec.yaml").write_text(SPEC)
    # Whether these tests are the first to need the compiled loops is a matter of chance.
    monkeypatch.setattr(jit, "_told", True)

    def command(line):
        with pytest.raises(SystemExit) as caught:
            main(line.split())
        return caught.value.code, *capsys.readouterr()

    return command


def test_run_prints_a_summary_and_each_warning_once(command, monkeypatch):
    fit = fitted.fit_pipeline

    def warn_and_fit(*arguments, **options):
        for _ in range(2):
            warnings.warn("[/bold] :smile: \x1b[2J", SrcframeWarning, stacklevel=1)
        return fit(*arguments, **options)

    monkeypatch.setattr(fitted, "fit_pipeline", warn_and_fit)
    status, out, err = command("run spec.yaml --out [red] --n-jobs 1")
    assert status == 0
    assert "2 (sizes 9, 7)" in out
    assert "Adjusted Rand index 1.000" in " ".join(out.split())
    assert out.endswith("Results are in [red]\n")
    agreement = json.loads(Path("[red]/summary.json").read_bytes())["start_agreement"]
    assert f"Start agreement {agreement:.2f}" in " ".join(out.split())
    assert f"Open {Path('[red]/report.html')}" in out
    page = Path("[red]/report.html").read_text(encoding="utf-8")
    for text in ["[/bold] :smile: \\x1b[2J", "memberships.csv", "Known groups", "simulation:"]:
        assert text in page
    assert err == "Warning: [/bold] :smile: \\x1b[2J\n"
    stored = json.loads(Path("[red]/summary.json").read_bytes())["warnings"]
    assert stored == ["[/bold] :smile: \x1b[2J"]


def test_a_terminal_gets_a_progress_bar(command, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    status, out, err = command("run spec.yaml --out out --no-report")
    assert status == 0
    assert "━" in err
    assert "report.html" not in out + " ".join(os.listdir("out"))


@pytest.mark.parametrize("verb", ["check", "run --out out"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPEC + "'[/x]': 1", "line 5: Unknown key '[/x]'"),
        ("data: {curves: absent.csv}", "absent.csv"),
        (SPEC.replace("n_clusters: 2", "n_clusters: 20"), "Ask for fewer clusters"),
    ],
    ids=["spec", "data", "model"],
)
def test_bad_input_gets_one_message_and_status_2(command, verb, text, message):
    Path("spec.yaml").write_text(text)
    status, out, err = command(f"{verb} spec.yaml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run spec.yaml", "--out"),
        ("run absent.yaml --out out", "Cannot read the spec absent.yaml"),
        ("run spec.yaml --out spec.yaml", "it is not a folder"),
        ("run spec.yaml --out out --n-jobs 0", "-1 for all"),
        ("run spec.yaml --out out --scheduler cluster", "tcp://host:8786"),
        ("init absent.csv", "There is no file absent.csv. Check the path."),
        ("predict spec.yaml absent.csv --out out", "is not a srcframe model"),
    ],
)
def test_bad_arguments_get_status_2_before_any_fit(command, monkeypatch, line, message):
    monkeypatch.delattr(fitted, "fit_pipeline")
    status, _, err = command(line)
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("failure", "message"),
    [(FitError("No fit."), "No fit."), (MemoryError(), "memory"), (OSError("Full"), "free space")],
)
def test_a_failure_gets_status_1(command, monkeypatch, failure, message):
    def fail(*arguments, **options):
        raise failure

    monkeypatch.setattr(fitted, "fit_pipeline", fail)
    status, _, err = command("run spec.yaml --out out")
    assert (status, err.count("\n")) == (1, 1)
    assert message in err


@pytest.mark.parametrize("verb", ["run spec.yaml", "compare study.yaml"])
def test_the_scheduler_on_the_command_line_is_used(command, monkeypatch, verb):
    Path("study.yaml").write_text("methods: {a: src}\ndatasets: {a: {simulation: {}}}")
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = command(f"{verb} --out out --scheduler 127.0.0.1:0")
    assert (status, err.count("\n")) == (2, 1)
    assert "srcframe[dask]" in err


def test_from_a_file_to_predictions(command):
    simulate(b1=1.0, group_sizes=(5, 4), n_points=15).curves.to_frame().to_csv("c.csv", sep=";")
    status, out, _ = command("init c.csv --set decimal=.")
    assert status == 0
    Path("spec.yaml").write_text(out.replace("[1, 2, 3]", "2") + "  warp: shift\n")
    assert command("check spec.yaml")[0] == command("run spec.yaml --out fit --no-report")[0] == 0
    status, out, _ = command("predict fit/model.npz c.csv --out new")
    assert status == 0
    assert " ".join(out.split()) == "Subjects 9 Clusters 2 (sizes 5, 4) Results are in new"


@pytest.mark.slow
def test_init_prints_a_valid_spec_in_any_encoding(tmp_path):
    (tmp_path / "c.csv").write_text("id,t,Größe µ\na,0,1\na,1,2\nb,0,3\nb,1,5\n", encoding="utf-8")
    python = [sys.executable, "-m", "srcframe", "init", "c.csv"]
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.run(python, cwd=tmp_path, env=env, capture_output=True, check=True).stdout
    (tmp_path / "spec.yaml").write_bytes(printed)
    assert check(tmp_path / "spec.yaml")[0].curves.coordinates == ("Größe µ",)


def test_check_describes_the_data(command):
    status, out, _ = command("check spec.yaml")
    assert status == 0
    assert " ".join(out.split()).startswith("spec.yaml is valid. Subjects 16 Points 320")
    assert "16 subjects, 320 points; coordinates: " in out


def test_plugins_lists_options_packages_and_failures(command, monkeypatch):
    monkeypatch.setitem(installed().failures, "broken", "ImportError: [gone]")
    status, out, _ = command("plugins")
    assert status == 0
    for text in ["kernel:", "matern (srcframe)", "ends: auto", "broken  ImportError: [gone]"]:
        assert text in out


def test_schema_and_version(command):
    assert "data" in json.loads(command("schema")[1])["$defs"]["Spec"]["properties"]
    assert command("--version") == (0, f"srcframe {version('srcframe')}\n", "")


@pytest.mark.parametrize(
    ("line", "slow"),
    [
        ("--help", {"numpy", "pandas", "pydantic", "sklearn", "statsmodels", "matplotlib"}),
        ("check spec.yaml", {"sklearn", "statsmodels", "matplotlib"}),
        pytest.param(
            "run spec.yaml --out out",
            {"sklearn", "matplotlib"},
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.slow
def test_quick_commands_load_no_slow_library(tmp_path, line, slow):
    (tmp_path / "spec.yaml").write_text(SPEC)
    python = [sys.executable, "-X", "importtime", "-m", "srcframe", *line.split()]
    log = subprocess.run(python, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    loaded = {row.rpartition("|")[2].strip().partition(".")[0] for row in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & slow


def write_waves(name, seed, phase_sd, n_trials):
    """Twelve subjects in two groups. Gives the table, whose last third is the second group."""
    rng = np.random.default_rng(seed)
    keys = [range(12), range(n_trials), np.arange(60)]
    table = pd.MultiIndex.from_product(keys, names=["subject", "go", "time"]).to_frame(index=False)
    angles = 2 * np.pi * (table["time"] / 60 + rng.normal(0, phase_sd, 12 * n_trials).repeat(60))
    table["x"] = np.sin(angles) + (table["subject"] >= 8) * np.sin(2 * angles)
    table["x"] += rng.normal(0, 0.03, len(table))
    table.to_csv(name, index=False)
    return table


@pytest.mark.parametrize(
    ("data", "model", "phase_sd", "n_trials"),
    [("trial: go", "warp: shift", 0.02, 3), ("trial: null", "warp: none, periodic: true", 1, 1)],
    ids=["trials", "periodic"],
)
def test_run_and_predict_with_trials_or_cycles(command, data, model, phase_sd, n_trials):
    write_waves("old.csv", 0, phase_sd, n_trials)
    new = write_waves("new.csv", 1, phase_sd, n_trials)
    new.loc[new["subject"] == 2, "x"] *= 3
    new.loc[5, "x"] = -999
    new.to_csv("new.csv", index=False)
    Path("spec.yaml").write_text(
        f"data: {{curves: old.csv, values: [x], {data}}}\nmodel: {{n_clusters: 2, n_starts: 2, "
        f"variation: none, noise: robust, kernel: white, {model}}}"
    )
    status, out, _ = command("run spec.yaml --out fit --no-report")
    assert (status, "sizes 8, 4" in out, "Wild values" in out) == (0, True, False)
    status, out, err = command("predict fit/model.npz new.csv --out new")
    assert (status, "far from every cluster" in err) == (0, True)
    assert re.search(r"Subjects +12\n.*\nOutliers +1 .*\nWild values +1 ", out)
    summary = json.loads(Path("new/summary.json").read_bytes())
    assert (summary["n_outliers"], summary["n_wild_values"]) == (1, 1)
    found = pd.read_csv("new/memberships.csv")
    assert found.query("not outlier")["cluster"].tolist() == [0] * 7 + [1] * 4
    assert found.query("outlier")["subject"].tolist() == [2]
    for folder in ("fit", "new"):
        assert len(pd.read_csv(f"{folder}/scores.csv")) == 12 * n_trials
        assert ("trial" in pd.read_csv(f"{folder}/warps.csv")) == (n_trials > 1)


def test_init_proposes_to_unwrap_an_angle(command):
    rows = (f"{i},{t},{(i + 17 * t) % 360 - 180}\n" for i in range(6) for t in range(30))
    Path("angles.csv").write_text("subject,time,heading\n" + "".join(rows))
    status, out, err = command("init angles.csv")
    assert (status, "`preprocess: unwrap`" in err) == (0, True)
    assert "# preprocess: unwrap" in out


@pytest.mark.slow
def test_the_summary_says_how_the_number_was_chosen(command):
    Path("spec.yaml").write_text(SPEC.replace("n_clusters: 2", "n_clusters: [1, 2]"))
    out = " ".join(command("run spec.yaml --out out --no-report")[1].split())
    assert "chosen by BIC from 1, 2; no more were tried Runners-up 1 (clearly behind)" in out


def interrupt(*arguments, **options):
    raise KeyboardInterrupt


@pytest.mark.slow
def test_ctrl_c_says_what_was_kept_of_a_run(command, monkeypatch):
    def interrupt_compiled_code(*arguments):
        try:
            interrupt()
        except KeyboardInterrupt as error:
            raise SystemError("returned a result with an exception set") from error

    line = "run spec.yaml --out out --no-report"
    with monkeypatch.context() as patch:
        patch.setattr(fitted, "fit_pipeline", interrupt_compiled_code)
        assert command(line) == (130, "", "Interrupted. Nothing of this run was kept.\n")
    assert not Path("out").exists()
    assert command(line)[0] == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr("srcframe._runs.run.write_yaml", interrupt)
    status, _, err = command(line)
    assert (status, err.count("\n")) == (130, 1)
    assert "The earlier results in out are unchanged." in err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_ctrl_c_counts_the_fits_that_a_study_kept(command, monkeypatch):
    def interrupt_after_two(stage, done, total):
        if done == 2:
            interrupt()

    Path("study.yaml").write_text(
        "methods: {a: kmeans-s}\ndatasets: {a: {simulation: {}}}\nreplications: 4"
    )
    monkeypatch.setattr(
        "srcframe._cli.commands.progress_bar", lambda: nullcontext(interrupt_after_two)
    )
    status, _, err = command("compare study.yaml --out out --n-jobs 1")
    assert status == 130
    assert re.fullmatch(r"Interrupted. 2 finished fits are kept in .*same command resumes.\n", err)
