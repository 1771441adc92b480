"""Builds HTML. Any plain string is escaped, so that escaping cannot be forgotten."""

import re
from html import escape
from numbers import Integral, Real

import numpy as np
import pandas as pd

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_CODE = re.compile(r"`([\w.:=() -]+)`")


class Html(str):
    """Markup that is ready. Any change to it gives a plain string again."""

    __slots__ = ()


def join(*parts: object) -> Html:
    return Html("".join(part if isinstance(part, Html) else _escaped(part) for part in parts))


def tag(name: str, /, *parts: object, **attributes: object) -> Html:
    """Build an HTML element. The keyword `class_` stands for `class`, and `a_b` for `a-b`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(v)}"' for key, v in attributes.items()
    )
    end = "" if name in ("input", "link", "meta") else f"</{name}>"
    return Html(f"<{name}{pairs}>{join(*parts)}{end}")


def prose(text: str) -> Html:
    """Convert a message to HTML, with the names that it has in backticks set as code."""
    parts = _CODE.split(text)
    return join(*(tag("code", part) if i % 2 else part for i, part in enumerate(parts)))


def table(frame: pd.DataFrame) -> Html:
    kinds = [{"class_": "number"} if dtype.kind in "iuf" else {} for dtype in frame.dtypes]
    head = (tag("th", name, scope="col", **kind) for name, kind in zip(frame, kinds, strict=True))
    rows = (
        tag("tr", *(tag("td", _cell(v, bool(k)), **k) for v, k in zip(row, kinds, strict=True)))
        for row in frame.itertuples(index=False)
    )
    return tag(
        "div", tag("table", tag("thead", tag("tr", *head)), tag("tbody", *rows)), class_="scroll"
    )


def number(value: float) -> str:
    """Format a number to three significant digits, or more to keep its whole part exact."""
    size = abs(value)
    if np.isinf(size):
        text = "∞" if value > 0 else "-∞"
    elif size == 0:
        text = "0"
    elif 100 <= size < 1e7:
        text = f"{value:,.0f}"
    else:
        text = f"{value:#.3g}".rstrip(".") if 1e-3 <= size < 100 else f"{value:.2e}"
    return text.replace("-", "−")


def percent(share: float) -> str:
    """Format a fraction as a percentage. Only 1 is shown as 100%, and only 0 as 0%."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def _cell(value: object, is_number: bool) -> object:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if is_number and isinstance(value, Real):
        return f"{value:,}" if isinstance(value, Integral) else number(float(value))
    return value


def _escaped(part: object) -> str:
    return escape(_UNPRINTABLE.sub(lambda match: repr(match[0])[1:-1], str(part)))
