"""The `invariants` flavour: tokens that move about, with mutex groups that hold, or nearly.

A token is at one place or held. Optionally a place is free or has one token, the hand is empty
or holds one token, and a robot is at one place.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise
from random import Random

from qbfc.testing.model import OBJECT, And, Atom, Formula, Type, Universe, atom
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.near_misses import spoil_a_schema, spoil_init

_TOKEN: Type = ("token",)
_GHOST: Type = ("ghost",)
"""The tokens that may be in two places at once."""
_SOLID: Type = ("solid",)
_PLACE: Type = ("place",)
_PARENTS = {"token": OBJECT, "solid": _TOKEN, "ghost": _TOKEN, "place": OBJECT}


def draft_invariants(rng: Random) -> Draft:
    token_count, place_count = rng.choice(((1, 3), (1, 4), (2, 2), (2, 3), (2, 3), (2, 3), (3, 2)))
    kinds = [*("solid", "ghost", "solid")[:token_count], *["place"] * place_count]
    objects = dict(zip("abcde", rng.sample(kinds, len(kinds)), strict=False))
    constants = tuple(name for name in objects if rng.random() < 0.1)
    draft = Draft(rng, Universe(_PARENTS, objects, constants))
    has_cells = token_count < place_count and draft.chance(0.3)
    world = _World(draft, has_cells, draft.chance(0.6), draft.chance(0.4), draft.chance(0.7))
    world.declare()
    world.add_transport()
    for extra in rng.sample(
        (world.swap, world.part, world.copy, world.probe), draft.count(2, 5, 2)
    ):
        extra()
    if draft.chance(0.15):
        spoil_init(draft, *draft.fluents)
    if draft.chance(0.35):
        spoil_a_schema(draft)
    draft.goal_ideas += [*world.violations(), Atom("alarm")]
    return draft


@dataclass(frozen=True)
class _World:
    draft: Draft
    has_cells: bool
    has_hand: bool
    has_robot: bool
    token_first: bool
    """The order of the arguments of `at`."""

    def at(self, token: str, place: str) -> str:
        return f"at {token} {place}" if self.token_first else f"at {place} {token}"

    def declare(self) -> None:
        draft = self.draft
        tokens, places = (draft.shuffled(draft.universe.members(t)) for t in (_TOKEN, _PLACE))
        draft.declare("at", *((_TOKEN, _PLACE) if self.token_first else (_PLACE, _TOKEN)))
        draft.declare("held", _TOKEN)
        draft.declare("alarm")
        draft.declare("road", _PLACE, _PLACE, fluent=False)
        starts = places if self.has_cells else draft.rng.choices(places, k=len(tokens))
        facts = [self.at(token, place) for token, place in zip(tokens, starts, strict=False)]
        for here, there in pairwise(places):
            facts += [f"road {here} {there}", draft.maybe(0.7, f"road {there} {here}")]
        facts.append(draft.maybe(0.4, f"road {places[-1]} {draft.rng.choice(places)}"))
        if self.has_cells:
            draft.declare("free", _PLACE)
            facts += [f"free {place}" for place in places[len(tokens) :]]
        if self.has_hand:
            draft.declare("empty")
            facts.append("empty")
        if self.has_robot:
            draft.declare("robot", _PLACE)
            facts.append(f"robot {draft.rng.choice(places)}")
        draft.init += [atom(fact) for fact in facts if fact]

    def add_transport(self) -> None:
        """Each action trades the atoms that it needs for as many others."""
        free_p, free_q = (f"free {place}" * self.has_cells for place in ("?p", "?q"))
        empty, robot = "empty" * self.has_hand, "robot ?p" * self.has_robot
        here, there = self.at("?t", "?p"), self.at("?t", "?q")
        if self.has_robot:
            self._trade("drive", "?p ?q", "road ?p ?q", ["robot ?p"], ["robot ?q"])
        else:
            self._trade("move", "?t ?p ?q", "road ?p ?q", [here, free_q], [there, free_p])
        if self.has_robot or self.draft.chance(0.6):
            self._trade("pick", "?t ?p", robot, [here, empty], ["held ?t", free_p])
            if self.has_robot or self.draft.chance(0.4):
                self._trade("drop", "?t ?p", robot, ["held ?t", free_p], [here, empty])

    def swap(self) -> None:
        """Keeps every group, even when the two tokens are one."""
        before = [self.at("?t", "?p"), self.at("?u", "?q")]
        after = [self.at("?t", "?q"), self.at("?u", "?p")]
        self._trade("swap", "?t ?u ?p ?q", "road ?p ?q", before, after)

    def part(self) -> None:
        """Sends two tokens different ways, which doubles the token if they can be one."""
        need = f"road ?p ?q, {self.draft.maybe(0.4, 'not = ?t ?u')}"
        before = [self.at("?t", "?p"), self.at("?u", "?p")]
        after = [self.at("?t", "?q"), self.draft.rng.choice(("held ?u", self.at("?u", "?p")))]
        self._trade("part", "?t ?u ?p ?q", need, before, after)

    def copy(self) -> None:
        """Leaves the group true for the solid tokens only."""
        parameters = {"?t": _GHOST, "?p": _PLACE, "?q": _PLACE}
        precondition = f"{self.at('?t', '?p')}, road ?p ?q"
        self.draft.add_action("copy", parameters, precondition, self.at("?t", "?q"))

    def probe(self) -> None:
        """Needs two atoms of a group, which is no obstacle if they can be the same atom."""
        here, there = self.at("?t", "?p"), self.at("?t", "?q")
        needs = (
            f"{there}, not = ?p ?q",
            f"{there}, road ?q ?p",
            f"{there}, not held ?t",
            "held ?t",
        )
        self._trade("probe", "?t ?p ?q", f"{here}, {self.draft.rng.choice(needs)}", [], ["alarm"])

    def violations(self) -> list[Formula]:
        """Pairs of atoms that share an object or a predicate: the likely mutexes."""
        pairs = combinations(self.draft.ground_atoms(*self.draft.fluents), 2)
        related = [
            And((one, other))
            for one, other in pairs
            if set(one.terms) & set(other.terms) or one.predicate == other.predicate != "at"
        ]
        return list(self.draft.shuffled(related)[:12])

    def _trade(self, name: str, names: str, need: str, before: list[str], after: list[str]) -> None:
        draft = self.draft
        parameters = {
            parameter: _PLACE if parameter in ("?p", "?q") else _TOKEN
            for parameter in draft.shuffled(names.split())
        }
        if "?t" in parameters and draft.chance(0.15):
            parameters["?t"] = _SOLID
        effects = [f"not {fact}" for fact in before if fact] + after
        draft.add_action(name, parameters, ",".join([need, *before]), ",".join(effects))
