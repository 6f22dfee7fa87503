"""The `symmetric` flavour: objects, parameters and a relation that are symmetric, or nearly.

Items go through the stages `raw`, `ready` and `done`, alone or in pairs, and are bonded.
"""

from itertools import combinations, pairwise, permutations
from random import Random

from qbfc.testing.model import OBJECT, And, Atom, Not, Type, Universe, conjunction
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.near_misses import spoil_a_schema, spoil_init

_STAGES = ("raw", "ready", "done")
_ITEM: Type = ("item",)
_RARE: Type = ("rare",)


def draft_symmetric(rng: Random) -> Draft:
    names = list("abcde"[: rng.choices((2, 3, 4, 5), (2, 8, 7, 1))[0]])
    mixed = rng.sample(names, len(names))
    cut = rng.choice((len(names), len(names), len(names) - 1, 2))
    classes = [mixed[:cut], mixed[cut:]]
    # A type or a constant may set an object apart where no fact does.
    rare = rng.choice(([], [], classes[1], mixed[:1]))
    objects = {name: "rare" if name in rare else "item" for name in names}
    constants = (rng.choice(names),) if rng.random() < 0.25 else ()
    draft = Draft(rng, Universe({"item": OBJECT, "rare": _ITEM}, objects, constants))
    for stage in _STAGES:
        draft.declare(stage, _ITEM)
    draft.declare("bond", _ITEM, _ITEM)
    draft.declare("lit")
    draft.declare("fits", _ITEM, _ITEM, fluent=False)
    _add_init(draft, classes)
    for before, after in pairwise(_STAGES):
        rng.choices((_single, _pair, _triple), (5, 5, 1))[0](draft, before, after)
    for extra in rng.sample((_bond, _bond, _rebond, _probe), draft.count(2, 5, 2)):
        extra(draft)
    if draft.chance(0.2):
        spoil_init(draft)
    if draft.chance(0.45):
        spoil_a_schema(draft)
    _add_goal_ideas(draft, classes)
    return draft


def _add_init(draft: Draft, classes: list[list[str]]) -> None:
    """Facts that treat the members of a class alike, or only look as if they did."""
    items = classes[0] + classes[1]
    for members, stage in zip(classes, ("raw", draft.rng.choice(_STAGES)), strict=True):
        draft.init += [Atom(stage, (name,)) for name in members]
    everyone = list(permutations(items, 2))
    across = [(x, y) for x, y in everyone if (x in classes[0]) != (y in classes[0])]
    # In a ring or a matching all objects have the same degrees, yet most swaps are wrong.
    ring = list(pairwise([*items, items[0]]))
    matching = [pair for x, y in ring[:-1:2] for pair in ((x, y), (y, x))]
    fits = draft.rng.choices((everyone, across or everyone, ring, matching), (5, 2, 2, 1))[0]
    bonds = draft.rng.choices(([], across, matching, ring), (6, 2, 2, 1))[0]
    draft.init += [Atom("fits", pair) for pair in fits] + [Atom("bond", pair) for pair in bonds]


def _advance(term: str, before: str, after: str) -> str:
    return f"not {before} {term}, {after} {term}"


def _set_bond(left: str, right: str, sign: str = "") -> str:
    return f"{sign}bond {left} {right}, {sign}bond {right} {left}"


def _parameters(draft: Draft, *names: str) -> dict[str, Type]:
    """Of one type, but for the odd narrower one, and in any order."""
    has_rare = bool(draft.universe.members(_RARE))
    return {n: _RARE if has_rare and draft.chance(0.15) else _ITEM for n in draft.shuffled(names)}


def _single(draft: Draft, before: str, after: str) -> None:
    """?w is in no effect."""
    other = draft.rng.choice(["?w"] * 2 + [*draft.universe.constants] * 3)
    stage = draft.rng.choice(_STAGES)
    needs = (
        "",
        "",
        f"bond ?x {other}",
        f"fits {other} ?x, not {stage} {other}",
        f"not = ?x {other}",
    )
    need = draft.rng.choice(needs)
    names = ["?x", "?w"] if "?w" in need or draft.chance(0.15) else ["?x"]
    effect = _advance("?x", before, after)
    draft.add_action("single", _parameters(draft, *names), f"{before} ?x, {need}", effect)


def _pair(draft: Draft, before: str, after: str) -> None:
    """A precondition on one direction treats ?x and ?y alike only if its relation is symmetric."""
    needs = ("", "not = ?x ?y", "not = ?x ?y", "fits ?x ?y", "fits ?x ?y, fits ?y ?x", "bond ?x ?y")
    need = draft.rng.choice(needs)
    bond = draft.maybe(0.6, _set_bond("?x", "?y", "not " if "bond" in need else ""))
    ends = (after, after if draft.chance(0.8) else draft.rng.choice(_STAGES))
    effect = f"{_advance('?x', before, ends[0])}, {_advance('?y', before, ends[1])}, {bond}"
    precondition = f"{before} ?x, {before} ?y, {need}"
    draft.add_action("pair", _parameters(draft, "?x", "?y"), precondition, effect)


def _triple(draft: Draft, before: str, after: str) -> None:
    """Alike under every permutation of the parameters, or only under rotations."""
    names = ("?x", "?y", "?z")
    ring = list(pairwise((*names, "?x")))
    link = draft.rng.choice(("not =", "fits", ""))
    needs = [f"{before} {x}" for x in names] + [f"{link} {x} {y}" for x, y in ring if link]
    effects = [_advance(x, before, after) for x in names]
    if draft.chance(0.4):
        effects += [f"bond {x} {y}" for x, y in ring]
    draft.add_action("triple", _parameters(draft, *names), ",".join(needs), ",".join(effects))


def _bond(draft: Draft) -> None:
    stage = draft.rng.choice(_STAGES)
    had, gets = draft.rng.choices((("not ", ""), ("", "not ")), (3, 1))[0]
    precondition = f"{stage} ?x, {stage} ?y, fits ?x ?y, {had}bond ?x ?y"
    effect = _set_bond("?x", "?y", gets) if draft.chance(0.8) else f"{gets}bond ?x ?y"
    draft.add_action("bond", _parameters(draft, "?x", "?y"), precondition, effect)


def _rebond(draft: Draft) -> None:
    """Moves one end of a bond. If ?y is ?z, the adds must win."""
    precondition = f"bond ?x ?y, {draft.rng.choice(_STAGES)} ?z, not = ?x ?z"
    effect = f"{_set_bond('?x', '?y', 'not ')}, {_set_bond('?x', '?z')}"
    draft.add_action("rebond", _parameters(draft, "?x", "?y", "?z"), precondition, effect)


def _probe(draft: Draft) -> None:
    """No parameter is in the effect. The first kind is dead if `bond` is truly symmetric."""
    needs = ("bond ?x ?y, not bond ?y ?x", "done ?x, done ?y, not = ?x ?y", "bond ?x ?y, done ?y")
    draft.add_action("probe", _parameters(draft, "?x", "?y"), draft.rng.choice(needs), "lit")


def _add_goal_ideas(draft: Draft, classes: list[list[str]]) -> None:
    """Mostly goals that leave the members of a class interchangeable."""
    ideas = draft.goal_ideas
    for members in filter(None, (*classes, classes[0][1:])):
        for stage in _STAGES[1:]:
            ideas.append(And(tuple(Atom(stage, (name,)) for name in members)))
        ideas.append(And(tuple(Not(Atom("raw", (name,))) for name in members)))
    for x, y in combinations(draft.shuffled(draft.universe.objects)[:3], 2):
        ideas.append(conjunction(f"bond {x} {y}, not bond {y} {x}"))
    ideas.append(Atom("lit"))
