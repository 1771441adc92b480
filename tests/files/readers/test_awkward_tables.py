"""Compressed files, lists of paths, folders of namesakes, stacked blocks and days of the year."""

import bz2
import gzip
import lzma
import random
import warnings
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from typer.testing import CliRunner

from srcframe import InputError, SrcframeWarning, read
from srcframe._cli.commands import app
from srcframe._data import limits
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.respelling import respelt
from srcframe._input.curves.dataset import read_dataset
from srcframe._runs.data import written_out
from srcframe.seams import Reader, Sheet
from srcframe_plugins._readers.opensim import Motion

pytestmark = pytest.mark.filterwarnings("error")
slow = pytest.mark.slow
CURVE = "time,x\n0,{k}.5\n1,7.5\n2,3.25\n"
LONG = "subject,time,x\na,0,1.5\na,1,2.5\nb,0,3.5\nb,1,4.5\n"
MOTION = "walk\nnRows=2\nnColumns=2\nendheader\ntime\tknee\n0\t{k}.5\n0.1\t7.5\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*names, text=CURVE):
    for k, name in enumerate(names):
        content = text.format(k=k).encode()
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(gzip.compress(content, mtime=0) if ".gz" in name else content)


def by_spec(curves, **options):
    return read_dataset(DataFiles(curves=curves, **options), Path()).curves


def firsts(curves):
    return curves.to_frame().groupby("subject").first().iloc[:, -1].to_dict()


def workbook(rows, form=None, epoch=WINDOWS_EPOCH):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in rows:
        book.active.append(row)
        if form:
            book.active.cell(book.active.max_row, 1).number_format = form
    book.save("plate.xlsx")
    return "plate.xlsx"


def test_a_compressed_table_is_read():
    write("c.csv.gz", text=LONG)
    assert by_spec("c.csv.gz").values.ravel().tolist() == [1.5, 2.5, 3.5, 4.5]


@slow
@pytest.mark.parametrize("options", [{}, {"reader": Motion()}])
def test_compressed_recordings_keep_their_reader_and_their_ids(options):
    write("in/S1.mot.gz", "in/S2.mot", "in/S3.mot.gz", text=MOTION)
    curves = read("in", **options).curves
    assert firsts(curves) == {"S1": 0.5, "S2": 1.5, "S3": 2.5}


def test_a_reader_of_compressed_files_gets_them_as_they_are():
    class Packed(Reader):
        name = "packed"

        def recognises(self, head, suffix):
            return head.startswith(b"\x1f\x8b")

        def read(self, file):
            return [Sheet(gzip.decompress(file.path.read_bytes()))]

    write("c.gz", text=LONG)
    assert by_spec("c.gz", reader=Packed()).ids == ("a", "b")


def test_the_unpacked_size_is_limited_for_a_file_and_for_a_folder(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", replace(limits.UNPACKED_BYTES, most=10_000))
    write("in/a.csv.gz", "in/b.csv.gz", text=CURVE + "\n" * 6000)
    with pytest.raises(InputError, match=r"^in: .* bytes when unpacked"):
        by_spec("in")
    # The size that ends a file is only that of its last part.
    Path("bomb.csv.gz").write_bytes(gzip.compress(b"0" * 20_000) + gzip.compress(b"0"))
    with pytest.raises(InputError, match=r"bomb.csv.gz: 20,001 bytes when unpacked"):
        by_spec("bomb.csv.gz")


def test_a_cut_compressed_file_is_refused():
    Path("c.csv.gz").write_bytes(gzip.compress(LONG.encode())[:-9])
    with pytest.raises(InputError, match=r"c.csv.gz cannot be unpacked"):
        by_spec("c.csv.gz")


@pytest.mark.parametrize(("packer", "name"), [(bz2, "bzip2"), (lzma, "xz")])
def test_other_kinds_of_compression_are_named(packer, name):
    Path("c.csv").write_bytes(packer.compress(LONG.encode()))
    with pytest.raises(InputError, match=f"c.csv is compressed by {name}"):
        by_spec("c.csv")


def test_a_list_of_paths_is_read_in_order_and_each_once():
    write("in/S10.csv", "in/S2.csv", "in/S3.csv", "more/S4.csv")
    curves = by_spec(["in/S10.csv", "in/S2.csv", "more", "./in/S2.csv"])
    assert curves.ids == ("S2", "S10", "S4")
    with pytest.raises(InputError, match=r"There is no file .*S5.csv"):
        by_spec(["in/S2.csv", "in/S5.csv"])
    moved = written_out(DataFiles(curves=["in/S2.csv", "more"]), Path(), Path("out"))
    assert moved["curves"] == ["../in/S2.csv", "../more"]


@slow
def test_init_and_read_take_several_paths():
    names = [f"S{k}.csv" for k in range(6)]
    write(*names, "other.csv")
    assert firsts(read([Path(names[1]), names[2]]).curves) == {"S1": 1.5, "S2": 2.5}
    result = CliRunner().invoke(app, ["init", *names])
    block = yaml.safe_load(result.stdout)["data"]
    assert block["curves"] == names
    assert by_spec(**block).ids == tuple(name[:2] for name in names)


def test_groups_that_number_their_subjects_alike_stay_apart():
    write("in/control/S1.csv", "in/control/S2.csv", "in/patient/S1.csv", "in/patient/S2.csv")
    data = read("in")
    assert data.curves.ids == ("control/S1", "control/S2", "patient/S1", "patient/S2")
    assert data.truth.tolist() == ["control", "control", "patient", "patient"]


@slow
@pytest.mark.parametrize(
    ("folders", "files", "ids", "doubt"),
    [
        ("old young", "S1 S2", "old/S1 old/S2 young/S1 young/S2", "a group"),
        ("pre post", "S1 S2", "S1 S2", "a trial"),
        ("ann bob", "01 02", "ann bob", "a subject"),
        ("ann bob", "walk1 walk2", "ann bob", None),
        ("wt ko", "S1_run1 S1_run2 S2_run1", "ko/S1 ko/S2 wt/S1 wt/S2", None),
        (". old", "S1 S2", "S1 S2 old/S1 old/S2", None),
    ],
)
def test_folders_are_told_by_their_names_and_a_doubt_is_voiced(folders, files, ids, doubt):
    write(*(f"in/{folder}/{name}.csv" for folder in folders.split() for name in files.split()))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert sorted(read("in").curves.ids) == ids.split()
    said = [f"taken for {doubt}" in str(each.message) for each in caught]
    assert said == ([True] if doubt else [])


@slow
def test_the_folders_can_be_declared_trials():
    write("in/control/S1.csv", "in/control/S2.csv", "in/patient/S1.csv", "in/patient/S2.csv")
    assert read("in", file_names="{trial}/{subject}").curves.ids == ("S1", "S2")
    assert by_spec("in", file_names="{group}/{subject}", trial="group").ids == ("S1", "S2")


def test_animals_of_videos_with_one_name_stay_apart():
    header = "scorer,n,n,n,n\nindividuals,m1,m1,m2,m2\nbodyparts,a,a,a,a\ncoords,x,y,x,y\n"
    write("in/A/video.csv", "in/B/video.csv", text=header + "0,{k},2,3,4\n1,5,6,7,8\n")
    assert by_spec("in").ids == ("A/video_m1", "A/video_m2", "B/video_m1", "B/video_m2")


@slow
def test_namesakes_that_state_the_same_ids_get_a_warning_whose_remedy_works():
    write("in/A/data.csv", text=LONG)
    write("in/B/data.csv", text=LONG.replace(",0,", ",2,").replace(",1,", ",3,"))
    with pytest.warns(SrcframeWarning, match="A/data.csv and B/data.csv both hold the subject 'a'"):
        by_spec("in")
    trials = by_spec("in", file_names="{trial}/*", trial="trial").to_frame()["trial"]
    assert set(trials) == {"A", "B"}


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("OD\nTime,A1,A2\n0,1,2\n5,3,4\n\nGFP\nTime,A1,A2\n0,5,6\n5,7,8\n", "2, 7"),
        ("Time,T 600,A1\n0:00,37,2\n0:10,37,4\nTime,T GFP,A1\n0:01,37,6\n0:11,37,8\n", "1, 4"),
        (",1,2\nA,1,2\nB,3,4\n,1,2\nA,5,6\nB,7,8\n,1,2\nA,1,1\nB,2,2\n", "1, 4, 7"),
        ("OD,A1,A2\n0,1,2\n5,3,4\n\nGFP,A1,A2\n0,5,6\n5,7,8\n", "1, 5"),
        ("T 600,A1,A2\n0,1,2\n5,3,4\n\nTime,A1,A2\n0,5,6\n5,7,8\n", "1, 5"),
        ("Time,A1,A2\n0,1,2\n5,3,4\n\nResults\n,1,2,3,4,5,6\nA,1,1,1,1,1,1\n", "1, 6"),
    ],
)
def test_stacked_blocks_are_refused_with_their_places(text, lines):
    write("plate.csv", text=text)
    with pytest.raises(InputError, match=f"blocks below each other.*lines {lines}\\."):
        by_spec("plate.csv", layout="columns")


@slow
def test_settings_above_the_blocks_are_not_taken_for_data():
    plate = "Cycle Nr.,{0}\nTime [s],{0}00\n<>,1,2,3,4,5,6\n"
    plate += "".join(f"{row},.1,.4,.2,.8,.3,.7\n" for row in "ABCD")
    write("plate.csv", text=plate.format(1) + plate.format(2))
    with pytest.raises(InputError, match=r"2 blocks.*lines 3, 10\."):
        read("plate.csv")


@slow
def test_stacked_blocks_on_a_sheet_are_refused():
    block = [[None, "Time", "A1", "A2", "A3"], *([None, t, t + 1, t + 2, 3] for t in range(4))]
    with pytest.raises(InputError, match=r"2 blocks.*rows 2, 9\."):
        read(workbook([["OD600"], *block, [], ["GFP"], *block]))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,rat,x\n0,a,1\n1,a,2\ntime,rat,x\n0,b,3\n1,b,4\n", {"subject": "rat"}),
        ("id,t,x\na,0,1\nid,t,x\na,1,2\nb,0,3\nb,1,4\n", {"subject": "id", "time": "t"}),
        ("id,age,x\na,1,1\nb,2,3\nid,age,x\na,3,2\nb,4,4\n", {"subject": "id", "time": "age"}),
        ("time,a,b\n0,1,3\ntime,a,b\n1,2,4\n", {"layout": "columns"}),
        ("subject,0,1\na,1,2\nsubject,0,1\nb,3,4\n", {"layout": "wide"}),
    ],
)
def test_a_header_that_merely_repeats_starts_no_block(text, options):
    write("c.csv", text=text)
    assert by_spec("c.csv", **options).values.ravel().tolist() == [1, 2, 3, 4]


@slow
@pytest.mark.parametrize(("form", "year"), [("%b%d", 2023), ("temp_%d-%B", 2024)])
def test_a_row_for_each_year_and_a_column_for_each_day(form, year):
    days = np.arange(f"{year}", f"{year + 1}", dtype="datetime64[D]").tolist()
    values = np.sin(np.arange(len(days)) / 58) + np.arange(3)[:, None]
    rows = [["year", *(day.strftime(form).lower() for day in days)]]
    rows += [[1990 + k, *row] for k, row in enumerate(values.tolist())]
    write("c.csv", text="\n".join(",".join(map(str, row)) for row in rows))
    curves = read("c.csv").curves
    assert curves.ids == ("1990", "1991", "1992")
    assert list(curves.coordinates) == ["temp" if "temp" in form else "value"]
    assert curves.times.tolist() == [*range(1, len(days) + 1)] * 3
    assert curves.values.ravel().tolist() == values.ravel().tolist()


def test_days_run_on_past_december_and_years_are_no_days():
    assert respelt(["dec30", "dec31", "jan01"]) == ["day 364", "day 365", "day 366"]
    years = ["jan23", "jan24", "feb23", "feb24"]
    assert respelt(years) == years
    decade = [f"{month}{year}" for month in ("jan", "feb") for year in range(10, 21)]
    assert respelt(decade) == decade


@slow
@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("form", ["h:mm:ss", "[h]:mm:ss", "[$-F400]h:mm:ss\\ AM/PM", "d hh:mm"])
def test_hours_beyond_a_day_in_a_workbook(form, epoch):
    hours = [0, 5, 24, 25.5, 45, 2000]
    rows = [["time", "a", "b"], *([h / 24, 1.5, 2.5] for h in hours)]
    curves = by_spec(workbook(rows, form, epoch), layout="columns")
    assert (curves.times / 3600).tolist() == hours * 2


@slow
def test_dates_in_a_workbook_stay_dates():
    for start, form in ((datetime(2024, 1, 1, 5), "h:mm"), (date(1900, 1, 5), "yyyy-mm-dd")):
        rows = [["time", "a"], *([start + timedelta(k), 1.5] for k in range(3))]
        frame = by_spec(workbook(rows, form), layout="columns").to_frame()
        assert frame["time"].iloc[0].year == start.year
    with pytest.raises(InputError, match=r"cell A2 .*\[h\]:mm:ss"):
        by_spec(workbook([["time", "a"], [60.5, 1]], "h:mm"), layout="columns")


@slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_read_init_run_and_predict_see_the_same_curves():
    names = [f"in/{group}/S{k}.csv.gz" for group in ("control", "patient") for k in range(4)]
    values = np.sin(np.arange(12) / 2) + np.random.default_rng(0).normal(0, 0.1, (8, 12))
    for name, row in zip(names, values.tolist(), strict=True):
        lines = (f"{t};{value}".replace(".", ",") for t, value in enumerate(row))
        write(name, text="Export of 2024\nTime (s);angle\n" + "\n".join(lines))
    curves = read(names).curves
    assert curves.ids == tuple(name[3:-7] for name in names)
    assert curves.values.ravel().tolist() == values.ravel().tolist()

    spec = yaml.safe_load(CliRunner().invoke(app, ["init", *names]).stdout)
    model = {"n_clusters": 1, "warp": "none"}
    Path("spec.yaml").write_text(yaml.safe_dump({"data": spec["data"], "model": model}))
    for command in (["run", "spec.yaml"], ["predict", "run/model.npz", *names]):
        result = CliRunner().invoke(app, [*command, "--out", command[0]])
        assert result.exit_code == 0, result.output
        aligned = pd.read_csv(f"{command[0]}/aligned.csv")
        assert tuple(aligned["subject"].unique()) == curves.ids
        np.testing.assert_allclose(aligned["value"], values.ravel())


FUZZED = {
    "long.csv": LONG,
    "long.csv.gz": LONG,
    "german.csv": "Title\n\nid;0;1,5;3\na;1,5;2;3\nb;4;5,25;6\n",
    "bare.txt": "# note\n1.5 2.5 3.25 1.75\n2.5 1.25 3.5 4.5\n0.5 1.5 2.75 3.5\n",
    "blocks.csv": "OD\nTime,A1,A2\n0:00,1,2\n0:10,3,4\nGFP\nTime,A1,A2\n0:01,5,6\n0:11,7,8\n",
    "days.csv": "year,jan30,jan31,feb01,feb02\n1990,1,2,3,4\n1991,2,3,4,5\n",
}


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, new = rng.randrange(len(content)), rng.choice(b',;\t "\n\r#-.:09e\x00\xff')
        content[at : at + rng.choice([0, 1, 1, 4])] = [new]
    return content[: rng.randrange(len(content))] if rng.random() < 0.2 else content


@slow
@pytest.mark.parametrize("name", FUZZED)
def test_a_damaged_file_is_read_or_gets_a_message(name):
    write(name, text=FUZZED[name])
    whole, rng, refusals = Path(name).read_bytes(), random.Random(name), []
    for _ in range(25):
        Path(name).write_bytes(mutated(whole, rng))
        try:
            with warnings.catch_warnings(action="ignore", category=SrcframeWarning):
                read(name)
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all(name in message for message in refusals)
