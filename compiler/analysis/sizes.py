"""How many clauses an encoding will take, before any is built."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from math import prod

from qbfc.analysis.relations.boxes import BoxIndex
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Domain, Literal, Term, ground_row
from qbfc.ir.relation import Row

MAX_CLAUSES = 60_000_000
MAX_TEMPLATE_CLAUSES = 10_000_000
"""A step is built in Python, at some hundred bytes a clause; only its copies are cheap."""
_MAX_COUNTED_ATOMS = 32


@dataclass(frozen=True)
class Estimate:
    per_step: int
    per_pair: int
    """For each two steps: only `terms` ties a step to every earlier one."""

    def total(self, steps: int) -> int:
        return self.per_step * max(steps, 1) + self.per_pair * steps * (steps - 1) // 2

    def fits(self, steps: int) -> bool:
        is_step_small = self.per_step + self.per_pair <= MAX_TEMPLATE_CLAUSES
        return is_step_small and self.total(steps) <= MAX_CLAUSES


def ground_clauses(program: Program) -> Counter[str]:
    """For each fluent predicate, the clauses a step takes with a variable for each atom."""
    clauses: Counter[str] = Counter()
    for stage in (program.step, program.goal):
        for weight, accesses in ((1, stage.reads), (5, stage.writes)):
            for access, guard in accesses.items():
                name, terms, _ = access.literal
                if not program.predicates[name].static:
                    distinct = dict(zip(terms, stage.box(access, guard), strict=True))
                    clauses[name] += weight * prod(map(len, distinct.values()))
    return clauses


def meeting_pairs(program: Program) -> Iterator[tuple[Literal, Literal]]:
    """Each read with a slot in it, and each write that can touch the same atom."""
    step = program.step
    writes: dict[str, BoxIndex[Literal]] = defaultdict(BoxIndex)
    for access, guard in step.writes.items():
        writes[access.literal.predicate].file(step.box(access, guard), access.literal)
    for access, guard in step.reads.items():
        read = access.literal
        if ground_row(read.terms) is None:
            yield from ((read, w) for w in writes[read.predicate].meeting(step.box(access, guard)))


def terms_clauses(program: Program) -> Counter[str]:
    """For each fluent predicate, the clauses that two steps take to trace its reads."""
    clauses: Counter[str] = Counter()
    slots: dict[Term, Domain] = dict(program.step.slots.items())
    compared: set[tuple[Term, Term]] = set()
    for read, write in meeting_pairs(program):
        clauses[read.predicate] += 3
        for own, other in zip(read.terms, write.terms, strict=True):
            if own in slots and other in slots and (own, other) not in compared:
                compared.add((own, other))
                clauses[read.predicate] += 3 * len(slots[own] & slots[other])
    return clauses


def estimate(program: Program) -> Estimate:
    """For a program whose ∀ is to be instantiated."""
    step, predicates = program.step, program.predicates
    selecting = sum(map(len, (*step.reads.values(), *step.writes.values())))
    slots = 5 * sum(map(len, step.slots.values()))
    tables = sum(len(p.initial) for p in predicates.values())
    ground = sum(n for name, n in ground_clauses(program).items() if predicates[name].outer)
    traced = sum(n for name, n in terms_clauses(program).items() if not predicates[name].outer)
    return Estimate(selecting + slots + tables + ground, traced)


def refusal(program: Program, size: Estimate, encoding: str, steps: int) -> LimitError:
    total, template = size.total(steps), size.per_step + size.per_pair
    lifted = {name: replace(p, outer=p.static) for name, p in program.predicates.items()}
    by_terms = estimate(replace(program, predicates=lifted))
    advice = "terms" if program.step.slots and by_terms.fits(steps) else "qbf"
    return LimitError(
        f"the {encoding} encoding would take about {total:,} clauses at length {steps}, "
        f"{template:,} for one step; the limits are {MAX_CLAUSES:,} and {MAX_TEMPLATE_CLAUSES:,}. "
        f"Use --encoding {advice}"
    )


def state_count_bound(program: Program) -> int:
    """A shortest plan visits no state twice, so it has fewer steps than this."""
    step, atoms = program.step, set[tuple[str, Row]]()
    for write, guard in step.writes.items():
        rows = islice(product(*step.box(write, guard)), _MAX_COUNTED_ATOMS)
        atoms.update((write.literal.predicate, row) for row in rows)
        if len(atoms) >= _MAX_COUNTED_ATOMS:
            return sys.maxsize
    return 1 << len(atoms)
