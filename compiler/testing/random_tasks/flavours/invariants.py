"""The `invariants` flavour: tokens that move about, with mutex groups that hold, or nearly.

A token is at one place or held. Optionally a place is free or has one token, the hand is empty or
holds one token, and a robot is at one place. In the schemas, ?t and ?u are tokens, and ?p and ?q
are places.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from random import Random

from qbfc.testing.model import OBJECT, And, Atom, Formula, Type, Universe, atom
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.near_misses import spoil_a_schema, spoil_init

_TOKEN: Type = ("token",)
_GHOST: Type = ("ghost",)
"""A ghost is a token that may come to be in two places at once."""
_SOLID: Type = ("solid",)
_PLACE: Type = ("place",)
_PARENTS = {"token": OBJECT, "solid": _TOKEN, "ghost": _TOKEN, "place": OBJECT}

_SIZES = ((1, 3), (1, 4), (2, 2), (2, 3), (2, 3), (2, 3), (3, 2))
"""The numbers of tokens and of places are one of these pairs."""
_MAX_MUTEX_GOALS = 12
"""At most this many pairs of atoms are offered as parts of the goal."""


def draft_invariants(rng: Random) -> Draft:
    token_count, place_count = rng.choice(_SIZES)
    types = ["solid", "ghost", "solid"][:token_count] + ["place"] * place_count
    objects = dict(zip("abcde", rng.sample(types, len(types)), strict=False))
    constants = tuple(name for name in objects if rng.random() < 0.1)
    draft = Draft(rng, Universe(_PARENTS, objects, constants))
    domain = _TokenDomain(
        draft,
        has_cells=token_count < place_count and draft.chance(0.3),
        has_hand=draft.chance(0.6),
        has_robot=draft.chance(0.4),
        token_first=draft.chance(0.7),
    )
    domain.add_predicates_and_init()
    domain.add_transport()
    extras = (domain.add_swap, domain.add_split, domain.add_copy, domain.add_probe)
    for add_extra in rng.sample(extras, draft.pick({0: 2, 1: 5, 2: 2})):
        add_extra()
    if draft.chance(0.15):
        spoil_init(draft, *draft.fluents)
    if draft.chance(0.35):
        spoil_a_schema(draft)
    draft.goal_candidates += [*_likely_mutexes(draft), Atom("alarm")]
    return draft


@dataclass(frozen=True)
class _TokenDomain:
    """Adds the predicates and schemas of one variant of the domain to a draft."""

    draft: Draft
    has_cells: bool
    """Whether a place takes only one token, and is `free` without it."""
    has_hand: bool
    """Whether only one token can be held, and the hand is `empty` without it."""
    has_robot: bool
    """Whether tokens travel only by being carried."""
    token_first: bool
    """Whether the token is the first argument of `at`, or the second."""

    def add_predicates_and_init(self) -> None:
        draft = self.draft
        tokens = draft.shuffled(draft.universe.members(_TOKEN))
        places = draft.shuffled(draft.universe.members(_PLACE))
        at_signature = (_TOKEN, _PLACE) if self.token_first else (_PLACE, _TOKEN)
        draft.declare("at", *at_signature)
        draft.declare("held", _TOKEN)
        draft.declare("alarm")
        draft.declare("road", _PLACE, _PLACE, fluent=False)
        starts = places if self.has_cells else draft.rng.choices(places, k=len(tokens))
        facts = [self._at(token, place) for token, place in zip(tokens, starts, strict=False)]
        facts += self._roads(places)
        if self.has_cells:
            draft.declare("free", _PLACE)
            facts += [f"free {place}" for place in places[len(tokens) :]]
        if self.has_hand:
            draft.declare("empty")
            facts.append("empty")
        if self.has_robot:
            draft.declare("robot", _PLACE)
            facts.append(f"robot {draft.rng.choice(places)}")
        draft.init += [atom(fact) for fact in facts]

    def add_transport(self) -> None:
        """Add the schemas that move tokens. Each keeps every mutex group."""
        road = ["road ?p ?q"]
        if self.has_robot:
            self._add_exchange("drive", "?p ?q", road, before=["robot ?p"], after=["robot ?q"])
        else:
            before = [self._at("?t", "?p"), *self._free("?q")]
            after = [self._at("?t", "?q"), *self._free("?p")]
            self._add_exchange("move", "?t ?p ?q", road, before, after)
        robot_here = ["robot ?p"] if self.has_robot else []
        lying = [self._at("?t", "?p")]
        if self.has_hand:
            lying.append("empty")
        held = ["held ?t", *self._free("?p")]
        if self.has_robot or self.draft.chance(0.6):
            self._add_exchange("pick", "?t ?p", robot_here, before=lying, after=held)
            if self.has_robot or self.draft.chance(0.4):
                self._add_exchange("drop", "?t ?p", robot_here, before=held, after=lying)

    def add_swap(self) -> None:
        """Add a schema that swaps two tokens. It keeps every group, even when the two are one."""
        before = [self._at("?t", "?p"), self._at("?u", "?q")]
        after = [self._at("?t", "?q"), self._at("?u", "?p")]
        self._add_exchange("swap", "?t ?u ?p ?q", ["road ?p ?q"], before, after)

    def add_split(self) -> None:
        """Add a schema that sends two tokens different ways. If they can be one, it doubles it."""
        conditions = ["road ?p ?q"]
        if self.draft.chance(0.4):
            conditions.append("not = ?t ?u")
        before = [self._at("?t", "?p"), self._at("?u", "?p")]
        after = [self._at("?t", "?q"), self.draft.rng.choice(("held ?u", self._at("?u", "?p")))]
        self._add_exchange("part", "?t ?u ?p ?q", conditions, before, after)

    def add_copy(self) -> None:
        """Add a schema that copies a ghost, so that only the solid tokens stay in one place."""
        self.draft.add_action(
            "copy",
            parameters={"?t": _GHOST, "?p": _PLACE, "?q": _PLACE},
            precondition=[self._at("?t", "?p"), "road ?p ?q"],
            effect=[self._at("?t", "?q")],
        )

    def add_probe(self) -> None:
        """Add a schema that needs two atoms of a group. It is dead unless they can be the same."""
        also_there = self._at("?t", "?q")
        options = (
            [also_there, "not = ?p ?q"],
            [also_there, "road ?q ?p"],
            [also_there, "not held ?t"],
            ["held ?t"],
        )
        conditions = [self._at("?t", "?p"), *self.draft.rng.choice(options)]
        self._add_exchange("probe", "?t ?p ?q", conditions, before=[], after=["alarm"])

    def _add_exchange(
        self,
        name: str,
        parameter_names: str,
        conditions: Sequence[str],
        before: Sequence[str],
        after: Sequence[str],
    ) -> None:
        """Add a schema that needs `conditions` and `before`, and replaces `before` by `after`."""
        draft = self.draft
        parameters = {
            parameter: _PLACE if parameter in ("?p", "?q") else _TOKEN
            for parameter in draft.shuffled(parameter_names.split())
        }
        if "?t" in parameters and draft.chance(0.15):
            parameters["?t"] = _SOLID
        deletes = [f"not {fact}" for fact in before]
        draft.add_action(name, parameters, [*conditions, *before], [*deletes, *after])

    def _roads(self, places: Sequence[str]) -> list[str]:
        """Draw a line through the places, with most ways back, and perhaps one closing a cycle."""
        draft = self.draft
        roads = []
        for here, there in pairwise(places):
            roads.append(f"road {here} {there}")
            if draft.chance(0.7):
                roads.append(f"road {there} {here}")
        closing_road = f"road {places[-1]} {draft.rng.choice(places)}"
        if draft.chance(0.4):
            roads.append(closing_road)
        return roads

    def _at(self, token: str, place: str) -> str:
        return f"at {token} {place}" if self.token_first else f"at {place} {token}"

    def _free(self, place: str) -> list[str]:
        """The atom that says that the place is free, if this variant has one."""
        return [f"free {place}"] if self.has_cells else []


def _likely_mutexes(draft: Draft) -> list[Formula]:
    """Draw pairs of atoms that share an object, or a predicate other than `at`.

    As a goal, such a pair has a plan just if the two are not mutex after all.
    """
    pairs: list[Formula] = []
    for first, second in combinations(draft.ground_atoms(*draft.fluents), 2):
        share_object = not set(first.terms).isdisjoint(second.terms)
        share_predicate = first.predicate == second.predicate and first.predicate != "at"
        if share_object or share_predicate:
            pairs.append(And((first, second)))
    return draft.shuffled(pairs)[:_MAX_MUTEX_GOALS]
