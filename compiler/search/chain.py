"""A long plan as a chain of short ones, each of which makes more of the goal true.

Several attempts at a next link are open at once, from the best state and from those before it.
They take turns by their work, weighted against those that lag. So a dead end or a bad order of
goals is left after a while, and a link that is merely hard is still found.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import NamedTuple

from qbfc.analysis.landmarks.way_points import way_points
from qbfc.ir.formula import (
    Forall,
    Formula,
    conjuncts,
    substitute,
)
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Settings
from qbfc.search.bounded import Tools
from qbfc.search.links import Aim, Links, Recompiled
from qbfc.search.strategy import SECOND, Finding, Findings, Progress, Working
from qbfc.simulation.matching import holds
from qbfc.simulation.queries import prepare
from qbfc.simulation.simulator import Simulator
from qbfc.simulation.state import Fact

_PATIENCE = SECOND // 6
"""The work that the likeliest attempt gets before any other starts."""
_LAG = 2
"""How much more an attempt's work counts for each goal part, or two way points, that it lags by."""
_MAX_LAGS = 20
_MAX_OPEN = 8
_MAX_PARTS, _MAX_WAYS = 1000, 10
_WORK_PER_PART = 10


class _Node(NamedTuple):
    plan: Plan
    changes: frozenset[Fact]
    """Where its state differs from the initial one."""
    reached: frozenset[int]
    """The parts of the goal, and the way points, that hold."""
    rank: float


@dataclass(eq=False)
class _Attempt:
    node: _Node
    aim: Aim
    spent: int = 0
    weight: int = 1
    working: Working[Plan | None] | None = field(default=None, repr=False)


def chain(task: Task, settings: Settings, tools: Tools) -> Findings:
    return _Chain(task, settings, tools).run()


class _Chain:
    def __init__(self, task: Task, settings: Settings, tools: Tools) -> None:
        self._task = task
        self._simulator = Simulator(task)
        parts = list(_parts(task.goal))
        self._goals = range(len(parts))
        self._links = Links.of(task, settings, tools, parts.copy())
        self._ways: dict[int, range] = {}
        for number, points in enumerate(way_points(task, parts[:_MAX_WAYS])):
            self._ways[number] = range(len(parts), len(parts) + len(points))
            parts += points
        self._lag = _LAG ** min(max([2, *map(len, self._ways.values())]) / 2, _MAX_LAGS)
        # Way points would weigh on every link if they were compiled in.
        self._links_on_ways = Recompiled(task, settings, tools, parts)
        self._queries = [prepare(part, ()) for part in parts]
        self._attempts: list[_Attempt] = []
        self._seen: set[frozenset[Fact]] = set()

    def run(self) -> Findings:
        if len(self._queries) < 2:
            return
        node: _Node | None = self._after(_Node((), frozenset(), frozenset(), 0), ())
        best = -1.0
        while node or self._attempts:
            if node and node.reached.issuperset(self._goals):
                yield Finding(plan=node.plan, is_last=True)
                return
            if node and node.changes not in self._seen:
                self._seen.add(node.changes)
                self._attempts += self._attempts_from(node)
                if node.rank > best:
                    best = node.rank
                    yield Finding(progress=Progress(int(best), len(self._goals), len(node.plan)))
            node = (yield from self._advance(best)) if self._attempts else None

    def _advance(self, best: float) -> Working[_Node | None]:
        """One slice of the attempt whose turn it is."""

        def turn(own: _Attempt) -> float:
            return float(
                (own.spent + 1) * own.weight * self._lag ** min(best - own.node.rank, _MAX_LAGS)
            )

        attempt = min(self._attempts, key=turn)
        node, aim = attempt.node, attempt.aim
        if attempt.working is None:
            for own in sorted((a for a in self._attempts if a.working), key=turn)[_MAX_OPEN:]:
                own.working = None
            self._simulator.state.flip(node.changes)
            state = self._simulator.state.relations(sorted({name for name, _ in node.changes}))
            self._simulator.state.flip(node.changes)
            links = self._links if aim.options[0] in self._goals else self._links_on_ways
            attempt.working = links.find(state, aim)
        try:
            attempt.spent += (work := next(attempt.working))
        except StopIteration as stop:
            self._attempts.remove(attempt)
            if stop.value is None:
                return None
            following = self._after(node, stop.value)
            # To come back to: another order of goals.
            others = [n for n in aim.options if n not in following.reached - node.reached]
            if aim.at_least <= len(others) < len(aim.options):
                other = aim._replace(options=others)
                self._attempts.append(
                    _Attempt(node, other, max(attempt.spent, _PATIENCE), attempt.weight)
                )
            yield _WORK_PER_PART * len(self._queries)
            return following
        yield work
        return None

    def _attempts_from(self, node: _Node) -> Iterator[_Attempt]:
        kept = [number for number in self._goals if number in node.reached]
        missing = [number for number in self._goals if number not in node.reached]
        points = [p for goal in missing if (p := self._next_point(goal, node.reached)) is not None]
        is_on_its_way = node.rank > len(kept)
        yield _Attempt(node, Aim(kept, missing), _PATIENCE * is_on_its_way, 1 + 3 * is_on_its_way)
        if points:
            furthest = max(points, key=self._share)
            yield _Attempt(node, Aim(kept, [furthest]), _PATIENCE * (not is_on_its_way))
        if kept and self._links.can_count:
            # More parts than before, though not all the same ones.
            yield _Attempt(node, Aim((), self._goals, len(kept) + 1), _PATIENCE // 2, 2)

    def _next_point(self, goal: int, reached: frozenset[int]) -> int | None:
        return next((point for point in self._ways.get(goal, ()) if point not in reached), None)

    def _share(self, point: int) -> float:
        """How much of its goal a way point is."""
        return next(
            (point - way.start + 1) / (len(way) + 1) for way in self._ways.values() if point in way
        )

    def _after(self, node: _Node, link: Plan) -> _Node:
        simulator, changes = self._simulator, set(node.changes)
        simulator.state.flip(changes)
        for step in link:
            changes ^= set(simulator.apply(simulator.instance(step)))
        reached = frozenset(n for n, q in enumerate(self._queries) if holds(q, {}, simulator.state))
        simulator.state.flip(changes)
        ways = (way for goal, way in self._ways.items() if goal not in reached)
        begun = max((self._share(p) for way in ways for p in way if p in reached), default=0)
        rank = len(reached.intersection(self._goals)) + begun
        return _Node(node.plan + link, frozenset(changes), reached, rank)


def _parts(goal: Formula) -> Iterator[Formula]:
    """The conjuncts, with a `forall` taken instance by instance."""
    for part in conjuncts(goal):
        if isinstance(part, Forall) and prod(len(v.domain) for v in part.variables) <= _MAX_PARTS:
            names = [variable.name for variable in part.variables]
            for row in product(*(sorted(variable.domain) for variable in part.variables)):
                yield from _parts(substitute(part.body, dict(zip(names, row, strict=True))))
        else:
            yield part
