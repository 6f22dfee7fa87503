"""How plans, statistics and tables look."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from qbfc.cli.streams import note
from qbfc.ir.diagnostics import printable
from qbfc.ir.plan import Plan, as_number

if TYPE_CHECKING:
    from qbfc.pipeline.manager import Phase


def steps(count: int) -> str:
    return f"{count} step{'s' * (count != 1)}"


def cost_text(cost: Fraction, has_costs: bool) -> str:
    return f"cost = {as_number(cost)} ({'general' if has_costs else 'unit'} cost)"


def plan_text(plan: Plan, cost: Fraction, has_costs: bool) -> str:
    return "".join(f"{step}\n" for step in plan) + f"; {cost_text(cost, has_costs)}\n"


def table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def show_phases(phases: Sequence["Phase"], with_stats: bool, dumps: Iterable[str]) -> None:
    rows, reasons = [("phase", "seconds", "size afterwards")], []
    for phase in phases:
        for warning in phase.warnings:
            note(f"qbfc: warning: {printable(warning)}")
        if phase.dump:
            note(f"# after {phase.name}\n{phase.dump}")
        sizes = ", ".join(f"{count:,} {name}" for name, count in phase.sizes.items())
        rows.append((phase.name, f"{phase.seconds:.3f}", sizes))
        reasons += phase.note.splitlines()
    for name in sorted(set(dumps) - {"all", *(phase.name for phase in phases)}):
        note(f"qbfc: warning: nothing to dump after '{name}', which did not run")
    if with_stats:
        note("\n".join((*table(rows), *reasons)))
