"""A link of a chain: a short plan from some reachable state to some of the goal's parts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from qbfc.backends.solvers.embedded import Session
from qbfc.encodings.templates import Stepping
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.constraints import MADE_UP, Predicate, Program
from qbfc.ir.formula import Formula, Literal, conjoin, disjoin, negate
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation
from qbfc.passes.base import ConstraintPass, Keeps, LiftedPass
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.specification import PassSpec
from qbfc.search.bounded import Bounded, Tools, compiling, decide, extend, geometric
from qbfc.search.long_horizons import up_to
from qbfc.search.strategy import Working

_GROWTH, _LONGEST = 1.2, 150
_FIRST_BUDGET = 2000
_FLAG = f"{MADE_UP}wanted"


class Aim(NamedTuple):
    """Parts of the goal, by their numbers: all of `keep`, and `at_least` so many of `options`."""

    keep: Sequence[int]
    options: Sequence[int]
    at_least: int = 1


class Links(ABC):
    can_count = False
    """Whether an aim's `at_least` may be more than one."""

    def __init__(
        self, task: Task, settings: Settings, tools: Tools, parts: Sequence[Formula]
    ) -> None:
        self._task, self._settings, self._tools, self._parts = task, settings, tools, parts

    @staticmethod
    def of(task: Task, settings: Settings, tools: Tools, parts: Sequence[Formula]) -> "Links":
        # A user's pass may rely on the initial state or the goal in any way.
        is_once = tools.engine_for(Driver(task, settings)) and not settings.passes
        return (_CompiledOnce if is_once else Recompiled)(task, settings, tools, parts)

    @abstractmethod
    def find(self, state: Mapping[str, Relation], aim: Aim) -> Working[Plan | None]:
        """`state` has the relations that may differ from the initial ones."""


class Recompiled(Links):
    def find(self, state: Mapping[str, Relation], aim: Aim) -> Working[Plan | None]:
        parts, task = self._parts, self._task
        goal = conjoin((*(parts[n] for n in aim.keep), disjoin(parts[n] for n in aim.options)))
        driver = Driver(
            replace(task, initial={**task.initial, **state}, goal=goal, facts=TaskProperties()),
            self._settings,
        )
        yield from compiling(driver)
        bounded = Bounded.of(driver, self._tools)
        for horizon in islice(up_to(_LONGEST, geometric(_GROWTH)), 1, None):
            if not (driver.program.goal.selectors and driver.fits(horizon)):
                break
            if (plan := (yield from bounded.plan(horizon))) is not None:
                return plan
        return None


class _CompiledOnce(Links):
    """Each part of the goal is demanded by a flag, an atom whose initial value is left open."""

    can_count = True
    _driver: Driver | None = None

    def find(self, state: Mapping[str, Relation], aim: Aim) -> Working[Plan | None]:
        stepping = Stepping(may_idle=True)
        if self._driver is None:
            passes: PassSpec = [
                "-object-symmetry,-landmarks,-renumber",
                _AddFlags(tuple(self._parts)),
                _OpenFlags(),
            ]
            self._driver = Driver(self._task, replace(self._settings, passes=passes))
            yield from compiling(self._driver)
        driver = self._driver
        unrolling = Unrolling(driver.templates(stepping).starting_from(state), by_reference=True)
        circuit = unrolling.circuit
        for number in aim.keep:
            circuit.require(unrolling.free_atom(_flag(number)))
        flags = [unrolling.free_atom(_flag(number)) for number in aim.options]
        _require_at_least(circuit, flags, aim.at_least)
        session, conflicts = Session(circuit, self._tools.engine_for(driver) or ""), _FIRST_BUDGET
        for horizon in islice(up_to(_LONGEST, geometric(_GROWTH)), 1, None):
            if not driver.fits(horizon):
                break
            at_goal = extend(driver, unrolling, horizon)
            verdict = yield from decide(session, [at_goal], conflicts)
            if verdict:
                return unrolling.plan_map().decode(session.model())
            circuit.require(-at_goal)
            conflicts *= 1 + (verdict is None)
        return None


def _flag(number: int) -> Literal:
    return Literal(f"{_FLAG}{number}", ())


def _require_at_least(circuit: Circuit, literals: Sequence[int], count: int) -> None:
    reached = [TRUE, *[FALSE] * count]
    for literal in literals:
        steps = zip(reached[1:], reached, strict=False)
        reached = [
            TRUE,
            *(circuit.or_((own, circuit.and_((fewer, literal)))) for own, fewer in steps),
        ]
    circuit.require(reached[-1])


@dataclass(frozen=True)
class _AddFlags(LiftedPass):
    name = "add-flags"
    keeps = Keeps.SHORTEST

    parts: tuple[Formula, ...]

    def run(self, task: Task) -> Task:
        flags = list(map(_flag, range(len(self.parts))))
        goal = conjoin(map(disjoin, zip(map(negate, flags), self.parts, strict=True)))
        unset = {flag.predicate: Relation.of(0, ()) for flag in flags}
        return replace(task, goal=goal, initial={**task.initial, **unset})


@dataclass(frozen=True)
class _OpenFlags(ConstraintPass):
    name = "open-flags"
    keeps = Keeps.SHORTEST

    def run(self, program: Program) -> Program:
        flags = (name for name in program.predicates if name.startswith(_FLAG))
        opened = {name: Predicate(program.initial[name], outer=True) for name in flags}
        return replace(program, predicates={**program.predicates, **opened})
