"""Performs runs on a Dask cluster. Jobs carry their files, so no file system is shared."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from typing import Any

from qbfc.comparison.jobs import Job, perform
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import Run
from qbfc.ir.diagnostics import QbfcError, UsageError
from qbfc.ir.extras import require_extra

_BACKLOG = 100
"""Jobs beyond one a thread. More would only fill the scheduler's memory with PDDL."""


def on_cluster(
    pack: Callable[[Run], Job | Record], address: str, runs: Sequence[Run]
) -> Generator[Record, None, None]:
    client = _connect(address)
    from distributed import as_completed

    waiting = list(reversed(runs))
    sent: dict[Any, Record] = {}
    ended = as_completed(loop=client.loop)

    def top_up() -> Iterator[Record]:
        room = _BACKLOG + sum(client.nthreads().values())
        while waiting and len(sent) < room:
            job = pack(waiting.pop())
            if isinstance(job, Record):
                yield job
            else:
                future = client.submit(perform, job, pure=False, priority=len(waiting))
                sent[future] = job.blank
                ended.add(future)

    with client:
        yield from top_up()
        for future in ended:
            yield _outcome(future, sent.pop(future), address)
            if waiting:
                yield from top_up()


def _connect(address: str) -> Any:
    require_extra("distributed", "dask", "--scheduler")
    from distributed import Client
    from distributed.comm import get_address_host_port

    # It would log a traceback for each fault that is reported here in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # A client that is given a malformed address takes a minute to close.
        get_address_host_port(address)
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach the scheduler at '{address}': {error}") from None


def _outcome(future: Any, blank: Record, address: str) -> Record:
    """Dask repeats the job of a worker that dies, and gives up on one that keeps killing them."""
    try:
        record: Record = future.result()
    except Exception as error:
        if future.cancelled():
            raise QbfcError(f"the scheduler at '{address}' is gone: {error}") from None
        return replace(blank, status="error", message=f"{type(error).__name__}: {error}")
    return record
