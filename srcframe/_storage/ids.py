"""Subjects' ids as JSON, and back with their types."""

from collections.abc import Callable, Hashable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from srcframe._errors import InputError
from srcframe._input.cells.rows import plain
from srcframe._input.cells.times import _zone_name


def id_to_json(id_: Hashable) -> Any:
    """Text, whole numbers, booleans and None as they are; any other as {its kind: its value}."""
    if id_ is None or isinstance(id_, str | int):
        return id_
    for name, (kind, write, _) in _KINDS.items():
        if isinstance(id_, kind):
            return {name: write(id_)}
    raise InputError(
        f"The id or label {id_!r} is of type {type(id_).__name__}, which cannot be saved. Use "
        "ones that are texts, numbers or dates, or tuples of these."
    )


def id_from_json(saved: Any) -> Hashable:
    if saved is None or isinstance(saved, str | int):
        return saved
    ((name, value),) = saved.items()
    return _KINDS[name][2](value)


def _write_stamp(stamp: datetime) -> list[str | None]:
    return [stamp.isoformat(), _zone_name(stamp.tzinfo)]


def _read_stamp(saved: list[str | None]) -> Any:
    text, zone = saved
    return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)


# A subclass comes before its base.
_KINDS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Hashable]]] = {
    "float": (float, repr, float),
    "tuple": (
        tuple,
        lambda parts: [id_to_json(part) for part in plain(parts)],
        lambda parts: tuple(map(id_from_json, parts)),
    ),
    "timestamp": (pd.Timestamp, _write_stamp, _read_stamp),
    "datetime": (datetime, _write_stamp, lambda saved: _read_stamp(saved).to_pydatetime()),
    "datetime64": (np.datetime64, str, np.datetime64),
    "date": (date, date.isoformat, date.fromisoformat),
    "time": (time, time.isoformat, time.fromisoformat),
    "duration": (timedelta, lambda span: pd.Timedelta(span).isoformat(), pd.Timedelta),
    "period": (pd.Period, lambda own: [str(own), own.freqstr], lambda saved: pd.Period(*saved)),
    "decimal": (Decimal, str, Decimal),
    "uuid": (UUID, str, UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}
