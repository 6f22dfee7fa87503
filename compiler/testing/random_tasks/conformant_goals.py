"""Chooses goals for a conformant task, and prefers those that the uncertainty makes harder.

A planner that overlooks an initial state or an outcome is caught only by such a goal. To tell them,
each initial state is also searched alone, and as if the planner could pick the outcomes.
"""

from collections import deque
from collections.abc import Mapping
from math import inf

from qbfc.testing.brute_force.ground import State
from qbfc.testing.brute_force.state_space import Belief, BeliefSpace
from qbfc.testing.model import Formula
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.goals import GoalChooser

_GOAL_TRIES = 6
"""This many goals are drawn in search of a harder one. A goal costs less than a new draft."""
_EASY_SHARE = 0.15
"""A draft with no harder goal is kept with this probability, since such tasks occur too."""
_MAX_STATES_PER_WORLD = 100
"""The search from one initial state ends at this many states. It only steers a preference."""


class ConformantGoalChooser(GoalChooser[Belief]):
    """Draws goals over beliefs. It answers None where it would rather have another draft."""

    def __init__(self, draft: Draft, space: BeliefSpace, depths: Mapping[Belief, int]) -> None:
        super().__init__(draft, space, depths)
        self._worlds = [_distances_from(state, space) for state in space.semantics.initial_states]

    def at_depth(self, length: int) -> Formula | None:
        """Draw a goal of this depth, which each world alone mostly reaches sooner."""
        easy_goal = None
        for _ in range(_GOAL_TRIES):
            goal = super().at_depth(length)
            if goal is None:
                continue
            # A goal so near is no nearer for all the worlds alone.
            if length <= 1 or self._longest_plan_of_one_world(goal) < length:
                return goal
            easy_goal = goal
        return easy_goal if self._draft.chance(_EASY_SHARE) else None

    def out_of_reach(self) -> Formula | None:
        """Draw a goal that has no plan, though mostly each world alone has one."""
        for _ in range(_GOAL_TRIES):
            goal = super().out_of_reach()
            if goal is not None and self._longest_plan_of_one_world(goal) < inf:
                return goal
        for conjunct in self._candidates():
            is_never_known = not conjunct.nodes
            if is_never_known and self._longest_plan_of_one_world(conjunct.formula) < inf:
                return self._goal_of([conjunct.formula])
        return goal if self._draft.chance(_EASY_SHARE) else None

    def _longest_plan_of_one_world(self, goal: Formula) -> float:
        """The most steps that an initial state alone needs, or infinity if one found no plan."""
        condition = self._space.semantics.condition(goal, {})
        lengths = []
        for distances in self._worlds:
            reached = (length for state, length in distances.items() if condition.holds(state))
            lengths.append(next(reached, inf))
        return max(lengths)


def _distances_from(start: State, space: BeliefSpace) -> dict[State, int]:
    """The states near `start` under the luckiest outcomes, with their distances, nearest first."""
    distances = {start: 0}
    queue = deque([start])
    while queue and len(distances) < _MAX_STATES_PER_WORLD:
        state = queue.popleft()
        for successors in space.outcomes(state).values():
            for successor in sorted(successors):
                if successor not in distances:
                    distances[successor] = distances[state] + 1
                    queue.append(successor)
    return distances
