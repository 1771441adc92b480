"""Finds the files that a path, a folder or a pattern names, and what their names say."""

import glob
import json
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._files.output.folder import MANIFEST
from srcframe._files.spec.source import FIELD, DataFiles
from srcframe._input.cells.table import warn
from srcframe.seams._registry import readers

# What systems, editors and writers of Parquet leave beside the data.
_CLUTTER = re.compile(
    r"\.|~\$|__MACOSX|_(SUCCESS|(common_)?metadata|temporary|delta_log|started|committed)"
    r"|(?i:readme|licen[cs]e|thumbs\.db|desktop\.ini)"
)
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class Member(NamedTuple):
    """One of the files of curves."""

    path: Path
    name: str
    """Its path below the folder."""
    id: str
    """The shortest name that tells it from the others."""
    fields: dict[str, str]


def is_many(path: Path) -> bool:
    """Whether a path is a folder or a pattern."""
    is_pattern = not os.path.exists(path) and bool(re.search(r"[*?]|\[.+\]", str(path)))
    return is_pattern or os.path.isdir(path)


def members(path: Path, source: DataFiles, side_files: Collection[Path] = ()) -> list[Member]:
    """The files in the order of their names, without the spec's `side_files`."""
    if not is_many(path):
        return [Member(path, path.name, path.stem, _fields(path, source.file_names) or {})]
    root = next(each for each in (path, *path.parents) if os.path.isdir(each))
    found = _walk(root) if root == path else _matches(root, path.relative_to(root))
    names = list(islice(found, limits.FILES.most + 1))
    limits.FILES.check(len(names), str(path))
    taken = {os.path.realpath(side) for side in side_files}
    likely = {side.name for side in side_files}
    names = [
        name
        for name in sorted(names, key=_natural)
        if os.path.basename(name) not in likely or os.path.realpath(root / name) not in taken
    ]
    if not names:
        raise InputError(
            f"No file was found in {path}. Check the folder or the pattern. Paths in a spec are "
            "relative to the spec."
        )
    if root == path:
        names = _of_one_format(names, source, str(path))
    fields = _matching({n: _fields(root / n, source.file_names) for n in names}, source, str(path))
    sizes = (os.path.getsize(root / name) for name in fields if os.path.isfile(root / name))
    limits.FILE_BYTES.check(sum(sizes), str(path))
    stems = [PurePosixPath(name).stem for name in fields]
    if len(set(stems)) < len(stems):
        stems = [os.path.splitext(name)[0] for name in fields]
    if len(set(stems)) < len(stems):
        stems = list(fields)
    return [
        Member(root / name, name, stem, _partition(name) | fields[name])
        for name, stem in zip(fields, stems, strict=True)
    ]


def _walk(root: Path) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be listed: {error.strerror}. Check its rights.")

    for folder, inner, files in os.walk(root, onerror=refuse):
        inner[:] = [name for name in inner if not _CLUTTER.match(name)]
        results = _results_in(Path(folder)) if MANIFEST in files else ()
        below = Path(folder).relative_to(root)
        for name in files:
            if not _CLUTTER.match(name) and name not in results:
                yield (below / name).as_posix()


def _results_in(folder: Path) -> Collection[str]:
    """The files that srcframe itself wrote there."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return set(json.loads((folder / MANIFEST).read_bytes())["sha256"])
    return ()


def _matches(root: Path, pattern: Path) -> Iterator[str]:
    for name in glob.iglob(str(pattern), root_dir=root, recursive=True):
        if not _CLUTTER.match(os.path.basename(name)) and not os.path.isdir(root / name):
            yield Path(name).as_posix()


def _natural(name: str) -> tuple[str, str]:
    """Order names so that S2 precedes S10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold()), name


def _of_one_format(names: list[str], source: DataFiles, origin: str) -> list[str]:
    """Those with the commonest of the suffixes that a reader knows."""
    kinds = [source.reader] if source.reader else readers()
    known = [suffix for kind in kinds for suffix in kind.suffixes]
    suffixes = [os.path.splitext(name)[1].lower() for name in names]
    counts = Counter(suffixes)
    chosen = max([suffix for suffix in known if suffix in counts] or counts, key=counts.__getitem__)
    pairs = list(zip(names, suffixes, strict=True))
    if others := [name for name, suffix in pairs if suffix != chosen and suffix in known]:
        warn(
            f"{origin}: only the {chosen} files were read, and not {listing(others, 3)}. To "
            f"choose, give a pattern such as {Path(origin, '*' + chosen).as_posix()}."
        )
    return [name for name, suffix in pairs if suffix == chosen]


def _fields(path: Path, pattern: str | None) -> dict[str, str] | None:
    """What the end of a path says under `file_names`, or None if it does not match."""
    if pattern is None:
        return {}
    parts = re.split(FIELD, pattern)
    parts[::2] = ["[^/]*".join(map(re.escape, re.split(r"\*+", text))) for text in parts[::2]]
    parts[1::2] = [f"(?P<{name}>[^/]+)" for name in parts[1::2]]
    end = "/".join(Path(os.path.abspath(path)).parts[-1 - pattern.count("/") :])
    for name in (end.removesuffix(path.suffix), end):
        if found := re.fullmatch("".join(parts), name, re.IGNORECASE):
            return found.groupdict()
    return None


def _matching(
    found: dict[str, dict[str, str] | None], source: DataFiles, origin: str
) -> dict[str, dict[str, str]]:
    kept = {name: fields for name, fields in found.items() if fields is not None}
    others = listing((name for name in found if name not in kept), 3)
    if not kept:
        raise InputError(
            f"{origin}: no file is named like {source.file_names!r}. Its files are {others}. "
            "Correct `file_names`."
        )
    if others:
        warn(f"{origin}: files whose names do not match `file_names` were left out: {others}.")
    return kept


def _partition(name: str) -> dict[str, str]:
    """The columns that folders such as `site=A` stand for."""
    pairs = (folder.partition("=") for folder in name.split("/")[:-1])
    return {
        unquote(key): "" if value == _NO_PARTITION else unquote(value)
        for key, equals, value in pairs
        if key and equals
    }
