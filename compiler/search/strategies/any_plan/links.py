"""A link of a chain: a short plan from some reachable state to some of the subgoals."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.constraints import MADE_UP, Predicate, Program
from qbfc.ir.formula import Formula, Literal, conjoin, disjoin
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation
from qbfc.passes.base import ConstraintPass, Keeps, LiftedPass
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.specification import PassSpec
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_program
from qbfc.search.bounded.horizons import ConflictBudget, HorizonWalk, geometric, up_to
from qbfc.search.bounded.questions import (
    AT_MOST,
    IncrementalPlanner,
    SolverSetup,
    bounded_planner,
)
from qbfc.search.work import Computation

_FLAG_PREFIX = f"{MADE_UP}wanted"
_WITHOUT_PASSES_ON_THE_START = "-object-symmetry,-landmarks,-renumber"
"""The first two hold only of the task's own initial state. The third would renumber a state."""


class LinkGoal(NamedTuple):
    """Subgoals by their numbers: all of `keep` must hold, and `at_least` so many of `options`."""

    keep: Sequence[int]
    options: Sequence[int]
    at_least: int = 1


class LinkFinder(ABC):
    """Finds links in one task, towards the given subgoals."""

    can_count = False
    """Whether a goal's `at_least` may be more than one."""

    def __init__(
        self, task: Task, settings: Settings, setup: SolverSetup, subgoals: Sequence[Formula]
    ) -> None:
        self._task = task
        self._settings = settings
        self._setup = setup
        self._subgoals = subgoals

    @abstractmethod
    def find(self, state: Mapping[str, Relation], goal: LinkGoal) -> Computation[Plan | None]:
        """`state` has the relations that may differ from the initial ones."""


def link_finder(
    task: Task, settings: Settings, setup: SolverSetup, subgoals: Sequence[Formula]
) -> LinkFinder:
    """The fastest finder that the settings allow."""
    is_incremental = setup.incremental_engine(Driver(task, settings)) is not None
    # A user's pass may rely on the initial state or the goal in any way.
    if is_incremental and not settings.passes:
        return _TemplateLinkFinder(task, settings, setup, subgoals)
    return RecompilingLinkFinder(task, settings, setup, subgoals)


class RecompilingLinkFinder(LinkFinder):
    """Makes a task of each link, and compiles it."""

    def find(self, state: Mapping[str, Relation], goal: LinkGoal) -> Computation[Plan | None]:
        kept = [self._subgoals[number] for number in goal.keep]
        one_more = disjoin(self._subgoals[number] for number in goal.options)
        task = replace(
            self._task,
            initial={**self._task.initial, **state},
            goal=conjoin((*kept, one_more)),
            facts=TaskProperties(),
        )
        driver = Driver(task, replace(self._settings, shares_results=False))
        yield from compile_program(driver)
        if not driver.program.goal.selectors:
            return None
        walk = HorizonWalk(bounded_planner(driver, self._setup, AT_MOST), _link_horizons())
        return (yield from walk.first_plan())


class _TemplateLinkFinder(LinkFinder):
    """Compiles the task once, and unrolls the same step from the state of each link.

    The compiled goal says, for each subgoal, that it holds if its flag does. A flag is an atom
    that no action changes, and whose initial value each link sets or leaves to the solver.
    """

    can_count = True
    _driver: Driver | None = None

    def find(self, state: Mapping[str, Relation], goal: LinkGoal) -> Computation[Plan | None]:
        if self._driver is None:
            passes: PassSpec = [
                _WITHOUT_PASSES_ON_THE_START,
                _AddFlags(tuple(self._subgoals)),
                _KeepFlagsOpen(),
            ]
            self._driver = Driver(self._task, replace(self._settings, passes=passes))
            yield from compile_program(self._driver)
        driver = self._driver
        unrolling = Unrolling(driver.templates(AT_MOST).starting_from(state), by_reference=True)
        for number in goal.keep:
            unrolling.circuit.require(unrolling.free_atom(_flag(number)))
        options = [unrolling.free_atom(_flag(number)) for number in goal.options]
        _require_at_least(unrolling.circuit, options, goal.at_least)

        engine = self._setup.incremental_engine(driver)
        assert engine is not None
        planner = IncrementalPlanner(driver, AT_MOST, unrolling, engine)
        budget = ConflictBudget(tuning.LINK_CONFLICTS, tuning.LINK_CONFLICTS_GROWTH)
        return (yield from HorizonWalk(planner, _link_horizons(), budget).first_plan())


def _link_horizons() -> Iterator[int]:
    return up_to(tuning.LONGEST_LINK, geometric(tuning.LINK_HORIZON_GROWTH, first=1))


def _flag(number: int) -> Literal:
    return Literal(f"{_FLAG_PREFIX}{number}", ())


def _require_at_least(circuit: Circuit, literals: Sequence[int], count: int) -> None:
    """A sequential counter (Sinz 2005): `at_least[n]` is true if n of the literals so far are."""
    at_least = [TRUE] + [FALSE] * count
    for literal in literals:
        before = at_least.copy()
        for n in range(1, count + 1):
            at_least[n] = circuit.or_((before[n], circuit.and_((before[n - 1], literal))))
    circuit.require(at_least[count])


@dataclass(frozen=True)
class _AddFlags(LiftedPass):
    """Replace the goal by one that demands each subgoal whose flag is true."""

    name = "add-flags"
    keeps = Keeps.SHORTEST

    subgoals: tuple[Formula, ...]

    def run(self, task: Task) -> Task:
        initial = dict(task.initial)
        implications = []
        for number, subgoal in enumerate(self.subgoals):
            flag = _flag(number)
            initial[flag.predicate] = Relation.of(0, ())
            implications.append(disjoin((flag.negated, subgoal)))
        return replace(task, goal=conjoin(implications), initial=initial)


@dataclass(frozen=True)
class _KeepFlagsOpen(ConstraintPass):
    """Give each flag a variable, although the pass `static` has seen that it never changes."""

    name = "keep-flags-open"
    keeps = Keeps.SHORTEST

    def run(self, program: Program) -> Program:
        predicates = dict(program.predicates)
        for name, predicate in program.predicates.items():
            if name.startswith(_FLAG_PREFIX):
                predicates[name] = Predicate(predicate.initial, outer=True)
        return replace(program, predicates=predicates)
