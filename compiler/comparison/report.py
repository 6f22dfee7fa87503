"""What a sweep shows on the terminal, and the records that results files hold."""

import re
from collections.abc import Iterator, Sequence

from qbfc.comparison.contradictions import Contradiction
from qbfc.comparison.journal import read_journal
from qbfc.comparison.record import FAILURES, Record
from qbfc.comparison.table_formats import terminal_lines
from qbfc.comparison.tables import coverage_table, grouped, run_table, summary_table
from qbfc.frontends.folders import natural
from qbfc.ir.diagnostics import printable

_FEW_TASKS, _FEW_RUNS = 3, 40


def stored_records(paths: Sequence[str], select: re.Pattern[str] | None) -> list[Record]:
    """Where a run was repeated, say with another limit or an edited task, the latest counts."""
    latest = {(r.task, r.configuration, r.k): r for path in paths for r in read_journal(path)}
    chosen = [record for record in latest.values() if not select or select.search(record.task)]
    # The order in a file is that in which runs happened to end.
    return sorted(chosen, key=lambda r: (natural(r.task), r.k or 0, r.configuration))


def table_lines(records: Sequence[Record]) -> Iterator[str]:
    tasks = {record.task for record in records}
    if len(tasks) <= _FEW_TASKS or len(records) <= _FEW_RUNS:
        yield from (*terminal_lines(run_table(records)), "")
    if len({record.family for record in records}) > 1:
        yield from (*terminal_lines(coverage_table(records)), "")
    yield from terminal_lines(summary_table(records, by_family=False))


def trouble_lines(
    records: Sequence[Record], contradictions: Sequence[Contradiction]
) -> Iterator[str]:
    failed = (record for record in records if record.status in FAILURES)
    for message, (first, *others) in grouped(failed, lambda record: record.message).items():
        more = f" and {len(others)} more" if others else ""
        yield printable(f"failed: {first.task}, {first.configuration}{more}:")
        yield from (f"  {printable(line)}" for line in message.splitlines())
    warned = (r.message for r in records if r.is_done and r.message)
    yield from (
        f"warning: {printable(line)}" for line in dict.fromkeys("\n".join(warned).splitlines())
    )
    for contradiction in contradictions:
        yield f"CONTRADICTION: {printable(contradiction.text)}"
