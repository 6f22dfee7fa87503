"""What one model of an inductive step says about the state before the step.

The step's SAT problem has a variable for each *symbolic* atom that it mentions, such as on(x1, x2).
A model picks an object for each term, and so turns those into ground atoms with truth values. All
other ground atoms are unknown. This module finds the instances of an assumed clause that such a
state may violate. It only guides the search for lemmas, so no proof depends on its being right.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from qbfc.ir.constraints import Program
from qbfc.ir.formula import TRUE, Domain, Leaf, Literal, Term, bind_leaf
from qbfc.ir.invariants import Clause
from qbfc.ir.relation import Row

_MAX_PARTIAL_BINDINGS = 2000
"""How many partial bindings of one clause are extended. Their number can grow exponentially."""

Binding: TypeAlias = dict[str, Term]
"""For variables of a clause, the terms of the inductive step that take their place."""


class KnownAtom(NamedTuple):
    """A symbolic atom, with its truth value in the model."""

    atom: Literal
    is_true: bool
    depth: int
    """The length of the chain of lemmas that introduced it: 0 for an atom of the question."""


class PartialState:
    """Truth values for some ground atoms. `objects` has the object that each term's name holds."""

    def __init__(self, program: Program, objects: Mapping[str, int]) -> None:
        self._program = program
        self._objects = objects
        self._known: dict[str, dict[Row, KnownAtom]] = defaultdict(dict)

    def object_of(self, term: Term) -> int:
        return term if isinstance(term, int) else self._objects[term]

    def row_of(self, terms: Sequence[Term]) -> Row:
        return tuple([self.object_of(term) for term in terms])

    def record(self, known: KnownAtom) -> KnownAtom:
        """Enter a symbolic atom, and return the first that was entered for the same ground atom."""
        row = self.row_of(known.atom.terms)
        return self._known[known.atom.predicate].setdefault(row, known)

    def literals_of_the_question(self) -> tuple[Literal, ...]:
        """List the ground literals that hold, without those that only lemmas brought in."""
        literals = []
        for predicate, atoms in self._known.items():
            for row, known in atoms.items():
                if known.depth == 0:
                    literals.append(Literal(predicate, row, known.is_true))
        return tuple(literals)

    def truth(self, part: Leaf, binding: Binding) -> bool | None:
        """Evaluate a part of a clause under a binding of all variables. None means unknown."""
        ground = bind_leaf(part, {name: self.object_of(term) for name, term in binding.items()})
        if not isinstance(ground, Literal):
            # A comparison of objects has been folded to a constant.
            return ground == TRUE
        row = self.row_of(ground.terms)
        if ground.predicate in self._program.static_predicates:
            return (row in self._program.initial[ground.predicate]) == ground.positive
        known = self._known[ground.predicate].get(row)
        if known is None:
            return None
        return known.is_true == ground.positive

    def threatened_instances(self, clause: Clause) -> Iterator[tuple[Binding, int]]:
        """Yield the bindings of all variables that come from known atoms that falsify literals.

        Each has the greatest depth among those atoms. A literal may also stay unmatched, so its
        truth under the binding is still to be seen.
        """
        domains = {variable.name: variable.domain for variable in clause.variables}
        # The partial bindings so far, as sorted pairs, each with its depth.
        depths: dict[tuple[tuple[str, Term], ...], int] = {(): 0}
        for part in clause.parts:
            if not isinstance(part, Literal):
                continue
            for row, known in self._known.get(part.predicate, {}).items():
                if known.is_true == part.positive:
                    continue
                for pairs, depth in list(islice(depths.items(), _MAX_PARTIAL_BINDINGS)):
                    binding = dict(pairs)
                    if self._match(part, known.atom, row, binding, domains):
                        depths.setdefault(tuple(sorted(binding.items())), max(depth, known.depth))
        for pairs, depth in depths.items():
            if len(pairs) == len(domains):
                yield dict(pairs), depth

    def _match(
        self,
        literal: Literal,
        atom: Literal,
        row: Row,
        binding: Binding,
        domains: Mapping[str, Domain],
    ) -> bool:
        """Try to extend the binding, in place, so that a clause's literal has the objects `row`.

        Its unbound variables are bound to the terms of `atom`, which hold those objects.
        """
        for term, atom_term, number in zip(literal.terms, atom.terms, row, strict=True):
            if isinstance(term, str):
                if number not in domains[term]:
                    return False
                term = binding.setdefault(term, atom_term)
            if self.object_of(term) != number:
                return False
        return True
