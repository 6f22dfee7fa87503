"""Performing runs on a Dask cluster. Jobs carry their files, so no file system is shared."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from qbfc.comparison.jobs import Job, perform
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import Run
from qbfc.ir.diagnostics import QbfcError, UsageError
from qbfc.ir.extras import require_extra

# Dask is optional, so its classes cannot be named here.
_Client: TypeAlias = Any
_Future: TypeAlias = Any

_BACKLOG = 100
"""Jobs submitted beyond one a thread. More would only fill the scheduler's memory with PDDL."""


def on_cluster(
    make_job: Callable[[Run], Job | Record], address: str, runs: Sequence[Run]
) -> Generator[Record, None, None]:
    """Yield the runs' records as they end. `make_job` gives a record if a run fails at once."""
    client = _connect(address)
    from distributed import as_completed

    waiting = deque(runs)
    submitted: dict[_Future, Record] = {}
    completed = as_completed(loop=client.loop)

    def submit_more() -> Iterator[Record]:
        # Workers come and go, so their threads are counted each time.
        capacity = _BACKLOG + sum(client.nthreads().values())
        while waiting and len(submitted) < capacity:
            job = make_job(waiting.popleft())
            if isinstance(job, Record):
                yield job
                continue
            # Earlier runs get a higher priority, which keeps the sweep's order.
            future = client.submit(perform, job, pure=False, priority=len(waiting))
            submitted[future] = job.settings
            completed.add(future)

    with client:
        yield from submit_more()
        for future in completed:
            yield _record_of(future, submitted.pop(future), address)
            if waiting:
                yield from submit_more()


def _connect(address: str) -> _Client:
    require_extra("distributed", "dask", "--scheduler")
    from distributed import Client
    from distributed.comm import get_address_host_port

    # Dask would log a traceback for each fault that is reported here in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # Check the address first: a client that is given a malformed one takes a minute to close.
        get_address_host_port(address)
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach the scheduler at '{address}': {error}") from None


def _record_of(future: _Future, settings: Record, address: str) -> Record:
    """Return a completed job's record, or else a record of its failure.

    Dask repeats the job of a worker that dies, and fails only one that keeps killing workers.
    """
    try:
        record: Record = future.result()
    except Exception as error:
        if future.cancelled():
            raise QbfcError(f"the scheduler at '{address}' is gone: {error}") from None
        return replace(settings, status="error", message=f"{type(error).__name__}: {error}")
    return record
