"""The `derived` flavour: stratified rules, recursive or not, that actions and the goal read."""

from itertools import pairwise
from random import Random

from qbfc.testing.model import (
    OBJECT,
    And,
    Atom,
    Exists,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Rule,
    Variables,
)
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.flavours.adl import Inventor, add_adl_schemas
from qbfc.testing.random_tasks.vocabulary import add_predicates, random_type, random_universe


def draft_derived(rng: Random) -> Draft:
    draft = Draft(rng, random_universe(rng, rng.choices(range(5), (0.3, 1, 5, 10, 4))[0]))
    add_predicates(draft, fluents=rng.randint(1, 3), statics=draft.count(2, 1))
    _add_graph(draft)
    derived: list[str] = []
    for stratum in range(draft.count(0, 4, 5, 1)):
        # Each name stands several times, to be read more often than a basic predicate.
        lower = [*draft.predicates, *derived]
        own = [f"d{len(derived) + offset}" for offset in range(draft.count(0, 2, 1))]
        for name in own:
            kinds = [OBJECT if draft.chance(0.8) else random_type(draft) for _ in range(2)]
            draft.declare(name, *kinds[: draft.count(1, 7, 2)], fluent=False)
        for name in own:
            _add_rules(draft, name, own, lower, stratum)
        derived += own
    draft.rules = draft.shuffled(draft.rules)
    add_adl_schemas(draft, Inventor(draft, [*draft.predicates, *derived * 2]), 0.25, derived)
    atoms = draft.ground_atoms(*derived)
    draft.goal_ideas += [*atoms, *map(Not, atoms)]
    return draft


def _add_graph(draft: Draft) -> None:
    """A path for recursion to follow, often with a cycle that could support itself."""
    nodes = draft.shuffled(draft.universe.objects)
    draft.declare("mark", OBJECT)
    draft.declare("edge", OBJECT, OBJECT, fluent=len(nodes) < 4 and draft.chance(0.5))
    draft.init += [Atom("edge", pair) for pair in pairwise(nodes) if draft.chance(0.9)]
    if nodes and draft.chance(0.7):
        draft.init.append(Atom("edge", (nodes[-1], draft.rng.choice(nodes))))
    if nodes and draft.chance(0.3):
        draft.init.append(Atom("mark", (draft.rng.choice(nodes),)))


def _add_rules(draft: Draft, name: str, own: list[str], lower: list[str], stratum: int) -> None:
    """`own` are the predicates of this stratum, and `lower` those that may be negated."""
    scope = dict(zip(("?x", "?y"), draft.predicates[name], strict=False))
    about = next(iter(scope), "")
    bodies = [Inventor(draft, lower).condition(scope, draft.count(6, 3, 1), about)]
    if len(scope) == 2 and draft.chance(0.5):
        bodies = [Atom("edge", ("?x", "?y"))]
    elif scope and not stratum and draft.chance(0.5):
        bodies = [Atom("mark", ("?x",))]
    if scope and draft.chance(0.65):
        bodies.append(_along_an_edge(draft, scope, own, lower))
    if draft.chance(0.25):
        bodies.append(Inventor(draft, lower, own).condition(scope, draft.count(1, 2, 2), about))
    if len(bodies) > 1 and draft.chance(0.25):
        bodies = [Or(tuple(bodies))]
    draft.rules += [Rule(name, scope, body, stratum) for body in bodies]


def _along_an_edge(draft: Draft, scope: Variables, own: list[str], lower: list[str]) -> Formula:
    """Some neighbour of ?x, or every one, has a predicate of this stratum."""
    neighbour = {"?n": OBJECT}
    inner = {**scope, **neighbour}
    edge: Formula = Atom("edge", tuple(draft.shuffled(["?x", "?n"])))
    if draft.chance(0.4):
        edge = And((edge, Inventor(draft, lower).condition(inner, 0, "?n")))
    others = {name: kind for name, kind in inner.items() if name != "?x"}
    recursion = draft.atom(others, own, "?n") or And()
    if draft.chance(0.2):
        return Forall(neighbour, Imply(edge, recursion))
    return Exists(neighbour, And((edge, recursion)))
