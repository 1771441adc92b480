"""The finished fits of a study, kept as they come, so that it can resume.

The file is JSON Lines: a header with the format's version, then `key` and `outcome` for each fit.
It is only ever appended to, so a kill can spoil the last line and no other.
"""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from srcframe._errors import InputError

NAME = "checkpoint.jsonl"
_FORMAT, _VERSION = "srcframe study checkpoint", 1
_HEADER = json.dumps({"format": _FORMAT, "version": _VERSION}).encode() + b"\n"


def read(path: Path) -> dict[str, dict[str, Any]]:
    """The outcomes by key. A line that cannot be read only means that its fit is done again."""
    if os.path.lexists(path) and not path.is_file():
        raise _foreign(path)
    content = path.read_bytes() if path.exists() else b""
    if _HEADER.startswith(content):
        return {}
    first, *lines = content.splitlines()
    _check_header(path, first)
    outcomes = {}
    for line in lines:
        with suppress(ValueError, LookupError, TypeError):
            record = json.loads(line)
            outcomes[record["key"]] = dict(record["outcome"])
    return outcomes


def append(path: Path, key: str, outcome: dict[str, Any]) -> None:
    """Add one fit's outcome to a file that is new, or that `read` has accepted."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        # First complete what a kill may have left open: the header, or a line.
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 1, 0))
        lead = _HEADER[size:] or (b"" if file.read(1) == b"\n" else b"\n")
        file.seek(0, os.SEEK_END)
        file.write(lead + json.dumps({"key": key, "outcome": outcome}).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def _check_header(path: Path, line: bytes) -> None:
    try:
        header = json.loads(line)
        kind, version = header["format"], header["version"]
    except (ValueError, LookupError, TypeError):
        raise _foreign(path) from None
    if kind != _FORMAT:
        raise _foreign(path)
    if version != _VERSION:
        raise InputError(
            f"{path} is in format {version!r}, and this srcframe reads format {_VERSION}. "
            "Upgrade srcframe, or choose another folder."
        )


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a checkpoint that srcframe wrote. Move it away, or choose another folder."
    )
