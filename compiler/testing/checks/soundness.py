"""Checks that a formula is true just when the brute force finds a plan.

A false formula that should be true is a wrong "no plan", which no validator can catch. So each task
is compiled at the bounds around its shortest plan, where a lost plan or a spurious one shows.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

from qbfc.backends.solvers.catalogue import DEPQBF
from qbfc.backends.solvers.embedded import Session
from qbfc.backends.solvers.recovery import find_plan
from qbfc.encodings.encoding import Encoding
from qbfc.frontends.pddl import parse_task
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.passes.base import Keeps, Pass
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.registry import find_encoding
from qbfc.simulation.validation import validate
from qbfc.testing import brute_force
from qbfc.testing.checks.loaded_tasks import model_of
from qbfc.testing.model import Model
from qbfc.testing.random_tasks import FLAVOURS, random_task

_USUAL_BOUND = 4
"""This many steps are tried where no shortest plan asks for more. Such formulas are still quick."""


def check_pass(
    checked: Pass[Any],
    *,
    seeds: Iterable[int] = range(20),
    flavours: Sequence[str] = FLAVOURS,
    encodings: Sequence[str | Encoding] = ("terms", "direct"),
    tasks: Iterable[Task] = (),
) -> None:
    """Raise AssertionError, with the task's PDDL, if the pass changes an answer that it must keep.

    The pass runs alone and on top of -O2, on random tasks and on the small `tasks` from
    `qbfc.load`. A formula with a ∀ needs DepQBF.
    """
    # The check asks only which lengths have a plan, even of a pass that promises to keep more.
    needs = min(checked.keeps, Keeps.EVERY_LENGTH)
    for task, model in _samples(seeds, flavours, tasks):
        for encoding, level in product(map(find_encoding, encodings), (0, 2)):
            check_settings(task, model, Settings(encoding, level, passes=[checked], needs=needs))


def check_encoding(
    checked: str | Encoding,
    *,
    seeds: Iterable[int] = range(20),
    flavours: Sequence[str] = FLAVOURS,
    tasks: Iterable[Task] = (),
) -> None:
    """Raise AssertionError, with the task's PDDL, if the encoding gives a wrong answer.

    The encoding runs at every level, for at most and for exactly k steps, on random tasks and on
    the small `tasks` from `qbfc.load`. A formula with a ∀ needs DepQBF.
    """
    for task, model in _samples(seeds, flavours, tasks):
        for level, needs in product((0, 1, 2), (Keeps.SHORTEST, Keeps.EVERY_LENGTH)):
            settings = Settings(find_encoding(checked), level, passes="", needs=needs)
            check_settings(task, model, settings)


def check_settings(task: Task, model: Model, settings: Settings) -> None:
    """Raise AssertionError if the task's formulas disagree with the brute force on its model."""
    driver = Driver(task, settings)
    exact = settings.needs >= Keeps.EVERY_LENGTH
    answers = _answers_for_exactly(model) if exact else _answers_for_at_most(model)
    for bound, has_plan in answers.items():
        plan = _solve(driver, driver.encode(bound, exact, to_cnf=True))
        fault = _fault(model, plan, has_plan)
        if fault:
            question = f"{'exactly' if exact else 'at most'} {bound} steps"
            options = f"--encoding {driver.encoding.name} -O{settings.level} {settings.passes}"
            raise AssertionError("\n".join((f"{question}, {options}: {fault}", *task.sources)))


def _samples(
    seeds: Iterable[int], flavours: Sequence[str], tasks: Iterable[Task]
) -> Iterator[tuple[Task, Model]]:
    """Yield each task twice over: as the compiler reads it, and as the brute force does."""
    for task in tasks:
        yield task, model_of(task)
    for seed, flavour in product(seeds, flavours):
        model = random_task(seed, flavour)
        yield parse_task(model.domain, model.problem), model


def _answers_for_at_most(model: Model) -> dict[int, bool]:
    """The bounds to try, each with whether some plan has at most that many steps."""
    shortest = brute_force.shortest_length(model)
    if shortest is None:
        return {_USUAL_BOUND: False}
    bounds = (shortest - 1, shortest, shortest + 1)
    return {bound: bound >= shortest for bound in bounds if bound >= 0}


def _answers_for_exactly(model: Model) -> dict[int, bool]:
    """The bounds to try, each with whether some plan has exactly that many steps."""
    shortest = brute_force.shortest_length(model)
    if shortest is None:
        return dict.fromkeys(range(_USUAL_BOUND + 1), False)
    largest = max(shortest + 1, _USUAL_BOUND)
    lengths = brute_force.plan_lengths(model, largest)
    return {bound: bound in lengths for bound in range(largest + 1)}


def _solve(driver: Driver, encoded: Encoded) -> Plan | None:
    """The plan that a solver finds in the formula, or None if the formula is false."""
    if driver.encoding.quantifiers or driver.task.uncertainty:
        return find_plan(encoded, DEPQBF, None, lambda plan: validate(driver.task, plan).valid)
    session = Session(encoded.circuit)
    if not session.solve():
        return None
    return encoded.plan_map.decode(session.model())


def _fault(model: Model, plan: Plan | None, has_plan: bool) -> str | None:
    """What is wrong with the solver's answer, if anything. `has_plan` is the right answer."""
    if plan is None:
        return "there is a plan, but the formula is false" if has_plan else None
    steps = [str(step) for step in plan]
    if not brute_force.is_plan(model, steps):
        return f"the formula allows {' '.join(steps) or 'no step'}, which is not a plan"
    if not has_plan:
        return "the formula allows a plan of another length"
    return None
