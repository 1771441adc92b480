"""What `srcframe init` prints must pass `check`, and must mean the data that were written."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from srcframe import InputError
from srcframe._input.cells.table import loose
from srcframe._runs.init.draft import draft
from srcframe._runs.run import check
from srcframe._runs.spec import read_spec

IDS = ["007", "Zoë", "NA", "p4", "p5", "p6"]
VALUES = np.random.default_rng(0).normal(size=(6, 4, 2)).round(2)
LONG = pd.DataFrame({"subject": np.repeat(IDS, 4), "time": np.tile([0, 1, 2, 5], 6)})
LONG[["x", "y"]] = VALUES.reshape(-1, 2)
WIDE = pd.DataFrame(
    VALUES.reshape(6, -1), IDS, [f"{name}_{time}" for time in (0, 1, 2, 5) for name in "xy"]
).reset_index(names="subject")
SUBJECTS = pd.DataFrame({"subject": IDS, "age": [3, 1, 4, 1, 5, 9], "sex": [*"fmfmmf"]})


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def checked(curves="c.csv", subjects=None, *options, edit=str, ascii_only=False):
    """The drafted spec's `data:` block, and the data that `check` reads with it."""
    text, _ = draft(Path(curves), subjects and Path(subjects), options, ascii_only)
    Path("spec.yaml").write_text(edit(text), encoding="ascii" if ascii_only else "utf-8")
    return read_spec(Path("spec.yaml")).data, check(Path("spec.yaml"))[0]


def assert_same_curves(data, n_coordinates=2):
    assert np.array_equal(data.curves.values, VALUES.reshape(-1, 2)[:, :n_coordinates])
    assert np.array_equal(data.curves.offsets, 4 * np.arange(7))


def text_file(title="", **options):
    def write(table, path):
        text = title + table.to_csv(**{"index": False} | options)
        Path(path).write_text(text, encoding=options.get("encoding", "utf-8"))

    return write


def workbook(table, path):
    with open(path, "wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"Read me": ["Collected in May"]}).to_excel(book, sheet_name="Notes")
        SUBJECTS.to_excel(book, sheet_name="People", index=False)
        table.to_excel(book, sheet_name="2024", index=False, startrow=2)


FORMATS = {
    "csv": text_file(),
    "tsv": text_file(sep="\t"),
    "bars": text_file(sep="|"),
    "spaces": text_file(sep=" "),
    "decimal commas": text_file("Study 4, site B\nSent by Ann, in May\n", sep=";", decimal=","),
    "utf-16": text_file(sep="\t", encoding="utf-16"),
    "title": text_file("Patient,all\nExported,2024-01-31\n\n"),
    "row numbers": text_file(index=True),
    "xlsx": workbook,
    "parquet": lambda table, path: table.to_parquet(path),
}


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
@pytest.mark.parametrize("layout", ["long", "wide"])
def test_every_format_in_either_layout(write, layout):
    write(LONG if layout == "long" else WIDE, "c.dat")
    block, data = checked("c.dat")
    assert (block.layout, data.curves.ids) == (layout, tuple(IDS))
    assert data.curves.times[:4].tolist() == [0, 1, 2, 5]
    assert_same_curves(data)


DATES = np.tile(["2024-01-13", "2024-01-14", "2024-02-01", "2024-03-01"], 6)


@pytest.mark.parametrize(
    ("table", "subject", "time"),
    [
        (LONG.set_axis(["Patient ID", "Time (s)", "x1", "x2"], axis=1), "Patient ID", "Time (s)"),
        (LONG.set_axis(["wer", "wann", "x1", "x2"], axis=1), "wer", "wann"),
        (LONG[["time", "x", "y", "subject"]], "subject", "time"),
        (LONG.assign(subject=np.repeat(range(6), 4)).set_axis([*"abcd"], axis=1), "a", "b"),
        (LONG.assign(wann=DATES, wer=LONG["subject"])[["x", "y", "wann", "wer"]], "wer", "wann"),
        (
            LONG.assign(arm="a", wer=LONG["subject"])[["arm", "wer", "time", "x", "y"]],
            "wer",
            "time",
        ),
        (LONG.rename(columns={"subject": "rat id"}).assign(id=range(24)), "rat id", "time"),
        (LONG.assign(age=np.repeat(range(6), 4)).rename(columns={"time": "visit"}), None, "visit"),
        (LONG.assign(frame=np.tile(range(4), 6), row=range(1, 25), note="ok"), None, "time"),
        (LONG.assign(empty=None, remark=["late", *[None] * 22, "ill"]), None, "time"),
    ],
)
def test_subject_time_and_values_are_told_from_other_columns(table, subject, time):
    table.to_csv("c.csv", index=False)
    block, data = checked()
    assert (block.subject, block.time) == (subject or "subject", time)
    assert_same_curves(data)


@pytest.mark.parametrize(
    "headers",
    [[0, 1, 2, 5], ["week 0", "week 1", "week 2", "week 5"], DATES[:4], ["0.5h", "1h", "2h", "4h"]],
)
@pytest.mark.parametrize("subject", ["id", "wer", None])
@pytest.mark.slow
def test_wide_headers_and_columns_that_are_no_visits(headers, subject):
    table = pd.DataFrame(VALUES[..., 0], pd.Index(IDS, name=subject), headers)
    table.assign(age=[3, 1, 4, 1, 5, 9], covid19=[0, 1] * 3, label=[*"aaabbb"]).to_csv("c.csv")
    block, data = checked()
    assert_same_curves(data, 1)
    assert (block.subject, block.truth, data.covariates) == (subject or "", "label", None)
    assert list(checked(edit=lambda text: text.replace("# cov", "cov"))[1].covariates) == ["age"]


def test_a_measurement_with_the_name_of_a_time_is_not_taken_for_one():
    table = LONG.assign(time=DATES).set_axis(["id", "Visit date", "hours", "steps"], axis=1)
    table.to_csv("c.csv", index=False)
    block, data = checked()
    assert block.time == "Visit date"
    assert_same_curves(data)


def test_units_of_time_are_not_taken_for_coordinates():
    headers = ["week_1", "week_2", "week_3", "month_2", "month_3"]
    pd.DataFrame(VALUES.reshape(6, -1)[:, :5], IDS, headers).to_csv("c.csv", index_label="id")
    curves = checked()[1].curves
    assert curves.coordinates == ("value",)
    assert curves.times[:5] == pytest.approx([1, 2, 3, 2 * 365.25 / 84, 3 * 365.25 / 84])


AWKWARD = ["no", "2020", "1e3", "null", "a: b", "#1", "[x]", "a, b", "'q'", '"', "*", "- a", "~"]
AWKWARD += ["<<", "%", "a\\n.b", "two\nlines.in", "né\u00a0µ", "😀", "\x1b[2J", "x" * 150]


@pytest.mark.parametrize("ascii_only", [False, True])
def test_awkward_names_and_paths(ascii_only):
    more = pd.DataFrame(np.random.default_rng(1).normal(size=(24, len(AWKWARD))), columns=AWKWARD)
    pd.concat([LONG, more], axis=1).to_csv(name := "#é [1]: it's.csv", index=False)
    curves = checked(name, ascii_only=ascii_only)[1].curves
    assert list(map(loose, curves.coordinates[2:])) == list(map(loose, AWKWARD))
    assert np.array_equal(curves.values[:, 2:], more)


@pytest.mark.slow
@settings(
    max_examples=40,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(
        st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=6).filter(loose),
        min_size=3,
        max_size=3,
        unique_by=loose,
    )
)
def test_any_names_of_values_and_covariates(names):
    LONG.set_axis(["subject", "time", *names[:2]], axis=1).to_csv("c.csv", index=False, quoting=1)
    about = SUBJECTS.rename(columns={"age": names[2]})
    about.to_csv("s.csv", index=False, quoting=1)
    _, data = checked("c.csv", "s.csv")
    assert_same_curves(data)
    assert data.covariates.iloc[:, 0].tolist() == SUBJECTS["age"].tolist()


def test_a_file_of_subjects_gives_the_usable_covariates_and_the_truth():
    LONG.to_csv("c.csv", index=False)
    more = {"Label": [*"aabbcc"], "name": [*"uvwxyz"], "site": 1, "bmi": [20, None, 1, 2, 3, 4]}
    about = SUBJECTS.assign(**more, seen=DATES[:6].astype("M8[s]"))
    about.rename(columns={"subject": "SUBJECT"})[::-1].to_parquet("s.parquet")
    block, data = checked("c.csv", "s.parquet")
    assert (block.covariates, block.truth) == (["age", "sex"], "Label")
    assert data.covariates["age"].tolist() == SUBJECTS["age"].tolist()
    assert "'name', 'site', 'bmi'" in re.sub(r"\n *#", "", Path("spec.yaml").read_text("utf-8"))


def test_one_workbook_may_hold_both_tables():
    workbook(WIDE, "book.xlsx")
    block, _ = checked("book.xlsx", "book.xlsx")
    assert (block.sheet, block.subjects_sheet) == ("2024", "People")
    assert block.covariates == ["age", "sex"]


@pytest.mark.parametrize(
    ("stretch", "shift", "suggested"), [(1, 0, False), (range(1, 7), 0, True), (1, 4, True)]
)
def test_own_clocks_are_suggested_where_curves_differ_in_time(stretch, shift, suggested):
    times = np.c_[np.ones(6) * stretch] * [0, 1, 2, 5] + shift * np.c_[:6]
    LONG.assign(time=times.ravel()).to_csv("c.csv", index=False)
    checked(edit=lambda text: text.replace("# time_scale", "time_scale"))
    assert (read_spec(Path("spec.yaml")).model.time_scale == "subject") == suggested


def test_a_wide_table_of_many_visits():
    values = np.random.default_rng(0).normal(size=(6, 400))
    pd.DataFrame(values, IDS).to_csv("c.csv")
    assert np.array_equal(checked()[1].curves.values.ravel(), values.ravel())


def test_two_subjects_are_enough():
    LONG[:8].to_csv("c.csv", index=False)
    assert len(checked()[1].curves) == 2


@pytest.mark.parametrize(
    ("changes", "option"),
    [
        ({"time": np.tile(["01/02/24", "01/03/24", "01/04/24", "02/04/24"], 6)}, "day_first=true"),
        ({"x": [f"1,{n}" for n in range(100, 124)], "y": range(0, 48, 2)}, "decimal=,"),
        ({"x": ["lost", *range(23)]}, "missing_values=lost"),
    ],
)
def test_what_cannot_be_guessed_is_asked_for_and_kept_in_the_spec(changes, option):
    LONG.assign(**changes).to_csv("c.csv", index=False)
    key = option.partition("=")[0]
    with pytest.raises(InputError, match=rf"c\.csv, line 2.*--set {key}="):
        checked()
    assert key in checked("c.csv", None, option)[0].model_fields_set


def test_stated_columns_replace_the_guesses():
    LONG.assign(z=1.5 * LONG["time"]).to_csv("c.csv", index=False)
    block, data = checked("c.csv", None, "time=z", "values=y", "values=x")
    assert (block.values, data.curves.times[3]) == (["y", "x"], 7.5)


@pytest.mark.parametrize(
    ("content", "option", "message"),
    [
        ("", None, "is empty"),
        ("subject,time,x\n", None, "no data below"),
        ("Dear all\nhere it is\n", None, "cannot tell which"),
        ("subject,time\na,1\na,2\n", None, "no column of values"),
        ("subject,time,x,x\na,1,2,3\na,2,4,7\n", None, "all called 'x'"),
        ("subject,time,x\na,1,2\na,2,3\n", "decimal", "KEY=VALUE"),
        ("subject,time,x\na,1,2\na,2,3\n", "tme=x", "Did you mean 'time'?"),
        ("subject,time,x\na,1,2\na,2,3\n", "curves=d.csv", "cannot name the curves"),
    ],
)
def test_bad_input_gets_a_message(content, option, message):
    Path("c.csv").write_text(content)
    with pytest.raises(InputError, match=re.escape(message)):
        checked("c.csv", None, *[option] * bool(option))


def test_ids_under_another_header_get_a_remedy():
    LONG.to_csv("c.csv", index=False)
    SUBJECTS.rename(columns={"subject": "who"}).to_csv("s.csv", index=False)
    with pytest.raises(InputError, match="one header in both files"):
        checked("c.csv", "s.csv")
