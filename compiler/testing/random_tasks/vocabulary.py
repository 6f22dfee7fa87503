"""Random types, objects, predicates and initial states."""

from math import prod
from random import Random

from qbfc.testing.model import OBJECT, Type, Universe
from qbfc.testing.random_tasks.draft import Draft

_USUAL_FLUENT_ATOMS = 9
"""A predicate seldom has more, since then most state spaces are too large to search."""
_USUAL_STATIC_ATOMS = 30


def random_universe(rng: Random, object_count: int) -> Universe:
    """Up to four types, some with two parents and some with no object."""
    parents: dict[str, tuple[str, ...]] = {}
    for number in range(rng.choice((0, 1, 2, 3, 3, 4))):
        how_many = min(len(parents), rng.choice((0, 0, 1, 1, 2, 2)))
        parents[f"t{number}"] = tuple(rng.sample(list(parents), how_many)) or OBJECT
    types = [*parents, *parents, "object"]
    objects = {name: rng.choice(types) for name in "abcde"[:object_count]}
    return Universe(parents, objects, tuple(name for name in objects if rng.random() < 0.25))


def random_type(draft: Draft, within: Type = OBJECT, member: str = "") -> Type:
    """A subtype of `within`, perhaps an `either`. It has `member`, or else is seldom empty."""
    universe = draft.universe
    names = [name for name in universe.ancestors if universe.is_subtype((name,), within)]
    options = [within, *((name,) for name in names)]
    if len(names) > 2 and draft.chance(0.4):
        options.append(tuple(draft.rng.sample([name for name in names if name != "object"], 2)))
    if member:
        options = [option for option in options if member in universe.members(option)]
    weights = [len(universe.members(option)) + 0.3 for option in options]
    return draft.rng.choices(options, weights)[0]


def add_predicates(draft: Draft, fluents: int, statics: int) -> None:
    """The first is nullary now and then, and always if it would have no atom."""
    for number in range(fluents):
        signature = _signature(draft, _USUAL_FLUENT_ATOMS)
        is_void = not all(map(draft.universe.members, signature))
        draft.declare(f"p{number}", *(() if is_void and not number else signature))
        _fill(draft, f"p{number}", draft.rng.choice((0, 0, 0, 0.3, 0.5, 1)))
    for number in range(statics):
        draft.declare(f"s{number}", *_signature(draft, _USUAL_STATIC_ATOMS), fluent=False)
        _fill(draft, f"s{number}", draft.rng.choice((0.3, 0.5, 0.7)))


def _signature(draft: Draft, usual_atoms: int) -> tuple[Type, ...]:
    while True:
        signature = tuple(random_type(draft) for _ in range(draft.count(2, 5, 4, 2)))
        atoms = prod(len(draft.universe.members(kind)) for kind in signature)
        if atoms <= usual_atoms or draft.chance(0.25):
            return signature


def _fill(draft: Draft, predicate: str, density: float) -> None:
    draft.init += [atom for atom in draft.ground_atoms(predicate) if draft.chance(density)]
