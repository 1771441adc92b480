import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ConfigDict

from srcframe import InputError
from srcframe._files.spec.document import Document
from srcframe._files.spec.yaml_syntax import MAX_BYTES, to_yaml


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "spec.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Document(path)

    return read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1E3", 1000),
        ("2.0", 2.0),
        ("-.5", -0.5),
        ("010", 10),
        ("true", True),
        ("no", "no"),
        ("on", "on"),
        ("12:30", "12:30"),
        ("2020-01-31", "2020-01-31"),
        ("'1e-3'", "1e-3"),
        ("=", "="),
        ("", None),
        (r"C:\new\table.csv", r"C:\new\table.csv"),
        (r"'C:\new\table.csv'", r"C:\new\table.csv"),
        (r'"C:\\new\\table.csv"', r"C:\new\table.csv"),
        (r'"\t"', "\t"),
    ],
)
def test_scalars(read, text, value):
    found = read(f"key: {text}\n").value["key"]
    assert (found, type(found)) == (value, type(value))


def test_a_scalar_is_a_name_as_typed_where_text_is_wanted(read):
    class Columns(BaseModel):
        model_config = ConfigDict(strict=True)
        names: str | list[str]
        count: int

    columns = read("names: [2020, 007, 1e3, 1.50, True, null, no]\ncount: 007").validate(Columns)
    assert columns.names == ["2020", "007", "1e3", "1.50", "True", "null", "no"]
    assert columns.count == 7


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    document = read(f"a: 1{line_end}b: Zoë{line_end}".encode(encoding))
    assert document.value == {"a": 1, "b": "Zoë"}
    assert document.place(("b",)).endswith("line 2")


def test_aliases_and_merges(read):
    text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}\nd: *a"
    value = read(text).value
    assert value["c"] == {"x": 3, "y": 1, "z": 2}
    assert value["d"] == value["a"]


def doubling(step):
    return "a0: &a0 {}\n" + "".join(
        f"a{i + 1}: &a{i + 1} {step.replace('?', f'*a{i}')}\n" for i in range(28)
    )


BAD = {
    "twice": ("a: 1\nb:\n  c: 1\n  c: 2\n", "line 4: 'c' is also given on line 3"),
    "tab": ("a:\n\tb: 1\n", "line 2: .*Replace tabs"),
    "unknown escape": ('a: 1\nb: "C:\\data\\x.csv"', "line 2: .*single quotes"),
    "long escape": ('a: "C:\\Users\\x.csv"', "line 1: .*single quotes"),
    "valid escape": ('a: "data\\new.csv"', "line 1: .*single quotes"),
    "escape out of range": ('a: "\\U99999999"', "single quotes"),
    "open bracket": ("a: [1, 2\nb: 3\n", "line 2: .*from line 1"),
    "two documents": ("a: 1\n---\nb: 2\n", "line 2: .*another document"),
    "code": ("a: !!python/object/apply:os.getcwd []", "line 1: .*cannot use the tag"),
    "false tag": ("a: !!int x", "line 1: .*cannot use the tag"),
    "list as key": ("[a]: 1", "line 1: A key must be a name"),
    "merged number": ("<<: 1", "line 1: `<<` takes a mapping"),
    "empty": ("# nothing\n", "is empty"),
    "control": ("a: 1\nb: \x00", "line 2: .*control character"),
    "code page": ("a: 1\nb: Zoë\n".encode("cp1252"), "line 2: .*Save the spec as UTF-8"),
    "large": (b"#" * (MAX_BYTES + 1), "past the limit of 256 KiB"),
    "deep": ("[" * 100_000, "past the limit of 32 levels"),
    "cycle": ("a: &a [*a]", "aliases"),
    "merge cycle": ("a: &a {<<: *a}", "aliases"),
    "alias bomb": (doubling("[?, ?]"), "aliases"),
    "merge bomb": (doubling("{<<: [?, ?]}"), "aliases"),
}


@pytest.mark.parametrize(("content", "message"), BAD.values(), ids=BAD)
def test_bad_yaml_gets_its_file_line_and_remedy(read, content, message):
    with pytest.raises(InputError, match=rf"spec\.yaml.*{message}"):
        read(content)


@pytest.mark.parametrize("name", ["absent.yaml", "."])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(InputError, match="Cannot read the spec"):
        Document(tmp_path / name)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(
        st.text("01e.-+:_ noë\\#'~<")
        | st.sampled_from(["1e3", "007", "no", "null", "<<"])
        | st.floats(allow_nan=False)
        | st.integers()
    )
)
def test_written_values_read_back_in_either_version_of_yaml(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "written.yaml"
    path.write_text(to_yaml(values), encoding="utf-8")
    assert Document(path).value == yaml.safe_load(path.read_bytes()) == values
