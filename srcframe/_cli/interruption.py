"""What a command says of its output folder after Ctrl-C. It looks, and assumes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import typer

from srcframe._cli import console
from srcframe._errors import InputError
from srcframe._files.output.folder import MANIFEST, Command
from srcframe._runs.study import checkpoint

# What a shell gives a process that SIGINT ends.
_STATUS = 130


@contextmanager
def telling_what_was_kept(out: Path, command: Command) -> Iterator[None]:
    before = _stamp(out)
    try:
        yield
    except BaseException as error:
        if not _is_interruption(error):
            raise
        console.print_notice(f"Interrupted. {_kept(out, command, before)}")
        raise typer.Exit(_STATUS) from None


def _is_interruption(error: BaseException | None) -> bool:
    """Whether Ctrl-C lies behind an error, as when compiled code turns it into a SystemError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _stamp(out: Path) -> tuple[int, bytes] | None:
    """What tells one set of results from the next: the manifest is replaced with them."""
    with suppress(OSError):
        return (out / MANIFEST).stat().st_mtime_ns, (out / MANIFEST).read_bytes()
    return None


def _kept(out: Path, command: Command, before: tuple[int, bytes] | None) -> str:
    if _stamp(out) not in (before, None):
        return f"All the results had been written, and are in {out}."
    earlier = f" The earlier results in {out} are unchanged." * (before is not None)
    with suppress(InputError, OSError):
        if command == "compare" and (count := len(checkpoint.read(out / checkpoint.NAME))):
            fits = "1 finished fit is" if count == 1 else f"{count:,} finished fits are"
            return f"{fits} kept in {out / checkpoint.NAME}; the same command resumes.{earlier}"
    return f"Nothing of this run was kept.{earlier}"
