"""YAML's syntax: text to nodes within limits, and values to text.

Scalars follow YAML 1.2, where `1e-3` is a number and `no`, `on` and `12:30` are text.
"""

import codecs
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import yaml

from srcframe._errors import InputError
from srcframe.seams._registry import data_suffixes

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32
TAG = "tag:yaml.org,2002:"
QUOTE_PATHS = "Write a Windows path in single quotes, or with forward slashes."
SCALARS = {
    "null": re.compile(r"(~|null|Null|NULL|)\Z"),
    "bool": re.compile(r"(true|True|TRUE|false|False|FALSE)\Z"),
    "int": re.compile(r"[-+]?[0-9]{1,100}\Z"),
    "float": re.compile(r"[-+]?((\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|\.inf|\.nan)\Z"),
    "merge": re.compile(r"<<\Z"),
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {}  # noqa: RUF012 (PyYAML's own way to start afresh)
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            problem = f"it is nested past the limit of {MAX_DEPTH} levels"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.peek_event().start_mark)  # type: ignore[no-untyped-call]
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


class _Dumper(yaml.SafeDumper):
    """Quotes any text that either version of YAML would take for something else."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


for _kind, _pattern in SCALARS.items():
    _Loader.add_implicit_resolver(TAG + _kind, _pattern, None)
    _Dumper.add_implicit_resolver(TAG + _kind, _pattern, None)


def to_yaml(value: object) -> str:
    return yaml.dump(value, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def to_scalar(text: str, ascii_only: bool) -> str:
    """Text on one line, quoted so that it may also stand in a list."""
    style = None if text.isprintable() and (text.isascii() or not ascii_only) else '"'
    listed = yaml.dump(
        [text],
        Dumper=_Dumper,
        default_flow_style=True,
        default_style=style,
        allow_unicode=not ascii_only,
        width=sys.maxsize,
    )
    return listed.strip()[1:-1]


def compose(path: Path) -> yaml.Node:
    """The file's one document. Nothing in it is constructed, so no tag can run code."""
    try:
        node = _composed(path)
    except InputError:
        if _is_data(path):
            raise _not_a_spec(path) from None
        raise
    if not isinstance(node, yaml.MappingNode) and _is_data(path):
        raise _not_a_spec(path)
    return node


def _is_data(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and path.suffix.lower() in data_suffixes() - {".txt"})


def _not_a_spec(path: Path) -> InputError:
    name = shlex.quote(path.as_posix())
    return InputError(
        f"Cannot read the spec {path}: it is {'a folder' if path.is_dir() else 'a data file'}. "
        f"Draft a spec for data with `srcframe init {name} > spec.yaml`, and give spec.yaml here."
    )


def _composed(path: Path) -> yaml.Node:
    text = _read_text(path)
    try:
        node = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(path, text, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{path}, line {line}: There is a control character. Remove it, or save the spec as "
            "plain UTF-8 text."
        ) from None
    except (ValueError, OverflowError):  # an escape such as \U99999999
        raise InputError(f"{path}: A backslash starts no valid escape. {QUOTE_PATHS}") from None
    if node is None:
        raise InputError(f"{path} is empty. A spec needs at least a `data:` block.")
    return node


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the spec {path}: {error.strerror}. Give the path of a YAML file."
        ) from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is past the limit of {MAX_BYTES // 1024} KiB for a spec. "
            "Give the YAML spec here, and name the data file inside it."
        )
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: This is not UTF-8 text. Save the spec as UTF-8."
        ) from None


def _syntax_message(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark
    place = f"{path}, line {mark.line + 1}" if mark else str(path)
    if mark and text[mark.index : mark.index + 1] == "\t":
        return f"{place}: YAML allows no tab here. Replace tabs with spaces."
    if "escape" in str(error.problem):
        return f"{place}: In double quotes a backslash starts an escape. {QUOTE_PATHS}"
    context = ""
    if error.context:
        start = f" from line {error.context_mark.line + 1}" if error.context_mark else ""
        context = f"{error.context}{start}, "
    return (
        f"{place}: Cannot read this as YAML: {context}{error.problem}. "
        "Check the indentation, brackets and quotes."
    )
