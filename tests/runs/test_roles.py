"""Which columns are the subject, the trial and the time: by evidence, with the doubts named."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srcframe import InputError, read
from srcframe._data.trials import by_trial
from srcframe._runs.init.draft import draft
from srcframe._runs.run import check

RANDOM = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def crossed(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def noise(table):
    return RANDOM.normal(size=len(table)).round(3)


def guessed(table, **options):
    """The data, and the warnings as one text. Only Parquet keeps a factor."""
    has_factors = len(table.select_dtypes("category").columns)
    name = "c.parquet" if has_factors else "c.csv"
    (table.to_parquet if has_factors else table.to_csv)(name, index=False)
    with warnings.catch_warnings(record=True, action="always") as caught:
        data = read(name, **options)
    return data, " ".join(str(each.message) for each in caught)


RATS = crossed(Rat=range(1, 7), Time=7 * np.arange(8))
RATS.insert(0, "weight", 250 + 3 * (RATS["Time"] // 7) + 6 * RATS["Rat"])
RATS["Diet"] = 1 + (RATS["Rat"] > 3)
FACTORS = RATS.astype({"Rat": str, "Diet": str}).astype({"Rat": "category", "Diet": "category"})


@pytest.mark.parametrize("table", [FACTORS, RATS, FACTORS.sample(frac=1, random_state=0)])
def test_a_whole_measurement_is_no_subject(table):
    data, said = guessed(table)
    found = data.curves.to_frame().astype({"subject": int}).sort_values(["subject", "time"])
    assert found.to_numpy().tolist() == RATS[["Rat", "Time", "weight"]].to_numpy().tolist()
    assert not said


def growth(name):
    table = crossed(id=range(6), step=range(10))
    days = 10 + table["id"] + 30 * table.pop("step")
    weight = (3 + days / 60 + noise(table) / 20).round(3)
    return table.assign(weightkg=weight, height=(50 + np.sqrt(days)).round(1), **{name: days})


@pytest.mark.parametrize("name", ["agedays", "studyday", "AGEYRS", "Alter"])
def test_a_rising_measurement_is_no_time(name):
    data, said = guessed(table := growth(name))
    assert data.curves.times.tolist() == table[name].tolist()
    assert (data.curves.coordinates, said) == (("weightkg", "height"), "")


@pytest.mark.slow
def test_a_time_on_weak_evidence_names_its_rivals():
    table = growth("Alter")
    table["Alter"] += RANDOM.integers(0, 20, len(table))
    assert re.search("weak evidence.* 'Alter', name it in `time`", guessed(table)[1])
    data, said = guessed(table, time="Alter")
    assert (data.curves.times.tolist(), said) == (table["Alter"].tolist(), "")


@pytest.mark.parametrize("counter", ["trial", "Versuch"])
def test_a_counter_is_the_trial_and_what_is_constant_in_it_no_coordinate(counter):
    table = crossed(subject=[*"abcd"], **{counter: range(1, 9)}, stance=range(6))
    table.insert(2, "speed", np.repeat(RANDOM.uniform(1, 2, 32).round(2), 6))
    data, said = guessed(table := table.assign(force=noise(table)))
    assert str(data) == "4 subjects, 32 trials, 192 points; coordinates: force; stance from 0 to 5"
    assert data.curves.values[:, 0].tolist() == table["force"].tolist()
    assert "leaves out the columns 'speed'" in said
    assert ("were taken for a subject's trials" in said) == (counter == "Versuch")


def test_strides_that_are_counted_along_one_clock_are_trials():
    table = crossed(subject=[*"abcd"], stride=range(1, 6), time=range(6))
    table = table.assign(time=100 * (table["time"] + 6 * table["stride"]), force=noise(table))
    data, said = guessed(table)
    assert by_trial(data.curves)[0].ids[:2] == (("a", "1"), ("a", "2"))
    assert data.curves.coordinates == ("force",)
    assert data.curves.times.tolist() == [*range(0, 600, 100)] * 20
    assert "set `time_origin`" in said
    assert guessed(table, time_origin="common")[0].curves.times.tolist() == table["time"].tolist()


def paths(hours="hour.inc", sites=("london", "paris")):
    starts = pd.date_range("2009-01-01", periods=3, freq="12h")
    table = crossed(site=sites, date=starts, **{hours: range(0, -97, -12)})
    return table.assign(lat=50 + noise(table), lon=noise(table))


def with_calendar(table):
    """With the columns that HYSPLIT adds for each point's own date."""
    own = table["date"] + pd.to_timedelta(table["hour.inc"], "h")
    parts = {name: getattr(own.dt, name) for name in ("year", "month", "day", "hour")}
    return table.assign(**parts, date2=own)


@pytest.mark.parametrize(
    "table",
    [
        paths(),
        pytest.param(paths("offset"), marks=pytest.mark.slow),
        pytest.param(paths("hours").sample(frac=1, random_state=0), marks=pytest.mark.slow),
        pytest.param(paths().sort_values("hour.inc", kind="stable"), marks=pytest.mark.slow),
        pytest.param(paths(sites=[1, 2]), marks=pytest.mark.slow),
        pytest.param(with_calendar(paths()), marks=pytest.mark.slow),
    ],
    ids=["plain", "unnamed", "shuffled", "by hour", "numbered sites", "calendar"],
)
def test_two_columns_name_a_path(table):
    data, said = guessed(table)
    assert (len(data.curves), data.curves.coordinates) == (6, ("lat", "lon"))
    assert data.curves.times.tolist() == [*range(-96, 1, 12)] * 6
    for row in table[table.iloc[:, 2] == 0].itertuples():
        end = data.curves.offsets[data.curves.ids.index(f"{row.site} {row.date}") + 1]
        assert data.curves.values[end - 1].tolist() == [row.lat, row.lon]
    assert "name 'site' in `subject` and 'date' in `trial`" in said


@pytest.mark.slow
def test_the_other_readings_of_paths():
    data, said = guessed(paths(), subject="site", trial="date")
    assert (str(data).partition(";")[0], said) == ("2 subjects, 6 trials, 54 points", "")
    data, said = guessed(paths().rename(columns={"site": "animal"}))
    assert (len(data.curves), "list both 'animal' and 'date' in `subject`" in said) == (2, True)
    assert len(read("c.csv", subject=["animal", "date"]).curves) == 6
    data, _ = guessed(with_calendar(paths(sites=["london"])))
    assert str(data).startswith("3 subjects, 27 points; coordinates: lat, lon; hour.inc from -96")


@pytest.mark.slow
def test_ids_that_start_anew_in_each_group_stay_apart_in_both_files():
    table = crossed(group=["ill", "well"], id=[1, 2, 3], week=range(4))
    about = crossed(group=["well", "ill"], id=[1, 2, 3]).assign(age=range(6))
    about.to_csv("s.csv", index=False)
    data, _ = guessed(table.assign(y=noise(table)), subjects="s.csv")
    assert data.covariates["age"].tolist() == [3, 4, 5, 0, 1, 2]


@pytest.mark.slow
def test_a_long_panel_is_not_read_as_a_column_for_each_subject():
    table = crossed(state=[1, 3, 4], year=range(63, 93))
    data, _ = guessed(table.assign(**{name: noise(table) for name in "abcdefgh"}))
    assert data.curves.ids == ("1", "3", "4")
    table = table.assign(x=noise(table), y=noise(table), z=noise(table))
    data, _ = guessed(table[["year", "x", "y", "state", "z"]])
    assert (data.curves.ids, data.curves.coordinates) == (("1", "3", "4"), ("x", "y", "z"))


@pytest.mark.parametrize("separator", [",", " "])
def test_the_header_of_r_has_no_cell_above_the_names_of_the_rows(separator):
    RATS.rename(index=str).to_csv("c.txt", sep=separator, index_label=False, quoting=2)
    curves = read("c.txt").curves
    assert (curves.ids, curves.values[:, 0].tolist()) == ((*"123456",), RATS["weight"].tolist())


def test_counts_above_a_matrix_do_not_make_its_first_row_a_header():
    values = RANDOM.uniform(size=(6, 12)).round(3)
    np.savetxt("c.csv", values, "%.3f", ",", header="6,12,malignant,benign", comments="")
    with pytest.warns(match="not a header"):
        assert read("c.csv").curves.values.ravel().tolist() == values.ravel().tolist()


def test_one_column_of_values_without_a_header_is_one_curve():
    np.savetxt("c.csv", np.c_[1:13, RANDOM.normal(size=12)], ["%d", "%.3f"], ",")
    with pytest.warns(match="not a header"):
        assert str(read("c.csv")).startswith("1 subject, 12 points")


@pytest.mark.parametrize("name", ["c.arff", "c.tsf"])
def test_formats_of_the_archives_that_are_not_read_are_named(name):
    missing = "@missing false\n" * name.endswith("tsf")
    Path(name).write_text(f"@relation r\n\n@attribute a numeric\n{missing}@data\n1,2,3\n")
    with pytest.raises(InputError, match=r"ARFF or TSF file.*Use the \.ts copy"):
        read(name)


@pytest.mark.slow
def test_columns_of_unlike_size_may_be_no_subjects():
    table = crossed(day=range(9))
    table = table.assign(open=30 + noise(table), close=30 + noise(table))
    assert not guessed(table)[1]
    assert "different quantities" in guessed(table.assign(volume=1e7 * table["open"]))[1]


@pytest.mark.slow
def test_a_table_that_holds_no_curves_is_refused_and_one_series_gets_a_remedy():
    people = pd.DataFrame(RANDOM.integers(30, 42, (20, 3)), columns=["chins", "waist", "pulse"])
    with pytest.raises(InputError, match="holds no curves"):
        guessed(people)
    river = pd.DataFrame({"year": range(1871, 1891), "volume": people["pulse"]})
    with pytest.raises(InputError, match="set `layout` to columns"):
        guessed(river)
    assert guessed(river, layout="columns")[0].curves.times.tolist() == river["year"].tolist()
    pd.Series(river["volume"].to_numpy(), range(1871, 1891)).to_csv("c.csv")
    assert read("c.csv", layout="columns").curves.times.tolist() == river["year"].tolist()


@pytest.mark.slow
def test_init_prints_the_reasons_and_the_doubts_that_read_warns_of():
    data, said = guessed(paths())
    text, notes = draft(Path("c.csv"), None)
    comments = re.sub(r"\n  # ", " ", text)
    assert "only together do they tell the curves apart" in comments
    assert "its name is a word for time" in comments
    assert said in notes
    assert said.removeprefix("c.csv: t") in comments
    assert f"Read as {data}." in comments
    Path("spec.yaml").write_text(text, encoding="utf-8")
    assert check(Path("spec.yaml"))[0].curves.to_frame().equals(data.curves.to_frame())


def test_one_line_says_what_was_read():
    data = guessed(pd.DataFrame({"id": "a", "time (s)": [0, 0.5], "knee": [1, 2]}))[0]
    data = replace(data, curves=replace(data.curves, units={"knee": "deg"}))
    assert str(data) == "1 subject, 2 points; coordinates: knee (deg); time (s) from 0 to 0.5"
    table = crossed(id=[*"ab"], date=["2024-01-31", "2024-02-15"]).assign(y=range(4), label="x")
    assert repr(guessed(table)[0]).endswith("date from 2024-01-31 to 2024-02-15; with truth>")
