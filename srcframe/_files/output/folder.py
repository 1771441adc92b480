"""A folder of results, which srcframe shares with the user's own files."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from srcframe._drafts import create_draft, finish_draft
from srcframe._errors import InputError, listing
from srcframe._files.output.swap import staging, swap

Writer = Callable[[Path], object]
Command = Literal["run", "predict", "compare"]

# Names the command, and the checksum of each file written. One that has changed is the user's.
MANIFEST = ".srcframe-manifest.json"


@dataclass(frozen=True)
class OutputFolder:
    """The folder to which `command` writes, and the input files that it must not replace."""

    path: Path
    command: Command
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
        """Replace all of the command's earlier results with these files, or change nothing."""
        self.path.mkdir(parents=True, exist_ok=True)
        with staging(self.path) as staged:
            for name, writer in writers.items():
                create_draft(staged / name, self.path / name)
                writer(staged / name)
            checksums = {name: _checksum(staged / name) for name in writers}
            manifest = {"command": self.command, "sha256": checksums}
            create_draft(staged / MANIFEST, self.path / MANIFEST)
            (staged / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")
            for draft in staged.iterdir():
                finish_draft(draft, self.path / draft.name)
            swap(self.path, self._replaceable(writers))

    def _replaceable(self, names: Collection[str]) -> set[str]:
        """Return the earlier results' names, or refuse if writing `names` would lose others."""
        command, ours = self._earlier_results()
        in_the_way = {name for name in (*names, MANIFEST) if os.path.lexists(self.path / name)}
        for name in sorted(ours | in_the_way):
            if any(_same_file(self.path / name, path) for path in self.inputs):
                raise InputError(
                    f"The results would replace {self.path / name}, which is an input of this run. "
                    "Choose another folder."
                )
        if command != self.command and ours - {MANIFEST}:
            raise InputError(
                f"{self.path} holds the results of `srcframe {command}`, which those of "
                f"`srcframe {self.command}` would replace. Choose another folder, such as "
                f"{self.path / self.command}, or move those results away."
            )
        if foreign := sorted(in_the_way - ours):
            raise InputError(
                f"The results would replace {listing(foreign)} in {self.path}, which srcframe did "
                "not write or which changed since. Move them away, or choose another folder."
            )
        return ours

    def _earlier_results(self) -> tuple[str | None, set[str]]:
        """Return the command that last wrote here, and those of its files that are unchanged."""
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            checksums = dict(manifest["sha256"])
        except (OSError, ValueError, LookupError, TypeError):
            return None, set()
        # Names come from the folder, so that a damaged manifest can point nowhere else.
        listed = (path for path in self.path.iterdir() if path.name in checksums)
        plain = (path for path in listed if path.is_file() and not path.is_symlink())
        unchanged = {path.name for path in plain if _checksum(path) == checksums[path.name]}
        return manifest.get("command") or _command_that_writes(checksums), {MANIFEST} | unchanged


def _command_that_writes(names: Collection[str]) -> Command:
    """Tell the command by its files, for the first release's manifests, which do not name it."""
    return "run" if "model.npz" in names else "compare" if "fits.csv" in names else "predict"


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False
