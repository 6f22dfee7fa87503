"""The `symmetric` flavour: objects, parameters and a relation that are symmetric, or nearly.

Items go through the stages `raw`, `ready` and `done`, alone, in pairs or in threes. Actions make
and break a `bond` between items, mostly in both directions at once, and `fits` is static. The items
fall into two classes, whose members start out alike. The second class may be empty.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise, permutations
from random import Random
from typing import TypeAlias

from qbfc.testing.model import OBJECT, And, Atom, Not, Type, Universe, conjunction
from qbfc.testing.random_tasks.draft import Draft, pick
from qbfc.testing.random_tasks.near_misses import spoil_a_schema, spoil_init

_Items: TypeAlias = Sequence[str]

_STAGES = ("raw", "ready", "done")
_ITEM: Type = ("item",)
_RARE: Type = ("rare",)


def draft_symmetric(rng: Random) -> Draft:
    item_count = pick(rng, {2: 2, 3: 8, 4: 7, 5: 1})
    names = list("abcde"[:item_count])
    shuffled = rng.sample(names, item_count)
    first_size = rng.choice((item_count, item_count, item_count - 1, 2))
    first_class = shuffled[:first_size]
    second_class = shuffled[first_size:]
    # A type or a constant may set an object apart where no fact does.
    rare = rng.choice(([], [], second_class, [shuffled[0]]))
    objects = {name: "rare" if name in rare else "item" for name in names}
    constants = (rng.choice(names),) if rng.random() < 0.25 else ()
    draft = Draft(rng, Universe({"item": OBJECT, "rare": _ITEM}, objects, constants))
    _add_predicates(draft)
    _add_init(draft, first_class, second_class)
    for before, after in pairwise(_STAGES):
        add_schema = draft.pick({_add_single: 5, _add_pair: 5, _add_triple: 1})
        add_schema(draft, before, after)
    extras = (_add_bond, _add_bond, _add_rebond, _add_probe)
    for add_extra in rng.sample(extras, draft.pick({0: 2, 1: 5, 2: 2})):
        add_extra(draft)
    if draft.chance(0.2):
        spoil_init(draft)
    if draft.chance(0.45):
        spoil_a_schema(draft)
    _add_goal_candidates(draft, first_class, second_class)
    return draft


def _add_predicates(draft: Draft) -> None:
    for stage in _STAGES:
        draft.declare(stage, _ITEM)
    draft.declare("bond", _ITEM, _ITEM)
    draft.declare("lit")
    draft.declare("fits", _ITEM, _ITEM, fluent=False)


def _add_init(draft: Draft, first_class: _Items, second_class: _Items) -> None:
    """Add facts that treat the members of a class alike, or only look as if they did."""
    second_stage = draft.rng.choice(_STAGES)
    draft.init += [Atom("raw", (name,)) for name in first_class]
    draft.init += [Atom(second_stage, (name,)) for name in second_class]

    items = [*first_class, *second_class]
    all_pairs = list(permutations(items, 2))
    matching = []
    for left, right in zip(items[::2], items[1::2], strict=False):
        matching += [(left, right), (right, left)]
    relations: dict[str, list[tuple[str, str]]] = {
        "empty": [],
        "complete": all_pairs,
        "across": [(a, b) for a, b in all_pairs if (a in first_class) != (b in first_class)],
        # In a ring or a matching all objects have the same degrees, yet most swaps are wrong.
        "ring": list(pairwise([*items, items[0]])),
        "matching": matching,
    }
    fits = relations[draft.pick({"complete": 5, "across": 2, "ring": 2, "matching": 1})]
    bonds = relations[draft.pick({"empty": 6, "across": 2, "matching": 2, "ring": 1})]
    draft.init += [Atom("fits", pair) for pair in fits or all_pairs]
    draft.init += [Atom("bond", pair) for pair in bonds]


def _add_single(draft: Draft, before: str, after: str) -> None:
    """Add a schema that advances one item. It may read a second, which is in no effect."""
    other = draft.rng.choice(["?w"] * 2 + list(draft.universe.constants) * 3)
    stage = draft.rng.choice(_STAGES)
    conditions = (
        "",
        "",
        f"bond ?x {other}",
        f"fits {other} ?x, not {stage} {other}",
        f"not = ?x {other}",
    )
    condition = draft.rng.choice(conditions)
    names = ["?x"]
    if "?w" in condition or draft.chance(0.15):
        names.append("?w")
    precondition = [f"{before} ?x", condition]
    effect = _advance("?x", before, after)
    draft.add_action("single", _parameters(draft, *names), precondition, effect)


def _add_pair(draft: Draft, before: str, after: str) -> None:
    """Add a schema that advances two items.

    A condition on one direction treats ?x and ?y alike only if its relation is symmetric.
    """
    conditions = (
        "",
        "not = ?x ?y",
        "not = ?x ?y",
        "fits ?x ?y",
        "fits ?x ?y, fits ?y ?x",
        "bond ?x ?y",
    )
    condition = draft.rng.choice(conditions)
    changes_bond = draft.chance(0.6)
    second_after = after if draft.chance(0.8) else draft.rng.choice(_STAGES)
    effect = _advance("?x", before, after) + _advance("?y", before, second_after)
    if changes_bond:
        effect += _bond_both_ways("?x", "?y", value="bond" not in condition)
    precondition = [f"{before} ?x", f"{before} ?y", condition]
    draft.add_action("pair", _parameters(draft, "?x", "?y"), precondition, effect)


def _add_triple(draft: Draft, before: str, after: str) -> None:
    """Add a schema that advances three items, alike under all permutations or only rotations."""
    names = ("?x", "?y", "?z")
    ring = list(pairwise((*names, "?x")))
    precondition = [f"{before} {name}" for name in names]
    relation = draft.rng.choice(("not =", "fits", None))
    if relation is not None:
        precondition += [f"{relation} {left} {right}" for left, right in ring]
    effect = []
    for name in names:
        effect += _advance(name, before, after)
    if draft.chance(0.4):
        effect += [f"bond {left} {right}" for left, right in ring]
    draft.add_action("triple", _parameters(draft, *names), precondition, effect)


def _add_bond(draft: Draft) -> None:
    """Add a schema that makes or breaks a bond, now and then in one direction only."""
    stage = draft.rng.choice(_STAGES)
    makes_bond = draft.chance(0.75)
    old_bond = _bond("?x", "?y", value=not makes_bond)
    precondition = [f"{stage} ?x", f"{stage} ?y", "fits ?x ?y", old_bond]
    if draft.chance(0.8):
        effect = _bond_both_ways("?x", "?y", value=makes_bond)
    else:
        effect = [_bond("?x", "?y", value=makes_bond)]
    draft.add_action("bond", _parameters(draft, "?x", "?y"), precondition, effect)


def _add_rebond(draft: Draft) -> None:
    """Add a schema that moves one end of a bond. If ?y is ?z, the adds must win."""
    precondition = ["bond ?x ?y", f"{draft.rng.choice(_STAGES)} ?z", "not = ?x ?z"]
    effect = _bond_both_ways("?x", "?y", value=False) + _bond_both_ways("?x", "?z", value=True)
    draft.add_action("rebond", _parameters(draft, "?x", "?y", "?z"), precondition, effect)


def _add_probe(draft: Draft) -> None:
    """Add a schema that has no parameter in its effect."""
    parameters = _parameters(draft, "?x", "?y")
    preconditions = (
        ["bond ?x ?y", "not bond ?y ?x"],  # This one never holds if `bond` is truly symmetric.
        ["done ?x", "done ?y", "not = ?x ?y"],
        ["bond ?x ?y", "done ?y"],
    )
    draft.add_action("probe", parameters, draft.rng.choice(preconditions), effect=["lit"])


def _add_goal_candidates(draft: Draft, first_class: _Items, second_class: _Items) -> None:
    """Offer goals, most of which leave the members of a class interchangeable."""
    candidates = draft.goal_candidates
    all_but_one = first_class[1:]
    for members in (first_class, second_class, all_but_one):
        if not members:
            continue
        for stage in ("ready", "done"):
            candidates.append(And(tuple(Atom(stage, (name,)) for name in members)))
        candidates.append(And(tuple(Not(Atom("raw", (name,))) for name in members)))
    three_items = draft.shuffled(draft.universe.objects)[:3]
    for left, right in combinations(three_items, 2):
        candidates.append(conjunction(f"bond {left} {right}, not bond {right} {left}"))
    candidates.append(Atom("lit"))


def _parameters(draft: Draft, *names: str) -> dict[str, Type]:
    """Shuffle the parameters, and make each an item, or now and then a rare one."""
    has_rare = bool(draft.universe.members(_RARE))
    parameters = {}
    for name in draft.shuffled(names):
        parameters[name] = _RARE if has_rare and draft.chance(0.15) else _ITEM
    return parameters


def _advance(term: str, before: str, after: str) -> list[str]:
    return [f"not {before} {term}", f"{after} {term}"]


def _bond(left: str, right: str, value: bool) -> str:
    return f"bond {left} {right}" if value else f"not bond {left} {right}"


def _bond_both_ways(left: str, right: str, value: bool) -> list[str]:
    return [_bond(left, right, value), _bond(right, left, value)]
