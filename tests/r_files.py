"""Writes R's serialisation format, with the attributes that the writer of rdata leaves out."""

import gzip
import struct

import numpy as np

_SYMBOL, _PAIR, _CHARACTERS, _INTEGERS, _REALS, _STRINGS, _LIST, _NULL = (
    1,
    2,
    9,
    13,
    14,
    16,
    19,
    254,
)
_HAS_ATTRIBUTES, _HAS_TAG, _UTF_8 = 0x200, 0x400, 0x8000


def _integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _string(text):
    return _integers(_CHARACTERS | _UTF_8, len(text.encode())) + text.encode()


def r(value, classes=None, **attributes):
    """An object. A dict or a list becomes a list, and anything else a vector or an array."""
    if isinstance(value, bytes):
        return value
    if value is None:
        return _integers(_NULL)
    if classes:
        attributes["class"] = classes
    if isinstance(value, dict):
        attributes["names"], value = tuple(value), list(value.values())
    if isinstance(value, list):
        kind, body = _LIST, b"".join(map(r, value))
    else:
        if np.ndim(value) > 1:
            attributes["dim"] = np.shape(value)
        value = np.ravel(value, order="F")
        kind = {"U": _STRINGS, "i": _INTEGERS, "f": _REALS}[value.dtype.kind]
        if kind == _STRINGS:
            body = b"".join(map(_string, value))
        else:
            body = value.astype(">i4" if kind == _INTEGERS else ">f8").tobytes()
    if attributes:
        for name, inner in attributes.items():
            body += _integers(_PAIR | _HAS_TAG, _SYMBOL) + _string(name) + r(inner)
        kind, body = kind | _HAS_ATTRIBUTES, body + r(None)
    return _integers(kind, len(value)) + body


def frame(n_rows, **columns):
    return r(columns, "data.frame", **{"row.names": (-(2**31), -n_rows)})


def write(path, value):
    path.write_bytes(gzip.compress(b"X\n" + _integers(2, 0x40300, 0x20300) + r(value), mtime=0))
    return path
