"""Decides where in the formula each invariant goes, and counts the clauses that it gives."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from math import prod
from typing import NamedTuple

from qbfc.analysis.invariants.instances import group_instances
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.encodings.codings.one_hot import at_most_one
from qbfc.encodings.invariants.over_accesses import AccessInvariants, SplitClause
from qbfc.encodings.invariants.over_atoms import ground_instances
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.encodings.step.latches import SequentialTemplate
from qbfc.ir.clauses import clauses_of, predicates_of
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Literal
from qbfc.ir.invariants import Clause, Exclusive, Invariant, MutexGroup, Symmetric
from qbfc.ir.printing import statement_text

_FEW_INSTANCES = 256
"""A clause with no more gets variables for its atoms, if it is of no use otherwise."""
_MAX_COMBINATIONS, _MAX_UNDER_FORALL = 40_000, 400
"""Of reads and writes, for our own invariants. A QBF preprocessor pays dearly for each clause."""
_MAX_LISTED = 40


class Usage(NamedTuple):
    invariant: Invariant
    clauses: int
    reason: str
    """Why there are none."""


class InvariantClauses:
    """`fits_forall` picks the clauses that the ∀ takes. Those in `as_atoms` are grounded."""

    def __init__(
        self,
        program: Program,
        fits_forall: Callable[[SplitClause], bool],
        as_atoms: Collection[Invariant],
        has_forall: bool,
    ) -> None:
        self._program = program
        self._counts = Counter[Invariant]()
        self._reasons: dict[Invariant, str] = {}
        self._ground: list[tuple[Invariant, Clause]] = []
        self._instances: list[tuple[Invariant, list[Literal]]] = []
        self.inside: list[SplitClause] = []
        """Those for the ∀."""
        outside, limit = [], _MAX_UNDER_FORALL if has_forall else _MAX_COMBINATIONS
        uses = Counter(use.literal.predicate for use in (*program.step.reads, *program.step.writes))
        for own in program.facts.invariants:
            for clause in self._clauses(own):
                split = SplitClause.of(own, clause, program)
                lifted = [not program.predicates[x.predicate].outer for x in split.fluents]
                if not lifted:
                    self._reasons[own] = "no action changes its atoms"
                elif not any(lifted):
                    self._ground += [(own, clause)] * (not isinstance(own.statement, MutexGroup))
                elif own in as_atoms:
                    self._ground += [(own, clause)] * (_size(clause) <= _FEW_INSTANCES)
                elif split.is_bound_by_fluents and all(lifted) and fits_forall(split):
                    self.inside.append(split)
                    self._counts[own] += 1
                elif not own.is_supplied and _combinations(split, uses) > limit:
                    self._reasons[own] = "too many reads and writes could meet in it"
                elif split.is_bound_by_fluents:
                    outside.append(split)
        self.accesses = AccessInvariants(outside)

    def track_atoms(self, atoms: AtomVariables, template: SequentialTemplate) -> None:
        for own, clause in self._ground:
            try:
                instances = ground_instances(clause, self._program, atoms)
            except TooManyRowsError as error:
                self._reasons[own] = f"it has too many instances, at least {error.rows:,}"
                continue
            self._instances += ((own, [atoms.track(template, x) for x in xs]) for xs in instances)

    def constrain_atoms(self, atoms: AtomVariables, template: SequentialTemplate) -> None:
        circuit, after, facts = template.circuit, atoms.after, self._program.facts
        for own, literals in self._instances:
            circuit.require(*(after[Literal(*x[:2])] * (1 if x.positive else -1) for x in literals))
            self._counts[own] += 1
        tracked = defaultdict(list)
        for atom in after:
            tracked[atom.predicate].append(atom)
        has_cliques = any(map(_is_clique, facts.invariants))
        for own in facts.invariants:
            groups: Sequence[Sequence[Literal]] = ()
            if isinstance(own.statement, Exclusive) and not own.is_supplied:
                groups = [own.statement.literals]
            elif isinstance(own.statement, MutexGroup) and has_cliques and not own.is_supplied:
                self._reasons[own] = "the ground mutexes imply it"
            elif isinstance(own.statement, MutexGroup):
                groups = group_instances(own.statement, tracked, facts.symmetric)
            known = len(circuit.clauses)
            for members in groups:
                at_most_one(circuit, [after[atom] for atom in members if atom in after])
            self._counts[own] += len(circuit.clauses) - known

    def report(self) -> Iterator[Usage]:
        for own in self._program.facts.invariants:
            reason = self._reasons.get(own, "no reads and writes of steps can contradict it")
            yield Usage(own, self._counts[own] + self.accesses.counts[own], reason)

    def _clauses(self, own: Invariant) -> list[Clause]:
        program = self._program
        if _is_clique(own):
            self._reasons[own] = "fewer than two of its atoms are read"
        elif isinstance(own.statement, Symmetric) and not own.is_supplied:
            self._reasons[own] = "it lets both orders share reads and variables instead"
        elif not predicates_of(own.statement) <= program.arities.keys():
            self._reasons[own] = "a pass removed one of its predicates"
        else:
            return clauses_of(own.statement, program.arities, len(program.objects))
        return []


def describe_usage(usages: Sequence[Usage], program: Program) -> tuple[str, list[str]]:
    """A line for each invariant, and a warning for each supplied one that gave nothing."""

    def line(usage: Usage) -> str:
        own, count, reason = usage
        gave = f"{count:,} clause{'s' * (count > 1)} a step" if count else f"no clause: {reason}"
        return f"{own.source}: '{statement_text(own.statement, program):.200}' gave {gave}"

    supplied = [usage for usage in usages if usage.invariant.is_supplied]
    ours = [usage for usage in usages if not usage.invariant.is_supplied]
    lines = list(map(line, (*supplied, *ours[:_MAX_LISTED])))
    if rest := ours[_MAX_LISTED:]:
        total = sum(usage.clauses for usage in rest)
        lines.append(f"{len(rest):,} more invariants from passes gave {total:,} clauses a step")
    useful = {usage.invariant.source for usage in supplied if usage.clauses}
    return "\n".join(lines), [line(u) for u in supplied if u.invariant.source not in useful]


def _is_clique(own: Invariant) -> bool:
    return isinstance(own.statement, Exclusive) and not own.is_supplied


def _combinations(clause: SplitClause, uses: Counter[str]) -> int:
    return prod(uses[fluent.predicate] for fluent in clause.fluents)


def _size(clause: Clause) -> int:
    return prod(len(variable.domain) for variable in clause.variables)
