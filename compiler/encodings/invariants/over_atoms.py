"""Invariants as clauses over the variables of ground atoms.

The clauses go into the step's template, and speak of the state after the step. The initial state
needs none, since it is constant and satisfies every invariant.

A general clause is replaced by its ground instances, whose atoms are then tracked. A set of atoms
of which at most one is true is cheaper: it is stated over just those atoms that are tracked anyway.
That is sound because any subset of such a set has at most one true atom, too.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from qbfc.analysis.invariants.instances import group_instances, open_instances
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.encodings.codings.one_hot import at_most_one
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.encodings.step.ports import SequentialTemplate
from qbfc.ir.circuit import Circuit, signed
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Literal, bind
from qbfc.ir.invariants import Clause, Exclusive, Invariant, MutexGroup

_MAX_INSTANCES = 100_000
"""A clause with more ground instances is left out, since every step would repeat them all."""


def is_mutex_clique(invariant: Invariant) -> bool:
    """Tell whether this is a set of mutually exclusive ground atoms that qbfc found itself."""
    return isinstance(invariant.statement, Exclusive) and not invariant.is_supplied


class AtomInvariants:
    """States the given clauses, and the program's mutex groups and cliques, over ground atoms.

    Call `track_atoms` before the atoms are advanced through the step, and `add_clauses` after.
    """

    def __init__(self, program: Program, clauses: Sequence[tuple[Invariant, Clause]]) -> None:
        self.clause_counts = Counter[Invariant]()
        """How many circuit clauses each invariant has given."""
        self.reasons: dict[Invariant, str] = {}
        """Why an invariant was left out."""
        self._program = program
        self._clauses = clauses
        self._instances: list[tuple[Invariant, list[Literal]]] = []

    def track_atoms(self, atoms: AtomVariables, template: SequentialTemplate) -> None:
        """Ground the clauses, and have a latch made for each atom in them."""
        for invariant, clause in self._clauses:
            try:
                instances = _ground_instances(clause, self._program, atoms)
            except TooManyRowsError as error:
                self.reasons[invariant] = f"it has too many instances, at least {error.rows:,}"
                continue
            for instance in instances:
                tracked = [atoms.track(template, literal) for literal in instance]
                self._instances.append((invariant, tracked))

    def add_clauses(self, circuit: Circuit, atoms_after: Mapping[Literal, int]) -> None:
        """Add all clauses, given the circuit literal of each tracked atom after the step."""
        for invariant, instance in self._instances:
            circuit.require(*[signed(atoms_after[x.atom], x.positive) for x in instance])
            self.clause_counts[invariant] += 1
        self._add_at_most_ones(circuit, atoms_after)

    def _add_at_most_ones(self, circuit: Circuit, atoms_after: Mapping[Literal, int]) -> None:
        facts = self._program.facts
        tracked_by_predicate = defaultdict(list)
        for atom in atoms_after:
            tracked_by_predicate[atom.predicate].append(atom)
        has_cliques = any(map(is_mutex_clique, facts.invariants))

        for invariant in facts.invariants:
            statement = invariant.statement
            groups: Sequence[Sequence[Literal]] = []
            if isinstance(statement, Exclusive) and not invariant.is_supplied:
                groups = [statement.literals]
            elif isinstance(statement, MutexGroup):
                if has_cliques and not invariant.is_supplied:
                    self.reasons[invariant] = "the ground mutexes imply it"
                else:
                    groups = group_instances(statement, tracked_by_predicate, facts.symmetric)
            clauses_before = len(circuit.clauses)
            for group in groups:
                at_most_one(circuit, [atoms_after[atom] for atom in group if atom in atoms_after])
            self.clause_counts[invariant] += len(circuit.clauses) - clauses_before


def _ground_instances(
    clause: Clause, program: Program, atoms: AtomVariables
) -> list[list[Literal]]:
    """List the fluent literals of each instance of the clause that a state could violate.

    An instance is skipped if a static part satisfies it, or if it negates an atom that is never
    true. In those that remain, such an atom can only occur positively, and is dropped.
    """
    literals = [part for part in clause.parts if isinstance(part, Literal)]
    fluents = []
    static_rows = {}
    possible = {}
    for literal in literals:
        name = literal.predicate
        if name in program.static_predicates:
            static_rows[name] = program.initial[name].rows
            continue
        fluents.append(literal)
        # A lifted predicate may have too many atoms to list, so all of its atoms count as possible.
        if program.predicates[name].outer:
            possible[name] = atoms.possible(name)
    maybe_true = static_rows | {name: relation.rows for name, relation in possible.items()}

    instances = []
    for binding in open_instances(clause, maybe_true, static_rows, _MAX_INSTANCES):
        instance = []
        for fluent in fluents:
            terms = bind(fluent.terms, binding)
            if fluent.predicate not in possible or terms in possible[fluent.predicate].tuples:
                instance.append(Literal(fluent.predicate, terms, fluent.positive))
        instances.append(instance)
    return instances
