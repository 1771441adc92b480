"""A folder of results, which srcframe shares with the user's own files."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from srcframe._errors import InputError, listing
from srcframe._files.output.swap import staging, swap

Writer = Callable[[Path], object]

# The checksum of each file written. One that has changed since is the user's.
MANIFEST = ".srcframe-manifest.json"


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    inputs: Collection[Path] = ()

    def check(self, names: Collection[str]) -> None:
        """Refuse now what `write` would refuse after the work is done."""
        missing = [path for path in (self.path, *self.path.parents) if not os.path.lexists(path)]
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with staging(self.path):
                self._replaceable(names)
        except OSError as error:
            reason = "it is not a folder" if os.path.isfile(self.path) else error.strerror
            raise InputError(
                f"Cannot write results to {self.path}: {reason}. Choose another folder."
            ) from None
        finally:
            for path in missing:
                with suppress(OSError):
                    path.rmdir()

    def write(self, writers: Mapping[str, Writer]) -> None:
        """Replace all earlier results with these files, or change nothing."""
        self.path.mkdir(parents=True, exist_ok=True)
        with staging(self.path) as staged:
            for name, writer in writers.items():
                writer(staged / name)
            checksums = {name: _checksum(staged / name) for name in writers}
            (staged / MANIFEST).write_text(json.dumps({"sha256": checksums}, indent=2) + "\n")
            for path in staged.iterdir():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
            swap(self.path, self._replaceable(writers))

    def _replaceable(self, names: Collection[str]) -> set[str]:
        """The earlier results, provided that nothing else is in the way of these names."""
        ours = self._earlier_results()
        in_the_way = {name for name in (*names, MANIFEST) if os.path.lexists(self.path / name)}
        for name in sorted(ours | in_the_way):
            if any(_same_file(self.path / name, path) for path in self.inputs):
                raise InputError(
                    f"The results would replace {self.path / name}, which is an input of this run. "
                    "Choose another folder."
                )
        if foreign := sorted(in_the_way - ours):
            raise InputError(
                f"The results would replace {listing(foreign)} in {self.path}, which srcframe did "
                "not write or which changed since. Move them away, or choose another folder."
            )
        return ours

    def _earlier_results(self) -> set[str]:
        try:
            checksums = dict(json.loads((self.path / MANIFEST).read_bytes())["sha256"])
        except (OSError, ValueError, LookupError, TypeError):
            return set()
        # Names come from the folder, so that a damaged manifest can point nowhere else.
        listed = (path for path in self.path.iterdir() if path.name in checksums)
        plain = (path for path in listed if path.is_file() and not path.is_symlink())
        return {MANIFEST} | {path.name for path in plain if _checksum(path) == checksums[path.name]}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False
