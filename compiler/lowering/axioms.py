"""Turns derived predicates into acyclic definitions of just the ground atoms that are read.

A derived atom is true if the least fixed point of its rules makes it so (Thiébaux, Hoffmann and
Nebel, "In defense of PDDL axioms", 2005). An atom that is not recursive simply equals the body of
its rules. For n atoms that depend on each other, the iteration is unrolled: all start out false,
and each round computes them from the values so far. A round that derives nothing new is the last,
so n rounds reach the fixed point. Stratification ensures that they read each other only positively.
"""

from collections import deque
from collections.abc import Mapping

from qbfc.analysis.relations.static_facts import Expander
from qbfc.ir.components import components
from qbfc.ir.constraints import MADE_UP
from qbfc.ir.formula import (
    FALSE,
    TRUE,
    And,
    Formula,
    Leaf,
    Literal,
    Or,
    Variable,
    bind,
    conjoin,
    disjoin,
    equal,
    ground_row,
    literals,
    member,
    negate,
    rewrite,
)
from qbfc.ir.lifted import Task

_INSTANCES_PER_RECURSIVE_ATOM = 150
"""What a recursive atom counts towards the limit of instances, as it is copied in each round."""


class DerivedAtoms:
    """Collects the ground derived atoms that formulas read, and then defines them."""

    def __init__(self, task: Task, expander: Expander) -> None:
        self._expander = expander
        self._axioms = task.axioms_of
        self._recursive = _recursive_predicates(task)
        self._read: dict[Literal, None] = {}

    def resolve(self, formula: Formula, slots: Mapping[str, Variable]) -> Formula:
        """Expand the formula's quantifiers, and leave only ground derived atoms in it."""

        def resolve_leaf(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Literal) or leaf.predicate not in self._axioms:
                return leaf
            atom = leaf.atom
            if ground_row(atom.terms) is not None:
                self._note_read(atom)
                return leaf
            # An atom over slots is replaced by its body, unless that would never end.
            if atom.predicate in self._recursive:
                meaning = self._cases_of_slots(atom, slots)
            else:
                meaning = self._body(atom)
            return self.resolve(meaning if leaf.positive else negate(meaning), slots)

        expanded = self._expander.expand(formula)
        return rewrite(expanded, resolve_leaf) if self._axioms else expanded

    def definitions(self) -> dict[Literal, Formula]:
        """Define every atom that `resolve` left, each from the state and from earlier ones."""
        bodies: dict[Literal, Formula] = {}
        groups = []
        for atom in list(self._read):
            groups += self._explore(atom, bodies)

        definitions: dict[Literal, Formula] = {}
        values_so_far: dict[Literal, Formula] = {}

        def value_so_far(leaf: Leaf) -> Formula:
            if not isinstance(leaf, Literal) or leaf.predicate not in self._axioms:
                return leaf
            value = values_so_far.get(leaf.atom, FALSE)
            return value if leaf.positive else negate(value)

        for group in groups:
            for rounds_left in reversed(range(len(group))):
                for atom in group:
                    version = _version(atom, rounds_left)
                    value = rewrite(bodies[atom], value_so_far)
                    definitions[version] = value
                    # A constant or a single literal is passed on as it is, so that it folds.
                    is_compound = isinstance(value, And | Or) and value not in (TRUE, FALSE)
                    values_so_far[atom] = version if is_compound else value
        return definitions

    def _note_read(self, atom: Literal) -> None:
        """Note that a ground atom needs a definition, and count that towards the limit now."""
        if atom not in self._read:
            self._read[atom] = None
            if atom.predicate in self._recursive:
                self._expander.count_instances(_INSTANCES_PER_RECURSIVE_ATOM)

    def _explore(self, root: Literal, bodies: dict[Literal, Formula]) -> list[list[Literal]]:
        """Add to `bodies` the root and all that it depends on, and return the new atoms in groups.

        The atoms of a group depend on each other, and a group comes after those that it reads.
        Everything is counted before it is unrolled, so that a hopeless task is refused early.
        """
        reads: dict[Literal, list[Literal]] = {}
        pending = deque([root])
        while pending:
            atom = pending.popleft()
            if atom in bodies:
                continue
            body = self.resolve(self._body(atom), slots={})
            bodies[atom] = body
            reads[atom] = [read.atom for read in literals(body) if read.predicate in self._axioms]
            pending += reads[atom]
        among_new = {atom: [other for other in reads[atom] if other in reads] for atom in reads}
        groups = components(among_new)
        for group in groups:
            reads_per_round = sum(len(reads[atom]) for atom in group)
            self._expander.count_instances(len(group) * reads_per_round)
        return groups

    def _body(self, atom: Literal) -> Formula:
        """Return the condition under which one of the rules derives the atom."""
        is_ground = ground_row(atom.terms) is not None
        rules = []
        for axiom in self._axioms[atom.predicate]:
            arguments = list(zip(axiom.parameters, atom.terms, strict=True))
            binding = {parameter.name: term for parameter, term in arguments}
            # Most rules fail for most atoms, and to see that now saves expanding their bodies.
            if is_ground and self._expander.rules_out(axiom.body, binding):
                continue
            type_tests = [member(term, parameter.domain) for parameter, term in arguments]
            rules.append(conjoin([*type_tests, self._expander.bind(axiom.body, binding)]))
        return disjoin(rules)

    def _cases_of_slots(self, atom: Literal, slots: Mapping[str, Variable]) -> Formula:
        """Return "the slots hold these objects, and that ground atom holds", for all objects."""
        variables = [slots[term] for term in dict.fromkeys(atom.terms) if isinstance(term, str)]
        cases = []
        for binding, _ in self._expander.instances(variables, TRUE):
            slot_tests = [equal(slot, value) for slot, value in binding.items()]
            cases.append(conjoin([*slot_tests, Literal(atom.predicate, bind(atom.terms, binding))]))
        return disjoin(cases)


def _version(atom: Literal, rounds_left: int) -> Literal:
    """Name an atom's value after a round. After the last, that is the atom itself."""
    if rounds_left == 0:
        return atom
    return Literal(f"{MADE_UP}derived:{atom.predicate}'{rounds_left}", atom.terms)


def _recursive_predicates(task: Task) -> set[str]:
    reads: dict[str, list[str]] = {predicate: [] for predicate in task.axioms_of}
    for axiom in task.axioms:
        for literal in literals(axiom.body):
            if literal.predicate in reads:
                reads[axiom.predicate].append(literal.predicate)
    recursive = set()
    for component in components(reads):
        first = component[0]
        if len(component) > 1 or first in reads[first]:
            recursive.update(component)
    return recursive
