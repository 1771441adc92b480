"""Finds the files that a path, a folder or a pattern names, and what their names say."""

import glob
import json
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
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
from srcframe._input.tables.packing import check_unpacked_size, plain_name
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


def is_many(source: DataFiles, folder: Path) -> bool:
    """Whether the curves are given as a folder, a pattern or a list."""
    return isinstance(source.curves, list) or _is_open(source.files(folder)["curves"])


def _is_open(path: Path) -> bool:
    """Whether a path is a folder or a pattern."""
    is_pattern = not os.path.exists(path) and bool(re.search(r"[*?]|\[.+\]", str(path)))
    return is_pattern or os.path.isdir(path)


def title_of(paths: str | Sequence[str]) -> str:
    """What a message calls the files of curves."""
    first, *others = [paths] if isinstance(paths, str) else paths
    return f"{first} and {len(others):,} more" if others else first


def members(source: DataFiles, folder: Path) -> list[Member]:
    """The files of curves in the order of their names, without the spec's other files."""
    paths = source.curve_paths(folder)
    if not is_many(source, folder):
        path = paths[0]
        return [Member(path, path.name, stem_of(path.name), _fields(path, source.file_names) or {})]
    origin, side_files = title_of(list(map(str, paths))), source.paths(folder)[len(paths) :]
    if len(paths) == 1:
        root, names = _listed(paths[0], source, side_files)
    else:
        root, names = _gathered(paths, source, side_files, origin)
    if not names:
        raise InputError(f"No file of curves was found in {origin}, only the spec's other files.")
    fields = _matching({n: _fields(root / n, source.file_names) for n in names}, source, origin)
    sizes = (os.path.getsize(root / name) for name in fields if os.path.isfile(root / name))
    limits.FILE_BYTES.check(sum(sizes), origin)
    check_unpacked_size((root / name for name in fields if plain_name(name) != name), origin)
    stems = [stem_of(name) for name in fields]
    if len(set(stems)) < len(stems):
        stems = [os.path.splitext(plain_name(name))[0] for name in fields]
    if len(set(stems)) < len(stems):
        stems = list(fields)
    return [
        Member(root / name, name, stem, _partition(name) | fields[name])
        for name, stem in zip(fields, stems, strict=True)
    ]


def stem_of(name: str) -> str:
    return PurePosixPath(plain_name(name)).stem


def _listed(path: Path, source: DataFiles, side_files: list[Path]) -> tuple[Path, list[str]]:
    """The folder in which a path starts to be open, and the names of its files below that."""
    if _is_open(path):
        root = next(each for each in (path, *path.parents) if os.path.isdir(each))
        found = _walk(root) if root == path else _matches(root, path.relative_to(root))
    else:
        root, found = path.parent, iter([path.name])
    names = list(islice(found, limits.FILES.most + 1))
    limits.FILES.check(len(names), str(path))
    if not names:
        raise InputError(
            f"No file was found in {path}. Check the folder or the pattern. Paths in a spec are "
            "relative to the spec."
        )
    taken = {os.path.realpath(side) for side in side_files}
    likely = {side.name for side in side_files}
    names = [
        name
        for name in sorted(names, key=_natural)
        if os.path.basename(name) not in likely or os.path.realpath(root / name) not in taken
    ]
    return root, _of_one_format(names, source, str(path)) if names and root == path else names


def _gathered(
    paths: list[Path], source: DataFiles, side_files: list[Path], origin: str
) -> tuple[Path, list[str]]:
    """The folder that the paths share, and the names of their files below it, each once."""
    files: set[str] = set()
    for path in paths:
        root, names = _listed(path, source, side_files)
        files.update(os.path.abspath(root / name) for name in names)
        limits.FILES.check(len(files), origin)
    try:
        root = Path(os.path.commonpath([os.path.dirname(file) for file in files]))
    except ValueError:  # they are on several drives, or none is left
        return Path(), sorted((Path(file).as_posix() for file in files), key=_natural)
    return root, sorted((Path(file).relative_to(root).as_posix() for file in files), key=_natural)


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
    plain = names if ".gz" in known else map(plain_name, names)
    suffixes = [os.path.splitext(name)[1].lower() for name in plain]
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
    for name in (os.path.splitext(plain_name(end))[0], end.removesuffix(path.suffix), end):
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
