"""Invariants as clauses over the reads and writes of steps, for predicates without ground atoms.

With a lifted state, no variable says "at(truck, depot) holds now". But each access is a *witness*
of one literal at one moment:

- an active read shows that its literal holds before its step;
- an active add shows that its atom holds after its step;
- an active delete shows that its atom is false after its step, unless the step also adds it;
- a traced read shows that its literal holds wherever the trace needs it.

Take the invariant "not at(?x, ?a) or not at(?x, ?b) or ?a = ?b". Suppose that a later stage needs
at(x1, x2) right after a step, and that this step adds at(x1', x3'), where primes mark its slots.
These two witnesses refute both fluents, so the rest of the clause must hold:

    not needed   or   the add is not active   or   x1 ≠ x1'   or   x2 = x3'

In general, pick for each fluent of a clause a witness of its negation, all for the same moment.
Then some witness does not apply, or the clause has one of its `escapes` for their arguments. This
follows from the invariant, since each moment of a plan is a reachable state.

One witness is always a read of a later stage, and the others are accesses of a single step. That is
what the templates between two stages can see.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, product
from typing import NamedTuple

from qbfc.analysis.relations.boxes import Box, box_of
from qbfc.encodings.codings.coding import Value
from qbfc.encodings.step.evaluation import ActiveAccess, Evaluator
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import TRUE
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Domain, Formula, Literal, Term, bind_leaf, equal
from qbfc.ir.invariants import Clause, Invariant


class SplitClause(NamedTuple):
    """For all values of the variables, one of the fluents or one of the static parts holds.

    In "not at(?x, ?a) or not at(?x, ?b) or ?a = ?b", the first two parts are the fluents.
    """

    invariant: Invariant
    """The invariant that the clause belongs to."""
    domains: dict[str, Domain]
    """The variables, and the objects that each ranges over."""
    fluents: list[Literal]
    """The literals whose predicates some action changes."""
    static_parts: list[Formula]
    """Equalities, tests of membership, and literals of static predicates."""

    @classmethod
    def of(cls, invariant: Invariant, clause: Clause, program: Program) -> "SplitClause":
        fluents: list[Literal] = []
        static_parts: list[Formula] = []
        for part in clause.parts:
            if isinstance(part, Literal) and part.predicate not in program.static_predicates:
                fluents.append(part)
            else:
                static_parts.append(part)
        domains = {variable.name: variable.domain for variable in clause.variables}
        return cls(invariant, domains, fluents, static_parts)

    @property
    def fluents_bind_all_variables(self) -> bool:
        """Whether the arguments of the fluents decide which instance of the clause is meant."""
        fluent_terms = {term for fluent in self.fluents for term in fluent.terms}
        return self.domains.keys() <= fluent_terms

    def escapes(self, evaluator: Evaluator, arguments: Sequence[Sequence[Value]]) -> list[int]:
        """List the circuit literals that excuse the fluents from holding, with these arguments.

        `arguments` has the values for each fluent's terms, and must bind all variables. The
        invariant says that one of those fluents holds, unless

        - the arguments are no instance of the clause, because one differs from a constant, lies
          outside its variable's domain, or differs from another for the same variable; or
        - a static part of that instance holds.
        """
        coding = evaluator.coding
        binding: dict[str, Value] = {}
        mismatches = []
        for fluent, values in zip(self.fluents, arguments, strict=True):
            for term, value in zip(fluent.terms, values, strict=True):
                if isinstance(term, int):
                    mismatches.append(-coding.equal(term, value))
                elif term in binding:
                    mismatches.append(-coding.equal(binding[term], value))
                else:
                    binding[term] = value
                    mismatches.append(-coding.member(value, self.domains[term]))
        if TRUE in mismatches:
            # The arguments are never an instance, so the static parts need no gates.
            return [TRUE]
        instance = evaluator.with_binding(binding)
        return mismatches + [instance.holds(part) for part in self.static_parts]


_MAX_COMBINATIONS = 400
"""The most choices of witnesses for one read and one clause. Long clauses have very many."""


class Moment(NamedTuple):
    """The state just before a step, or just after it."""

    step: TimeFrame
    is_after: bool

    @classmethod
    def before(cls, step: TimeFrame) -> "Moment":
        return cls(step, is_after=False)

    @classmethod
    def after(cls, step: TimeFrame) -> "Moment":
        return cls(step, is_after=True)


class _Witness(NamedTuple):
    """An access that shows its literal to hold at some moment."""

    unless: tuple[int, ...]
    """Circuit literals. If one is true, the witness does not apply, and shows nothing."""
    arguments: tuple[Value, ...]
    box: Box
    """For each argument, the objects that it can be."""


class _Occurrence(NamedTuple):
    """One fluent of one clause."""

    clause: SplitClause
    position: int
    """The fluent's index in `clause.fluents`."""


class AccessInvariants:
    """Adds the clauses of the given invariants to the templates that tie two stages together."""

    def __init__(self, clauses: Sequence[SplitClause]) -> None:
        self.clause_counts = Counter[Invariant]()
        """How many circuit clauses each invariant has given."""
        self._refuted_by: dict[tuple[str, bool], list[_Occurrence]] = defaultdict(list)
        """For the predicate and sign of a read, the fluents that have the opposite sign."""
        self._known_witnesses: dict[tuple[Moment, str, bool], list[_Witness]] = {}
        for clause in clauses:
            for position, fluent in enumerate(clause.fluents):
                occurrence = _Occurrence(clause, position)
                self._refuted_by[fluent.predicate, not fluent.positive].append(occurrence)
                if _is_symmetric_pair(clause):
                    # A read in the second position would give the same clauses again.
                    break

    def add_clauses(
        self, read: ActiveAccess, reader: TimeFrame, holds: int, moment: Moment
    ) -> None:
        """Add the clauses in which one witness is the reader's read, and the rest are the step's.

        The caller vouches that the read's literal is true at the moment if `holds` is true.
        """
        if read.is_quantified:
            return
        literal = read.literal
        for occurrence in self._refuted_by[literal.predicate, literal.positive]:
            read_witness = _Witness((-holds,), reader.arguments(literal.terms), read.box)
            combinations = self._combinations(occurrence, read_witness, moment)
            for witnesses in islice(combinations, _MAX_COMBINATIONS):
                self._add_clause(occurrence.clause, witnesses, moment.step)

    @contextmanager
    def not_counting(self) -> Iterator[None]:
        """Leave the clauses that are added within this block out of `clause_counts`."""
        counts = self.clause_counts.copy()
        yield
        self.clause_counts = counts

    def _add_clause(
        self, clause: SplitClause, witnesses: Sequence[_Witness], step: TimeFrame
    ) -> None:
        """Require that a witness does not apply, or that the clause holds without its fluents."""
        literals: list[int] = []
        for witness in witnesses:
            literals += witness.unless
        literals += clause.escapes(step.evaluator, [witness.arguments for witness in witnesses])
        if TRUE not in literals:
            step.circuit.require(*literals)
            self.clause_counts[clause.invariant] += 1

    def _combinations(
        self, occurrence: _Occurrence, read_witness: _Witness, moment: Moment
    ) -> Iterator[tuple[_Witness, ...]]:
        """Yield the ways to pick a witness against each fluent, with the read at the occurrence.

        A witness is skipped if its box shows that it can never be in one instance with the read.
        Its clause would be true anyway.
        """
        clause = occurrence.clause
        domains = dict(clause.domains)
        read_terms = clause.fluents[occurrence.position].terms
        for term, objects in zip(read_terms, read_witness.box, strict=True):
            if isinstance(term, str):
                domains[term] &= objects

        options = []
        for position, fluent in enumerate(clause.fluents):
            if position == occurrence.position:
                witnesses = [read_witness]
            else:
                witnesses = self._witnesses_against(fluent, moment)
            box = box_of(fluent.terms, domains)
            options.append([witness for witness in witnesses if _overlap(witness.box, box)])
        return product(*options)

    def _witnesses_against(self, fluent: Literal, moment: Moment) -> list[_Witness]:
        """List the step's witnesses that have the fluent's predicate, and the other sign."""
        key = (moment, fluent.predicate, not fluent.positive)
        if key not in self._known_witnesses:
            self._known_witnesses[key] = _find_witnesses(*key)
        return self._known_witnesses[key]


def _find_witnesses(moment: Moment, predicate: str, positive: bool) -> list[_Witness]:
    """Turn the step's unquantified accesses with this predicate and sign into witnesses."""
    step = moment.step
    all_accesses = step.stage.writes if moment.is_after else step.stage.single_reads
    accesses = [access for access in all_accesses if access.predicate == predicate]
    overriding_adds = []
    if moment.is_after and not positive:
        # The witnesses are deletes, and an add of the same atom wins over a delete.
        overriding_adds = [write for write in accesses if write.literal.positive]

    witnesses = []
    for access in accesses:
        if access.literal.positive != positive or access.is_quantified:
            continue
        arguments = step.arguments(access.literal.terms)
        unless = [-step.literal(access.active)]
        for add in overriding_adds:
            unless.append(step.evaluator.touches(add.access, arguments, step.literal(add.active)))
        witnesses.append(_Witness(tuple(unless), arguments, access.box))
    return witnesses


def _overlap(first: Box, second: Box) -> bool:
    return not any(map(frozenset.isdisjoint, first, second))


def _is_symmetric_pair(clause: SplitClause) -> bool:
    """Tell whether the clause has two fluents that can trade places, as in most mutexes.

    They can if swapping variables turns the first into the second, and each static part equates
    two terms that trade places. A wrong "yes" would only lose redundant clauses.
    """
    if len(clause.fluents) != 2:
        return False
    first, second = clause.fluents
    pairs = list(zip(first.terms, second.terms, strict=False))
    reversed_pairs = [(right, left) for left, right in pairs]
    swap: dict[str, Term] = {}
    for old, new in pairs + reversed_pairs:
        if isinstance(old, int) or isinstance(new, int):
            continue
        if clause.domains[old] == clause.domains[new]:
            swap[old] = new
    equalities = {equal(left, right) for left, right in pairs}
    return bind_leaf(first, swap) == second and equalities.issuperset(clause.static_parts)
