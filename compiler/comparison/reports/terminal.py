"""What a sweep shows on the terminal once it has ended."""

from collections.abc import Iterator, Sequence

from qbfc.comparison.contradictions import Contradiction
from qbfc.comparison.record import Record, grouped
from qbfc.comparison.reports.table_formats import terminal_lines, wrapped
from qbfc.comparison.reports.tables import coverage_table, run_table, short_labels, summary_table
from qbfc.ir.diagnostics import printable

_FEW_TASKS = 3
"""Up to this many tasks, the single runs are what the user wants to see."""
_FEW_RUNS = 40
"""Up to this many runs, their table fits on a screen."""


def table_lines(records: Sequence[Record]) -> Iterator[str]:
    """Show the runs if they are few, the coverage if there are several families, and a summary."""
    shared = short_labels(records).shared
    if shared:
        yield from wrapped(f"all configurations: {printable(shared)}")
        yield ""
    tasks = {record.task for record in records}
    if len(tasks) <= _FEW_TASKS or len(records) <= _FEW_RUNS:
        yield from terminal_lines(run_table(records))
        yield ""
    if len({record.family for record in records}) > 1:
        yield from terminal_lines(coverage_table(records))
        yield ""
    yield from terminal_lines(summary_table(records, by_family=False))


def trouble_lines(
    records: Sequence[Record], contradictions: Sequence[Contradiction]
) -> Iterator[str]:
    """List the failures, warnings and contradictions. A message that repeats is shown once."""
    failed = [record for record in records if record.has_failed]
    for message, (first, *others) in grouped(failed, lambda record: record.message).items():
        more = f" and {len(others)} more" if others else ""
        yield printable(f"failed: {first.task}, {first.configuration}{more}:")
        for line in message.splitlines():
            yield f"  {printable(line)}"

    warnings = []
    for record in records:
        if record.is_done:
            warnings += record.message.splitlines()
    for warning in dict.fromkeys(warnings):
        yield f"warning: {printable(warning)}"

    for contradiction in contradictions:
        yield f"CONTRADICTION: {printable(contradiction.text)}"
