"""Deciding where in the formula each invariant goes, and reporting what became of it.

An invariant is first written as universally quantified clauses. Each clause goes to the first of
these places that can take it:

1. over ground atoms, if all its fluent predicates are grounded (`over_atoms.py`);
2. under the ∀, if one branch of that sees all its fluents (`state/forall_tuples.py`);
3. under the ∀ as a part of its mutex group, if the layout asks for that (`group_values.py`);
4. over the reads and writes of steps (`over_accesses.py`).

A clause that fits nowhere is left out, which is sound since invariants are redundant. But whoever
supplied an invariant must hear if it was not used, so the clauses are counted and reasons are kept.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from math import prod
from typing import NamedTuple

from qbfc.encodings.invariants.group_values import lifted_part
from qbfc.encodings.invariants.over_accesses import AccessInvariants, SplitClause
from qbfc.encodings.invariants.over_atoms import AtomInvariants, is_mutex_clique
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import counted
from qbfc.ir.invariants import Clause, Invariant, MutexGroup, Symmetric, clauses_of, predicates_of
from qbfc.ir.printing import statement_text
from qbfc.passes.constraints.lean_forall import Layout

_MAX_FORCED_INSTANCES = 256
"""The most instances of a clause that is grounded although its predicates are lifted.

More would undo the point of a lifted encoding.
"""
_MAX_COMBINATIONS = 40_000
"""The most ways to pick an access for each fluent of a clause that qbfc found itself.

Each way can cost a circuit clause for every pair of steps.
"""
_MAX_COMBINATIONS_IN_QBF = 400
"""A formula with a ∀ has a lower limit, since a QBF preprocessor pays dearly for each clause."""
_MAX_LISTED = 40
"""How many of qbfc's own invariants get a line each in the report. The rest share one line."""
_MAX_STATEMENT_CHARACTERS = 200
"""The report cuts a longer statement short."""


class Usage(NamedTuple):
    """What became of one invariant."""

    invariant: Invariant
    clauses: int
    """How many circuit clauses it gave for each step."""
    reason: str
    """Why it gave none. This means nothing if it gave some."""


class PlacedInvariants:
    """The program's invariants, sorted into `over_atoms`, `under_forall` and `over_accesses`.

    `fits_forall` tells which clauses the encoding's ∀ can take. The invariants in `forced_ground`
    go over ground atoms even if their predicates are lifted, provided that they are small.
    """

    def __init__(
        self,
        program: Program,
        fits_forall: Callable[[SplitClause], bool],
        forced_ground: Collection[Invariant],
        has_forall: bool,
    ) -> None:
        self._program = program
        self._fits_forall = fits_forall
        self._forced_ground = forced_ground
        self._max_combinations = _MAX_COMBINATIONS_IN_QBF if has_forall else _MAX_COMBINATIONS
        accesses = (*program.step.reads, *program.step.writes)
        self._access_counts = Counter(access.literal.predicate for access in accesses)
        self._reasons: dict[Invariant, str] = {}

        self._for_atoms: list[tuple[Invariant, Clause]] = []
        self._for_accesses: list[SplitClause] = []
        self.under_forall: list[SplitClause] = []
        self.groups_under_forall: dict[Invariant, MutexGroup] = {}
        layout = Layout.of(program.layout)
        has_group_values = has_forall and layout.group_values and not layout.forall_steps
        for invariant in program.facts.invariants:
            if has_group_values and (group := lifted_part(invariant.statement, program)):
                self.groups_under_forall[invariant] = group
            for clause in self._clauses_to_place(invariant):
                self._place(invariant, clause)
        self.over_atoms = AtomInvariants(program, self._for_atoms)
        self.over_accesses = AccessInvariants(self._for_accesses)

    def report(self) -> Iterator[Usage]:
        """Say what became of each invariant. Call this once the templates are built."""
        counts = Counter(clause.invariant for clause in self.under_forall)
        counts.update({key: len(group.patterns) for key, group in self.groups_under_forall.items()})
        counts.update(self.over_atoms.clause_counts)
        counts.update(self.over_accesses.clause_counts)
        reasons = self._reasons | self.over_atoms.reasons
        for invariant in self._program.facts.invariants:
            reason = reasons.get(invariant, "no reads and writes of steps can contradict it")
            yield Usage(invariant, counts[invariant], reason)

    def _clauses_to_place(self, invariant: Invariant) -> list[Clause]:
        """Write an invariant as clauses, unless it is used in another way or cannot be used."""
        program, statement = self._program, invariant.statement
        if is_mutex_clique(invariant):
            # `AtomInvariants` states it as a whole. This is the only way for that to give nothing.
            self._reasons[invariant] = "fewer than two of its atoms are read"
            return []
        if isinstance(statement, Symmetric) and not invariant.is_supplied:
            self._reasons[invariant] = "it lets both orders share reads and variables instead"
            return []
        if not predicates_of(statement) <= program.arities.keys():
            self._reasons[invariant] = "a pass removed one of its predicates"
            return []
        return clauses_of(statement, program.arities, len(program.objects))

    def _place(self, invariant: Invariant, clause: Clause) -> None:
        """Put one clause into the list for its place, or leave it out."""
        split = SplitClause.of(invariant, clause, self._program)
        if not split.fluents:
            self._reasons[invariant] = "no action changes its atoms"
            return
        are_grounded = [self._program.predicates[x.predicate].outer for x in split.fluents]

        if all(are_grounded):
            # `AtomInvariants` states a mutex group as a whole, in fewer clauses than its pairs.
            if not isinstance(invariant.statement, MutexGroup):
                self._for_atoms.append((invariant, clause))
            return
        if invariant in self._forced_ground:
            instance_count = prod(len(variable.domain) for variable in clause.variables)
            if instance_count <= _MAX_FORCED_INSTANCES:
                self._for_atoms.append((invariant, clause))
            return

        # The two lifted places take the values of the variables from the arguments of the fluents.
        is_bound = split.fluents_bind_all_variables
        if is_bound and not any(are_grounded) and self._fits_forall(split):
            self.under_forall.append(split)
        elif invariant in self.groups_under_forall:
            return
        elif not invariant.is_supplied and self._has_too_many_combinations(split):
            self._reasons[invariant] = "too many reads and writes could meet in it"
        elif is_bound:
            self._for_accesses.append(split)

    def _has_too_many_combinations(self, clause: SplitClause) -> bool:
        combinations = prod(self._access_counts[fluent.predicate] for fluent in clause.fluents)
        return combinations > self._max_combinations


def describe_usage(usages: Sequence[Usage], program: Program) -> tuple[str, list[str]]:
    """Return the text for `--stats`, and warnings of the supplied invariants that gave nothing."""
    supplied = [usage for usage in usages if usage.invariant.is_supplied]
    found = [usage for usage in usages if not usage.invariant.is_supplied]

    lines = [_usage_line(usage, program) for usage in supplied + found[:_MAX_LISTED]]
    unlisted = found[_MAX_LISTED:]
    if unlisted:
        total = sum(usage.clauses for usage in unlisted)
        lines.append(f"{len(unlisted):,} more invariants from passes gave {total:,} clauses a step")

    # One condition in a user's file can become several invariants. It is used if any of them is.
    used_sources = {usage.invariant.source for usage in supplied if usage.clauses}
    warnings = [
        _usage_line(usage, program)
        for usage in supplied
        if usage.invariant.source not in used_sources
    ]
    return "\n".join(lines), warnings


def _usage_line(usage: Usage, program: Program) -> str:
    statement = statement_text(usage.invariant.statement, program)[:_MAX_STATEMENT_CHARACTERS]
    if usage.clauses:
        outcome = f"{counted(usage.clauses, 'clause')} a step"
    else:
        outcome = f"no clause: {usage.reason}"
    return f"{usage.invariant.source}: '{statement}' gave {outcome}"
