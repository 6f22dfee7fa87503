"""Estimates how many clauses an encoding will take, before any is built.

The estimates let `auto` choose how to encode each predicate, and let a formula that would exhaust
the memory be refused with advice. They are rough, and no formula's meaning depends on them.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from math import prod
from typing import NamedTuple

from qbfc.analysis.relations.boxes import BoxIndex
from qbfc.ir.analyses import analysis
from qbfc.ir.constraints import Access, Guard, Program, Stage
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Literal, ground_row
from qbfc.ir.relation import Row

MAX_CLAUSES = 60_000_000
"""The most clauses in a whole formula, which a solver has to hold in memory."""
MAX_TEMPLATE_CLAUSES = 10_000_000
"""The most in one step. It is built in Python, at some hundred bytes a clause; copies are cheap."""
MAX_SYSTEM_CLAUSES = 2_000_000
"""The most in the step of a transition system, whose users copy it gate by gate."""

_LEAST_CLAUSES_PER_STEP = 100
"""Copying even an empty step takes as much time and memory as so many clauses."""
_CLAUSES_PER_ACCESS_UNDER_FORALL = 10
_CLAUSES_PER_READ_ATOM = 1
_CLAUSES_PER_WRITTEN_ATOM = 5
"""A written atom also needs its frame axioms."""
_CLAUSES_PER_SLOT_VALUE = 5
"""For saying that a slot holds exactly one object."""
_CLAUSES_PER_GATE = 3
"""For a gate with two inputs, as when a read is compared with a write."""

_MAX_COUNTED_ATOMS = 32
"""With this many atoms, the number of states is no useful bound on a plan's length."""


class Estimate(NamedTuple):
    """The number of clauses of a formula, as a function of its horizon."""

    per_step: int
    per_pair: int
    """For each two steps. Only `terms` ties a step to every earlier one."""

    @property
    def template(self) -> int:
        """The clauses that are built once, and then copied."""
        return self.per_step + self.per_pair

    def total(self, steps: int) -> int:
        pairs = steps * (steps - 1) // 2
        return max(self.per_step, _LEAST_CLAUSES_PER_STEP) * max(steps, 1) + self.per_pair * pairs

    def fits(self, steps: int) -> bool:
        return self.template <= MAX_TEMPLATE_CLAUSES and self.total(steps) <= MAX_CLAUSES


@analysis
def ground_clauses(program: Program) -> Counter[str]:
    """Count for each fluent predicate the clauses of a step, if each atom has a variable."""
    clauses: Counter[str] = Counter()
    for stage in (program.step, program.goal):
        for accesses, clauses_per_atom in (
            (stage.reads, _CLAUSES_PER_READ_ATOM),
            (stage.writes, _CLAUSES_PER_WRITTEN_ATOM),
        ):
            for access, guard in accesses.items():
                name = access.literal.predicate
                if not program.predicates[name].static:
                    clauses[name] += clauses_per_atom * _atoms_touched(stage, access, guard)
    return clauses


def _atoms_touched(stage: Stage, access: Access, guard: Guard) -> int:
    if ground_row(access.literal.terms) is not None:
        return 1
    # A term that is repeated counts once.
    domain_of = dict(zip(access.literal.terms, stage.box(access, guard), strict=True))
    return prod(len(domain) for domain in domain_of.values())


def meeting_pairs(program: Program) -> Iterator[tuple[Literal, Literal]]:
    """Yield each read that is not ground with each write that can touch the same atom."""
    step = program.step
    reads = [read for read in step.reads if ground_row(read.literal.terms) is None]
    writes = {read.literal.predicate: BoxIndex[Literal]() for read in reads}
    for write, guard in step.writes.items():
        if write.literal.predicate in writes:
            writes[write.literal.predicate].file(step.box(write, guard), write.literal)
    for read in reads:
        for written in writes[read.literal.predicate].meeting(step.box(read, step.reads[read])):
            yield read.literal, written


@analysis
def terms_clauses(program: Program) -> Counter[str]:
    """Count for each fluent predicate the clauses that trace one step's reads through another."""
    clauses: Counter[str] = Counter()
    slots = program.step.slots
    compared: set[tuple[str, str]] = set()
    for read, write in meeting_pairs(program):
        clauses[read.predicate] += _CLAUSES_PER_GATE
        for left, right in zip(read.terms, write.terms, strict=True):
            if isinstance(left, int) or isinstance(right, int):
                continue
            # Two slots are compared only once, with a gate for each object that both can hold.
            if left in slots and right in slots and (left, right) not in compared:
                compared.add((left, right))
                clauses[read.predicate] += _CLAUSES_PER_GATE * len(slots[left] & slots[right])
    return clauses


@analysis
def estimate(program: Program) -> Estimate:
    """Estimate the SAT formula: outer predicates are ground, and the others are traced."""
    step = program.step
    outer = {name for name, predicate in program.predicates.items() if predicate.outer}
    guards = sum(len(guard) for guard in (*step.reads.values(), *step.writes.values()))
    slots = _CLAUSES_PER_SLOT_VALUE * sum(len(domain) for domain in step.slots.values())
    tables = sum(len(relation) for relation in program.initial.values())
    tables += len(program.uncertainty.open_atoms)
    ground = sum(count for name, count in ground_clauses(program).items() if name in outer)
    traced = sum(count for name, count in terms_clauses(program).items() if name not in outer)
    return Estimate(per_step=guards + slots + tables + ground, per_pair=traced)


def estimate_under_forall(program: Program) -> Estimate:
    """Estimate the QBF, in which a step compares each read and write with the ∀ bits."""
    accesses = len(program.step.reads) + len(program.step.writes)
    return Estimate(per_step=_CLAUSES_PER_ACCESS_UNDER_FORALL * accesses, per_pair=0)


def refusal(program: Program, size: Estimate, encoding: str, steps: int) -> LimitError:
    """Return the error for a formula that is too large, with an encoding that would do."""
    all_traced = {name: replace(p, outer=p.static) for name, p in program.predicates.items()}
    size_by_terms = estimate(replace(program, predicates=all_traced))
    if program.step.slots and size_by_terms.fits(steps):
        advice = "terms"
    else:
        advice = "qbf" if estimate_under_forall(program).fits(steps) else "tree"
    return LimitError(
        f"the {encoding} encoding would take about {size.total(steps):,} clauses at length "
        f"{steps}, {size.template:,} for one step; the limits are {MAX_CLAUSES:,} and "
        f"{MAX_TEMPLATE_CLAUSES:,}. Use --encoding {advice}"
    )


def check_ground_state(program: Program) -> None:
    """Raise LimitError if a step is too large, in a program whose predicates are all ground."""
    clauses = estimate(program).per_step
    if clauses > MAX_SYSTEM_CLAUSES:
        raise LimitError(
            f"the state is too large to ground: one step would take about {clauses:,} clauses, "
            f"and the limit is {MAX_SYSTEM_CLAUSES:,}. Use --encoding qbf, which keeps it lifted"
        )


@analysis
def state_count_bound(program: Program) -> int:
    """Bound the number of states. A shortest plan visits none twice, so it has fewer steps."""
    if program.uncertainty:
        # A conformant plan visits sets of states, of which there are exponentially more.
        return sys.maxsize
    written_atoms: set[tuple[str, Row]] = set()
    for write, guard in program.step.writes.items():
        rows = islice(product(*program.step.box(write, guard)), _MAX_COUNTED_ATOMS)
        written_atoms.update((write.literal.predicate, row) for row in rows)
        if len(written_atoms) >= _MAX_COUNTED_ATOMS:
            return sys.maxsize
    return 1 << len(written_atoms)
