"""A command replaces only results of its own kind."""

import json
import shutil
from itertools import permutations

import pytest
from matplotlib.figure import Figure

from srcframe import InputError, compare
from srcframe._files.output.folder import MANIFEST
from srcframe._runs.predict import predict
from srcframe._runs.run import run
from srcframe._runs.study.compare import compare_spec
from srcframe._runs.study.comparison import Comparison

KINDS = ["run", "predict", "compare"]
DATA = {"simulation": {"group_sizes": [4, 4], "n_points": 6}}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with the inputs of each command, and its results under its name."""
    home = tmp_path_factory.mktemp("commands")
    rows = (f"{i},{t},{(i * t * 7) % 5 + t}\n" for i in range(8) for t in range(6))
    (home / "curves.csv").write_text("subject,time,x\n" + "".join(rows))
    (home / "run.yaml").write_text(
        "data: {curves: curves.csv}\nmodel: {n_clusters: 1, warp: none, kernel: white}"
    )
    (home / "study.yaml").write_text(f"datasets: {{a: {DATA}}}\nmethods: {{k: kmeans-s}}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Comparison, "plot", lambda _: Figure((0.1, 0.1)))
        for kind in KINDS:
            execute(kind, home, home / kind)
        yield home


def execute(kind, home, out):
    if kind == "run":
        run(home / "run.yaml", out)
    elif kind == "predict":
        predict(home / "run" / "model.npz", home / "curves.csv", None, out)
    elif kind == "compare":
        compare_spec(home / "study.yaml", out)
    else:
        compare(["kmeans-s"], {"a": DATA}, out=out)


@pytest.fixture(params=["this release", "first release"])
def results_of(request, home, tmp_path):
    def copy(kind):
        out = shutil.copytree(home / kind, tmp_path / "out")
        if request.param == "first release":
            checksums = json.loads((out / MANIFEST).read_text())["sha256"]
            (out / MANIFEST).write_text(json.dumps({"sha256": checksums}))
        return out

    return copy


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("first", "second"), [*permutations(KINDS, 2), ("run", "Python"), ("predict", "Python")]
)
def test_another_commands_results_are_refused_and_left_whole(home, results_of, first, second):
    before = contents(out := results_of(first))
    with pytest.raises(InputError, match=f"results of `srcframe {first}`.*Choose another folder"):
        execute(second, home, out)
    assert contents(out) == before


@pytest.mark.parametrize("kind", KINDS)
def test_a_command_replaces_its_own_results(home, results_of, kind):
    earlier = (out := results_of(kind)).joinpath(MANIFEST).stat().st_ino
    execute(kind, home, out)
    assert (out / MANIFEST).stat().st_ino != earlier
    assert contents(out).keys() == contents(home / kind).keys()


@pytest.mark.parametrize("kind", ["run", "predict"])
def test_results_from_before_the_later_tables_are_replaced(home, results_of, kind):
    manifest = json.loads(((out := results_of(kind)) / MANIFEST).read_text())
    for name in {"scores.csv", "wild_values.csv", "modes.csv"} & manifest["sha256"].keys():
        (out / name).unlink()
        del manifest["sha256"][name]
    (out / MANIFEST).write_text(json.dumps(manifest))
    execute(kind, home, out)
    assert contents(out).keys() == contents(home / kind).keys()
    assert (out / "scores.csv").exists()


def test_a_folder_emptied_of_all_but_its_manifest_serves_any_command(home, results_of):
    for path in (out := results_of("run")).glob("[!.]*"):
        path.unlink()
    execute("predict", home, out)
    assert contents(out).keys() == contents(home / "predict").keys()
