"""Random types, objects and predicates, and the initial values of the predicates."""

from math import prod
from random import Random

from qbfc.testing.model import OBJECT, Type, Universe
from qbfc.testing.random_tasks.draft import Draft

_USUAL_FLUENT_ATOMS = 9
"""A fluent seldom has more ground atoms, since then most state spaces are too large to search."""
_USUAL_STATIC_ATOMS = 30
"""A static predicate seldom has more ground atoms. They add no states, so it may have more."""
_EMPTY_TYPE_WEIGHT = 0.3
"""An empty type is drawn with this weight, and each object of a type adds 1 to it."""


def random_universe(rng: Random, object_count: int) -> Universe:
    """Draw up to four types, some with two parents and some with no object, and the objects."""
    parents: dict[str, tuple[str, ...]] = {}
    type_count = rng.choice((0, 1, 2, 3, 3, 4))
    for number in range(type_count):
        parent_count = min(len(parents), rng.choice((0, 0, 1, 1, 2, 2)))
        parents[f"t{number}"] = tuple(rng.sample(list(parents), parent_count)) or OBJECT
    # A declared type is twice as likely as `object`.
    types = [*parents, *parents, "object"]
    objects = {name: rng.choice(types) for name in "abcde"[:object_count]}
    constants = tuple(name for name in objects if rng.random() < 0.25)
    return Universe(parents, objects, constants)


def random_type(draft: Draft, within: Type = OBJECT, member: str | None = None) -> Type:
    """Draw a subtype of `within`, perhaps an `either`. It has the object `member`, if given."""
    universe = draft.universe
    subtypes = [name for name in universe.ancestors if universe.is_subtype((name,), within)]
    options = [within, *((name,) for name in subtypes)]
    if len(subtypes) > 2 and draft.chance(0.4):
        declared = [name for name in subtypes if name != "object"]
        options.append(tuple(draft.rng.sample(declared, 2)))
    if member is not None:
        options = [option for option in options if member in universe.members(option)]
    weights = [len(universe.members(option)) + _EMPTY_TYPE_WEIGHT for option in options]
    return draft.rng.choices(options, weights)[0]


def add_predicates(draft: Draft, fluents: int, statics: int) -> None:
    """Declare so many fluent and static predicates, and make some of their atoms true."""
    for number in range(fluents):
        name = f"p{number}"
        signature = _random_signature(draft, _USUAL_FLUENT_ATOMS)
        if number == 0 and _atom_count(draft, signature) == 0:
            # A task needs at least one ground atom, for its goal.
            signature = ()
        draft.declare(name, *signature)
        _add_initial_atoms(draft, name, density=draft.rng.choice((0, 0, 0, 0.3, 0.5, 1)))
    for number in range(statics):
        name = f"s{number}"
        draft.declare(name, *_random_signature(draft, _USUAL_STATIC_ATOMS), fluent=False)
        _add_initial_atoms(draft, name, density=draft.rng.choice((0.3, 0.5, 0.7)))


def _random_signature(draft: Draft, usual_atoms: int) -> tuple[Type, ...]:
    """Draw argument types that seldom give more than `usual_atoms` ground atoms."""
    while True:
        arity = draft.pick({0: 2, 1: 5, 2: 4, 3: 2})
        signature = tuple(random_type(draft) for _ in range(arity))
        if _atom_count(draft, signature) <= usual_atoms or draft.chance(0.25):
            return signature


def _atom_count(draft: Draft, signature: tuple[Type, ...]) -> int:
    return prod(len(draft.universe.members(kind)) for kind in signature)


def _add_initial_atoms(draft: Draft, predicate: str, density: float) -> None:
    for atom in draft.ground_atoms(predicate):
        if draft.chance(density):
            draft.init.append(atom)
