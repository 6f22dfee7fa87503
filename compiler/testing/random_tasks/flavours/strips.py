"""The `strips` flavour: any types and predicates, and schemas of literals, drawn along a walk.

Schemas drawn blindly are mostly dead, or all applicable at once. Here each schema is made to apply
to the state that the one before it left, and to need something that that one changed, so plans
grow long. For this the walk gives each parameter an object, its *argument*, as it goes.
"""

from collections.abc import Callable, Sequence
from random import Random

from qbfc.testing.brute_force.semantics import Semantics, State
from qbfc.testing.model import And, Atom, Formula, Not, Schema, Type, negate
from qbfc.testing.random_tasks.draft import (
    Draft,
    add_predicates,
    pick,
    random_type,
    random_universe,
)

_PARAMETERS = ("?x", "?y", "?z")
_TRIES = 3
"""An atom or effect is drawn this often at most. The last is kept even if it does not suit."""
_GAINED_ATOM_WEIGHT = 3
"""A schema is this many times as likely to read an atom just added as one just deleted."""


def draft_strips(rng: Random) -> Draft:
    object_count = pick(rng, {0: 2, 1: 2, 2: 5, 3: 6, 4: 4, 5: 2})
    draft = Draft(rng, random_universe(rng, object_count))
    add_predicates(draft, fluents=rng.randint(2, 5), statics=draft.pick({0: 3, 1: 4, 2: 2}))
    walk = Walk(draft)
    schema_count = draft.pick({0: 4, 1: 1, 2: 3, 3: 6, 4: 9})
    for _ in range(schema_count):
        walk.begin_schema()
        walk.add_literals()
        walk.finish_schema()
    return draft


class Walk:
    """Adds schemas to a draft. Each is built between `begin_schema` and `finish_schema`."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.parameters: dict[str, Type] = {}
        self.precondition: list[Formula] = []
        self.effect: list[Formula] = []
        self._arguments: dict[str, str] = {}
        self._semantics = Semantics(draft.model())
        [self._state] = self._semantics.initial_states
        self._just_changed: list[Atom] = []

    def begin_schema(self, preferred: Sequence[str] = ()) -> None:
        """Draw the parameters, and mostly require an atom that the last schema changed.

        That atom is of a `preferred` predicate if there is one to choose.
        """
        draft = self.draft
        self.parameters = {}
        self.precondition = []
        self.effect = []
        self._arguments = {}
        changed = [atom for atom in self._just_changed if atom.predicate in preferred]
        if not changed:
            changed = self._just_changed
        if changed and draft.chance(0.9):
            self.require(self._lift(draft.rng.choice(changed)))
        parameter_count = draft.pick({0: 1, 1: 6, 2: 6, 3: 1})
        while len(self.parameters) < parameter_count:
            self._add_parameter(random_type(draft))

    def require(self, formula: Formula) -> None:
        """Add the formula or its negation to the precondition, whichever holds now."""
        self.precondition.append(formula if self._holds(formula) else negate(formula))

    def add_literals(self) -> None:
        """Draw the STRIPS part of the schema."""
        self._add_literal_preconditions()
        self._consume_preconditions()
        self._add_literal_effects()

    def add_effect(self, draw_effect: Callable[[], Formula]) -> None:
        """Add an effect that most likely changes the present state."""
        for _ in range(_TRIES):
            effect = draw_effect()
            if self._state_after(effect) != self._state:
                break
        self.effect.append(effect)

    def finish_schema(self) -> None:
        """Add the schema to the draft, and apply it to the present state."""
        draft = self.draft
        precondition = self._conjoin(self.precondition)
        effect = self._conjoin(self.effect)
        parameters = dict(draft.shuffled(self.parameters.items()))
        draft.schemas.append(Schema(f"act{len(draft.schemas)}", parameters, precondition, effect))
        if len(self._arguments) < len(parameters):
            return  # A parameter's type is empty, so the schema has no instance to apply.
        before = self._state
        self._state = self._state_after(effect)
        gained = self._semantics.atoms(self._state & ~before)
        lost = self._semantics.atoms(before & ~self._state)
        self._just_changed = gained * _GAINED_ATOM_WEIGHT + lost

    def _add_literal_preconditions(self) -> None:
        draft = self.draft
        for _ in range(draft.pick({0: 3, 1: 5, 2: 2})):
            atom = self._draw_atom(list(draft.predicates), likely_value=draft.chance(0.75))
            if atom is not None:
                self.require(atom)
        if self.parameters and draft.chance(0.25):
            self.require(draft.equality([*self.parameters, *draft.universe.constants]))

    def _consume_preconditions(self) -> None:
        """Make some of the required literals false."""
        draft = self.draft
        for required in self.precondition:
            atom = required.part if isinstance(required, Not) else required
            if isinstance(atom, Atom) and atom.predicate in draft.fluents and draft.chance(0.45):
                self.effect.append(negate(required))

    def _add_literal_effects(self) -> None:
        """Flip a few atoms, mostly from false to true."""
        draft = self.draft
        for _ in range(draft.pick({0: 0.3, 1: 7, 2: 3})):
            atom = self._draw_atom(draft.fluents, likely_value=draft.chance(0.15))
            if atom is None:
                continue
            was_true = self._holds(atom)
            self.effect.append(Not(atom) if was_true else atom)
            if draft.chance(0.2):
                # The opposite effect hits the same atom always, or when parameters coincide.
                rival = draft.atom(self.parameters, [atom.predicate])
                if rival is not None:
                    self.effect.append(rival if was_true else Not(rival))

    def _draw_atom(self, predicates: Sequence[str], likely_value: bool) -> Atom | None:
        """Draw an atom over the parameters that most likely has this truth value now."""
        for _ in range(_TRIES):
            atom = self.draft.atom(self.parameters, predicates)
            if atom is None or self._holds(atom) == likely_value:
                break
        return atom

    def _holds(self, formula: Formula) -> bool:
        return self._semantics.condition(formula, self._arguments).holds(self._state)

    def _state_after(self, formula: Formula) -> State:
        effect = self._semantics.effect(formula, self._arguments)
        return self._semantics.apply(self._state, effect.certain_change(self._state))

    def _conjoin(self, parts: list[Formula]) -> Formula:
        """Join the parts in random order. A single part stands bare half the time."""
        if len(parts) == 1 and self.draft.chance(0.5):
            return parts[0]
        return And(tuple(self.draft.shuffled(parts)))

    def _lift(self, fact: Atom) -> Atom:
        """Replace each object of a ground atom by a term that stands for it, old or new."""
        draft = self.draft
        terms = []
        for name, kind in zip(fact.terms, draft.predicates[fact.predicate], strict=True):
            fitting = draft.terms(self.parameters, kind)
            existing = [term for term in fitting if self._arguments.get(term, term) == name]
            if existing and draft.chance(0.4):
                terms.append(draft.rng.choice(existing))
            else:
                parameter_type = random_type(draft, within=kind, member=name)
                terms.append(self._add_parameter(parameter_type, argument=name))
        return Atom(fact.predicate, tuple(terms))

    def _add_parameter(self, kind: Type, argument: str | None = None) -> str:
        """Add a parameter, and return its name. Its argument is drawn if none is given."""
        name = _PARAMETERS[len(self.parameters)]
        self.parameters[name] = kind
        members = self.draft.universe.members(kind)
        if members:
            self._arguments[name] = argument or self.draft.rng.choice(members)
        return name
