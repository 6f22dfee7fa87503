"""Invariants as redundant clauses, which spare the solver from proving them at every step."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from qbfc.encodings.parts.accesses import ActiveAccess
from qbfc.encodings.parts.coding import Value
from qbfc.encodings.parts.one_hot import at_most_one
from qbfc.encodings.parts.time_frame import TimeFrame
from qbfc.ir.circuit import FALSE, Circuit
from qbfc.ir.facts import Facts, MutexGroup, Pattern
from qbfc.ir.formula import Domain, Literal, Term


def exclude_atoms(circuit: Circuit, facts: Facts, atoms: Mapping[Literal, int]) -> None:
    """State the invariants over ground atoms, given with their literals."""
    instances: dict[tuple[int, tuple[Term, ...]], dict[Literal, None]] = defaultdict(dict)
    for atom in atoms:
        spellings = [atom.terms, atom.terms[::-1]][: 1 + (atom.predicate in facts.symmetric)]
        for number, group, pattern in _patterns(facts, atom.predicate):
            for terms in spellings:
                key = tuple(terms[position] for position in pattern.positions)
                if all(map(frozenset.__contains__, group.domains, key)):
                    instances[number, key][atom] = None
    for members in (*instances.values(), *facts.exclusive):
        at_most_one(circuit, [atoms[atom] for atom in members if atom in atoms])


class MutexWitnesses:
    """The atoms that a step shows to be true, as rivals of others in their mutex groups."""

    def __init__(self, frame: TimeFrame) -> None:
        self._frame = frame
        self._facts = frame.stage.program.facts
        self._reads = self._by_group(frame.stage.reads)
        self._adds = self._by_group(frame.stage.writes)

    def exclude(
        self, read: ActiveAccess, target: tuple[Value, ...], before: int, after: int
    ) -> None:
        """The atom at `target` is true before or after the step, as those literals say."""
        name = read.access.literal.predicate
        for number, group, pattern in _patterns(self._facts, name):
            if _within(read.box, pattern, group):
                for holds, rivals in ((before, self._reads), (after, self._adds)):
                    for rival in rivals[number]:
                        self._exclude(holds, read, target, pattern, *rival)

    def _exclude(
        self,
        holds: int,
        read: ActiveAccess,
        target: tuple[Value, ...],
        pattern: Pattern,
        rival: ActiveAccess,
        rival_pattern: Pattern,
    ) -> None:
        frame, literal = self._frame, rival.access.literal
        coding = frame.evaluator.coding
        shared = list(zip(pattern.positions, rival_pattern.positions, strict=True))
        if any(read.box[own].isdisjoint(rival.box[other]) for own, other in shared):
            return
        apart = [
            -coding.equal(target[own], frame.value(literal.terms[other])) for own, other in shared
        ]
        alike = [FALSE]
        if literal.predicate == read.access.literal.predicate:
            counted = (p for p in range(len(target)) if (p, p) not in shared)
            alike = [coding.equal(target[p], frame.value(literal.terms[p])) for p in counted]
        for same in alike:
            coding.circuit.require(-holds, -frame.literal(rival.active), *apart, same)

    def _by_group(
        self, accesses: Sequence[ActiveAccess]
    ) -> dict[int, list[tuple[ActiveAccess, Pattern]]]:
        found = defaultdict(list)
        for use in accesses:
            if use.access.literal.positive and not use.access.variables:
                for number, _, pattern in _patterns(self._facts, use.access.literal.predicate):
                    found[number].append((use, pattern))
        return found


def _patterns(facts: Facts, predicate: str) -> Iterator[tuple[int, MutexGroup, Pattern]]:
    for number, group in enumerate(facts.mutex_groups):
        for pattern in group.patterns:
            if pattern.predicate == predicate:
                yield number, group, pattern


def _within(box: Sequence[Domain], pattern: Pattern, group: MutexGroup) -> bool:
    return all(box[p] <= domain for p, domain in zip(pattern.positions, group.domains, strict=True))
