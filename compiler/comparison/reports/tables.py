"""The tables of a comparison, apart from any format: the runs, the summary and the coverage."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple, TypeAlias

from qbfc.comparison.record import Configuration, Record, grouped
from qbfc.ir.diagnostics import printable

NOTHING = "-"
"""Stands where a run has no such figure."""
_NOTHING_SPECIAL = "default"
"""The short label of a configuration that has only what all the others have too."""

_Value: TypeAlias = str | int | float | None
"""The content of a cell. An int is shown as a whole number, and a float with two decimals."""
_TaskAndBound: TypeAlias = tuple[str, int | None]
"""What tells one formula of a configuration from another."""

_PAR_FACTOR = 2
"""In the penalised average runtime, PAR-2, a run that is not done counts as this many limits."""


class ReportTable(NamedTuple):
    """Cells of printable text, with what a format needs to know of their roles."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_numeric: Sequence[bool]
    """For each column."""
    key_columns: int
    """How many of the first columns say what a row is about."""
    best: Collection[tuple[int, int]] = ()
    """The row and column of each cell to highlight."""
    has_totals: bool = False
    """Whether the last row sums up the others."""

    def rendered(
        self, escape: Callable[[str], str], highlight: Callable[[str], str]
    ) -> list[list[str]]:
        """Return the header and then the rows, with each cell escaped and the best highlighted."""
        header = [escape(name) for name in self.header]
        rows = [[escape(cell) for cell in row] for row in self.rows]
        for row, column in self.best:
            rows[row][column] = highlight(rows[row][column])
        return [header, *rows]


class ShortLabels(NamedTuple):
    """The names of some configurations, less the parts that they all have."""

    by_full_name: Mapping[str, str]
    """In the order of the records."""
    shared: str
    """What was left out."""


def short_labels(records: Sequence[Record]) -> ShortLabels:
    """Leave out of each configuration's name what does not tell it from the others."""
    labels = {
        record.configuration: Configuration(
            *(getattr(record, part) for part in Configuration._fields)
        )
        for record in records
    }
    unshortened = ShortLabels({name: name for name in labels}, shared="")
    # A name that is not made of the parts, such as another planner's, cannot be taken apart.
    if len(labels) < 2 or any(str(label) != name for name, label in labels.items()):
        return unshortened

    first = next(iter(labels.values()))
    shared_parts = {
        part: value
        for part, value in first._asdict().items()
        if all(getattr(label, part) == value for label in labels.values())
    }
    blanks = {part: Configuration._field_defaults[part] for part in shared_parts}
    short = {
        name: str(label._replace(**blanks)) or _NOTHING_SPECIAL for name, label in labels.items()
    }
    if len(set(short.values())) < len(short):
        return unshortened
    return ShortLabels(short, shared=str(Configuration(**shared_parts)))


def run_table(records: Sequence[Record]) -> ReportTable:
    """Make a table with a row for each run."""
    labels = short_labels(records).by_full_name
    rows = [_run_row(record, labels[record.configuration]) for record in records]
    return _table_of(rows, last_key="configuration")


def summary_table(records: Sequence[Record], *, by_family: bool) -> ReportTable:
    """Make a table with a row for each configuration, or for each family and configuration."""
    labels = short_labels(records).by_full_name
    has_failures = any(record.has_failed for record in records)
    families = grouped(records, lambda record: record.family) if by_family else {"": list(records)}
    rows = []
    for family, members in families.items():
        comparable = _formulas_that_all_built(members)
        for configuration, runs in grouped(members, lambda record: record.configuration).items():
            row: dict[str, _Value] = {
                "family": family,
                "configuration": labels[configuration],
                "runs": len(runs),
                "done": sum(run.is_done for run in runs),
                "limit": sum(run.status == "limit" for run in runs),
                "failed": sum(run.has_failed for run in runs) if has_failures else None,
                "total s": float(sum(run.seconds or 0 for run in runs)),
                "PAR-2": _penalised_average_seconds(runs),
                "median s": _median_seconds(runs),
                "median clauses": _median_clauses(runs, comparable),
                "peak MB": round(max(run.peak_megabytes or 0 for run in runs)) or None,
            }
            rows.append(row)
    return _table_of(rows, last_key="configuration")


def coverage_table(records: Sequence[Record]) -> ReportTable:
    """Count the runs done, by family and configuration, and mark the best of each row."""
    labels = short_labels(records).by_full_name
    are_searches = all(record.k is None for record in records)
    keys = ["family", "tasks" if are_searches else "formulas"]
    families = grouped(records, lambda record: record.family)

    rows = []
    best = set()
    for row_index, (family, members) in enumerate([*families.items(), ("total", records)]):
        by_configuration = grouped(members, lambda record: record.configuration)
        done = {name: sum(run.is_done for run in runs) for name, runs in by_configuration.items()}
        counts = [done.get(name) for name in labels]
        questions = {(record.task, record.k) for record in members}
        rows.append([_text(value) for value in (family, len(questions), *counts)])

        most = max(done.values())
        if most > 0 and len(labels) > 1:
            for column, count in enumerate(counts, start=len(keys)):
                if count == most:
                    best.add((row_index, column))

    header = [*keys, *map(printable, labels.values())]
    is_numeric = [column > 0 for column in range(len(header))]
    return ReportTable(header, rows, is_numeric, key_columns=len(keys), best=best, has_totals=True)


def _run_row(record: Record, label: str) -> dict[str, _Value]:
    verdict = record.verdict
    if record.shortest is False:
        verdict += " (maybe not shortest)"
    was_cost_minimised = record.cheapest is not None
    return {
        "task": record.task,
        "k": record.k,
        "configuration": label,
        "verdict": verdict,
        "length": record.length,
        "cost": record.cost if was_cost_minimised else None,
        "refuted": record.refuted_up_to,
        "variables": record.variables,
        "clauses": record.clauses,
        "gates": record.gates,
        "bytes": record.bytes,
        "calls": record.calls if record.k is None else None,
        "recovery calls": record.recovery_calls or None,
        "compile s": _as_float(record.compile_seconds),
        "solve s": _as_float(record.solve_seconds),
        "total s": _as_float(record.seconds),
        "peak MB": None if record.peak_megabytes is None else round(record.peak_megabytes),
    }


def _penalised_average_seconds(runs: Sequence[Record]) -> float | None:
    """Compute PAR-2, which has no value if a run without a time limit is not done."""
    times = []
    for run in runs:
        if run.is_done:
            times.append(run.seconds or 0)
        elif run.time_limit:
            times.append(_PAR_FACTOR * run.time_limit)
        else:
            return None
    return fmean(times)


def _median_seconds(runs: Sequence[Record]) -> float | None:
    times = [run.seconds or 0 for run in runs if run.is_done]
    return float(median(times)) if times else None


def _formulas_that_all_built(records: Sequence[Record]) -> set[_TaskAndBound]:
    """Find the formulas that have a size under every configuration that has sizes at all.

    Only those compare fairly, since the formulas that go missing are the largest.
    """
    sized = [record for record in records if record.clauses is not None]
    configurations = {record.configuration for record in sized}
    counts = Counter((record.task, record.sized_at) for record in sized)
    return {formula for formula, count in counts.items() if count >= len(configurations)}


def _median_clauses(runs: Sequence[Record], formulas: Collection[_TaskAndBound]) -> int | None:
    sizes = [run.clauses for run in runs if run.clauses and (run.task, run.sized_at) in formulas]
    return round(median(sizes)) if sizes else None


def _table_of(rows: Sequence[Mapping[str, _Value]], last_key: str) -> ReportTable:
    """Make a table of rows that name their columns, less the columns that are empty throughout."""
    header = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
    is_numeric = [not any(isinstance(row[name], str) for row in rows) for name in header]
    cells = [[_text(row[name]) for name in header] for row in rows]
    return ReportTable(header, cells, is_numeric, key_columns=header.index(last_key) + 1)


def _as_float(seconds: float | None) -> float | None:
    """Keep a time that happens to be stored as a whole number from looking like a count."""
    return None if seconds is None else float(seconds)


def _text(value: _Value) -> str:
    if value is None or value == "":
        return NOTHING
    if isinstance(value, str):
        return printable(value)
    return f"{value:,.2f}" if isinstance(value, float) else f"{value:,}"
