"""Invents schemas along one walk through the states.

Schemas drawn blindly are mostly dead, or all applicable at once. Here each fits the state that
the one before it left, and needs something that it changed, so plans grow long.
"""

from collections.abc import Callable, Sequence

from qbfc.testing.brute_force.semantics import Semantics
from qbfc.testing.model import And, Atom, Formula, Not, Schema, Type, negate
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.vocabulary import random_type

_PARAMETERS = ("?x", "?y", "?z")


class Walk:
    """Fill `precondition` and `effect` between `begin` and `finish`."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.parameters: dict[str, Type] = {}
        self.precondition: list[Formula] = []
        self.effect: list[Formula] = []
        self._arguments: dict[str, str] = {}
        self._semantics = Semantics(draft.model())
        self._state = self._semantics.initial
        self._changed: list[Atom] = []

    def begin(self, favourites: Sequence[str] = ()) -> None:
        """Choose parameters, and read an atom just changed: of a favourite predicate, if any."""
        draft = self.draft
        self.parameters, self._arguments, self.precondition, self.effect = {}, {}, [], []
        links = [atom for atom in self._changed if atom.predicate in favourites] or self._changed
        if links and draft.chance(0.9):
            self.require(self._lift(draft.rng.choice(links)))
        wanted = draft.count(1, 6, 6, 1)
        while len(self.parameters) < wanted:
            self._add_parameter(random_type(draft))

    def require(self, formula: Formula) -> None:
        """Demand the formula or its negation, whichever holds here."""
        self.precondition.append(self.as_it_is(formula))

    def as_it_is(self, formula: Formula) -> Formula:
        return formula if self.holds(formula) else negate(formula)

    def holds(self, formula: Formula) -> bool:
        return self._semantics.condition(formula, self._arguments).holds(self._state)

    def atom(self, predicates: Sequence[str], value: bool) -> Atom | None:
        """An atom over the parameters, more likely than not with this value here."""
        for _ in range(3):
            atom = self.draft.atom(self.parameters, predicates)
            if atom is None or self.holds(atom) == value:
                break
        return atom

    def add_effect(self, invent: Callable[[], Formula]) -> None:
        """Add an effect that, more likely than not, changes the state here."""
        for _ in range(3):
            effect = invent()
            if self._after(effect) != self._state:
                break
        self.effect.append(effect)

    def finish(self) -> None:
        draft = self.draft
        precondition, effect = self._join(self.precondition), self._join(self.effect)
        parameters = dict(draft.shuffled(self.parameters.items()))
        draft.schemas.append(Schema(f"act{len(draft.schemas)}", parameters, precondition, effect))
        if len(self._arguments) == len(parameters):
            before, self._state = self._state, self._after(effect)
            gained, lost = self._state & ~before, before & ~self._state
            self._changed = self._semantics.atoms(gained) * 3 + self._semantics.atoms(lost)

    def _after(self, effect: Formula) -> int:
        changes = self._semantics.changes(effect, self._arguments)
        return self._semantics.successor(self._state, changes)

    def _join(self, parts: list[Formula]) -> Formula:
        is_bare = len(parts) == 1 and self.draft.chance(0.5)
        return parts[0] if is_bare else And(tuple(self.draft.shuffled(parts)))

    def _lift(self, fact: Atom) -> Atom:
        draft, terms = self.draft, []
        for name, wanted in zip(fact.terms, draft.predicates[fact.predicate], strict=True):
            fitting = draft.terms(self.parameters, wanted)
            known = [term for term in fitting if self._arguments.get(term, term) == name]
            if known and draft.chance(0.4):
                terms.append(draft.rng.choice(known))
            else:
                terms.append(self._add_parameter(random_type(draft, wanted, name), name))
        return Atom(fact.predicate, tuple(terms))

    def _add_parameter(self, kind: Type, argument: str = "") -> str:
        """One of an empty type gets no argument, and the walk stays where it is."""
        name = _PARAMETERS[len(self.parameters)]
        self.parameters[name] = kind
        if members := self.draft.universe.members(kind):
            self._arguments[name] = argument or self.draft.rng.choice(members)
        return name


def add_literals(walk: Walk) -> None:
    """The STRIPS part of a schema."""
    draft = walk.draft
    for _ in range(draft.count(3, 5, 2)):
        if read := walk.atom(list(draft.predicates), draft.chance(0.75)):
            walk.require(read)
    if walk.parameters and draft.chance(0.25):
        walk.require(draft.equality([*walk.parameters, *draft.universe.constants]))
    for needed in walk.precondition:
        atom = needed.part if isinstance(needed, Not) else needed
        if isinstance(atom, Atom) and atom.predicate in draft.fluents and draft.chance(0.45):
            walk.effect.append(negate(needed))
    for _ in range(draft.count(0.3, 7, 3)):
        if written := walk.atom(draft.fluents, draft.chance(0.15)):
            walk.effect.append(negate(walk.as_it_is(written)))
            # The opposite effect, on the same atom always or when parameters coincide.
            if draft.chance(0.2) and (rival := draft.atom(walk.parameters, [written.predicate])):
                walk.effect.append(rival if walk.holds(written) else Not(rival))
