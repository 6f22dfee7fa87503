"""What the next link of a chain may aim at, and how each kind of link is looked for."""

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.reachability.relaxed_plan import Exploration, RelaxedTask
from qbfc.ir.formula import Formula
from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Settings
from qbfc.search import tuning
from qbfc.search.bounded.compiling import work_of_passes
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.strategies.any_plan.links import (
    Escape,
    Link,
    LinkFinder,
    RecompilingLinkFinder,
    link_finder,
)
from qbfc.search.strategies.any_plan.nodes import Node, Nodes
from qbfc.search.strategies.any_plan.subgoals import Subgoals
from qbfc.search.work import Computation, Work


class Aim(Enum):
    """What a link is to achieve. `subgoals` explains goals, landmarks and way points."""

    GOAL = auto()
    """One more goal."""
    LANDMARK = auto()
    """One more goal or landmark. The goals that have merely held from the start may be undone."""
    FEW_OBJECTS = auto()
    """The nearest goal, with just the objects that a relaxed plan for it uses."""
    EXCHANGE = auto()
    """More goals than before, though not all the same ones."""
    WAY_POINT = auto()
    """The next way point towards a far goal."""


class Question(NamedTuple):
    """A link, and who is to look for it."""

    link: Link
    finder: LinkFinder


class Questions:
    """Turns an aim at a node into a question, and learns which states are dead ends."""

    def __init__(self, task: Task, settings: Settings, setup: SolverSetup) -> None:
        self.subgoals = Subgoals(task)
        self.nodes = Nodes(task, self.subgoals)
        self.escapes: list[Escape] = []
        """Clauses that hold in every state from which there is a plan. Each rules out dead ends."""
        self.relaxed: RelaxedTask | None = None
        """The task without deletes. The chain sets it when it first meets a hard link."""
        self._task, self._settings, self._setup = task, settings, setup

    def at(self, node: Node, aim: Aim, start: Node) -> Question | None:
        """Make the question, or return None if the aim makes no sense here or repeats another.

        The link is to come further than `node`, and starts at `start`.
        """
        link = Link(
            start=self.nodes.changed_relations(start),
            keep=node.settled,
            options=node.most_urgent(self.subgoals.next_goals(node.settled)),
            at_least=1,
        )
        match aim:
            case Aim.GOAL:
                return Question(link, self._finder_of_goals)
            case Aim.LANDMARK:
                return self._to_landmark(node, start, link)
            case Aim.FEW_OBJECTS:
                return self._with_few_objects(node, link)
            case Aim.EXCHANGE:
                return self._exchange(node, link)
            case Aim.WAY_POINT:
                return self._to_way_point(node, link)

    def is_dead_end(self, node: Node) -> bool:
        """Ask the relaxed task, if there is one. Later links keep clear of what is found."""
        if self.relaxed is None:
            return False
        clause = Exploration(self.relaxed, node.changes).escape_clause(self.subgoals.goals)
        if clause and clause not in self.escapes:
            self.escapes.append(clause)
        return clause is not None

    def _to_landmark(self, node: Node, start: Node, link: Link) -> Question | None:
        with self.nodes.state_of(node) as state:
            landmarks = self.subgoals.open_landmarks(link.options, state)
        # A retreat must not count an atom as progress that held where it starts.
        with self.nodes.state_of(start) as state:
            passed = node.stones | self.subgoals.holding(landmarks, state)
        stones = [atom for atom in landmarks if atom not in passed]
        if not stones and node.achieved == node.settled:
            return None
        link = link._replace(keep=node.achieved, options=[*link.options, *stones])
        return Question(link, self._finder_of_landmarks if stones else self._finder_of_goals)

    def _with_few_objects(self, node: Node, link: Link) -> Question | None:
        if self.relaxed is None:
            return None
        exploration = Exploration(self.relaxed, node.changes)
        plans = {goal: exploration.relaxed_plan([goal]) for goal in link.options}
        nearest = min(plans, key=lambda goal: len(plans[goal]))
        task = cut_down(self._task, self.relaxed, plans[nearest])
        if task is None:
            return None
        longest = tuning.RELAXED_PLAN_STRETCH * len(plans[nearest])
        return Question(link._replace(options=[nearest], longest=longest), self._recompiling(task))

    def _exchange(self, node: Node, link: Link) -> Question | None:
        goals, count = self.subgoals.goals, len(node.holding) + 1
        if not 1 < count < len(goals) or not self._finder_of_goals.can_count:
            return None
        link = link._replace(keep=(), options=goals, at_least=count)
        return Question(link, self._finder_of_goals)

    def _to_way_point(self, node: Node, link: Link) -> Question | None:
        with self.nodes.state_of(node) as state:
            point = self.subgoals.next_way_point(link.options, state)
        if point is None:
            return None
        # Way points would weigh on every link if they were compiled in with the goals.
        return Question(link._replace(options=[point]), self._recompiling(self._task))

    @cached_property
    def _finder_of_goals(self) -> LinkFinder:
        return self._finder(self.subgoals.goals)

    @cached_property
    def _finder_of_landmarks(self) -> LinkFinder:
        return self._finder(self.subgoals.landmarks)

    def _finder(self, subgoals: list[Formula]) -> LinkFinder:
        return link_finder(self._task, self._settings, self._setup, self.escapes, subgoals)

    def _recompiling(self, task: Task) -> LinkFinder:
        return RecompilingLinkFinder(task, self._settings, self._setup, self.escapes)


# Tasks that are cut down to the objects that a relaxed plan uses.
#
# Leaving objects out of the actions' parameters only removes plans, so any plan that is found is a
# plan of the whole task. Finding none shows nothing.


def relax(task: Task) -> Computation[RelaxedTask | None]:
    """The ground task without deletes, or None if that is too large."""
    yield work_of_passes(task)
    reachable = grounding_within(task, tuning.MAX_GROUND_ACTIONS)
    if reachable is None:
        return None
    yield Work(tuning.WORK_PER_RELAXED_ACTION * sum(map(len, reachable.arguments)))
    return RelaxedTask(task, reachable)


def cut_down(task: Task, relaxed: RelaxedTask, relaxed_plan: Iterable[list[int]]) -> Task | None:
    """Keep just the objects of a relaxed plan. Returns None if the task is then not much smaller.

    The plan is given as the arguments of each of its actions.
    """
    objects = {number for arguments in relaxed_plan for number in arguments}
    actions_left = sum(map(objects.issuperset, relaxed.arguments))
    if not objects or tuning.LEAST_CUT * actions_left > len(relaxed.arguments):
        return None
    schemas = []
    for schema in task.actions:
        parameters = [
            replace(parameter, domain=parameter.domain & objects) for parameter in schema.parameters
        ]
        schemas.append(replace(schema, parameters=tuple(parameters)))
    return replace(task, actions=tuple(schemas))
