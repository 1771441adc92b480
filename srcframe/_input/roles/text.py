"""Lines of YAML with comments, which read back exactly whatever the names hold."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from srcframe._files.spec.yaml_syntax import to_scalar

_WIDTH = 100


@dataclass(frozen=True)
class Line:
    key: str
    value: object
    comment: str = ""
    active: bool = True
    """If not, it is a suggestion, which takes effect when its `#` is deleted."""
    is_notable: bool = False
    """Whether the guess changes the data, so that its comment is a warning too."""
    doubt: str = ""
    """Another reading and how to get it. It is a warning, and follows the comment."""


def block(name: str, lines: Sequence[Line], ascii_only: bool) -> list[str]:
    rows = [f"{name}:"]
    for line in lines:
        said = f"{line.comment} {line.doubt}"
        comment = "".join(_shown(character, ascii_only) for character in said)
        rows += textwrap.wrap(comment, _WIDTH, initial_indent="  # ", subsequent_indent="  # ")
        lead = "  " if line.active else "  # "
        rows += [lead + row for row in _entry(line.key, line.value, ascii_only)]
    return rows


def _shown(character: str, ascii_only: bool) -> str:
    fits = character.isprintable() and (character.isascii() or not ascii_only)
    return character if fits else ascii(character)[1:-1]


def _entry(key: str, value: object, ascii_only: bool) -> list[str]:
    def spelt(item: object) -> str:
        if isinstance(item, dict):
            return "{" + ", ".join(f"{own}: {spelt(each)}" for own, each in item.items()) + "}"
        return to_scalar(item, ascii_only) if isinstance(item, str) else json.dumps(item)

    if not isinstance(value, list):
        return [f"{key}: {spelt(value)}"]
    row = f"{key}: [{', '.join(map(spelt, value))}]"
    return [row] if len(row) < _WIDTH else [f"{key}:", *(f"  - {spelt(item)}" for item in value)]
