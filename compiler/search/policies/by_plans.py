"""Policies from the classical planner's plans for the determinization. Nothing need be grounded.

Such a plan is *weak*: it picks its own outcomes. For fair outcomes, each other outcome gets a plan
of its own, back to a known node or on to the goal, as in PRP (Muise, McIlraith and Beck 2012). The
cheapest of these is tried first:

1. A *repair* that has worked for the same outcome before, with the objects renamed.
2. A short plan to a node nearby, with just the objects that the failed move is about.
3. The same, with all objects.
4. A relaxed plan for the goal, if it happens to run.
5. The whole classical portfolio. If that is slow, it also gets two simpler tasks.

An outcome that has led to a dead end is *feared*: where a plan can be found in which its action
always has that outcome, that plan is taken. So the car carries a spare tyre, or keeps off the road.

For a strong policy with the fewest moves, the planner only suggests moves. A move that starts no
weak plan within the budget cannot win, so it is enough to try those that do.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qbfc.ir.constraints import MADE_UP
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Literal, conjoin, disjoin
from qbfc.ir.lifted import Action, Effect, Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.relation import Relation
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.manager import Report
from qbfc.search import tuning
from qbfc.search.bounded.compiling import FIND_SYMMETRIES, work_of_passes
from qbfc.search.findings import UNBOUNDED, Finding, Findings, Reason
from qbfc.search.policies.conditions import Atoms, State
from qbfc.search.policies.controllers import Edge, FairBuilder, Node, policy_of
from qbfc.search.policies.dead_ends import DeadEnds, restricted
from qbfc.search.policies.moves import Move, Moves
from qbfc.search.request import Objective, Request
from qbfc.search.running.portfolio import search_here
from qbfc.search.running.status import SearchStatus
from qbfc.search.strategies.any_plan.shortening import remove_redundant_steps
from qbfc.search.work import Computation, Finished, Work, metered, race, within_budget


class ClassicalPlanner:
    """Runs the classical strategies, with the user's solver and passes, from any state."""

    def __init__(self, request: Request, report: Report | None) -> None:
        self._request = request
        self._report = report
        self.is_optional = request.uses_defaults and not request.settings.dump_after
        """Whether a plan may be found without it: the user has asked nothing of its pipeline."""

    def plan(self, task: Task, max_length: int = UNBOUNDED) -> Computation[Plan | None]:
        """A shortest plan within the bound, or without one any plan. None if there is none."""
        is_bounded = max_length < UNBOUNDED
        # Only the first search reports the phases of compiling.
        report, self._report = self._report, None
        settings = replace(self._request.settings, question=None)
        request = replace(
            self._request,
            task=task,
            settings=settings if report else replace(settings, dump_after=()),
            objective=Objective.SHORTEST if is_bounded else Objective.ANY,
            max_length=max_length,
            proves=not is_bounded,
            jobs=1,
        )
        status = SearchStatus(request)
        yield Work(tuning.WORK_PER_CLASSICAL_SEARCH)
        yield from search_here(request, status, report)
        if not status.is_settled:
            raise LimitError(status.message)
        return status.plans[0].plan if status.plans else None


def by_replanning(moves: Moves, planner: ClassicalPlanner, is_strong: bool) -> Findings:
    """Build a policy for fair outcomes. That is a strong one too, if it has no cycle."""
    oracle = _Replanner(moves, planner)
    builder = oracle.builder
    while True:
        if (yield from builder.build()):
            assert builder.root
            edge = builder.edge_on_cycle() if is_strong else None
            if edge is None:
                if is_strong:
                    builder.rank_by_worst_case()
                yield Finding(policy=(yield from policy_of(builder.root, moves)))
                return
            if not oracle.fear(edge):
                return
            builder = oracle.builder = FairBuilder(moves, oracle)
        elif builder.root:
            yield from oracle.learn_from_dead_ends()
            builder.start_over()
        elif oracle.dead_ends.is_exact:
            reason = _NO_SAFE_PLAN if oracle.dead_ends else _NO_PLAN
            yield Finding(reason=Reason(reason), is_final=True)
            return
        else:
            raise LimitError(_UNDECIDED)


_UNDECIDED = "no policy was found, and the task is too large to prove that there is none"
_NO_PLAN = "the goal is out of reach even with the luckiest outcomes"
_NO_SAFE_PLAN = "every way to the goal takes an action that may lead to a dead end"


class _Repair(NamedTuple):
    """A plan that has led from an outcome to a known node."""

    cause: PlanStep
    """The outcome, as a step of the determinization."""
    plan: Plan

    def renamed(self, cause: PlanStep) -> Plan:
        """The same plan, for the same outcome of another instance of the schema."""
        names = dict(zip(self.cause.arguments, cause.arguments, strict=True))
        return tuple(
            PlanStep(step.action, tuple([names.get(each, each) for each in step.arguments]))
            for step in self.plan
        )


class _Replanner:
    """The oracle for fair outcomes."""

    def __init__(self, moves: Moves, planner: ClassicalPlanner) -> None:
        self.builder = FairBuilder(moves, self)
        self.dead_ends = DeadEnds(moves)
        self._moves = moves
        self._planner = planner
        self._repairs: dict[str, list[_Repair]] = defaultdict(list)
        """By the schema of their cause, the latest last."""
        self._feared: set[str] = set()
        """Schemas of the determinization."""
        self._patience = tuning.DEAD_END_PATIENCE
        self._is_cautious = True
        """False once a plan that expects the feared outcomes was not to be had from the start."""

    def plan(self, state: State, edge: Edge | None) -> Computation[Plan | None]:
        if edge:
            for repair in reversed(self._repairs[edge.outcome.step.action]):
                if plan := (yield from self._up_to_node(repair.renamed(edge.outcome.step), state)):
                    return plan
        if (edge or self.dead_ends) and (yield from self.dead_ends.escape(state)) is not None:
            return None
        if edge is None:
            found, work = yield from metered(self._search(state, None))
            self._patience = max(self._patience, tuning.PATIENCE_PER_FIRST_PLAN * work)
            return found
        # A dead end may be too hard to prove. It is then taken for one, and less readily next time.
        found = yield from within_budget(self._patience, self._search(state, edge))
        if found is None:
            self._patience += tuning.DEAD_END_PATIENCE
        elif len(found) <= tuning.LONGEST_REPAIR:
            self._repairs[edge.outcome.step.action].append(_Repair(edge.outcome.step, found))
        return found

    def learn_from_dead_ends(self) -> Computation[None]:
        """The last open edge leads to a dead end. See which of the others do, too."""
        dead_ends, last = self.dead_ends, self.builder.open[-1]
        for edge in reversed(self.builder.open):
            yield from dead_ends.find_fatal_moves(edge.outcome.step.action)
            move = edge.source.move
            if move and move.step not in dead_ends.fatal and not self.builder.match(edge.state):
                escape = yield from dead_ends.escape(edge.state)
                if escape is not None or edge is last:
                    dead_ends.forbid(edge, escape)
                    self.fear(edge)

    def fear(self, edge: Edge) -> bool:
        """Returns whether that is news."""
        schema = edge.outcome.step.action
        if schema in self._feared:
            return False
        self._feared.add(schema)
        self._is_cautious = True
        return True

    def _up_to_node(self, plan: Plan, state: State) -> Computation[Plan | None]:
        """The steps until a node matches, if they can run and have no forbidden move."""
        moves = self._moves
        for time, step in enumerate(plan, start=1):
            yield self.builder.work_of_match()
            if not moves.is_well_typed(step):
                return None
            move, outcome = moves.choice(step)
            if not moves.applies(move, state).holds or self.dead_ends.forbids(move, state):
                return None
            state = moves.after(outcome, state)
            if self.builder.match(state):
                return plan[:time]
        return None

    def _search(self, state: State, edge: Edge | None) -> Computation[Plan | None]:
        """Let all searches from the state race, the likeliest to give a small policy first."""
        task = likely = self.dead_ends.task_from(state)
        if self._feared and self._is_cautious:
            likely = task.with_actions(filter(self._is_expected, task.actions))

        searches: list[tuple[int, Computation[Plan | None]]] = []
        delay = 0
        if edge and (nearby := _nodes_near(edge.source)):
            goals = [self._moves.conditions.literals(node.needs, node.state) for node in nearby]
            rejoining = replace(likely, goal=disjoin(map(conjoin, goals)))
            for each in (_with_objects(rejoining, self._objects_about(edge, nearby[0])), rejoining):
                searches.append((delay, self._try(each, tuning.LONGEST_REPAIR)))
                delay += tuning.REPAIR_HEAD_START
        if likely is not task:
            searches.append((delay, self._try(likely)))
        elif self._planner.is_optional:
            searches.append((delay, self._try_relaxed_plan(state)))
        for simplify in (self._without_twins, _without_widest):
            searches.append(
                (delay + tuning.SIMPLER_TASK_DELAY, self._try_simpler(simplify, likely))
            )
        if likely is not task:
            delay += self._patience // 2 if edge else tuning.CAUTIOUS_HEAD_START
        # Only this last one can show that there is no plan.
        searches.append((delay + tuning.RELAXED_PLAN_HEAD_START, self._planner.plan(task)))

        for number, event in race(searches):
            if not isinstance(event, Finished):
                yield event
            elif event.value is not None:
                if edge is None and number == len(searches) - 1:
                    self._is_cautious = False
                return remove_redundant_steps(task, event.value)
            elif number == len(searches) - 1:
                break
        return None

    def _try(self, task: Task, max_length: int = UNBOUNDED) -> Computation[Plan | None]:
        with suppress(LimitError):
            return (yield from self._planner.plan(task, max_length))
        return None

    def _try_simpler(
        self, simplify: Callable[[Task], Task], task: Task
    ) -> Computation[Plan | None]:
        yield work_of_passes(task)
        simpler = simplify(task)
        return None if simpler is task else (yield from self._try(simpler))

    def _try_relaxed_plan(self, state: State) -> Computation[Plan | None]:
        plan = yield from self.dead_ends.relaxed_plan(state)
        return (yield from self._up_to_node(plan, state))

    def _without_twins(self, task: Task) -> Task:
        """Of many interchangeable objects, such as spare tyres, let the actions use only a few."""
        # The forbidden moves name objects, which would make those differ.
        plain = replace(self._moves.task, initial=task.initial)
        classes = Driver(plain, FIND_SYMMETRIES).lifted.facts.interchangeable
        large = [objects for objects in classes if len(objects) > 2 * tuning.KEPT_TWINS]
        spare = {number for objects in large for number in objects[tuning.KEPT_TWINS :]}
        return _with_objects(task, frozenset(range(len(task.objects))) - spare)

    def _is_expected(self, schema: Action) -> bool:
        """Whether the outcome is feared, or its action has none that is."""
        determinization = self._moves.determinization
        siblings = determinization.outcomes[determinization.origins[schema.name].action.signature]
        return schema.name in self._feared or self._feared.isdisjoint(s.name for s in siblings)

    def _objects_about(self, edge: Edge, target: Node) -> frozenset[int]:
        """The move's arguments, and the objects of the atoms that keep its state from matching."""
        wrong: Atoms = (edge.state ^ target.state) & target.needs
        terms = [
            t for each in self._moves.conditions.literals(wrong, edge.state) for t in each.terms
        ]
        return frozenset(map(int, (*terms, *self._moves.binding(edge.outcome.step).values())))


def _nodes_near(node: Node) -> list[Node]:
    """The next nodes on the way from this one to the goal, and then itself."""
    if node.rank is None:
        return []
    way = [node]
    while way[-1].move and len(way) <= tuning.NEARBY_NODES:
        targets = (edge.target for edge in way[-1].edges if edge.target)
        way.append(min((t for t in targets if t.rank is not None), key=lambda t: t.rank or 0))
    return [*way[1:], node]


def _with_objects(task: Task, objects: frozenset[int]) -> Task:
    """Narrow each parameter to these objects, if it can take any of them."""
    schemas = []
    for schema in task.actions:
        parameters = [replace(p, domain=p.domain & objects or p.domain) for p in schema.parameters]
        schemas.append(replace(schema, parameters=tuple(parameters)))
    return task.with_actions(schemas)


def _without_widest(task: Task) -> Task:
    """Drop the schemas with the most parameters. They are often short cuts that no plan needs."""
    widest = max((len(schema.parameters) for schema in task.actions), default=0)
    return task.with_actions(each for each in task.actions if len(each.parameters) < widest)


class MovesByPlans:
    """The oracle for a strong policy: the first move of a shortest weak plan."""

    _HAS_MOVED = Literal(f"{MADE_UP}has-moved", ())

    def __init__(self, moves: Moves, planner: ClassicalPlanner) -> None:
        self._moves = moves
        self._planner = planner
        self._known: dict[State, list[tuple[Move, int]]] = defaultdict(list)
        """For each state, the first moves of the weak plans so far, with their lengths."""

    def move(self, state: State, budget: int, failed: Sequence[Move]) -> Computation[Move | None]:
        for move, length in self._known[state]:
            if length <= budget and move not in failed:
                return move
        plan = yield from self._planner.plan(self._task_without(failed, state), budget)
        if not plan:
            return None
        for time, step in enumerate(plan):
            move, outcome = self._moves.choice(step)
            self._known[state].append((move, len(plan) - time))
            state = self._moves.after(outcome, state)
        return self._moves.choice(plan[0])[0]

    def _task_without(self, first_moves: Sequence[Move], state: State) -> Task:
        """The determinization from this state, in which no plan starts with one of these moves."""
        task = restricted(self._moves, state, {move: [self._HAS_MOVED] for move in first_moves})
        if not first_moves:
            return task
        mark = Effect(self._HAS_MOVED)
        return replace(
            task,
            initial={**task.initial, self._HAS_MOVED.predicate: Relation.of(0, ())},
            actions=tuple(replace(each, effects=(*each.effects, mark)) for each in task.actions),
        )
