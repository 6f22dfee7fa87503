"""Invariants as clauses over the atoms that steps read and write, whatever objects those name.

A read or a write shows a literal to hold in some state. Where such witnesses contradict all fluent
literals of a clause's instance, its other parts must hold.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from qbfc.analysis.relations.boxes import Box, box_of
from qbfc.encodings.codings.coding import Value
from qbfc.encodings.step.accesses import ActiveAccess
from qbfc.encodings.step.evaluation import Evaluator
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import TRUE
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Domain, Formula, Literal, Term, bind_leaf, equal
from qbfc.ir.invariants import Clause, Invariant

_MAX_COMBINATIONS = 400
"""Of witnesses, for one read and one clause."""


class SplitClause(NamedTuple):
    owner: Invariant
    domains: dict[str, Domain]
    fluents: list[Literal]
    rigid: list[Formula]

    @classmethod
    def of(cls, owner: Invariant, clause: Clause, program: Program) -> "SplitClause":
        static = program.static_predicates
        fluents = [p for p in clause.parts if isinstance(p, Literal) and p.predicate not in static]
        rigid: list[Formula] = [part for part in clause.parts if part not in fluents]
        return cls(owner, {v.name: v.domain for v in clause.variables}, fluents, rigid)

    @property
    def is_bound_by_fluents(self) -> bool:
        return self.domains.keys() <= {term for literal in self.fluents for term in literal.terms}

    def denial(self, evaluator: Evaluator, targets: Sequence[Sequence[Value]]) -> list[int]:
        """Literals of which one is true, unless the fluents' atoms there make a false instance."""
        coding = evaluator.coding
        bound: dict[str, Value] = {}
        literals = []
        for fluent, values in zip(self.fluents, targets, strict=True):
            for term, value in zip(fluent.terms, values, strict=True):
                if isinstance(term, int) or term in bound:
                    literals.append(
                        -coding.equal(term if isinstance(term, int) else bound[term], value)
                    )
                else:
                    bound[term] = value
                    literals.append(-coding.member(value, self.domains[term]))
        if TRUE in literals:
            return [TRUE]
        return [*literals, *map(evaluator.binding(bound).holds, self.rigid)]


class _Witness(NamedTuple):
    doubts: tuple[int, ...]
    """Literals that are all false if it counts."""
    values: tuple[Value, ...]
    box: Box


class AccessInvariants:
    def __init__(self, clauses: Sequence[SplitClause]) -> None:
        self.counts = Counter[Invariant]()
        self._contradicted: dict[tuple[str, bool], list[tuple[SplitClause, int]]] = defaultdict(
            list
        )
        for clause in clauses:
            for place, fluent in enumerate(clause.fluents[: 1 if _is_mirrored(clause) else None]):
                self._contradicted[fluent.predicate, not fluent.positive].append((clause, place))
        self._pools: dict[tuple[TimeFrame, bool, str, bool], list[_Witness]] = {}

    def confront(
        self, read: ActiveAccess, reader: TimeFrame, holds: int, step: TimeFrame, is_after: bool
    ) -> None:
        """While `holds`, the read's literal is true just before the step, or just after it."""
        name, terms, positive = read.access.literal
        for clause, place in (
            self._contradicted[name, positive] if not read.access.variables else ()
        ):
            own = _Witness((-holds,), tuple(map(reader.value, terms)), read.box)
            pools = [
                [own] if other == place else self._pool(step, is_after, fluent)
                for other, fluent in enumerate(clause.fluents)
            ]
            for chosen in islice(_compatible(clause, place, pools), _MAX_COMBINATIONS):
                denial = clause.denial(step.evaluator, [witness.values for witness in chosen])
                literals = [*(doubt for witness in chosen for doubt in witness.doubts), *denial]
                step.evaluator.circuit.require(*literals)
                self.counts[clause.owner] += TRUE not in literals

    def _pool(self, step: TimeFrame, is_after: bool, fluent: Literal) -> list[_Witness]:
        key = step, is_after, fluent.predicate, not fluent.positive
        if key not in self._pools:
            accesses = step.stage.writes if is_after else step.stage.plain_reads
            own = [use for use in accesses if use.predicate == fluent.predicate]
            self._pools[key] = pool = []
            for access, active, box in own:
                if access.literal.positive != fluent.positive and not access.variables:
                    values = tuple(map(step.value, access.literal.terms))
                    # An add wins over a delete.
                    overrides = (
                        step.evaluator.matches(add.access, values, step.literal(add.active))
                        for add in (own if is_after and fluent.positive else ())
                        if add.access.literal.positive
                    )
                    pool.append(_Witness((-step.literal(active), *overrides), values, box))
        return self._pools[key]


def _compatible(
    clause: SplitClause, place: int, pools: list[list[_Witness]]
) -> Iterator[tuple[_Witness, ...]]:
    """The choices of witnesses that can agree with the clause, and with the one at `place`."""
    domains, terms, box = dict(clause.domains), clause.fluents[place].terms, pools[place][0].box
    for term, side in zip(terms, box, strict=True):
        if isinstance(term, str):
            domains[term] &= side
    wanted = (box_of(fluent.terms, domains) for fluent in clause.fluents)
    return product(
        *(
            [w for w in pool if not any(map(frozenset.isdisjoint, w.box, own))]
            for pool, own in zip(pools, wanted, strict=True)
        )
    )


def _is_mirrored(clause: SplitClause) -> bool:
    """Whether swapping its two literals gives the same clause, as for most mutexes."""
    if len(clause.fluents) != 2:
        return False
    first, second = clause.fluents
    pairs = list(zip(first.terms, second.terms, strict=False))
    swap: dict[str, Term] = {
        a: b
        for a, b in (*pairs, *(pair[::-1] for pair in pairs))
        if isinstance(a, str) and isinstance(b, str) and clause.domains[a] == clause.domains[b]
    }
    tests = {equal(*pair) for pair in pairs}
    return bind_leaf(first, swap) == second and tests.issuperset(clause.rigid)
