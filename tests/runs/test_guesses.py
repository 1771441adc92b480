"""Tables as people keep them: what `init` and `read` make of each, and what they propose."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from formats import ids, long_table, study, ts_text, ucr_text
from srcframe import InputError, SrcframeWarning, read
from srcframe._runs.init.draft import draft
from srcframe._runs.predict import predict
from srcframe._runs.run import check, run
from srcframe._runs.spec import read_spec

VALUES = study(6, 4)
IDS, HIP, LONG = ids(VALUES), VALUES[..., 0], long_table(VALUES)
DAY = 86_400


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def curves_in(table, header=True, **options):
    table.to_csv("c.csv", index=False, header=header)
    with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
        return read("c.csv", **options).curves


def drafted(table, *options):
    """The spec with each comment on one line, and the warnings."""
    table.to_csv("c.csv", index=False)
    text, notes = draft(Path("c.csv"), None, options)
    Path("spec.yaml").write_text(text, encoding="utf-8")
    return re.sub(r"\n  # (?!\w+: )", " ", text), " ".join(notes)


def wide(headers):
    return pd.DataFrame(HIP, IDS, headers).reset_index(names="id")


def assert_hip(curves, times, names=IDS):
    assert list(curves.ids) == names
    assert curves.times[:4] == pytest.approx(times)
    assert curves.values[:, 0].tolist() == HIP.ravel().tolist()


VISITS = {
    "Baseline,Week 2,Week 4,Week 12": [0, 2, 4, 12],
    "BL,M3,M6,M12": [0, 3, 6, 12],
    "pre,1 wk,2 wks,3 wks": [0, 1, 2, 3],
    "0 min,30 min,1 h,2 h": [0, 30, 60, 120],
    "Pre-op,Day 1,Week 1,Week 2": [0, 1, 7, 14],
    "Jan,Feb,March,apr": [1, 2, 3, 4],
    "Oct,Nov,Dec,Jan": [10, 11, 12, 13],
    "Baseline (Day 0),Visit 2 (Day 7),V3 - Week 2,Week 4": [0, 7, 14, 28],
    "Pre-intervention,FU1,FU2,FU3": [0, 1, 2, 3],
    "0,30 min,1h30,2h": [0, 30, 90, 120],
    "Nov-69,Dec-69,Jan-70,Feb-70": [-61 * DAY, -31 * DAY, 0, 31 * DAY],
    "1969Q4,1970Q1,1970Q2,1970Q3": [-92 * DAY, 0, 90 * DAY, 181 * DAY],
    "V1,V2,V3,V10": [1, 2, 3, 10],
}


@pytest.mark.parametrize("visits", VISITS)
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_visits_in_words(layout, visits):
    table = wide(visits.split(","))
    if layout == "long":
        table = table.melt("id", var_name="visit")
    assert_hip(curves_in(table), VISITS[visits])


def test_a_baseline_belongs_to_the_coordinate_that_it_names():
    table = wide(["hip_bl", "hip_wk2", "hip_wk4", "hip_wk8"]).assign(baseline_age=range(40, 46))
    assert_hip(curves_in(table), [0, 2, 4, 8])


def test_a_visit_without_a_time_is_not_dropped_silently():
    assert "'Final', whose headers give no time" in drafted(wide(["BL", "W2", "W4", "Final"]))[1]


def seconds(*dates):
    return [pd.Timestamp(date).timestamp() for date in dates]


@pytest.mark.parametrize(
    ("parts", "dates"),
    [
        (
            {"Year": [2023, 2023, 2024, 2024], "Month": [11, 12, 1, 2]},
            "2023-11 2023-12 2024-1 2024-2",
        ),
        (
            {"month": ["Nov", "Dec", "Jan", "Feb"], "year": [2023, 2023, 2024, 2024]},
            "2023-11 2023-12 2024-1 2024-2",
        ),
        ({"date": [45291, 45292, 45292.5, 45300]}, "2023-12-31 2024-1-1 2024-1-1T12:00 2024-1-9"),
        (
            {
                "date": ["2024-01-31"] * 2 + ["2024-02-01"] * 2,
                "time": ["22:00", "23:00", "0:00", "1:00"],
            },
            "2024-1-31T22:00 2024-1-31T23:00 2024-2-1 2024-2-1T01:00",
        ),
    ],
)
def test_dates_in_parts_or_as_serial_numbers(parts, dates):
    table = LONG.drop(columns="time").assign(**{k: np.tile(v, 6) for k, v in parts.items()})
    curves = curves_in(table)
    assert (curves.times[:4].tolist(), curves.coordinates) == (
        seconds(*dates.split()),
        ("hip", "knee"),
    )


def test_without_other_ids_each_year_is_a_curve():
    years = list(map(str, range(2001, 2007)))
    table = pd.DataFrame({"year": np.repeat(years, 4), "month": [1, 2, 3, 4] * 6, "x": HIP.ravel()})
    assert_hip(curves_in(table), [1, 2, 3, 4], years)
    table = pd.DataFrame(HIP, years, ["Jan", "Feb", "Mar", "Apr"]).reset_index(names="Year")
    assert_hip(curves_in(table), [1, 2, 3, 4], years)


@pytest.mark.parametrize(
    ("time", "names"),
    [
        ("time", IDS),
        ("Time (s)", [f"Subject {k}" for k in range(6)]),
        ("day", ["103", "101", "107", "110", "104", "120"]),
        ("Zeit", ["Ann", "Bo", "Cy", "Di", "Ed", "Flo"]),
        ("t", [f"V{k}" for k in range(6)]),
    ],
)
def test_a_column_for_each_subject(time, names):
    table = pd.DataFrame(HIP.T, [0, 1, 2, 5], names).assign(Mean=0.5).reset_index(names=time)
    assert_hip(curves_in(table), [0, 1, 2, 5], names)


def test_subjects_in_columns_take_covariates_from_a_second_file():
    pd.DataFrame({"patient": IDS, "age": range(6)}).to_csv("s.csv", index=False)
    pd.DataFrame(HIP.T, [0, 1, 2, 5], IDS).to_csv("c.csv", index_label="time")
    assert read("c.csv", "s.csv").covariates["age"].to_dict() == dict(
        zip(IDS, range(6), strict=True)
    )
    with pytest.raises(InputError, match="a row for each subject in `subjects`"):
        read("c.csv", covariates="age")


NUMBERS = list("123456")


@pytest.mark.parametrize(
    ("table", "times", "names"),
    [
        (pd.DataFrame(HIP), [0, 1, 2, 3], NUMBERS),
        (wide(range(4)), [0, 1, 2, 3], IDS),
        (wide(range(4)).assign(id=range(101, 107)), [0, 1, 2, 3], [f"10{k}" for k in NUMBERS]),
        (LONG, [0, 0.01, 0.02, 0.03], IDS),
        (pd.DataFrame(np.c_[[0, 0.5, 1, 1.5], HIP.T]), [0, 0.5, 1, 1.5], list("234567")),
    ],
    ids=["bare", "ids", "numbers as ids", "long", "columns"],
)
def test_a_table_without_a_header(table, times, names):
    assert_hip(curves_in(table, header=False), times, names)


@pytest.mark.parametrize("headers", [[0, 1, 2, 3], [0, 0.5, 2, 7.5], ["t1", "t2", "t3", "t4"]])
def test_a_header_of_times_without_ids_is_a_header(headers):
    times = [float(str(header).lstrip("t")) for header in headers]
    assert_hip(curves_in(pd.DataFrame(HIP, columns=headers)), times, NUMBERS)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_comment_above_a_matrix_is_no_header(separator):
    np.savetxt("c.txt", HIP, delimiter=separator, header="Hip angles")
    with pytest.warns(SrcframeWarning, match="not a header"):
        assert_hip(read("c.txt").curves, [0, 1, 2, 3], NUMBERS)
    np.savetxt(
        "c.txt", np.c_[:4, HIP.T], delimiter=separator, header=separator.join(["time", *IDS])
    )
    assert_hip(read("c.txt").curves, [0, 1, 2, 3])


@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
@pytest.mark.parametrize(("suffix", "text"), [("ts", ts_text), ("tsv", ucr_text)])
def test_the_two_parts_of_an_archives_set_are_read_together(suffix, text):
    for part in ("TRAIN", "TEST"):
        Path(f"Hip_{part}.{suffix}").write_text(text(VALUES[:3] if part == "TEST" else VALUES[3:]))
    data = read(".")
    assert_hip(
        data.curves, range(4), [f"Hip_{part}_{k}" for part in ("TEST", "TRAIN") for k in "123"]
    )
    assert data.truth.tolist() == [*"121121"]


def test_a_typing_error_does_not_change_the_guessed_layout():
    matrix = pd.DataFrame(study(6, 8)[..., 0]).astype(object)
    matrix.iloc[0, 2] = "#DIV/0!"
    with pytest.raises(InputError, match="line 1, column 3: '#DIV/0!'"):
        curves_in(matrix, header=False)
    with pytest.raises(InputError, match=r"line 3, column 'time': 'ca. 1'"):
        curves_in(pd.DataFrame(HIP.T, columns=IDS).assign(time=[0, "ca. 1", 2, 5]))


def test_rising_curves_are_not_taken_for_a_header():
    heights = pd.DataFrame(np.cumsum(np.abs(HIP), axis=1) + 70)
    assert len(curves_in(heights, header=False)) == 6


@pytest.mark.parametrize("names", [["Total"], ["Mean", "SD"], ["N", "Average:", "max"]])
def test_summary_rows_are_left_out_and_named(names):
    table = wide([0, 1, 2, 5]).assign(label=[*"ababab"])
    table = pd.concat([table, pd.DataFrame(1.5, names, [0, 1, 2, 5]).reset_index(names="id")])
    text, notes = drafted(table)
    assert f"summaries, not subjects: {names[0]!r}" in text
    assert f"summaries, not subjects: {names[0]!r}" in notes
    data = check(Path("spec.yaml"))[0]
    assert_hip(data.curves, [0, 1, 2, 5])
    assert data.truth.tolist() == [*"ababab"]
    assert len(curves_in(table, exclude=[])) == 6 + len(names)


@pytest.mark.parametrize("code", [-999, 9999, pytest.param(999.9, marks=pytest.mark.slow)])
def test_a_code_for_missing_values_is_named_and_listed(code):
    table = LONG.copy()
    table.loc[[2, 9], "knee"] = code
    text, notes = drafted(table)
    assert f"{code}, in 2 cells of 'knee'" in text
    assert "likely a code" in notes
    knee = check(Path("spec.yaml"))[0].curves.values[:, 1]
    np.testing.assert_array_equal(knee, table["knee"].replace(code, np.nan))


def test_a_code_that_another_column_measures_is_only_suggested():
    table = LONG.assign(pulse=np.arange(88, 112)[::-1] % 7 + 96)
    table.loc[2, "knee"] = 99
    table["knee"] = table["knee"].where(table["knee"] == 99, table["knee"] / 10)
    assert "In 'pulse' it may be a value" in drafted(table)[0]
    assert "missing_values" not in read_spec(Path("spec.yaml")).data.model_fields_set


def test_recordings_one_after_another_count_from_their_starts():
    stamps = 1_700_000_000_000 + 60_000 * np.repeat(range(6), 4) + np.tile([0, 10, 20, 50], 6)
    assert "do not overlap in time" in drafted(LONG.assign(time=stamps))[0]
    assert check(Path("spec.yaml"))[0].curves.times.tolist() == [0, 10, 20, 50] * 6


@pytest.mark.slow
def test_staggered_visits_get_a_warning_and_one_origin_on_request():
    days = 20 * np.repeat(range(6), 4) + np.tile([0, 30, 60, 90], 6)
    text, notes = drafted(LONG.assign(time=np.datetime64("2024-01-01") + days))
    assert "start far apart in time" in text
    assert "`time_origin: subject`" in notes
    assert check(Path("spec.yaml"))[0].curves.times[4] == seconds("2024-01-21")[0]
    Path("spec.yaml").write_text(
        Path("spec.yaml").read_text().replace("# time_origin", "time_origin")
    )
    data, notes = check(Path("spec.yaml"))
    assert ((data.curves.times / DAY).tolist(), notes) == ([0, 30, 60, 90] * 6, [])


T = np.arange(40) / 40
PHASES = np.random.default_rng(0).uniform(size=(6, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "proposed"),
    [
        (np.sin(2 * np.pi * (T + PHASES)), {"periodic"}),
        ((180 * T + 360 * PHASES + 180) % 360 - 180, {"preprocess"}),
        (np.exp(-((T - 0.4 - PHASES / 5) ** 2) / 0.01), set()),
        (np.sin(np.pi * T) * (1 + PHASES), set()),
        (T**2 + PHASES, set()),
        (np.random.default_rng(1).normal(size=(6, 40)), set()),
    ],
    ids=["cycles", "angles", "bumps", "arches", "growth", "noise"],
)
def test_cycles_and_wrapped_angles_are_proposed(values, proposed):
    drafted(pd.DataFrame(values, IDS).reset_index(names="id"))
    text = Path("spec.yaml").read_text(encoding="utf-8")
    assert set(re.findall(r"# (periodic|preprocess): ", text)) == proposed
    Path("spec.yaml").write_text(re.sub(r"# (periodic|preprocess): ", r"\1: ", text), "utf-8")
    model = read_spec(Path("spec.yaml")).model
    assert (model.periodic, bool(model.preprocess)) == (
        "periodic" in proposed,
        "preprocess" in proposed,
    )


def test_a_cell_that_is_too_long_gets_its_true_cause():
    with pytest.raises(InputError, match="line 2 has a cell of more than 131,072 characters"):
        curves_in(LONG.assign(note=["x" * 140_000, *[""] * 23]))


@pytest.mark.parametrize("name", ["c.csv", "c.xlsx", "gait"])
def test_data_given_in_place_of_a_spec_get_the_command_to_draft_one(name):
    LONG.to_csv("c.csv")
    LONG.to_excel("c.xlsx")
    Path("gait").mkdir()
    with pytest.raises(InputError, match=f"`srcframe init {name} > spec.yaml`"):
        run(Path(name), Path("out"))


def test_read_refuses_unknown_options_and_tables():
    with pytest.raises(InputError, match="Did you mean 'values'"):
        read("c.csv", value="x")
    with pytest.raises(InputError, match=r"Curves\.from_frame"):
        read(LONG)


@pytest.mark.slow
def test_predict_takes_the_fits_own_longer_table_of_subjects():
    table = long_table(values := study(12))
    table.to_csv("c.csv", index=False)
    pd.DataFrame({"patient": ids(values), "age": np.arange(12) % 5}).to_csv("s.csv", index=False)
    text, _ = draft(Path("c.csv"), Path("s.csv"))
    Path("spec.yaml").write_text(text.replace("auto", "2\n  warp: shift"), encoding="utf-8")
    run(Path("spec.yaml"), Path("out"))
    table[table["patient"] > "S09"].to_csv("new.csv", index=False)
    summary = predict(Path("out/model.npz"), Path("new.csv"), Path("s.csv"), Path("new"))
    fitted, found = (pd.read_csv(f"{f}/memberships.csv")["cluster"] for f in ("out", "new"))
    assert (found.tolist(), summary["warnings"]) == (fitted[9:].tolist(), [])
    table.assign(patient=table["patient"].replace("S01", "X")).to_csv("new.csv", index=False)
    with pytest.raises(InputError, match=r"not in s\.csv: 'X'"):
        predict(Path("out/model.npz"), Path("new.csv"), Path("s.csv"), Path("new"))


@pytest.mark.slow
def test_bounded_scores_and_new_curves_of_another_kind():
    rng, groups = np.random.default_rng(0), np.arange(45) % 3
    shapes = np.array([T, 1 - T, 4 * T * (1 - T)])[groups] * 40 - 5
    scores = np.clip(shapes + rng.normal(0, 1.5, (45, 1)) + rng.normal(0, 1, shapes.shape), 0, 30)
    np.save("scores.npy", scores)
    text, _ = draft(Path("scores.npy"), None)
    Path("spec.yaml").write_text(text + "\n  noise: {name: robust, limits: [0, 30]}", "utf-8")
    assert run(Path("spec.yaml"), Path("out"))["cluster_sizes"] == [15] * 3
    bands = pd.read_csv("out/templates.csv")
    assert (bands["lower"].min(), bands["upper"].max()) == (0, 30)

    def warnings_about(values):
        np.save("new.npy", values)
        summary = predict(Path("out/model.npz"), Path("new.npy"), None, Path("new"))
        return " ".join(summary["warnings"])

    odd = [scores[0] / 2.54, 30 - scores[2], np.full(40, 15.0), rng.uniform(1, 29, 40)]
    assert "4 of 4 subjects are far from every cluster" in warnings_about(odd)
    assert "The grid differs" in warnings_about(scores[:3, :20])
    assert not warnings_about(scores[:3])
