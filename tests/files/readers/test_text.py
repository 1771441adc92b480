import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srcframe import InputError, SrcframeWarning
from srcframe._files.spec.source import DataFiles
from srcframe._input.curves.dataset import read_dataset

pytestmark = pytest.mark.filterwarnings("error")
CLEAN = "subject,time,x\n007,0,1.5\n007,1,-2.25\n1e3,0,1e-9\nNA,0.5,1000000000.125\nZoë,2,4\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")

    def read(content, **options):
        (folder / "c.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(DataFiles(curves="c.csv", **options), folder).curves

    return read


def assert_clean(curves):
    assert curves.ids == ("007", "1e3", "NA", "Zoë")
    assert curves.times.tolist() == [0, 1, 0, 0.5, 2]
    assert curves.values.tolist() == [[1.5], [-2.25], [1e-9], [1000000000.125], [4]]


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1000000000", "1.000.000.000"),
    "separator hint": "sep=;\n" + GERMAN,
    "title": "Gait study, by subject, time, and site\n\nSubject;all\n" + GERMAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "header case": CLEAN.replace("subject,time", " SUBJECT ,Time "),
    "padding": CLEAN.replace(",", " , "),
    "repeated header": CLEAN.replace("Zoë", "\ufeffsubject,time,x\nZoë"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "row numbers": "\n".join(f"{i or ''},{line}" for i, line in enumerate(CLEAN.splitlines())),
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_give_the_clean_result(read, form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "line 6 has 'Zoë.*`encoding`"),
        (CLEAN + "Source: our clinic\n", "notes: '7: Source"),
        (CLEAN + "Zoë,3\n", "lines 7 have fewer cells"),
        ("a,1,2\n" + CLEAN, "lines 1 stand above the header"),
        (CLEAN.replace("\n", ",fine\n"), "no numbers were left out: 'fine'"),
    ],
)
def test_what_is_assumed_or_skipped_is_said(read, content, message):
    with pytest.warns(SrcframeWarning, match=message):
        assert_clean(read(content))


def test_another_code_page_needs_its_name(read):
    content = "subject,time,x\nИван,0,1\n".encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*`encoding`"):
        read(content)
    assert read(content, encoding="cp1251").ids == ("Иван",)


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ('subject,time,x\na,0,"1,234"\n', 1234, 1.234),
        ("subject;time;x\na;0;1.234\n", 1.234, 1234),
        ("subject\ttime\tx\na\t0\t1,234\n", 1234, 1.234),
    ],
)
def test_a_number_with_two_readings_needs_the_option(read, content, point, comma):
    with pytest.raises(InputError, match=r"line 2, column 'x'.*ambiguous.*`decimal"):
        read(content)
    assert read(content, decimal=".").values == point
    assert read(content, decimal=",").values == comma


def test_other_cells_can_settle_the_decimal_mark(read):
    assert read("subject;time;x\na;0,5;1,234\n").values == 1.234
    assert read("subject;time;x\na;0;1.234\na;1;2.000,5\n").values.tolist() == [[1234], [2000.5]]


def test_marks_of_gaps(read):
    content = "subject,time,x\na,0,1\na,1,\na,2,n/a\na,3,-999.0\n"
    assert read(content).times.tolist() == [0, 3]
    assert read(content, missing_values=["N/A", -999]).times.tolist() == [0]


def test_a_wide_file(read):
    curves = read("Weights\nSubject;Week 0;Week 1,5;sex\n01;3,5;4;f\n", layout="wide", ignore="sex")
    assert curves.to_frame().to_numpy().tolist() == [["01", 0, 3.5], ["01", 1.5, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "a,0,inf\n", "c.csv, line 7, column 'x': 'inf' is not a finite number"),
        (CLEAN + "a,0,1e999\n", "line 7, column 'x'"),
        (CLEAN + "a,0,1_000\n", "line 7, column 'x'"),
        ("Title\n\n" + CLEAN + '"a\nb",0,1\n\na,0,<5\n', "line 12, column 'x': '<5'"),
        ("subject,time,x,y\na,0,1,2 kg\n", "column 'y': '2 kg'"),
        (CLEAN + 'a,0,"1,5"\n', "line 7.*lacks the decimal mark"),
        (CLEAN + 'a,0,"1,500"\n', "line 7.*ambiguous"),
        (CLEAN + "a,0,1,5\n", "line 7 has more cells"),
        (CLEAN + '"a,0,1\nb,0,1\n', "line 7 cannot be split"),
        (CLEAN + ",3,1\n", "line 7, column 'subject'"),
        (CLEAN + "Total,,9\n", "line 7, column 'time'"),
        ("subject,time,Time ,time\na,0,1,2\n", "columns 2, 4 are all called 'time'"),
        ("subject,time,x,x\na,0,1,2\n", "more than once: 'x'"),
        ("subject,time,,x\na,0,1,2\n", "column 3 has values but no name"),
        ("id;t;x\na;0;1\n", "no column 'subject'.*'id', 't', 'x'.*`subject`"),
        ("subject,0,1\na,1,2\n", "wide layout"),
        ("subject,time,x\n", "no data"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0rest", "old or password-protected"),
        (CLEAN + "\0", "not text"),
    ],
)
def test_faults_are_located(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
finite = st.floats(allow_nan=False, allow_infinity=False)
identifier = st.text("aZ09ë中 ,;\t|\"'=#.-\n", min_size=1, max_size=6).filter(
    lambda text: text == text.strip()
)


@seeded
@given(
    rows=st.dictionaries(identifier, st.tuples(finite, finite), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_is_written_is_read_exactly(read, rows, separator, decimal, ending, encoding):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerow(["subject", "time", "x"])
    for subject, numbers in rows.items():
        writer.writerow([subject, *(repr(n).replace(".", decimal) for n in numbers)])
    content = text.getvalue().encode(encoding)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SrcframeWarning)
        try:
            curves = read(content)
        except InputError as error:
            if "ambiguous" not in str(error):
                raise
            curves = read(content, decimal=decimal)
    assert curves.ids == tuple(rows)
    assert list(zip(curves.times, curves.values[:, 0], strict=True)) == list(rows.values())


@seeded
@given(
    st.sampled_from([CLEAN, GERMAN, "subject,time,x\na,31/01/2024 10:00,1\nb,1/2/2024 9:30,2\n"]),
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 3), st.binary(max_size=3)), max_size=3),
)
def test_a_damaged_file_gives_curves_or_a_message(read, text, edits):
    content = bytearray(text.encode())
    for start, length, insert in edits:
        content[start : start + length] = insert
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SrcframeWarning)
        try:
            outcome = np.isfinite(read(bytes(content)).times).all()
        except InputError as error:
            outcome = "c.csv" in str(error)
    assert outcome
