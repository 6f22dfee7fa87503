"""Random tasks that ask for a policy: with `oneof` effects, or with an opponent.

A draft of a classical flavour gets outcomes, or gives some schemas to the opponent. Goals are then
drawn from its reachable states until one has the kind of answer that the seed wants.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from random import Random

from qbfc.testing.brute_force.policies import Arena
from qbfc.testing.brute_force.semantics import State, static_predicates
from qbfc.testing.model import And, Formula, Not, Schema
from qbfc.testing.random_tasks.draft import Draft, pick
from qbfc.testing.random_tasks.flavours.uncertain import BASE_WEIGHTS, add_outcomes
from qbfc.testing.random_tasks.generator import RandomTask

_MAX_STATES = 100
_GOALS_PER_DRAFT = 12
_DRAFTS_PER_CONCESSION = 4
"""After each so many rejected drafts, one move less will do."""


@dataclass(frozen=True)
class PolicyTask(RandomTask):
    """A random task with one initial state. `Arena(task, task.opponent)` has its answers."""

    opponent: tuple[str, ...] = ()
    """The names of the opponent's schemas."""


def random_policy_task(seed: int, with_opponent: bool = False) -> PolicyTask:
    """Draw a task, the same for the same arguments. A strong policy needs at most four moves."""
    rng = Random(f"policy {seed} {with_opponent}")
    wanted = pick(rng, {"strong": 5, "only fair": 0 if with_opponent else 3, "none": 2})
    wanted_moves = pick(rng, {0: 1, 1: 2, 2: 10, 3: 10, 4: 5})
    rejected = 0
    while True:
        least_moves = min(wanted_moves, max(1, wanted_moves - rejected // _DRAFTS_PER_CONCESSION))
        draft = pick(rng, BASE_WEIGHTS)(rng)
        opponent = _add_opponent(draft) if with_opponent else ()
        for _ in range(draft.pick({0: 3, 1: 1} if with_opponent else {1: 3, 2: 4, 3: 2})):
            add_outcomes(draft)
        arena = Arena(draft.model(), opponent)
        states = _states_if_few(arena)
        for _ in range(_GOALS_PER_DRAFT if len(states) > 2 else 0):
            goal = _goal(draft, arena, rng.choice(states[len(states) // 3 :]))
            arena.set_goal(goal)
            moves = arena.fewest_moves()
            if moves is not None:
                is_wanted = wanted == "strong" and least_moves <= moves <= wanted_moves
            elif not opponent and arena.has_fair_policy():
                is_wanted = wanted == "only fair"
            else:
                is_wanted = wanted == "none"
            if is_wanted:
                return replace(PolicyTask(**vars(draft.model())), goal=goal, opponent=opponent)
        rejected += 1


def _add_opponent(draft: Draft) -> tuple[str, ...]:
    """Give the opponent some of the schemas, or copies of them. We may be allowed to wait."""
    names: list[str] = []
    for schema in draft.shuffled(draft.schemas)[: draft.pick({1: 3, 2: 2})]:
        if len(draft.schemas) - len(names) > 1 and draft.chance(0.4):
            draft.schemas.remove(schema)
        names.append(f"their-{schema.name}")
        draft.schemas.append(replace(schema, name=names[-1]))
    if draft.chance(0.3):
        draft.schemas.append(Schema("wait", {}, And(), And()))
    if draft.chance(0.1):
        names.append("their-wait")
        draft.schemas.append(Schema("their-wait", {}, And(), And()))
    draft.schemas = draft.shuffled(draft.schemas)
    return tuple(names)


def _states_if_few(arena: Arena) -> Sequence[State]:
    """The states that anybody's moves can reach, nearest first, or none if they are too many."""
    states = [arena.initial]
    for state in islice(states, _MAX_STATES):
        successors = set().union(*arena.space.outcomes(state).values())
        states += sorted(successors.difference(states))
        if len(states) > _MAX_STATES:
            return ()
    return states


def _goal(draft: Draft, arena: Arena, state: State) -> Formula:
    """Draw a few conditions that hold in the state, mostly those that do not hold initially."""
    semantics = arena.space.semantics
    static = static_predicates(draft.model())
    atoms = [atom for atom in draft.ground_atoms() if atom.predicate not in static]
    new: list[Formula] = []
    old: list[Formula] = []
    for candidate in (*atoms, *map(Not, atoms), *draft.goal_candidates):
        condition = semantics.condition(candidate, {})
        if condition.holds(state):
            (old if condition.holds(arena.initial) else new).append(candidate)
    parts = draft.shuffled(new)[: draft.pick({0: 1, 1: 8, 2: 8, 3: 4})]
    return And((*parts, *draft.shuffled(old)[: draft.pick({0: 2, 1: 1})]))
