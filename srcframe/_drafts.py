"""Drafts of files, which take the place and the permissions of the files that they replace."""

import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield an empty draft, which replaces `target` in one step if the block succeeds."""
    draft = target.with_name(f".srcframe-{secrets.token_hex(8)}.part")
    create_draft(draft, target)
    try:
        yield draft
        finish_draft(draft, target)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def create_draft(draft: Path, target: Path) -> None:
    """Create an empty file: for its owner alone if `target` exists, else as the umask allows.

    Narrowing the permissions later would not shut out a reader who has the file open by then.
    """
    draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)


def finish_draft(draft: Path, target: Path) -> None:
    """Flush a written draft to disk, and give it the permissions of `target` if that exists."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        earlier = target.stat()
    except FileNotFoundError:
        return
    mode = stat.S_IMODE(earlier.st_mode)
    try:
        _copy_group(draft, earlier)
        _copy_access_list(draft, target)
    except OSError:
        # The group's rights would go to other people than before.
        mode &= ~stat.S_IRWXG
    with suppress(OSError):  # some file systems have no modes
        draft.chmod(mode)
    if sys.platform != "win32":
        with suppress(OSError):  # only root may give a file away
            os.chown(draft, earlier.st_uid, -1)


def _copy_group(draft: Path, earlier: os.stat_result) -> None:
    if sys.platform != "win32" and draft.stat().st_gid != earlier.st_gid:
        os.chown(draft, -1, earlier.st_gid)


def _copy_access_list(draft: Path, target: Path) -> None:
    """Give the draft the target's POSIX access list, or none, in place of one from its folder."""
    if sys.platform == "linux":
        if (entries := _access_list(target)) is not None:
            os.setxattr(draft, _ACCESS_LIST, entries)
        elif _access_list(draft) is not None:
            os.removexattr(draft, _ACCESS_LIST)


def _access_list(path: Path) -> bytes | None:
    if sys.platform == "linux":
        try:
            return os.getxattr(path, _ACCESS_LIST)
        except OSError as error:
            if error.errno not in (errno.ENODATA, errno.ENOTSUP):
                raise
    return None
