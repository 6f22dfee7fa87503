"""The compiler against brute force."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product, starmap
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

_LONGEST = 4


def check_pass(
    checked: Pass[Any],
    *,
    seeds: Iterable[int] = range(20),
    flavours: Sequence[str] = FLAVOURS,
    encodings: Sequence[str | Encoding] = ("terms", "direct"),
    tasks: Iterable[Task] = (),
) -> None:
    """Raise AssertionError, with the task's PDDL, if the pass changes an answer that it must keep.

    It runs alone and on top of -O2, on random tasks and on the small `tasks` from `qbfc.load`.
    An encoding with a ∀ needs DepQBF.
    """
    needs = min(checked.keeps, Keeps.EVERY_LENGTH)
    for task, model in _samples(seeds, flavours, tasks):
        for encoding, level in product(map(find_encoding, encodings), (0, 2)):
            check_settings(task, model, Settings(encoding, level, [checked], needs))


def check_encoding(
    checked: str | Encoding,
    *,
    seeds: Iterable[int] = range(20),
    flavours: Sequence[str] = FLAVOURS,
    tasks: Iterable[Task] = (),
) -> None:
    """As `check_pass`, for an encoding: at every level, for at most and for exactly k steps."""
    for task, model in _samples(seeds, flavours, tasks):
        for level, needs in product((0, 1, 2), (Keeps.SHORTEST, Keeps.EVERY_LENGTH)):
            check_settings(task, model, Settings(find_encoding(checked), level, "", needs))


def _samples(
    seeds: Iterable[int], flavours: Sequence[str], tasks: Iterable[Task]
) -> Iterator[tuple[Task, Model]]:
    yield from ((task, model_of(task)) for task in tasks)
    for model in starmap(random_task, product(seeds, flavours)):
        yield parse_task(model.domain, model.problem), model


def check_settings(task: Task, model: Model, settings: Settings) -> None:
    driver = Driver(task, settings)
    exact = settings.needs >= Keeps.EVERY_LENGTH
    for bound, has_plan in _questions(model, exact):
        plan = _decide(driver, driver.encode(bound, exact, to_cnf=True))
        if plan is None:
            fault = "there is a plan, but the formula is false" if has_plan else ""
        elif not brute_force.is_plan(model, list(map(str, plan))):
            fault = (
                f"the formula allows {' '.join(map(str, plan)) or 'no step'}, which is not a plan"
            )
        else:
            fault = "" if has_plan else "the formula allows a plan of another length"
        if fault:
            question = f"{'exactly' if exact else 'at most'} {bound} steps"
            setting = f"--encoding {driver.encoding.name} -O{settings.level} {settings.passes}"
            raise AssertionError("\n".join((f"{question}, {setting}: {fault}", *task.sources)))


def _questions(task: Model, exact: bool) -> Iterator[tuple[int, bool]]:
    """Bounds, each with whether there is a plan."""
    shortest = brute_force.shortest_length(task)
    if shortest is None:
        yield from ((bound, False) for bound in (range(_LONGEST + 1) if exact else (_LONGEST,)))
    elif exact:
        lengths = brute_force.plan_lengths(task, max(shortest + 1, _LONGEST))
        yield from ((bound, bound in lengths) for bound in range(max(shortest + 1, _LONGEST) + 1))
    else:
        yield from (
            (bound, bound >= shortest) for bound in range(max(shortest - 1, 0), shortest + 2)
        )


def _decide(driver: Driver, encoded: Encoded) -> Plan | None:
    if driver.encoding.quantifiers:
        return find_plan(encoded, DEPQBF, None, lambda plan: validate(driver.task, plan).valid)
    session = Session(encoded.circuit)
    return encoded.plan_map.decode(session.model()) if session.solve() else None
