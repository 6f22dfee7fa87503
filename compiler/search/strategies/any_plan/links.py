"""Finding a link: a short plan from some reachable state to some of the subgoals.

A link is a planning task with another start and another goal. There are two ways to compile it:

    RecompilingLinkFinder   makes that task, and sends it down the whole pipeline. This works with
                            every solver, encoding and pass.
    TemplateLinkFinder      compiles one step for all links, with a switch on each subgoal. A link
                            only unrolls it from its own start, and sets the switches.

`link_finder` picks the second where it can. One step for all links is sound only if no pass has
relied on the start or the goal, which each pass says in `assumes`. Where such a pass comes from
the level (-O), the template leaves it out. Where the user has named it, it must run, so each link
is recompiled. One chain may use both kinds of finder.

A chain may learn *escapes*: sets of atoms, of which one is true in every state that has a plan.
The end of each link must satisfy them, and so avoids the dead ends that are known. A template also
requires them after every step, which costs little there and prunes the solver's search.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

from qbfc.encodings.unrolling import Run, Unrolling
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.formula import Formula, Literal, conjoin, disjoin
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation
from qbfc.passes.base import Assumes, Pass, assumptions, is_built_in
from qbfc.passes.rewritings import SwitchSubgoals
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.specification import named_passes
from qbfc.search import tuning
from qbfc.search.bounded.compiling import compile_program
from qbfc.search.bounded.questions import (
    AT_MOST,
    BoundedPlanner,
    ConflictBudget,
    HorizonWalk,
    IncrementalPlanner,
    SolverSetup,
    bounded_planner,
    geometric,
    up_to,
)
from qbfc.search.work import Computation

Escape: TypeAlias = tuple[Literal, ...]
"""Ground atoms of which one must hold."""


class Link(NamedTuple):
    """What is asked of a link: after it, all of `keep` and `at_least` so many `options` hold."""

    start: Mapping[str, Relation]
    """The relations of its first state that may differ from the initial ones."""
    keep: Sequence[Formula]
    options: Sequence[Formula] = ()
    at_least: int = 0
    longest: int = tuning.LONGEST_LINK
    """The most steps that it may have."""


@dataclass
class LinkFinder(ABC):
    """Finds links in one task."""

    task: Task
    settings: Settings
    setup: SolverSetup
    escapes: Sequence[Escape]
    """The chain's own list, which grows between links."""
    can_count: ClassVar[bool] = False
    """Whether a link's `at_least` may be more than one."""

    @cached_property
    def _shared_passes(self) -> list[Pass[Any]]:
        return _passes_for_all_links(self.task, self.settings)

    def prepare(self) -> Computation[None]:
        """Do the work that all links share, unless that is done."""
        yield from ()

    def find(self, link: Link) -> Computation[Plan | None]:
        """Look for the link's steps, as few as can be found quickly."""
        planner = yield from self.planner(link)
        if not planner.driver.program.goal.selectors:
            # A pass has shown that the link's goal is out of reach, and left no way to pick it.
            return None
        horizons = up_to(link.longest, geometric(tuning.LINK_HORIZON_GROWTH, first=1))
        budget = ConflictBudget(tuning.LINK_CONFLICTS, tuning.LINK_CONFLICTS_GROWTH)
        return (yield from HorizonWalk(planner, horizons, budget).first_plan())

    @abstractmethod
    def planner(self, link: Link) -> Computation[BoundedPlanner]:
        """Make a planner whose plans are such links, with at most as many steps as the horizon."""


def link_finder(
    task: Task,
    settings: Settings,
    setup: SolverSetup,
    escapes: Sequence[Escape],
    subgoals: Sequence[Formula],
) -> LinkFinder:
    """Return the quickest finder for links to these subgoals that runs all the user's passes."""
    shared = {each.name for each in _passes_for_all_links(task, settings)}
    if setup.incremental_engine(Driver(task, settings)) and named_passes(settings.passes) <= shared:
        return TemplateLinkFinder(task, settings, setup, escapes, tuple(subgoals))
    return RecompilingLinkFinder(task, settings, setup, escapes)


class RecompilingLinkFinder(LinkFinder):
    """Makes a task of each link, and compiles it."""

    def planner(self, link: Link) -> Computation[BoundedPlanner]:
        assert link.at_least <= 1, "this finder cannot count"
        # A later link may come from a template, whose passes have pruned the actions. It is right
        # only in states that the remaining actions reach, so this link must keep to those too.
        lifted = [each for each in self._shared_passes if each.ir == "lifted"]
        pruned = Driver(self.task, replace(self.settings, level=0, passes=lifted)).lifted
        one_option = [disjoin(link.options)] if link.at_least else []
        task = replace(
            pruned,
            initial={**pruned.initial, **link.start},
            goal=conjoin((*link.keep, *one_option, *map(disjoin, self.escapes))),
            facts=TaskProperties(),
        )
        # No other driver will see this task, so its passes' results need not be kept.
        driver = Driver(task, replace(self.settings, shares_results=False))
        yield from compile_program(driver)
        return bounded_planner(driver, self.setup, AT_MOST)


@dataclass
class TemplateLinkFinder(LinkFinder):
    """Compiles the task once, and unrolls the same step from the start of each link."""

    subgoals: tuple[Formula, ...]
    """All that a link may ask for."""
    can_count: ClassVar[bool] = True
    _driver: Driver | None = None
    _compiled_escapes: int = 0
    """How many of the escapes are a part of the compiled goal."""

    def prepare(self) -> Computation[None]:
        if self._driver is not None:
            # A newer escape needs no new template if each of its atoms has a variable at each step.
            latches = self._driver.templates(AT_MOST).initial_latches
            newer = self.escapes[self._compiled_escapes :]
            if all(atom in latches for escape in newer for atom in escape):
                return
        escapes = list(self.escapes)
        switching = SwitchSubgoals(self.subgoals, always=conjoin(map(disjoin, escapes)))
        # Fix the encoding that `auto` chose for the task. Choosing again would ground it again.
        settings = replace(self.settings, encoding=Driver(self.task, self.settings).encoding)
        passes = [*_passes_for_all_links(self.task, settings), switching]
        driver = Driver(self.task, replace(settings, level=0, passes=passes))
        yield from compile_program(driver)
        self._driver, self._compiled_escapes = driver, len(escapes)

    def planner(self, link: Link) -> Computation[BoundedPlanner]:
        yield from self.prepare()
        assert self._driver is not None
        engine = self.setup.incremental_engine(self._driver)
        assert engine is not None

        # What must be kept is switched on. The solver picks which of the options to switch on.
        circuit = Circuit()
        is_wanted = {subgoal: circuit.variable() for subgoal in link.options}
        is_wanted |= dict.fromkeys(link.keep, TRUE)
        _require_at_least(circuit, [is_wanted[each] for each in link.options], link.at_least)
        switch_of = SwitchSubgoals(self.subgoals).switches
        switches = {switch_of[subgoal]: literal for subgoal, literal in is_wanted.items()}

        templates = self._driver.templates(AT_MOST)
        run = Run(start=link.start, switches=switches, on_the_way=self.escapes)
        unrolling = Unrolling(templates, by_reference=True, run=run, circuit=circuit)
        return IncrementalPlanner(self._driver, AT_MOST, unrolling, engine)


def _passes_for_all_links(task: Task, settings: Settings) -> list[Pass[Any]]:
    """List the passes whose results hold for every link.

    A lifted pass may assume the goal, since it runs before the goal is replaced. What the task's
    goal has no use for, no link needs either.
    """
    passes = []
    for each in Driver(task, settings).passes:
        assumed = assumptions(type(each))
        sees_replaced_goal = Assumes.GOAL in assumed and each.ir != "lifted"
        if Assumes.INITIAL_STATE in assumed or sees_replaced_goal:
            continue
        if each.ir != "lifted" or is_built_in(type(each)) or _keeps_states(task, settings, each):
            passes.append(each)
    return passes


def _keeps_states(task: Task, settings: Settings, plugged_in: Pass[Any]) -> bool:
    """Whether a link's start and subgoals still mean the same in the task after a lifted pass."""
    after = Driver(task, replace(settings, level=0, passes=[plugged_in], dump_after=())).lifted
    derived_before, derived_after = ({axiom.predicate for axiom in t.axioms} for t in (task, after))
    has_same_atoms = after.objects == task.objects and derived_after == derived_before
    return has_same_atoms and after.initial == task.initial


def _require_at_least(circuit: Circuit, literals: Sequence[int], count: int) -> None:
    """A sequential counter (Sinz 2005): `at_least[n]` is true if n of the literals so far are."""
    at_least = [TRUE] + [FALSE] * count
    for literal in literals:
        before = at_least.copy()
        for n in range(1, count + 1):
            at_least[n] = circuit.or_((before[n], circuit.and_((before[n - 1], literal))))
    circuit.require(at_least[count])
