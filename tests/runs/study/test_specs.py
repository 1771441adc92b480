import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from srcframe._cli.commands import main
from support import PAPER, ROOT

STUDIES = sorted((ROOT / "specs" / "studies").glob("*.yaml"))
SWALLOWING = ROOT / "specs" / "synthetic_swallowing"
DATASETS = "datasets: {2020: {simulation: {group_sizes: [5, 5], n_points: 5}}}\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs on a spec with the given text, and gives the exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def command(line, spec):
        Path("spec.yaml").write_text(spec, encoding="utf-8")
        with pytest.raises(SystemExit) as caught:
            main([*line.split(), "spec.yaml"])
        return caught.value.code, *capsys.readouterr()

    return command


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_study_has_the_papers_model_and_runs_at_reduced_size(path, command):
    text = path.read_text(encoding="utf-8")
    study = yaml.safe_load(text)
    assert study["model"] == PAPER
    assert command("check", text)[0] == 0

    study["model"] |= {"n_starts": 1, "max_iter": 2}
    for block in study["datasets"].values():
        sizes = [min(size, 8) for size in block["simulation"].get("group_sizes", [8, 8])]
        block["simulation"] |= {"group_sizes": sizes, "n_points": 15}
    assert command("compare --replications 1 --out out", yaml.safe_dump(study))[0] == 0
    fits = pd.read_csv("out/fits.csv")
    assert len(fits) == len(study["datasets"]) * len(study["methods"])
    assert fits["adjusted_rand_index"].notna().all()


@pytest.mark.slow
def test_the_swallowing_example_runs_on_what_its_script_makes(command):
    for name, table in runpy.run_path(SWALLOWING / "make_data.py")["tables"]().items():
        pd.testing.assert_frame_equal(pd.read_csv(SWALLOWING / name), table, atol=0.011)
        Path(name).write_bytes((SWALLOWING / name).read_bytes())
    spec = yaml.safe_load((SWALLOWING / "spec.yaml").read_bytes())
    spec["model"] |= {"n_starts": 1, "max_iter": 5}
    assert command("run --out out", yaml.safe_dump(spec))[0] == 0
    scores = pd.read_csv("out/selection.csv", index_col="n_clusters")["score"]
    assert scores[2] < scores[1]


def test_files_are_found_beside_the_spec_and_failures_are_reported(tmp_path, capsys):
    (tmp_path / "c.csv").write_text("subject,time,x,g\na,0,0,p\na,1,1,p\nb,0,5,q\nb,1,6,q\n")
    spec = tmp_path / "study.yaml"
    for other, status in (("k: {clusterer: sklearn.cluster.KMeans}", 0), ("", 1)):
        spec.write_text(
            f"datasets: {{d: {{curves: c.csv, truth: g}}}}\nmethods: {{s: kmeans-s, {other}}}"
        )
        with pytest.raises(SystemExit) as caught:
            main(["compare", str(spec), "--out", str(tmp_path)])
        out, err = capsys.readouterr()
        assert caught.value.code == status
        assert "1 of 1 fits of 's' failed; see fits.csv. The first: `kmeans-s` needs" in err
        assert ("d k 1.000 1.000" in " ".join(out.split())) == (status == 0)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("scr", "line 3: `methods.a`: No method called 'scr' is installed. Did you mean 'src'?"),
        ("{name: kmeans-f, distanc: model}", "Did you mean 'distance'?"),
        ("{model: {kernal: white}}", "line 3: Unknown key 'kernal' in `methods.a.model`"),
        ("{model: {n_clusters: 11}}", "'a' on '2020': n_clusters is 11"),
        ("{clusterer: sklearn.cluster.KMeans, option: {}}", "Did you mean 'options'?"),
        ("{clustrer: sklearn.cluster.KMeans}", "`name`, `model` or `clusterer`"),
        ("{clusterer: sklearn.cluster.Kmeans}", "Did you mean 'KMeans'?"),
        ("{clusterer: sklearn.cluster.k_means}", "is not a class"),
        ("{clusterer: collections.Counter}", "lacks fit, fit_predict"),
        ("{clusterer: srcframe.__main__.Anything}", "a public import path"),
        ("{clusterer: srcframe.SRC}", "under `model`"),
        ("{clusterer: not_installed.Thing}", "install its package"),
    ],
)
def test_a_bad_method_gets_a_remedy(command, method, message):
    status, _, err = command("check", f"{DATASETS}methods:\n  a: {method}")
    assert status == 2
    assert message in err


def test_a_spec_of_the_other_kind_is_sent_to_its_command(command):
    assert "`srcframe compare`" in command("run --out out", DATASETS)[2]
    assert "`srcframe run`" in command("compare --out out", "data: {simulation: {}}")[2]


@pytest.mark.slow
def test_checking_a_study_loads_no_slow_library():
    python = [sys.executable, "-X", "importtime", "-m", "srcframe", "check", STUDIES[-1]]
    log = subprocess.run(python, capture_output=True, text=True, check=True).stderr
    loaded = {row.rpartition("|")[2].strip().partition(".")[0] for row in log.splitlines()}
    assert "pydantic" in loaded
    assert not loaded & {"sklearn", "statsmodels", "matplotlib"}
