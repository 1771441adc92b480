"""Covariates that act on the curves, from files to the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srcframe
from report_page import Page
from srcframe import SRC, InputError
from srcframe._estimators import fitted
from srcframe._report.page import render
from srcframe._runs.predict import predict
from srcframe._runs.run import check, run
from srcframe._runs.study.compare import check_study, compare_spec

CHEAP = {
    "n_clusters": 1,
    "warp": "shift",
    "kernel": "white",
    "template": {"knots": 5},
    "variation": {"gain": True, "offset": False, "shift": False, "modes": 0},
}
TIME = "time (s)"


@pytest.fixture(autouse=True)
def walks(tmp_path, monkeypatch):
    """A bump that grows by half for each unit of `speed`, and comes 0.5 s earlier at site 7."""
    monkeypatch.chdir(tmp_path)
    rng, times, rows = np.random.default_rng(0), np.linspace(0, 10, 25), []
    for subject in range(8):
        site = (3, 7)[subject % 2]
        for trial, speed in enumerate(rng.normal([0.7, 1.3], 0.1).round(2)):
            peak = rng.normal(5 - 0.5 * (site == 7), 0.05)
            force = rng.normal(0.5 + 0.5 * speed, 0.01) * np.exp(-((times - peak) ** 2) / 3)
            force += rng.normal(0, 0.01, len(times))
            facts = {"speed": speed, "site": site, "shoe": "ab"[trial], "mass": 60 + subject}
            own = {"subject": f"s{subject}", "trial": trial, TIME: times}
            rows.append(pd.DataFrame(own | {"force": force - force.mean()} | facts))
    table = pd.concat(rows, ignore_index=True)
    table.to_csv("walks.csv", index=False)
    return table


def spec(adjust_for=("speed",), more=None, **data):
    block = {"curves": "walks.csv", "trial": "trial", "time": TIME, "values": "force"} | data
    whole = {"data": block, "model": CHEAP | {"adjust_for": list(adjust_for)}} | (more or {})
    Path("spec.yaml").write_text(pd.Series(whole).to_json())
    return Path("spec.yaml")


def read(*names):
    return srcframe.read("walks.csv", values="force", covariates=names)


def test_the_table_is_by_trial_only_if_trials_differ(walks):
    expected = walks.astype({"trial": str}).groupby(["subject", "trial"])[["speed", "mass"]].first()
    assert read("speed", "mass").covariates.to_dict() == expected.to_dict()
    assert read("mass").covariates.index.tolist() == [f"s{k}" for k in range(8)]


def test_each_column_comes_from_the_file_that_has_it_and_is_no_coordinate(walks):
    walks.groupby("subject")[["site"]].first().to_csv("subjects.csv")
    walks.drop(columns=["site", "shoe", "mass"]).to_csv("walks.csv", index=False)
    path = spec(["speed", "site"], subjects="subjects.csv", values=None, categorical="site")
    data, notes = check(path)
    assert (data.curves.coordinates, notes) == (("force",), [])
    assert data.covariates.loc[("s1", "1")].tolist() == [walks["speed"][75], "7"]


def test_a_column_named_for_both_roles_gets_a_warning():
    data, (note,) = check(spec(["mass"], covariates=["Mass", "site"]))
    assert "Named for both roles" in note
    assert "acts on the curves only" in note
    assert data.covariates.columns.tolist() == ["site", "mass"]


def test_a_gap_in_one_trial_follows_missing_covariates(walks):
    walks["speed"] = walks["speed"].mask((walks["subject"] == "s2") & (walks["trial"] == 1))
    walks.to_csv("walks.csv", index=False)
    with pytest.raises(InputError, match=r"'speed' is missing for \('s2', '1'\)"):
        check(spec())
    filled = check(spec(missing_covariates="impute"))[0].covariates["speed"]
    assert filled["s2", "1"] == walks["speed"].median()
    assert {"s2"} == set(walks["subject"]) - set(
        check(spec(missing_covariates="drop"))[0].curves.ids
    )


def test_a_subject_without_values_needs_no_trial(walks):
    walks.assign(force=walks["force"].mask(walks["subject"] == "s2")).to_csv("walks.csv")
    assert not check(spec())[0].covariates["speed"].hasnans


@pytest.mark.parametrize(
    ("names", "data", "message"),
    [
        (["sped"], {}, "Did you mean 'speed'.*name the right one in `adjust_for`"),
        ([], {"covariates": "speed"}, "differs between the trials.*Name it in `adjust_for`"),
        (["drift"], {}, "line 3.*same trial.*cannot change along a curve: take its first value"),
    ],
)
def test_a_column_that_cannot_serve_is_refused(walks, names, data, message):
    walks.assign(drift=walks[TIME]).to_csv("walks.csv", index=False)
    with pytest.raises(InputError, match=message):
        check(spec(names, **data))


def test_compare_groups_says_why_it_does_not_adjust():
    data = read("site")
    with pytest.raises(InputError, match=r"cannot take `adjust_for`.*curve_effects"):
        srcframe.compare_groups(data.curves, data.covariates["site"], model={"adjust_for": "site"})


@pytest.mark.slow
def test_a_run_reports_the_effects_and_its_spec_repeats_it():
    path = spec(["speed", "site"], {"effects": {"level": 0.8}}, categorical="site")
    assert run(path, Path("out"), reporter=render)["warnings"] == []
    found = pd.read_csv("out/curve_effects.csv")
    pd.testing.assert_frame_equal(
        found.drop(columns="coordinate"),
        srcframe.load("out/model.npz").results_.curve_effects(0.8).drop(columns="coordinate"),
        check_dtype=False,
    )
    effects = found.set_index(["term", "aspect"])["estimate"]
    assert (lead := effects["site[7]", "lead"]) == pytest.approx(0.5, abs=0.1)
    assert (gain := effects["speed", "gain"]) == pytest.approx(0.5, abs=0.05)
    text = Page(Path("out/report.html")).text
    assert f"site is “7” and not “3”, the curve comes {lead:.1f} s earlier (80% interval " in text
    assert "Where speed is higher by 0.1, " in text
    assert f"the rises and falls are {10 * gain:.2f}% larger" in text
    assert "depended linearly on speed and site" in text
    assert "link" not in text
    assert "missing at random" not in text
    run(Path("out/spec.yaml"), Path("again"))
    pd.testing.assert_frame_equal(pd.read_csv("again/curve_effects.csv"), found)


@pytest.mark.slow
@pytest.mark.parametrize("in_python", [False, True])
def test_predict_reads_the_covariates_of_new_subjects(walks, in_python):
    data, path, options = read("mass", "speed"), Path("out/model.npz"), []
    if in_python:
        path, options = Path("model.npz"), [f"time={TIME}"]
        SRC(**CHEAP, adjust_for="speed").fit(data.curves, data.covariates).save(path)
    else:
        run(spec(covariates="mass"), Path("out"))
    predict(path, Path("walks.csv"), None, Path("new"), options)
    expected = srcframe.load(path).apply(data.curves, data.covariates).scores()["gain"]
    np.testing.assert_allclose(pd.read_csv("new/scores.csv")["gain"], expected)
    walks.drop(columns="speed").to_csv("bare.csv", index=False)
    with pytest.raises(InputError, match=r"no column 'speed'.*--subjects FILE"):
        predict(path, Path("bare.csv"), None, Path("new"), options)


@pytest.mark.slow
def test_the_groups_are_compared_without_the_adjustment(monkeypatch):
    made, fit_curves = [], fitted.fit_curves
    monkeypatch.setattr(
        fitted, "fit_curves", lambda *given: made.append(fit_curves(*given)) or made[-1]
    )
    summary = run(spec(groups="shoe"), Path("out"), reporter=render)
    assert [fit.settings.adjust_for for fit in made] == [["speed"], []]
    assert {row["aspect"]: row["p_value"] for row in summary["group_tests"]}["size"] < 0.01
    assert "not adjusted for speed" in Page(Path("out/report.html")).text


@pytest.mark.slow
def test_cycles_take_the_covariates_of_their_recording():
    rng, times, rows = np.random.default_rng(0), np.arange(0, 6, 0.04), []
    for subject, trial in np.ndindex(5, 2):
        speed = round(rng.uniform(0.6, 1.4), 2)
        force = (0.5 + 0.5 * speed) * np.sin(2 * np.pi * times) + rng.normal(0, 0.02, len(times))
        own = {"subject": subject, "trial": trial, TIME: times, "force": force, "speed": speed}
        rows.append(pd.DataFrame(own))
    pd.concat(rows).to_csv("walks.csv", index=False)
    run(spec(cycles=True), Path("out"))
    effects = pd.read_csv("out/curve_effects.csv", index_col="aspect")["estimate"]
    assert effects["gain"] == pytest.approx(0.5, abs=0.05)
    assert predict(Path("out/model.npz"), Path("walks.csv"), None, Path("new"))["n_subjects"] == 5


@pytest.mark.slow
def test_each_method_of_a_study_gets_its_own_covariates(monkeypatch):
    seen, fit = [], SRC.fit

    def watched(model, curves, covariates, neighbours):
        seen.append(None if covariates is None else covariates.shape)
        return fit(model, curves, covariates, neighbours)

    monkeypatch.setattr(SRC, "fit", watched)
    block = {"curves": "walks.csv", "trial": "trial", "time": TIME, "values": "force"}
    methods = {"plain": {"model": {"adjust_for": []}}}
    study = {
        "datasets": {"walks": block | {"covariates": "mass"}},
        "model": CHEAP | {"adjust_for": "speed"},
        "methods": methods | {name: name for name in ("src", "src-f", "kmeans-s", "kmeans-f")},
    }
    Path("study.yaml").write_text(pd.Series(study).to_json())
    assert check_study(Path("study.yaml"))[1] == []
    for _ in range(2):  # the second time, every fit comes from the checkpoint
        found, _ = compare_spec(Path("study.yaml"), Path("out"))
        assert found.fits["error"].isna().all(), found.fits["error"].tolist()
        assert seen == [(8, 1), (16, 2), None, (16, 2)]
    data = read("speed")
    given = {"curves": data.curves, "covariates": data.covariates}
    found = srcframe.compare(["src"], {"walks": given}, model=study["model"])
    assert found.fits["error"].isna().all()


@pytest.mark.slow
def test_the_scikit_learn_estimators_adjust(walks):
    from srcframe.sklearn import CurveAligner, CurveClassifier, CurveClusterer

    curves, speeds = walks["force"].to_numpy().reshape(16, -1), walks[["speed"]][::25]
    model = {key: value for key, value in CHEAP.items() if key != "n_clusters"}
    aligner = CurveAligner(**model, adjust_for="speed").fit(curves, covariates=speeds)
    effects = aligner.model_.results_.curve_effects().set_index("aspect")["estimate"]
    assert effects["gain"] == pytest.approx(0.5, abs=0.05)
    assert aligner.transform(curves[:3], speeds[:3]).shape == (3, 25)
    with pytest.raises(InputError, match="needs the covariates 'speed'"):
        aligner.transform(curves[:3])
    sites, array = walks["site"][::25].to_numpy(), speeds.to_numpy()
    classifier = CurveClassifier(**model, adjust_for="x0").fit(curves, sites, covariates=array)
    assert classifier.score(curves, sites, covariates=array) == 1
    clusterer = CurveClusterer(2, **model, adjust_for="speed").fit(curves, covariates=speeds)
    assert clusterer.predict(curves, speeds).tolist() == clusterer.labels_.tolist()
