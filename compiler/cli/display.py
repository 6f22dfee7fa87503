"""How plans, statistics and tables look."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from qbfc.cli.streams import note
from qbfc.ir.diagnostics import printable
from qbfc.ir.plan import Plan, as_number

if TYPE_CHECKING:
    from qbfc.pipeline.manager import Phase


def steps_text(count: int) -> str:
    """Spell a number of steps. Scripts read it, so it has no separator of thousands."""
    return "1 step" if count == 1 else f"{count} steps"


def cost_text(cost: Fraction, has_costs: bool) -> str:
    kind = "general" if has_costs else "unit"
    return f"cost = {as_number(cost)} ({kind} cost)"


def plan_text(plan: Plan, cost: Fraction, has_costs: bool) -> str:
    """Write a plan as Fast Downward does: a step a line, and then the cost in a comment."""
    lines = [*map(str, plan), f"; {cost_text(cost, has_costs)}"]
    return "\n".join(lines) + "\n"


def sizes_text(sizes: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in sizes.items())


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return a line for each row, with the cells padded into columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join(cells).rstrip())
    return lines


def show_phases(phases: Sequence["Phase"], *, with_stats: bool, dump_after: Iterable[str]) -> None:
    """Show the phases' warnings, and what `--dump-after` and `--stats` ask for."""
    for phase in phases:
        for warning in phase.warnings:
            note(f"qbfc: warning: {printable(warning)}")
        if phase.dump:
            note(f"# after {phase.name}\n{phase.dump}")
    names = {phase.name for phase in phases}
    for name in sorted(set(dump_after) - names - {"all"}):
        note(f"qbfc: warning: nothing to dump after '{name}', which did not run")
    if with_stats:
        note("\n".join(_stats_lines(phases)))


def _stats_lines(phases: Sequence["Phase"]) -> list[str]:
    """Make a table with a row for each phase, and under that row what the phase says it did."""
    rows = [(phase.name, f"{phase.seconds:.3f}", sizes_text(phase.sizes)) for phase in phases]
    header, *row_lines = aligned([("phase", "seconds", "size afterwards"), *rows])
    lines = [header]
    for phase, row_line in zip(phases, row_lines, strict=True):
        lines.append(row_line)
        lines.extend(f"  {printable(line)}" for line in phase.note.splitlines())
    return lines
