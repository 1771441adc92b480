import pytest

from srcframe import InputError
from srcframe._runs.spec import read_spec

SIMULATED = "version: 1\ndata:\n  simulation: {scenario: 4}\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "spec.yaml").write_text(text)
        return read_spec(tmp_path / "spec.yaml")

    return read


def test_numbers_are_numbers_and_names_are_names(read):
    spec = read(
        "data: {curves: a.csv, subject: no, time: on, values: [2020, 007, 1e3]}\n"
        "model: {tol: 1e-5, max_iter: 1e3, warp: none}"
    )
    assert (spec.data.subject, spec.data.time) == ("no", "on")
    assert spec.data.values == ["2020", "007", "1e3"]
    assert read("data: {curves: 2020, values: 1.50}").data.values == ["1.50"]
    assert (spec.model.tol, spec.model.max_iter, spec.model.warp.name) == (1e-5, 1000, "none")


def test_the_model_block_may_be_empty_or_absent(read):
    assert read(SIMULATED + "model:\n") == read(SIMULATED)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("n_cluster: 2", "line 5: Unknown key 'n_cluster' in `model`. Did you mean 'n_clusters'?"),
        (
            "warp:\n    name: hermite\n    anchor: 2",
            "line 7: Unknown key 'anchor' in `model.warp`. Did you mean 'anchors'?",
        ),
        ("kernel: {name: brownian, smoothness: 1}", "Valid keys: name, kind."),
        ("allocation: {name: logit, rige: 1}", "Did you mean 'ridge'?"),
        ("template: {knot: 2}", "Did you mean 'knots'?"),
        ("kernel: mattern", "Did you mean 'matern'? Installed: brownian, "),
        ("kernel: {smoothness: 1}", "line 5: `model.kernel`: Give the kernel as a name"),
        (
            "n_clusters: two",
            "`model.n_clusters` must be a whole number or a list or 'auto', not 'two'.",
        ),
        ("n_clusters: 0", "`model.n_clusters` must be at least 1, not 0."),
        ("n_clusters: 100000", "`model.n_clusters` must be at most 200, not 100000."),
        ("n_clusters:\n  - 2\n  - 2.5", "line 7: `model.n_clusters[1]` must be a whole number,"),
        ("noise_floor: high", "must be a number or 'auto', not 'high'."),
        ("noise_floor: -1", "must be at least 0, not -1."),
        ("tol: .nan", "`model.tol` must be finite"),
        ("tol:", "`model.tol` must be a number, not empty."),
        ("share_variances: no", "must be true or false, not 'no'."),
        ("warp: {name: hermite, anchors: [0.6, 0.3]}", "`model.warp.anchors`: give 1 to 50"),
    ],
)
def test_a_bad_model_gets_one_plain_message(read, model, message):
    with pytest.raises(InputError) as caught:
        read(f"{SIMULATED}model:\n  {model}\n")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 1\ndatta: {}", "line 2: Unknown key 'datta'. Did you mean 'data'?"),
        ("version: 1", "spec.yaml: `data` is missing."),
        ("version: 2\ndata: {simulation: {}}", "upgrade srcframe"),
        ("subject,time,x", "must be a mapping"),
        ("data: a.csv", "line 1: `data` must be a mapping"),
        ("data:\n  curve: a.csv", "line 2: Unknown key 'curve' in `data`. Did you mean 'curves'?"),
        ("data:\n  time: t", "line 1: `data.curves` is missing."),
        ("data:\n  simulaton: {}", "Did you mean 'simulation'?"),
        (
            "data:\n  simulation: {}\n  curves: a.csv",
            "line 3: `data.curves` does not go with the keys beside it.",
        ),
        ("data:\n  simulation:\n    sed: 1", "line 3: Unknown key 'sed' in `data.simulation`. Did"),
        (
            "data:\n  simulation: {scenario: 5}",
            "must be 1, 2, 3, 4, 'recovery' or 'extreme', not 5",
        ),
        ("data:\n  simulation: {group_sizes: [0, 0]}", "line 2: `data.simulation`: both groups"),
    ],
)
def test_a_bad_layout_gets_one_plain_message(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert message in str(caught.value)
