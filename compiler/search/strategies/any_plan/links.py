"""A link of a chain: a short plan from some reachable state to some of the subgoals.

A link has another start and another goal than the task, so it goes by what each pass `assumes`.
A lifted pass that assumes only the goal may still run first: what the task's goal does not need,
no link needs either.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from qbfc.encodings.templates import Templates
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.constraints import MADE_UP, Predicate, Program
from qbfc.ir.formula import Formula, Literal, conjoin, disjoin
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation
from qbfc.passes.base import Assumes, ConstraintPass, Keeps, LiftedPass, Pass, assumptions
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.specification import named_passes
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_program
from qbfc.search.bounded.horizons import ConflictBudget, HorizonWalk, geometric, up_to
from qbfc.search.bounded.questions import (
    AT_MOST,
    BoundedPlanner,
    IncrementalPlanner,
    SolverSetup,
    bounded_planner,
)
from qbfc.search.work import Computation

_FLAG_PREFIX = f"{MADE_UP}wanted"

Clause: TypeAlias = tuple[Literal, ...]
"""Ground atoms of which one must hold."""


class Link(NamedTuple):
    """What is asked of a link: after it, all of `keep` and `at_least` so many `options` hold."""

    start: Mapping[str, Relation]
    """The relations of its first state that may differ from the initial ones."""
    keep: Sequence[Formula]
    options: Sequence[Formula] = ()
    at_least: int = 0
    longest: int = tuning.LONGEST_LINK


class LinkFinder(ABC):
    """Finds links in one task.

    Each of the `escapes` holds in every state that has a plan, so demanding them avoids dead ends.
    """

    can_count = False
    """Whether a link's `at_least` may be more than one."""

    def __init__(
        self, task: Task, settings: Settings, setup: SolverSetup, escapes: Sequence[Clause]
    ) -> None:
        self._task = task
        self._settings = settings
        self._setup = setup
        self._escapes = escapes

    def prepare(self) -> Computation[None]:
        """Do the work that all links share, unless that is done."""
        yield from ()

    def find(self, link: Link) -> Computation[Plan | None]:
        """Look for the link's steps, as few as can be found quickly."""
        planner = yield from self.planner(link)
        if not planner.driver.program.goal.selectors:
            return None
        horizons = up_to(link.longest, geometric(tuning.LINK_HORIZON_GROWTH, first=1))
        budget = ConflictBudget(tuning.LINK_CONFLICTS, tuning.LINK_CONFLICTS_GROWTH)
        return (yield from HorizonWalk(planner, horizons, budget).first_plan())

    @abstractmethod
    def planner(self, link: Link) -> Computation[BoundedPlanner]:
        """Make a planner whose plans are such links, with at most as many steps as the horizon."""


class RecompilingLinkFinder(LinkFinder):
    """Makes a task of each link, and compiles it."""

    def planner(self, link: Link) -> Computation[BoundedPlanner]:
        one_option = [disjoin(link.options)] if link.at_least else []
        # All links must choose among the same actions. Each finder compiles for the states that
        # those actions reach.
        passes = [
            each for each in _fit_for_links(self._task, self._settings) if each.ir == "lifted"
        ]
        pruned = Driver(self._task, replace(self._settings, level=0, passes=passes)).lifted
        task = replace(
            pruned,
            initial={**pruned.initial, **link.start},
            goal=conjoin((*link.keep, *one_option, *map(disjoin, self._escapes))),
            facts=TaskProperties(),
        )
        driver = Driver(task, replace(self._settings, shares_results=False))
        yield from compile_program(driver)
        return bounded_planner(driver, self._setup, AT_MOST)


class TemplateLinkFinder(LinkFinder):
    """Compiles the task once, and unrolls the same step from the state of each link.

    The compiled goal says, for each subgoal, that it holds if its flag does. A flag is an atom
    that no action changes, and whose initial value each link sets or leaves to the solver.
    """

    can_count = True

    def __init__(
        self,
        task: Task,
        settings: Settings,
        setup: SolverSetup,
        escapes: Sequence[Clause],
        subgoals: Sequence[Formula],
    ) -> None:
        super().__init__(task, settings, setup, escapes)
        self._flags = {subgoal: _flag(number) for number, subgoal in enumerate(subgoals)}
        self._driver: Driver | None = None
        self._escapes_in_goal: tuple[Clause, ...] = ()

    @staticmethod
    def suits(task: Task, settings: Settings, setup: SolverSetup) -> bool:
        """Whether the solver is incremental, and no pass that the user has named would be lost."""
        fit = {each.name for each in _fit_for_links(task, settings)}
        is_incremental = setup.incremental_engine(Driver(task, settings)) is not None
        return is_incremental and named_passes(settings.passes) <= fit

    def prepare(self) -> Computation[None]:
        if self._driver is not None and self._can_state_escapes(self._driver):
            return
        escapes = tuple(self._escapes)
        add_flags = _AddFlags(tuple(self._flags), escapes)
        # `auto` tries grounding before it chooses. With other goals it would only do so again.
        settings = replace(self._settings, encoding=Driver(self._task, self._settings).encoding)
        passes = [*_fit_for_links(self._task, settings), add_flags, _KeepFlagsOpen()]
        driver = Driver(self._task, replace(settings, level=0, passes=passes))
        yield from compile_program(driver)
        self._driver, self._escapes_in_goal = driver, escapes

    def _can_state_escapes(self, driver: Driver) -> bool:
        """A clause over lifted atoms has no variables, and must be compiled into the goal."""
        latches = driver.templates(AT_MOST).initial_latches
        newer = self._escapes[len(self._escapes_in_goal) :]
        return all(atom in latches for clause in newer for atom in clause)

    def planner(self, link: Link) -> Computation[BoundedPlanner]:
        yield from self.prepare()
        driver = self._driver
        assert driver is not None
        templates = driver.templates(AT_MOST).starting_from(link.start)
        unrolling = _EscapingUnrolling(templates, self._escapes)
        for subgoal in link.keep:
            unrolling.circuit.require(unrolling.free_atom(self._flags[subgoal]))
        options = [unrolling.free_atom(self._flags[subgoal]) for subgoal in link.options]
        _require_at_least(unrolling.circuit, options, link.at_least)

        engine = self._setup.incremental_engine(driver)
        assert engine is not None
        return IncrementalPlanner(driver, AT_MOST, unrolling, engine)


class _EscapingUnrolling(Unrolling):
    """Requires the clauses after each step, as far as their atoms have variables."""

    def __init__(self, templates: Templates, escapes: Sequence[Clause]) -> None:
        super().__init__(templates, by_reference=True)
        self._escapes = escapes

    def add_step(self) -> None:
        super().add_step()
        for clause in self._escapes:
            values = [value for value in map(self.atom, clause) if value is not None]
            if len(values) == len(clause):
                self.circuit.require(*values)


def _fit_for_links(task: Task, settings: Settings) -> list[Pass[Any]]:
    """The passes whose results hold for every link."""
    fit = []
    for each in Driver(task, settings).passes:
        # The goal is replaced after the lifted passes.
        moved = (
            Assumes.INITIAL_STATE if each.ir == "lifted" else Assumes.INITIAL_STATE | Assumes.GOAL
        )
        if not assumptions(type(each)) & moved:
            fit.append(each)
    return fit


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
    """Replace the goal by one that demands the escapes, and each subgoal whose flag is true."""

    name = "add-flags"
    keeps = Keeps.EVERY_PLAN

    subgoals: tuple[Formula, ...]
    escapes: tuple[Clause, ...]

    def run(self, task: Task) -> Task:
        initial = dict(task.initial)
        implications = []
        for number, subgoal in enumerate(self.subgoals):
            flag = _flag(number)
            initial[flag.predicate] = Relation.of(0, ())
            implications.append(disjoin((flag.negated, subgoal)))
        goal = conjoin((*implications, *map(disjoin, self.escapes)))
        return replace(task, goal=goal, initial=initial)


@dataclass(frozen=True)
class _KeepFlagsOpen(ConstraintPass):
    """Give each flag a variable, although the pass `static` has seen that it never changes."""

    name = "keep-flags-open"
    keeps = Keeps.EVERY_PLAN

    def run(self, program: Program) -> Program:
        predicates = dict(program.predicates)
        for name, predicate in program.predicates.items():
            if name.startswith(_FLAG_PREFIX):
                predicates[name] = Predicate(predicate.initial, outer=True)
        return replace(program, predicates=predicates)
