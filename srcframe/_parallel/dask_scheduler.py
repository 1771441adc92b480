"""Sends joblib's work to a Dask scheduler, where one is named. Quick to import."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from srcframe._errors import InputError, SrcframeWarning

LOCAL = "none"
_ADDRESS = re.compile(r"([a-z]+://)?([\w.-]+|\[[\da-fA-F:.]+\]):[0-9]{1,5}")


def valid_address(address: str) -> str:
    if address == LOCAL or (_ADDRESS.fullmatch(address) and int(address.split(":")[-1]) < 2**16):
        return address
    raise ValueError(
        f"{address!r} is not a scheduler's address; write one such as tcp://host:8786, or {LOCAL}"
    )


@contextmanager
def on_dask_scheduler(address: str | None) -> Iterator[None]:
    if address is None or address == LOCAL:
        yield
        return
    try:
        import dask.config
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed. Install the extra `srcframe[dask]`, "
            f"or work on this machine with `--scheduler {LOCAL}`."
        ) from None
    from joblib import parallel_config

    from srcframe._parallel.dask_backend import DaskBackend

    try:
        client: Any = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address and that "
            f"`dask scheduler` runs there, or work on this machine with `--scheduler {LOCAL}`."
        ) from None
    # Data travel with each task on purpose, so Dask's advice against that does not apply.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
    try:
        _await_workers(client, address, dask.config.get("distributed.comm.timeouts.connect"))
        with dask.config.set(quiet), parallel_config(DaskBackend(client, address)):
            yield
    finally:
        client.close()


def _await_workers(client: Any, address: str, timeout: str) -> None:
    if not client.nthreads():
        demand = client.submit(int)  # a cluster that adapts starts workers only for a task
        try:
            client.wait_for_workers(1, timeout=timeout)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start some with "
                f"`dask worker {address} --nworkers N --nthreads 1`."
            ) from None
        finally:
            demand.release()
    if max(client.nthreads().values(), default=1) > 1:
        warnings.warn(
            f"Workers of {address} have several threads, but a process runs one fit at a time. "
            "To use all their cores, start them with `--nworkers N --nthreads 1`.",
            SrcframeWarning,
            stacklevel=2,
        )
