"""The compiler against brute force. The one module here that imports the rest of qbfc."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

from qbfc.backends.solvers.catalogue import DEPQBF
from qbfc.backends.solvers.embedded import Session
from qbfc.backends.solvers.recovery import find_plan
from qbfc.driver import Driver, Recipe
from qbfc.frontends.pddl import parse_task
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Plan
from qbfc.pass_base import Keeps, Pass
from qbfc.planning.validation import validate
from qbfc.testing import brute_force
from qbfc.testing.random_tasks import FLAVOURS, RandomTask, random_task

_LONGEST = 4


def check_pass(
    checked: Pass[Any],
    *,
    seeds: Iterable[int] = range(20),
    flavours: Sequence[str] = FLAVOURS,
    encodings: Sequence[str] = ("terms", "direct"),
) -> None:
    """Raise AssertionError, with the task's PDDL, if the pass changes an answer that it must keep.

    It runs alone and on top of -O2. The encoding `qbf` needs DepQBF.
    """
    needs = min(checked.keeps, Keeps.EVERY_LENGTH)
    for seed, flavour in product(seeds, flavours):
        task = random_task(seed, flavour)
        for encoding, level in product(encodings, (0, 2)):
            check_recipe(task, Recipe(encoding, level, [checked], needs))


def check_recipe(task: RandomTask, recipe: Recipe) -> None:
    driver = Driver(parse_task(task.domain, task.problem), recipe, lambda _: None)
    exact = recipe.needs >= Keeps.EVERY_LENGTH
    for bound, has_plan in _questions(task, exact):
        plan = _decide(driver, driver.encode(bound, exact, to_cnf=True))
        if plan is None:
            fault = "there is a plan, but the formula is false" if has_plan else ""
        elif not brute_force.is_plan(task, list(map(str, plan))):
            fault = (
                f"the formula allows {' '.join(map(str, plan)) or 'no step'}, which is not a plan"
            )
        else:
            fault = "" if has_plan else "the formula allows a plan of another length"
        if fault:
            question = f"{'exactly' if exact else 'at most'} {bound} steps"
            setting = f"--encoding {recipe.encoding} -O{recipe.level}, passes {recipe.passes}"
            raise AssertionError(f"{question}, {setting}: {fault}\n{task.domain}\n{task.problem}")


def _questions(task: RandomTask, exact: bool) -> Iterator[tuple[int, bool]]:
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
    if driver.has_forall:
        return find_plan(encoded, DEPQBF, None, lambda plan: validate(driver.task, plan).valid)
    session = Session(encoded.circuit)
    return encoded.plan_map.decode(session.model()) if session.solve() else None
