"""`solve` and `plans`: from a task and the caller's options to a search, and its result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from inspect import signature
from typing import Any, Literal

from qbfc.api import arguments
from qbfc.api.tasks import InvariantFiles, with_claims
from qbfc.encodings.auto import AUTO
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import Encoding
from qbfc.ir.diagnostics import FilePath, LimitError, UsageError, require_known
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.kinds import kind_of
from qbfc.pipeline.registry import find_encoding
from qbfc.pipeline.solver_choice import AUTO_SOLVER, BDD_SOLVER, pick_solver
from qbfc.pipeline.specification import PassSpec, named_passes
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import UNBOUNDED
from qbfc.search.request import Objective, Request
from qbfc.search.result import Result, Solution
from qbfc.search.running.search import Search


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
    policy: bool = False,
    strong: bool = False,
    opponent: Sequence[str] | None = None,
    certificate: FilePath | None = None,
) -> Result:
    """Find a shortest plan, a cheapest one, several or any. Limits are in seconds and megabytes.

    With `policy`, `strong` or `opponent`, find a policy instead. With `certificate`, write to
    that folder what shows that the answer is right.

    `progress` is called with each length up to which there is no plan, and `watch` with the
    result so far whenever that changes.
    """
    given = locals()
    request = search_request(task, **{name: given[name] for name in _request_options()})
    if certificate is None:
        return run_search(Search(request), progress, watch)

    # Few runs ask for a certificate.
    from qbfc.api import certifying

    folder = certifying.destination(certificate, request)
    search = Search(replace(request, is_certified=True))
    run_search(search, progress, watch)
    return certifying.certify(search, folder, watch)


def plans(task: Task, **options: Any) -> Iterator[Solution]:
    """Yield the plans one at a time, the best first, until there is none left or a limit strikes.

    It takes the options of `solve` that say what to search for and how. A limit raises LimitError.
    """
    known = [name for name in _request_options() if name != "plans"]
    for name in options:
        require_known("option", name, known)
    # The request is checked now, although the search starts only with the first `next`.
    request = search_request(task, plans=UNBOUNDED, **options)
    return _solutions(Search(request, catches_interrupts=False))


def _request_options() -> list[str]:
    """The options of `solve` that say what to search for and how."""
    return [name for name in signature(search_request).parameters if name != "task"]


def _solutions(search: Search) -> Iterator[Solution]:
    given = 0
    with closing(search.findings()) as findings:
        for _ in findings:
            yield from search.status.plans[given:]
            given = len(search.status.plans)
    result = search.status.result()
    if result.limit:
        raise LimitError(result.message or f"the {result.limit} limit was reached")


def run_search(
    search: Search, progress: Callable[[int], None] | None, watch: Callable[[Result], None] | None
) -> Result:
    """Run a search to its end, and keep the two callbacks of `solve` informed."""
    previous = Result("limit")
    with closing(search.findings()) as findings:
        for _ in findings:
            if not progress and not watch:
                continue
            result = search.status.result()
            refuted = result.refuted_up_to
            is_further = refuted != previous.refuted_up_to and result.status != "unsolvable"
            if progress and is_further and refuted is not None:
                progress(refuted)
            if watch and result != previous:
                watch(result)
            previous = result
    return search.status.result()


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
    policy: bool = False,
    strong: bool = False,
    opponent: Sequence[str] | None = None,
) -> Request:
    """Check the options of `solve` here, so that a fault in them need not wait for a worker."""
    task = with_claims(task, invariants)  # The invariants in these files are still to be proved.
    is_bdd = solver == BDD_SOLVER
    is_listed = plans is not None
    question = arguments.policy_question(task, policy, strong, opponent)
    warnings: tuple[str, ...] = ()
    if question:
        # The search for a policy plans from many states, and no invariant is proved for those.
        warnings = _unused_invariant_warnings(task)
        task = replace(task, facts=TaskProperties())
    for_plans = {"--cheapest": cheapest, "--plans": is_listed, "--step": step}
    for option, is_given in for_plans.items():
        if question and is_given:
            raise UsageError(f"{option} is about plans, and does not go with {question.option}")
    if satisficing and (cheapest or is_listed):
        raise UsageError("--satisficing goes with neither --cheapest nor --plans")
    if step and (cheapest or is_listed or is_bdd):
        raise UsageError("--step goes with none of --cheapest, --plans and BDDs")
    if plans == "all" and max_length is None:
        raise UsageError("--plans all needs --max-length")
    kind = kind_of(task, question)
    if is_bdd:
        kind.require("bdd")
    if is_bdd and question and not question.is_strong and max_length is not None:
        raise UsageError("BDDs cannot bound a controller's nodes, as --max-length does here")
    if is_bdd and preprocessor:
        raise UsageError("BDDs take no preprocessor")

    setup = None if is_bdd else _solver_setup(solver, preprocessor, encoding)
    settings = Settings(
        encoding=_encoding_for_bdds(encoding)
        if setup is None
        else _encoding_for(setup, encoding, passes),
        level=level,
        passes=passes,
        dump_after=arguments.names(dump_after),
        shares_results=True,
        question=question,
    )
    # Making a driver checks the passes, and compiles nothing yet.
    needs = Keeps.SOLVABILITY if satisficing else Keeps.SHORTEST
    if is_listed or (cheapest and task.has_costs):
        needs = Keeps.EVERY_PLAN
    driver = Driver(task, replace(settings, needs=needs))
    if is_bdd and driver.has_circuit_pass:
        raise UsageError("BDDs are made from the transition system, so no circuit pass can run")
    transforming, settings = driver.split_settings()
    settings = replace(settings, needs=Keeps.SHORTEST)

    is_default_pipeline = settings.encoding is AUTO and level == 2 and not settings.passes
    uses_invariants = bool(task.facts.invariants) and kind.is_plain
    is_default_search = solver in (None, AUTO_SOLVER) and not step and not uses_invariants
    megabytes = arguments.limit("memory_limit", memory_limit, "megabytes")
    return Request(
        task=task,
        settings=settings,
        transforming=transforming,
        solver=setup,
        objective=_objective(satisficing, cheapest),
        max_length=_max_length(max_length),
        stride=None if step is None else arguments.whole_number("step", step, least=1),
        plans=_plan_count(plans),
        uses_defaults=is_default_pipeline and is_default_search,
        jobs=arguments.whole_number("jobs", jobs, least=1),
        seconds=arguments.limit("time_limit", time_limit, "seconds"),
        memory=None if megabytes is None else int(megabytes * 2**20),
        warnings=warnings,
    )


def _unused_invariant_warnings(task: Task) -> tuple[str, ...]:
    sources = dict.fromkeys(each.source for each in task.facts.invariants)
    unused = "the invariant is not used in the search for a policy"
    return tuple(f"{source}: {unused}" for source in sources)


def _objective(satisficing: bool, cheapest: bool) -> Objective:
    if satisficing:
        return Objective.ANY
    return Objective.CHEAPEST if cheapest else Objective.SHORTEST


def _max_length(max_length: int | None) -> int:
    if max_length is None:
        return UNBOUNDED
    return min(arguments.whole_number("max_length", max_length, least=0), UNBOUNDED)


def _plan_count(plans: int | Literal["all"] | None) -> int | None:
    if plans is None:
        return None
    return UNBOUNDED if plans == "all" else arguments.whole_number("plans", plans, least=1)


def _solver_setup(
    solver: str | None, preprocessor: str | None, encoding: str | Encoding | None
) -> SolverSetup:
    has_forall = find_encoding(encoding or AUTO).quantifiers
    setup = SolverSetup(solver=pick_solver(solver, has_forall), preprocessor=None)
    if preprocessor:
        # Most runs start no program, and need not import what drives one.
        from qbfc.backends.solvers.catalogue import find_preprocessor

        setup = SolverSetup(setup.solver, find_preprocessor(preprocessor))
    setup.solver.require_usable(setup.preprocessor)
    return setup


def _encoding_for(setup: SolverSetup, asked: str | Encoding | None, passes: PassSpec) -> Encoding:
    """Return the encoding that was asked for, or else the default for this kind of solver."""
    takes_forall = setup.solver.quantifiers
    encoding = find_encoding(asked or ("qbf" if takes_forall else AUTO))
    if encoding.quantifiers and not takes_forall:
        raise UsageError(
            f"--encoding {encoding.name} needs a QBF solver, such as --solver expansion"
        )
    if setup.solver.is_expansion:
        # Most runs have no ∀.
        from qbfc.encodings.qbf import QBF, for_expansion

        if encoding is QBF:
            # A layout that the user has named stays as it is.
            return for_expansion(with_layout="lean-forall" not in named_passes(passes))
    return encoding


def _encoding_for_bdds(asked: str | Encoding | None) -> Encoding:
    """Return an encoding with ground actions, from which BDDs can be built."""
    encoding = find_encoding(asked or AUTO)
    if encoding.delegate:
        # An encoding such as `auto` leaves the choice to qbfc, and only this one will do.
        return DIRECT
    if not encoding.grounds_actions:
        raise UsageError(f"BDDs need ground actions, which --encoding {encoding.name} has not")
    return encoding
