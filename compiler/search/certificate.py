"""Makes the files of a certificate for an answer that a search has found.

Only the answer itself is taken over from the search: the plan, the bound, or the claim about all
reachable states. So no pass, plug-in or supplied invariant has a part in what the files show.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pysat.solvers import Cadical195

from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE, PysatSolver
from qbfc.ir.diagnostics import LimitError, SolverError, VerificationError, counted, printable
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.plan import Plan
from qbfc.search import tuning
from qbfc.search.bounded.compiling import DEFAULT_PIPELINE
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import Reason
from qbfc.search.proofs.proof import Proof
from qbfc.search.request import Request
from qbfc.search.result import Result
from qbfc.search.symbolic.shared_grounding import SharedGrounding
from qbfc.search.work import Computation, run_to_end, within_budget
from qbfc.simulation import unsolvability
from qbfc.simulation.certificates import folder as files
from qbfc.simulation.certificates.folder import Claim, Manifest
from qbfc.simulation.certificates.reference import reference_formula
from qbfc.simulation.certificates.states_file import read_states, states_text
from qbfc.simulation.certificates.verification import ShowProgress
from qbfc.simulation.unsolvability import ReachableStates
from qbfc.simulation.validation import validate

_WITHOUT_INPROCESSING = dict.fromkeys(
    ("decompose", "elim", "lucky", "probe", "subsume", "ternary", "transred", "vivify"), 0
)
"""Options for CaDiCaL. Its simplifications add lemmas that take longer to check than they save."""


class Answered(NamedTuple):
    """A request with its full answer, which is to be certified."""

    request: Request
    result: Result
    reason: Reason | None


def write_certificate(answered: Answered, folder: Path, report: ShowProgress) -> None:
    """Write the files into an empty folder. Raises LimitError if there is no certificate."""
    request, result, _ = answered
    task = request.task
    states = _checked_states(answered, report) if result.status == "unsolvable" else None
    proof_sha256 = None
    bound = None
    if states is not None:
        claim = Claim.UNSOLVABLE
        (folder / files.STATES).write_bytes(states.encode())
        proof_sha256 = files.file_digest(folder / files.STATES)
    elif result.plan is not None:
        claim = Claim.SHORTEST
        (folder / files.PLAN).write_bytes(files.plan_text(result.plan).encode())
        bound = len(result.plan) - 1 if result.plan else None
    elif request.is_bounded:
        claim = Claim.NO_PLAN
        bound = request.max_length
    else:
        raise LimitError(
            "no claim about all reachable states was found that can be checked; "
            "with --max-length, the lengths up to that can be certified"
        )
    if bound is not None:
        _write_refutation(answered, bound, folder, report)
        proof_sha256 = files.file_digest(folder / files.PROOF)
    manifest = Manifest(claim, bound, files.task_digest(task), proof_sha256)
    (folder / files.MANIFEST).write_bytes(manifest.text().encode())


# No plan up to a bound


def _write_refutation(answered: Answered, bound: int, folder: Path, report: ShowProgress) -> None:
    task = answered.request.task
    report(f"building the reference formula for {counted(bound, 'step')}")
    formula = reference_formula(task, bound)
    with Cadical195(with_proof=True) as solver:
        solver.configure(_WITHOUT_INPROCESSING)
        for clause in formula.clauses:
            solver.add_clause(clause)
        has_model = None
        while has_model is None:
            report(
                f"refuting the reference formula: {solver.accum_stats()['conflicts']:,} conflicts"
            )
            solver.conf_budget(tuning.CONFLICTS_PER_REPORT)
            has_model = solver.solve_limited()
        if has_model:
            plan = formula.plan(set(solver.get_model()), task.objects)
            raise _contradiction(answered, "the reference formula", plan)
        report("writing the proof")
        lines = solver.get_proof()
    if "0" not in lines:
        # The solver does not report a failure to write its temporary file.
        raise LimitError("the solver's proof is cut short; the disk may be full")

    with (folder / files.FORMULA).open("wb") as file:
        file.writelines(formula.dimacs_lines())
    with (folder / files.PROOF).open("wb") as file:
        file.writelines(f"{line}\n".encode() for line in lines[: lines.index("0") + 1])


def _contradiction(answered: Answered, finder: str, plan: Plan) -> VerificationError:
    task, result = answered.request.task, answered.result
    if result.plan is not None:
        answer = f"a shortest plan has {_described(result.plan)}"
    elif result.status == "unsolvable":
        answer = "there is no plan of any length"
    else:
        answer = f"no plan has up to {counted(answered.request.max_length, 'step')}"
    validation = validate(task, plan)
    if validation.valid:
        verdict = (
            "that plan is valid, so the fault is in the search, a plug-in or a trusted invariant"
        )
    else:
        verdict = f"that plan is invalid, so the fault is in {finder}: {validation.reason}"
    where = f" ({', '.join(task.files)})" if task.files else ""
    lines = [
        f"two answers contradict each other on {task.problem_name} of {task.domain_name}{where}",
        f"the search says that {answer}",
        f"{finder} has a plan of {_described(plan)}",
        verdict,
    ]
    return VerificationError("\n  ".join(map(printable, lines)))


def _described(plan: Plan) -> str:
    return f"{counted(len(plan), 'step')}: {' '.join(map(str, plan)) or 'the empty plan'}"


# No plan of any length


def _checked_states(answered: Answered, report: ShowProgress) -> str | None:
    """The text of a claim about all reachable states that passes the check of `verify`."""
    task, reason = answered.request.task, answered.reason

    def passes(claim: ReachableStates) -> bool:
        report("checking a claim about all reachable states")
        return bool(unsolvability.check(task, claim, unsolvability.CERTIFICATE_EFFORT))

    text = reason.states if reason else None
    if text and (answered.result.proof_checked or passes(read_states(task, json.loads(text)))):
        return text
    # The search's own argument may have been about lengths, a lifted invariant or another task.
    report("looking for a claim about all reachable states")
    for proof in _proofs_with_claims(answered):
        if proof and proof.states and passes(proof.states):
            return states_text(task, proof.states)
    return None


def _proofs_with_claims(answered: Answered) -> Iterator[Proof | None]:
    """Try each argument that gives a claim about all reachable states, the quickest first."""
    # A certificate for a plan needs none of these.
    from oxidd.util import DDMemoryError

    from qbfc.search.proofs import exhaustion
    from qbfc.search.proofs.invariants import proof_by_counting, proof_by_mutexes
    from qbfc.search.symbolic.bidirectional import BidirectionalSearch
    from qbfc.search.symbolic.systems import build_system

    request = answered.request
    task = replace(request.task, facts=TaskProperties())
    solver = SolverSetup(PysatSolver.of(DEFAULT_ENGINE))
    grounding = SharedGrounding(
        Request(task=task, settings=DEFAULT_PIPELINE, solver=solver, memory=request.memory)
    )
    yield grounding.relaxation.proof()
    ground, _ = run_to_end(grounding.ground_task())
    if ground is None:
        return
    if not ground.program.goal.selectors:
        yield proof_by_mutexes(ground)
        return
    with suppress(SolverError):
        yield run_to_end(proof_by_counting(ground))[0]

    def search_all_states() -> Computation[BidirectionalSearch]:
        atoms = ground.graph.relevant(ground.graph.subgoals)
        system = yield from build_system(ground, atoms, grounding.max_nodes)
        search = BidirectionalSearch(system, system.space.holds(ground.graph.subgoals))
        yield from search.run()
        return search

    with suppress(DDMemoryError):
        projections = exhaustion.search_projections(ground, grounding.max_nodes)
        found, _ = run_to_end(within_budget(tuning.CERTIFYING_BUDGET // 4, projections))
        if found:
            yield exhaustion.proof_by_exhaustion(ground, found.direction, found.goal)
    with suppress(DDMemoryError):
        search, _ = run_to_end(within_budget(tuning.CERTIFYING_BUDGET, search_all_states()))
        if search and search.has_plan:
            raise _contradiction(answered, "a search with BDDs", ground.plan(search.actions()))
        if search and search.exhausted_direction:
            yield exhaustion.proof_by_exhaustion(ground, search.exhausted_direction, ground.goal)
