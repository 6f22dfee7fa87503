"""The `derived` flavour: stratified rules, recursive or not, that actions and the goal read.

Every task has a graph, `edge`, with some nodes `mark`ed, so that recursion has a way to follow.
"""

from collections.abc import Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple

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
from qbfc.testing.random_tasks.draft import (
    Draft,
    add_predicates,
    pick,
    random_type,
    random_universe,
)
from qbfc.testing.random_tasks.flavours.adl import add_adl_schemas
from qbfc.testing.random_tasks.formulas import FormulaGenerator

_PARAMETERS = ("?x", "?y")
_MAX_NODES_OF_CHANGING_GRAPH = 3
"""With more nodes, a graph whose edges change has too many states to search."""


class _Stratum(NamedTuple):
    """Derived predicates that may depend on each other."""

    number: int
    heads: Sequence[str]
    """The predicates that this stratum derives. Its rules may read them only unnegated."""
    lower: Sequence[str]
    """The basic predicates and those of lower strata, which its rules may also negate."""


def draft_derived(rng: Random) -> Draft:
    object_count = pick(rng, {0: 0.3, 1: 1, 2: 5, 3: 10, 4: 4})
    draft = Draft(rng, random_universe(rng, object_count))
    add_predicates(draft, fluents=rng.randint(1, 3), statics=draft.pick({0: 2, 1: 1}))
    _add_graph(draft)
    derived: list[str] = []
    for number in range(draft.pick({1: 4, 2: 5, 3: 1})):
        # A derived predicate is listed again, here and below, so that it is read more often.
        lower = [*draft.predicates, *derived]
        head_count = draft.pick({1: 2, 2: 1})
        heads = [f"d{len(derived) + offset}" for offset in range(head_count)]
        for name in heads:
            _declare_derived(draft, name)
        for name in heads:
            _add_rules(draft, name, _Stratum(number, heads, lower))
        derived += heads
    draft.rules = draft.shuffled(draft.rules)
    formulas = FormulaGenerator(draft, [*draft.predicates, *derived, *derived])
    add_adl_schemas(draft, formulas, compound_share=0.25, preferred=derived)
    atoms = draft.ground_atoms(*derived)
    draft.goal_candidates += [*atoms, *map(Not, atoms)]
    return draft


def _add_graph(draft: Draft) -> None:
    """Add a path through the objects, often with a cycle, on which an atom could support itself."""
    nodes = draft.shuffled(draft.universe.objects)
    edges_change = len(nodes) <= _MAX_NODES_OF_CHANGING_GRAPH and draft.chance(0.5)
    draft.declare("mark", OBJECT)
    draft.declare("edge", OBJECT, OBJECT, fluent=edges_change)
    for pair in pairwise(nodes):
        if draft.chance(0.9):
            draft.init.append(Atom("edge", pair))
    if nodes and draft.chance(0.7):
        draft.init.append(Atom("edge", (nodes[-1], draft.rng.choice(nodes))))
    if nodes and draft.chance(0.3):
        draft.init.append(Atom("mark", (draft.rng.choice(nodes),)))


def _declare_derived(draft: Draft, name: str) -> None:
    types = [OBJECT if draft.chance(0.8) else random_type(draft) for _ in _PARAMETERS]
    arity = draft.pick({0: 1, 1: 7, 2: 2})
    draft.declare(name, *types[:arity], fluent=False)


def _add_rules(draft: Draft, name: str, stratum: _Stratum) -> None:
    """Add a base case for the predicate, and mostly a recursive case or two."""
    scope = dict(zip(_PARAMETERS, draft.predicates[name], strict=False))
    about = "?x" if scope else None
    bodies = [_base_case(draft, scope, about, stratum)]
    if scope and draft.chance(0.65):
        bodies.append(_step_along_an_edge(draft, scope, stratum))
    if draft.chance(0.25):
        formulas = FormulaGenerator(draft, stratum.lower, positive=stratum.heads)
        bodies.append(formulas.condition(scope, draft.pick({0: 1, 1: 2, 2: 2}), about))
    if len(bodies) > 1 and draft.chance(0.25):
        bodies = [Or(tuple(bodies))]
    draft.rules += [Rule(name, scope, body, stratum.number) for body in bodies]


def _base_case(draft: Draft, scope: Variables, about: str | None, stratum: _Stratum) -> Formula:
    """Draw a body without recursion: an edge, a mark, or any condition on the lower predicates."""
    depth = draft.pick({0: 6, 1: 3, 2: 1})
    condition = FormulaGenerator(draft, stratum.lower).condition(scope, depth, about)
    if len(scope) == 2 and draft.chance(0.5):
        return Atom("edge", ("?x", "?y"))
    if scope and stratum.number == 0 and draft.chance(0.5):
        return Atom("mark", ("?x",))
    return condition


def _step_along_an_edge(draft: Draft, scope: Variables, stratum: _Stratum) -> Formula:
    """Draw a body that says that some neighbour of ?x, or every one, has a head of the stratum."""
    neighbour = {"?n": OBJECT}
    inner_scope = {**scope, **neighbour}
    edge: Formula = Atom("edge", tuple(draft.shuffled(["?x", "?n"])))
    if draft.chance(0.4):
        guard = FormulaGenerator(draft, stratum.lower).condition(inner_scope, depth=0, about="?n")
        edge = And((edge, guard))
    without_x = {name: kind for name, kind in inner_scope.items() if name != "?x"}
    recursion = draft.atom(without_x, stratum.heads, about="?n") or And()
    if draft.chance(0.2):
        return Forall(neighbour, Imply(edge, recursion))
    return Exists(neighbour, And((edge, recursion)))
