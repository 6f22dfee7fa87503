"""Checks that a formula is true just when the brute force finds a plan.

A false formula that should be true is a wrong "no plan", which no validator can catch. So each task
is compiled at the bounds around its shortest plan and around its least cost, where a lost plan or a
spurious one shows. A long bound shows what goes wrong only after many steps.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from random import Random
from typing import Any, NamedTuple

from qbfc.api.arguments import require_task
from qbfc.backends.formats import measure
from qbfc.backends.solvers.embedded import Session
from qbfc.backends.solvers.expansion import EXPANSION
from qbfc.backends.solvers.recovery import find_plan
from qbfc.encodings.encoding import Encoding
from qbfc.frontends.pddl import parse_task
from qbfc.ir.diagnostics import LimitError, SolverError, UsageError, counted
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, as_number
from qbfc.ir.question import PolicyQuestion
from qbfc.passes.base import Keeps, Pass, transforms
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import Phase, Report
from qbfc.pipeline.registry import describe, find_encoding
from qbfc.testing import brute_force
from qbfc.testing.brute_force.state_space import SearchSpace, search_space
from qbfc.testing.checks.loaded_tasks import MAX_STATES, model_of, priced_model_of, some_plans
from qbfc.testing.model import Model
from qbfc.testing.priced_tasks import PricedTask
from qbfc.testing.random_tasks import FLAVOURS, PolicyTask, random_policy_task, random_task
from qbfc.testing.random_tasks.counter import counter_task

_USUAL_BOUND = 4
"""This many steps are tried where no shortest plan asks for more. Such formulas are still quick."""
_LONG_BOUND = 9
"""Formulas without a ∀ are tried at this bound too. With one, only the counter is that easy."""
_LONG_COUNT = 17
"""The steps of the counter's plan, where no formula has a ∀."""
_MAX_UNIVERSALS = 6
"""An alternating formula with more can take the embedded solver minutes."""
_LEAST_SAVING = Fraction(1, 10**6)
"""How far below the least cost a bound is set that no plan keeps."""


@dataclass
class Coverage:
    """What a check has tried. One that passes says no more than this."""

    tasks: int = 0
    solvable: int = 0
    changed: int | None = None
    """How many of the tasks the pass has changed. None for an encoding."""
    formulas: int = 0
    exact: int = 0
    """How many of the formulas asked for exactly k steps."""
    cost_bounded: int = 0
    longest_bound: int = 0
    restored: int = 0
    """How many plans of transformed tasks were found by brute force, and restored."""
    policies: int = 0
    """How many further formulas asked for a policy."""
    skipped: list[str] = field(default_factory=list)
    """What could not be tried, with the reason."""

    def __repr__(self) -> str:
        lines = [f"checked {counted(self.tasks, 'task')}, {self.solvable} with a plan"]
        if self.formulas:
            lines[0] += (
                f", by {counted(self.formulas, 'formula')} of up to "
                f"{counted(self.longest_bound, 'step')}: {self.exact} for exactly k steps, "
                f"{self.cost_bounded} with a bound on the cost"
            )
        if self.restored:
            lines.append(f"restored {counted(self.restored, 'plan')}")
        if self.policies:
            lines.append(f"asked for a policy in {counted(self.policies, 'further formula')}")
        if self.changed:
            lines.append(f"the pass changed {counted(self.changed, 'task')}")
        elif self.changed == 0:
            lines.append("the pass changed no task, so this shows nothing; give it `tasks`")
        return "\n".join([*lines, *(f"skipped {what}" for what in self.skipped)])


def check_pass(
    checked: Pass[Any],
    *,
    seeds: Iterable[int] = range(20),
    flavours: Sequence[str] = FLAVOURS,
    encodings: Sequence[str | Encoding] = ("terms", "direct"),
    tasks: Iterable[Task] = (),
) -> Coverage:
    """Raise AssertionError, with the task's PDDL, if the pass changes an answer that it must keep.

    The pass runs alone and on top of -O2, on random tasks and on the small `tasks` from
    `qbfc.load`. If it transforms a task, plans of its result are restored and checked too. If it
    `handles_policies`, it also runs on random tasks that ask for one.
    """
    if not isinstance(checked, Pass):
        raise UsageError(f"expected a pass object, such as MyPass(), not {checked!r:.60}")
    seeds = list(seeds)
    coverage = check_pass_on(_samples(seeds, flavours, tasks, encodings), checked, encodings)
    if checked.handles_policies:
        for seed, with_opponent in product(seeds, (False, True)):
            encoding = find_encoding(encodings[seed % len(encodings)])
            settings = Settings(encoding, level=0, passes=[checked])
            coverage.policies += _check_policies(random_policy_task(seed, with_opponent), settings)
    return coverage


def check_pass_on(
    samples: Iterable["Sample"], checked: Pass[Any], encodings: Sequence[str | Encoding]
) -> Coverage:
    """Do what `check_pass` does, on just these tasks."""
    # Of a pass that promises to keep every plan, the check asks for each length and the least cost.
    needs = min(checked.keeps, Keeps.EVERY_LENGTH)
    alternatives = [
        Settings(find_encoding(encoding), level, passes=[checked], needs=needs)
        for encoding, level in product(encodings, (0, 2))
    ]
    coverage, changed = Coverage(), 0
    for sample in samples:
        phases: list[Phase] = []
        with_costs = checked.keeps == Keeps.EVERY_PLAN
        if transforms(checked):
            _check_way_back(sample, Driver(sample.task, alternatives[0], phases.append), coverage)
        # After a pass that keeps only solvability, no bound has a known answer.
        bounded = alternatives if needs >= Keeps.SHORTEST else []
        _check_sample(sample, bounded, with_costs, coverage, phases.append)
        changed += any(phase.name == checked.name and phase.has_changed for phase in phases)
    return replace(coverage, changed=changed)


def check_encoding(
    checked: str | Encoding,
    *,
    seeds: Iterable[int] = range(20),
    flavours: Sequence[str] = FLAVOURS,
    tasks: Iterable[Task] = (),
) -> Coverage:
    """Raise AssertionError, with the task's PDDL, if the encoding gives a wrong answer.

    The encoding runs at every level, for at most and for exactly k steps and under bounds on the
    cost, on random tasks and on the small `tasks` from `qbfc.load`.
    """
    alternatives = [
        Settings(find_encoding(checked), level, passes="", needs=needs)
        for level, needs in product((0, 1, 2), (Keeps.SHORTEST, Keeps.EVERY_LENGTH))
    ]
    coverage = Coverage()
    for sample in _samples(seeds, flavours, tasks, [checked]):
        _check_sample(sample, alternatives, True, coverage)
    return coverage


def check_settings(task: Task, model: Model, settings: Settings) -> None:
    """Raise AssertionError if the task's formulas disagree with the brute force on its model."""
    _check_sample(Sample(task, model), [settings], False, Coverage())


class _Question(NamedTuple):
    """What a formula asks, with the right answer."""

    bound: int
    exact: bool
    has_plan: bool
    max_cost: Fraction | None = None

    def __str__(self) -> str:
        cost = "" if self.max_cost is None else f" and a cost of {as_number(self.max_cost)}"
        return f"{'exactly' if self.exact else 'at most'} {counted(self.bound, 'step')}{cost}"


@dataclass(frozen=True)
class Sample:
    """A task twice over: as the compiler reads it, and as the brute force does."""

    task: Task
    model: Model
    priced: PricedTask | None = None
    """The task's costs, if it has any."""
    seed: int | None = None
    """Of a random task, which gets random costs from it."""

    @classmethod
    def random(cls, seed: int, flavour: str) -> "Sample":
        model = random_task(seed, flavour)
        return cls(parse_task(model.domain, model.problem), model, seed=seed)

    @cached_property
    def shortest(self) -> int | None:
        return brute_force.shortest_length(self.model)

    @cached_property
    def with_costs(self) -> "Sample | None":
        if self.model.is_conformant or self.shortest is None:
            return None
        if self.seed is None:
            return self if self.priced else None
        priced = PricedTask.random(self.model, self.seed)
        return Sample(parse_task(*priced.texts()), self.model, priced)

    def length_questions(self, exact: bool, is_quick: bool) -> list[_Question]:
        """`is_quick` says that the solver can take a long bound."""
        shortest = self.shortest
        bounds = {_LONG_BOUND} if is_quick else set()
        if shortest is None:
            bounds |= set(range(_USUAL_BOUND + 1)) if exact else {_USUAL_BOUND}
            return [_Question(bound, exact, False) for bound in sorted(bounds)]
        bounds |= {max(shortest - 1, 0), shortest, shortest + 1}
        if not exact:
            return [_Question(bound, False, bound >= shortest) for bound in sorted(bounds)]
        bounds |= set(range(_USUAL_BOUND + 1))
        return [_Question(bound, True, bound in self._lengths) for bound in sorted(bounds)]

    def cost_questions(self) -> list[_Question]:
        # With a step to spare, the cheapest plan need not be a shortest one.
        assert self.priced and self.shortest is not None
        bound = self.shortest + 1
        least = self.priced.least_cost(bound)
        assert least is not None
        costs = (least, least - _LEAST_SAVING) if least else (least,)
        return [_Question(bound, False, cost == least, cost) for cost in costs]

    def is_plan(self, plan: Plan) -> bool:
        return self._space.is_plan(map(str, plan))

    def fault(self, question: _Question, plan: Plan | None) -> str | None:
        """What is wrong with the solver's answer, if anything."""
        if plan is None:
            return "there is a plan, but the formula is false" if question.has_plan else None
        steps = [str(step) for step in plan]
        allows = f"the formula allows {' '.join(steps) or 'the empty plan'}"
        if not self.is_plan(plan):
            return f"{allows}, which is not a plan"
        if len(plan) > question.bound or (question.exact and len(plan) < question.bound):
            return f"{allows}, which is a plan of {counted(len(plan), 'step')}"
        if self.priced and question.max_cost is not None:
            cost = self.priced.cost_of(steps)
            return f"{allows}, which costs {as_number(cost)}" if cost > question.max_cost else None
        return None

    @cached_property
    def _lengths(self) -> set[int]:
        return brute_force.plan_lengths(self.model, max((self.shortest or 0) + 1, _LONG_BOUND))

    @cached_property
    def _space(self) -> SearchSpace[Any]:
        return search_space(self.model)


def _samples(
    seeds: Iterable[int],
    flavours: Sequence[str],
    tasks: Iterable[Task],
    encodings: Sequence[str | Encoding],
) -> Iterator[Sample]:
    for task in tasks:
        require_task(task)
        model = model_of(task)
        yield Sample(task, model, priced_model_of(task, model) if task.has_costs else None)
    pairs = list(product(seeds, [flavours] if isinstance(flavours, str) else flavours))
    yield from (Sample.random(seed, flavour) for seed, flavour in pairs)
    if any(flavour in FLAVOURS for _, flavour in pairs):
        # Whatever the seeds, this task needs a long plan, and tells `exactly` from `at most`.
        has_forall = any(find_encoding(encoding).quantifiers for encoding in encodings)
        model = counter_task(_LONG_BOUND if has_forall else _LONG_COUNT)
        yield Sample(parse_task(model.domain, model.problem), model, seed=0)


def _check_sample(
    sample: Sample,
    alternatives: Sequence[Settings],
    with_costs: bool,
    coverage: Coverage,
    report: Report | None = None,
) -> None:
    coverage.tasks += 1
    coverage.solvable += sample.shortest is not None
    for settings in alternatives:
        driver = Driver(sample.task, settings, report)
        exact = settings.needs >= Keeps.EVERY_LENGTH
        is_quick = not (settings.encoding.quantifiers or sample.task.uncertainty)
        for question in sample.length_questions(exact, is_quick):
            _ask(sample, driver, question, coverage)

    priced = sample.with_costs if with_costs else None
    if priced is None:
        return
    # The random tasks are many, so each has its costs checked under only one of the settings.
    if sample.seed is not None:
        alternatives = [Random(priced.task.sources[0]).choice(alternatives)]
    for settings in alternatives:
        settings = replace(settings, needs=Keeps.EVERY_PLAN, with_costs=True)
        driver = Driver(priced.task, settings, report)
        try:
            for question in priced.cost_questions():
                _ask(priced, driver, question, coverage)
        except UsageError as refusal:
            if (note := f"bounds on the cost: {refusal}") not in coverage.skipped:
                coverage.skipped.append(note)


def _check_way_back(sample: Sample, driver: Driver, coverage: Coverage) -> None:
    """Check that the transformed task has a plan just if the sample has, and restore some."""

    def fault() -> str | None:
        transformation = driver.transformation
        plans = some_plans(transformation.task)
        if plans is None:
            coverage.skipped.append(f"a transformed task with over {MAX_STATES:,} states")
            return None
        if not plans and sample.shortest is not None:
            return "there is a plan, but the transformed task has none"
        for plan in plans:
            if not sample.is_plan(transformation.restore(plan)):
                return f"{' '.join(map(str, plan)) or 'the empty plan'} is restored to no plan"
        coverage.restored += len(plans)
        return None

    _require_no_fault(fault, "any number of steps", sample, driver.settings)


def _check_policies(model: PolicyTask, settings: Settings) -> int:
    """Check those of the task's formulas for a policy that are quick, and return their number."""
    sample = Sample(parse_task(model.domain, model.problem), model)
    arena = brute_force.Arena(model, model.opponent)
    moves = arena.fewest_moves()
    strong = PolicyQuestion(is_strong=True, opponent=frozenset(model.opponent))
    answers = [
        (strong, bound, bound == moves) for bound in range(3 if moves is None else moves + 1)
    ]
    if not model.opponent:
        # A node for each state that some policy reaches is always enough.
        by_states = arena.fair_policy()
        nodes = _USUAL_BOUND if by_states is None else len(by_states)
        if nodes <= _LONG_BOUND:
            answers.append((PolicyQuestion(), nodes, by_states is not None))
    decided = []

    def fault(question: PolicyQuestion, bound: int, has_policy: bool) -> str | None:
        try:
            encoded = Driver(sample.task, replace(settings, question=question)).encode(bound, False)
        except LimitError:
            return None
        if question.is_strong and measure(encoded.circuit).universals > _MAX_UNIVERSALS:
            return None
        decided.append(encoded.bound)
        if EXPANSION.answer(encoded).is_true == has_policy:
            return None
        return "there is one, but the formula is false" if has_policy else "the formula allows one"

    for question, bound, has_policy in answers:
        asked = f"a {question.within(bound)}"
        if model.opponent:
            asked += f" against {','.join(model.opponent)}"
        _require_no_fault(partial(fault, question, bound, has_policy), asked, sample, settings)
    return len(decided)


def _require_no_fault(
    find_fault: Callable[[], str | None], asked: str, sample: Sample, settings: Settings
) -> None:
    """Raise AssertionError, with the task's PDDL, if the function gives a fault or fails."""
    cause = None
    try:
        fault = find_fault()
    except (UsageError, LimitError, MemoryError):
        raise
    except Exception as error:
        fault, cause = describe(error), error
    if fault:
        options = f"--encoding {settings.encoding.name} -O{settings.level} {settings.passes}"
        lines = (f"{asked}, {options.strip()}: {fault}", *sample.task.sources)
        raise AssertionError("\n".join(lines)) from cause


def _ask(sample: Sample, driver: Driver, question: _Question, coverage: Coverage) -> None:
    """Raise AssertionError unless the question's formula gives the right answer."""
    find_fault = partial(_fault_of_formula, sample, driver, question)
    _require_no_fault(find_fault, str(question), sample, driver.settings)
    coverage.formulas += 1
    coverage.exact += question.exact
    coverage.cost_bounded += question.max_cost is not None
    coverage.longest_bound = max(coverage.longest_bound, question.bound)


def _fault_of_formula(sample: Sample, driver: Driver, question: _Question) -> str | None:
    encoded = driver.encode(question.bound, question.exact, to_cnf=True, max_cost=question.max_cost)

    def fault_of(plan: Plan | None) -> str | None:
        restored = None if plan is None else driver.transformation.restore(plan)
        return sample.fault(question, restored)

    if not (driver.encoding.quantifiers or driver.task.uncertainty):
        session = Session(encoded.circuit)
        plan = encoded.plan_map.decode(session.model()) if session.solve() else None
        return fault_of(plan)

    faults: list[str | None] = []

    def is_answer(plan: Plan) -> bool:
        faults.append(fault_of(plan))
        return faults[-1] is None

    try:
        return fault_of(find_plan(encoded, EXPANSION, None, is_answer))
    except SolverError:
        # Recovery gives up once the plan that it has read is both certain and wrong.
        if not faults:
            raise
        return faults[-1]
