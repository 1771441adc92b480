"""Converts the bytes of a text file to UTF-8, whatever their encoding. Quick to import."""

import codecs
import re
import warnings
from contextlib import suppress

from srcframe._errors import InputError, SrcframeWarning

# The UTF-32 marks come first, because one of them begins like a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western words do not have four special letters in a row, nor those of UTF-8 among them.
_NOT_WESTERN = re.compile(rb"\x00|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")


def clean_text(raw: bytes, origin: str, encoding: str | None) -> bytes:
    # Some programs end a file with Ctrl-Z, and joined files have byte-order marks inside.
    text = _as_utf8(raw, origin, encoding).rstrip(b"\x1a").replace(codecs.BOM_UTF8, b"")
    if b"\0" in text:
        raise InputError(f"{origin} is not text. Save it as CSV or xlsx, or set `encoding`.")
    return text


def _as_utf8(raw: bytes, origin: str, stated: str | None) -> bytes:
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), stated)
    if known is None and 4 * raw[:400].count(0) > len(raw[:400]):
        known = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    if known is None and raw.isascii():
        return raw
    try:
        return raw.decode(known or "utf-8").encode()
    except UnicodeDecodeError as error:
        start = error.start
    except UnicodeError:
        start = 0
    before = raw[:start].decode(known or "utf-8", errors="replace")
    line = 1 + max(before.count("\n"), before.count("\r"))
    if known is None and not _NOT_WESTERN.search(raw):
        with suppress(UnicodeDecodeError):
            text = raw.decode("cp1252")
            sample = before[-20:].rpartition("\n")[2] + text[start : start + 20].splitlines()[0]
            warnings.warn(
                f"{origin} is not UTF-8 and was read as Western European Windows text, so line "
                f"{line} has {sample!r}. Set `encoding` to cp1252 if that is right, or else to "
                "the file's code page.",
                SrcframeWarning,
                stacklevel=2,
            )
            return text.encode()
    raise InputError(
        f"{origin}, line {line} is not {known or 'UTF-8'} text. Save the file as CSV in UTF-8, "
        "or set `encoding` to its code page, such as cp1250, cp1251 or cp932."
    )
