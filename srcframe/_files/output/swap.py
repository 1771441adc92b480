"""Replaces several files in a folder at one stroke, so that even a killed process leaves no mix.

A file system renames one name at a time. So each name first becomes a link, through the one link
`current`, to its old content. One rename then turns `current` to the new content, and the links
become plain files again. At every moment all names read as old, or all as new.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from srcframe._drafts import create_draft, finish_draft

WORK = ".srcframe-writing"


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Lock `folder`, and yield an empty folder inside it for the new files."""
    with _locked(folder):
        _finish_or_undo(folder)
        try:
            staged = folder / WORK / "new"
            staged.mkdir(parents=True)
            yield staged
        finally:
            _finish_or_undo(folder)


def swap(folder: Path, old_names: set[str]) -> None:
    """Put the staged files in place of the old ones. Call it within `staging`."""
    work = folder / WORK
    try:
        os.symlink("old", work / "current", target_is_directory=True)
    except OSError:
        _swap_without_links(folder, old_names)
        return
    (work / "old").mkdir()
    for name in old_names:
        try:
            os.link(folder / name, work / "old" / name)
        except OSError:
            create_draft(work / "old" / name, folder / name)
            shutil.copyfile(folder / name, work / "old" / name)
            earlier = (folder / name).stat()
            os.utime(work / "old" / name, ns=(earlier.st_atime_ns, earlier.st_mtime_ns))
            finish_draft(work / "old" / name, folder / name)
    for name in old_names.union(os.listdir(work / "new")):
        os.symlink(Path(WORK, "current", name), work / "link")
        os.replace(work / "link", folder / name)
    os.symlink("new", work / "link", target_is_directory=True)
    os.replace(work / "link", work / "current")


def _swap_without_links(folder: Path, old_names: set[str]) -> None:
    """Move the old files out, then the new ones in: a kill may leave some aside, never a mix."""
    work = folder / WORK
    (work / "outgoing").mkdir()
    for name in old_names:
        os.replace(folder / name, work / "outgoing" / name)
    os.replace(work / "new", work / "incoming")


def _finish_or_undo(folder: Path) -> None:
    """Finish or undo a swap, wherever it stopped, and leave plain files only."""
    work = folder / WORK
    if not work.is_dir() or work.is_symlink():
        return
    for path in list(folder.iterdir()):
        if path.is_symlink() and path.readlink() == Path(WORK, "current", path.name):
            if path.exists():
                os.replace(work / "current" / path.name, path)
            else:
                path.unlink()
    if (work / "incoming").exists() and (work / "outgoing").exists():
        # First, so that a kill during the clean-up cannot bring old files back.
        shutil.rmtree(work / "outgoing")
    for path in [*work.glob("incoming/*"), *work.glob("outgoing/*")]:
        if not os.path.lexists(folder / path.name):
            os.replace(path, folder / path.name)
    shutil.rmtree(work)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock the folder until the block or the process ends, so that its writers take turns."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
