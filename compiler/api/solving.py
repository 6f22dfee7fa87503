"""From a task to plans."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from inspect import signature
from typing import Any, Literal

from qbfc.api import arguments
from qbfc.api.tasks import InvariantFiles, with_claims
from qbfc.backends.solvers.catalogue import find_preprocessor
from qbfc.encodings.auto import AUTO
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import Encoding
from qbfc.encodings.qbf import QBF
from qbfc.ir.diagnostics import LimitError, UsageError, require_known
from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.registry import find_encoding
from qbfc.pipeline.solver_choice import AUTO_SOLVER, BDD_SOLVER, pick_solver
from qbfc.pipeline.specification import PassSpec
from qbfc.search.bounded import Tools
from qbfc.search.portfolio import settings_for
from qbfc.search.request import Objective, Request
from qbfc.search.result import Result, Solution
from qbfc.search.search import Search
from qbfc.search.strategy import EVERY_LENGTH


def solve(
    task: Task,
    *,
    max_length: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    solver: str | None = None,
    preprocessor: str | None = None,
    encoding: str | Encoding | None = None,
    level: int = 2,
    passes: PassSpec = "",
    satisficing: bool = False,
    step: int | None = None,
    jobs: int = 1,
    dump_after: Sequence[str] = (),
    progress: Callable[[int], None] | None = None,
    invariants: InvariantFiles = None,
    cheapest: bool = False,
    plans: int | Literal["all"] | None = None,
    watch: Callable[[Result], None] | None = None,
) -> Result:
    """Find a shortest plan, a cheapest one, several or any. Limits are in seconds and megabytes.

    `progress` is called with each length up to which there is no plan, and `watch` with the
    result so far whenever that changes.
    """
    options = {name: value for name, value in locals().items() if name in _REQUEST_OPTIONS}
    return run_search(search_request(task, **options), progress, watch)


def plans(task: Task, **options: Any) -> Iterator[Solution]:
    """Yield the plans one at a time, the best first, until there is none left or a limit strikes.

    It takes the options of `solve` that say what to search for and how. A limit raises LimitError.
    """
    for name in options:
        require_known("option", name, [own for own in _REQUEST_OPTIONS if own != "plans"])
    search = Search(search_request(task, plans=sys.maxsize, **options), catches_interrupts=False)

    def solutions() -> Iterator[Solution]:
        told, knowledge = 0, search.knowledge
        with closing(search.findings()) as findings:
            for _ in findings:
                yield from knowledge.plans[told:]
                told = len(knowledge.plans)
        if (result := knowledge.result()).limit:
            raise LimitError(result.message or f"the {result.limit} limit was reached")

    return solutions()


def run_search(
    request: Request, progress: Callable[[int], None] | None, watch: Callable[[Result], None] | None
) -> Result:
    search, last = Search(request), Result("limit")
    with closing(search.findings()) as findings:
        for _ in findings if progress or watch else deque(findings, maxlen=0):
            result = search.knowledge.result()
            is_further = (
                result.refuted_up_to != last.refuted_up_to and result.status != "unsolvable"
            )
            if progress and is_further and result.refuted_up_to is not None:
                progress(result.refuted_up_to)
            if watch and result != last:
                watch(result)
            last = result
    return search.knowledge.result()


def search_request(
    task: Task,
    *,
    max_length: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    solver: str | None = None,
    preprocessor: str | None = None,
    encoding: str | Encoding | None = None,
    level: int = 2,
    passes: PassSpec = "",
    satisficing: bool = False,
    step: int | None = None,
    jobs: int = 1,
    dump_after: Sequence[str] = (),
    invariants: InvariantFiles = None,
    cheapest: bool = False,
    plans: int | Literal["all"] | None = None,
) -> Request:
    """Faults in the options are the caller's, so they must not wait for a worker to meet them."""
    task = with_claims(task, invariants)
    is_bdd, is_listed = solver == BDD_SOLVER, plans is not None
    for is_wrong, reason in (
        (
            satisficing and (cheapest or is_listed),
            "--satisficing goes with neither --cheapest nor --plans",
        ),
        (
            step and (cheapest or is_listed or is_bdd),
            "--step goes with none of --cheapest, --plans and BDDs",
        ),
        (plans == "all" and max_length is None, "--plans all needs --max-length"),
        (is_bdd and preprocessor, "BDDs take no preprocessor"),
    ):
        if is_wrong:
            raise UsageError(reason)
    tools = None if is_bdd else _tools(solver, preprocessor)
    chosen = _encoding(encoding, tools)
    megabytes = arguments.limit("memory_limit", memory_limit, "megabytes")
    is_default = solver in (None, AUTO_SOLVER) and chosen is AUTO and level == 2
    request = Request(
        task,
        Settings(chosen, level, passes, dump_after=arguments.names(dump_after)),
        tools,
        Objective.ANY if satisficing else Objective.CHEAPEST if cheapest else Objective.SHORTEST,
        EVERY_LENGTH
        if max_length is None
        else min(arguments.whole("max_length", max_length, 0), EVERY_LENGTH),
        None if step is None else arguments.whole("step", step, 1),
        sys.maxsize
        if plans == "all"
        else None
        if plans is None
        else arguments.whole("plans", plans, 1),
        may_use_bdds=is_default and not (passes or step or task.facts.invariants),
        jobs=arguments.whole("jobs", jobs, 1),
        seconds=arguments.limit("time_limit", time_limit, "seconds"),
        memory=None if megabytes is None else int(megabytes * 2**20),
    )
    driver = Driver(task, settings_for(request))
    if is_bdd and not driver.is_incremental:
        raise UsageError("BDDs are made from the constraint IR, so no circuit pass can run")
    return request


def _tools(solver: str | None, preprocessor: str | None) -> Tools:
    tools = Tools(pick_solver(solver), find_preprocessor(preprocessor) if preprocessor else None)
    tools.solver.require_usable(tools.preprocessor)
    return tools


def _encoding(asked: str | Encoding | None, tools: Tools | None) -> Encoding:
    takes_forall = tools is not None and tools.solver.quantifiers
    chosen = find_encoding(asked or (QBF if takes_forall else AUTO))
    if tools is None:
        if not (chosen.grounds_actions or chosen.delegate):
            raise UsageError(f"BDDs need ground actions, which --encoding {chosen.name} has not")
        return DIRECT if chosen.delegate else chosen
    if chosen.quantifiers and not takes_forall:
        raise UsageError(f"--encoding {chosen.name} needs a QBF solver, such as --solver depqbf")
    return chosen


_REQUEST_OPTIONS = list(signature(search_request).parameters)[1:]
