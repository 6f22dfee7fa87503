"""The `uncertain` flavour: a draft of another flavour, made conformant.

A *world* is one initial state. The symmetries, mutex groups and landmarks of the draft may now hold
in some worlds and not in others.

Three things change. `:init` leaves some atoms open. Some effects get several outcomes. And most
preconditions become conditions of effects, since few steps would else apply in every world.
"""

from collections.abc import Callable
from dataclasses import replace
from random import Random

from qbfc.testing.brute_force.semantics import NoInitialStateError, Semantics, static_predicates
from qbfc.testing.model import (
    EQUALS,
    And,
    Atom,
    Exists,
    Forall,
    Formula,
    Not,
    OneOf,
    Or,
    Schema,
    Unknown,
    Variables,
    When,
    atoms_in,
    conjuncts,
    negate,
)
from qbfc.testing.random_tasks.draft import Draft, pick
from qbfc.testing.random_tasks.flavours.adl import draft_adl
from qbfc.testing.random_tasks.flavours.derived import draft_derived
from qbfc.testing.random_tasks.flavours.independent import draft_independent
from qbfc.testing.random_tasks.flavours.invariants import draft_invariants
from qbfc.testing.random_tasks.flavours.symmetric import draft_symmetric
from qbfc.testing.random_tasks.formulas import FormulaGenerator

BASE_WEIGHTS: dict[Callable[[Random], Draft], float] = {
    draft_invariants: 4,
    draft_symmetric: 3,
    draft_derived: 3,
    draft_adl: 1.5,
    draft_independent: 0.7,
}
_MAX_INITIAL_STATES = 8
"""With more initial states, most belief spaces are too large to search."""
_MAX_ALTERNATIVES = 3
"""An uncertain argument is one of at most this many objects."""
_EXISTENTIAL_GOALS = 3
"""At most this many goals are offered about each uncertain argument."""


def draft_uncertain(rng: Random) -> Draft:
    while True:
        draft = pick(rng, BASE_WEIGHTS)(rng)
        outcome_count = draft.pick({0: 5, 1: 4, 2: 1})
        # A few tasks have one initial state, and only their outcomes are uncertain.
        if outcome_count == 0 or draft.chance(0.75):
            for _ in range(draft.pick({1: 5, 2: 4, 3: 1})):
                _open_some_atoms(draft)
        _weaken_preconditions(draft)
        for _ in range(outcome_count):
            add_outcomes(draft)
        if draft.chance(0.4):
            _add_existential_precondition(draft)
        if draft.model().is_conformant:
            return draft


# The initial states


def _open_some_atoms(draft: Draft) -> None:
    """Add uncertain entries to `:init`, unless they leave no initial state or too many."""
    atoms = _relevant_atoms(draft)
    if not atoms:
        return
    draw_entries = draft.pick({_uncertain_argument: 6, _unknown_atom: 2, _tangled_atoms: 3})
    entries = draw_entries(draft, atoms)
    named = atoms_in(And(tuple(entries)))
    # Now and then an atom is both named and stated, and so is not open.
    init = [atom for atom in draft.init if atom not in named or draft.chance(0.07)]
    uncertainty = [*draft.uncertainty, *entries]
    model = replace(draft.model(), init=tuple(init), uncertainty=tuple(uncertainty), rules=())
    try:
        state_count = len(Semantics(model).initial_states)
    except NoInitialStateError:
        return
    if state_count <= _MAX_INITIAL_STATES:
        draft.init = init
        draft.uncertainty = uncertainty


def _relevant_atoms(draft: Draft) -> list[Atom]:
    """The ground atoms of the basic predicates that some schema or rule mentions."""
    formulas = [rule.body for rule in draft.rules]
    for schema in draft.schemas:
        formulas += [schema.precondition, schema.effect]
    mentioned = {atom.predicate for atom in atoms_in(And(tuple(formulas)))}
    basic = mentioned - {rule.predicate for rule in draft.rules}
    return [atom for atom in draft.ground_atoms() if atom.predicate in basic]


def _likely_true_atom(draft: Draft, atoms: list[Atom]) -> Atom:
    """Draw one of the atoms, mostly an initial fact. Its predicate is drawn first, for fairness."""
    facts = [atom for atom in atoms if atom in draft.init]
    if facts and draft.chance(0.75):
        atoms = facts
    predicates = list(dict.fromkeys(atom.predicate for atom in atoms))
    predicate = draft.rng.choice(predicates)
    return draft.rng.choice([atom for atom in atoms if atom.predicate == predicate])


def _unknown_atom(draft: Draft, atoms: list[Atom]) -> list[Formula]:
    """Leave one atom open, in either of the ways to say so."""
    atom = _likely_true_atom(draft, atoms)
    return [Unknown(atom) if draft.chance(0.7) else OneOf((atom, Not(atom)))]


def _uncertain_argument(draft: Draft, atoms: list[Atom]) -> list[Formula]:
    """Say that an atom holds of some object, but not of which, as in "the token is somewhere".

    A `oneof` makes the alternatives mutex, and an `or` makes them so in only some worlds.
    """
    with_arguments = [atom for atom in atoms if atom.terms]
    if not with_arguments:
        return _unknown_atom(draft, atoms)
    atom = _likely_true_atom(draft, with_arguments)
    position = draft.rng.randrange(len(atom.terms))
    kind = draft.predicates[atom.predicate][position]
    others = [name for name in draft.universe.members(kind) if name != atom.terms[position]]
    count = draft.rng.randint(2, _MAX_ALTERNATIVES)
    objects = [atom.terms[position], *draft.shuffled(others)][:count]
    alternatives = tuple(_with_term(atom, position, name) for name in draft.shuffled(objects))
    _add_existential_goals(draft, {"?w": kind}, _with_term(atom, position, "?w"))
    entries: list[Formula] = []
    if draft.chance(0.25):
        # The competitions' files often declare the atoms unknown as well, which changes nothing.
        entries += [Unknown(alternative) for alternative in alternatives]
    entries.append(OneOf(alternatives) if draft.chance(0.75) else Or(alternatives))
    return entries


def _tangled_atoms(draft: Draft, atoms: list[Atom]) -> list[Formula]:
    """Tie a few atoms together by a `oneof` or an `or`. One of them may be open already."""
    chosen = [_likely_true_atom(draft, atoms) for _ in range(draft.rng.randint(2, 4))]
    open_atoms = draft.model().open_atoms
    if open_atoms and draft.chance(0.5):
        chosen[0] = draft.rng.choice(open_atoms)
    literals: list[Formula] = []
    for atom in dict.fromkeys(chosen):
        literals.append(atom if draft.chance(0.65) else Not(atom))
    if draft.chance(0.35):
        return [Or(tuple(literals))]
    if len(literals) < 2 or draft.chance(0.35):
        return [OneOf(tuple(literals))]
    first, second, *others = literals
    if not others:
        # Either both hold or neither does.
        others = [And((negate(first), negate(second)))]
    return [OneOf((And((first, second)), *others))]


def _with_term(atom: Atom, position: int, term: str) -> Atom:
    terms = list(atom.terms)
    terms[position] = term
    return Atom(atom.predicate, tuple(terms))


def _add_existential_goals(draft: Draft, variable: Variables, atom: Atom) -> None:
    """Offer goals about "the object of which the atom holds", which differs from world to world."""
    [name] = variable
    for _ in range(_EXISTENTIAL_GOALS):
        other = draft.atom(variable, list(draft.predicates), about=name)
        if other is not None and other.predicate != atom.predicate:
            literal = other if draft.chance(0.7) else Not(other)
            draft.goal_candidates.append(Exists(variable, And((atom, literal))))


# The preconditions


def _weaken_preconditions(draft: Draft) -> None:
    """Make most schemas apply in worlds where they used not to, and do nothing there."""
    known = static_predicates(draft.model()) | {EQUALS}
    for position, schema in enumerate(draft.schemas):
        change = draft.pick({"none": 2, "conditional": 5, "quantified": 3})
        if change == "quantified" and schema.parameters:
            draft.schemas[position] = _quantify_a_parameter(draft, schema)
        elif change != "none":
            draft.schemas[position] = _make_conditional(draft, schema, known)


def _make_conditional(draft: Draft, schema: Schema, known: set[str]) -> Schema:
    """Move most preconditions into a `when`, but none that reads only the `known` predicates."""
    kept = []
    moved = []
    for part in conjuncts(schema.precondition):
        is_known = all(atom.predicate in known for atom in atoms_in(part))
        if is_known or draft.chance(0.15):
            kept.append(part)
        else:
            moved.append(part)
    if not moved:
        return schema
    effect = When(And(tuple(moved)), schema.effect)
    return replace(schema, precondition=And(tuple(kept)), effect=effect)


def _quantify_a_parameter(draft: Draft, schema: Schema) -> Schema:
    """Let a schema act on every object that fits one parameter, so that a plan need not name it.

    Mostly some object must fit, and each world may have another.
    """
    parameters = dict(schema.parameters)
    name = draft.rng.choice(list(parameters))
    variable = {name: parameters.pop(name)}
    precondition = Exists(variable, schema.precondition) if draft.chance(0.6) else And()
    effect = Forall(variable, When(schema.precondition, schema.effect))
    return Schema(schema.name, parameters, precondition, effect)


def _add_existential_precondition(draft: Draft) -> None:
    """Make each existential goal the precondition of a schema, and offer their effect instead."""
    existential = [goal for goal in draft.goal_candidates if isinstance(goal, Exists)]
    if not existential:
        return
    # A schema may name only constants, where a goal may name any object.
    universe = draft.universe
    named = {term for atom in atoms_in(And(tuple(existential))) for term in atom.terms}
    constants = [name for name in universe.objects if name in named or name in universe.constants]
    draft.universe = replace(universe, constants=tuple(constants))
    draft.declare("confirmed")
    confirmed = Atom("confirmed")
    for precondition in existential:
        draft.schemas.append(Schema(f"confirm{len(draft.schemas)}", {}, precondition, confirmed))
    draft.goal_candidates = [confirmed]


# The outcomes


def add_outcomes(draft: Draft) -> None:
    """Put a `oneof` somewhere into the effect of one schema."""
    position = draft.rng.randrange(len(draft.schemas))
    schema = draft.schemas[position]
    effect = _with_oneof(draft, schema.effect, schema.parameters)
    draft.schemas[position] = replace(schema, effect=effect)


def _with_oneof(draft: Draft, effect: Formula, scope: Variables) -> Formula:
    """Descend some way into the effect, and give the part found there several outcomes."""
    if draft.chance(0.75):
        match effect:
            case When(condition, body):
                return When(condition, _with_oneof(draft, body, scope))
            case Forall(variables, body):
                return Forall(variables, _with_oneof(draft, body, {**scope, **variables}))
            case And(parts) | OneOf(parts) if parts:
                chosen, *others = draft.shuffled(parts)
                return replace(effect, parts=(_with_oneof(draft, chosen, scope), *others))
    kind = draft.pick({"may fail": 2, "may do otherwise": 2, "side effect": 5})
    if kind == "may fail":
        return OneOf((effect, And()))
    if kind == "may do otherwise":
        return OneOf((effect, _stray_effect(draft, scope)))
    harmless = And() if draft.chance(0.7) else _stray_effect(draft, scope)
    outcomes = draft.shuffled([harmless, _stray_effect(draft, scope)])
    return And((effect, OneOf(tuple(outcomes))))


def _stray_effect(draft: Draft, scope: Variables) -> Formula:
    """Draw an outcome that nobody planned for. It is mostly a literal, and may be a `oneof`."""
    if draft.chance(0.12):
        return OneOf((_stray_effect(draft, scope), _stray_effect(draft, scope)))
    formulas = FormulaGenerator(draft, list(draft.predicates))
    return formulas.effect(scope, depth=draft.pick({0: 5, 1: 1}))
