"""Strategies that prove that there is no plan. Each proof is checked before it is reported."""

from collections.abc import Generator
from contextlib import suppress
from itertools import islice

from oxidd.util import DDMemoryError

from qbfc.ir.diagnostics import SolverError
from qbfc.ir.formula import Formula
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import FIND_INVARIANTS, work_of_passes
from qbfc.search.findings import Finding, Findings, Reason
from qbfc.search.proofs import exhaustion
from qbfc.search.proofs.invariants import proof_by_counting, proof_by_invariant, proof_by_mutexes
from qbfc.search.proofs.proof import Check, Proof
from qbfc.search.symbolic.bidirectional import Frontier
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.symbolic.shared_grounding import SharedGrounding
from qbfc.search.work import Work

_DISCARDED = "a proof that there is no plan failed its check, and is discarded: a fault in qbfc"
_MAX_SLIPS = 2
"""Lines about likely slips in `:init` that follow a reason."""

_Proving = Generator[Work | Finding, None, bool]
"""Findings, and in the end whether they have proved that there is no plan."""


def without_search(grounding: SharedGrounding) -> _Proving:
    """Try the quick proofs, the quickest first: reachability, invariants and h² mutexes."""
    yield Work(tuning.QUICK_PROOFS_WEIGHT * work_of_passes(grounding.task))
    if (yield from _report(grounding.relaxation.proof(), grounding)):
        return True
    with_invariants = Driver(grounding.task, FIND_INVARIANTS).lifted
    if (yield from _report(proof_by_invariant(with_invariants), grounding)):
        return True
    ground = yield from grounding.ground_task()
    if ground is None:
        return False
    return (yield from _report(proof_by_mutexes(ground), grounding))


def by_abstractions(grounding: SharedGrounding) -> Findings:
    """Try counting, and then BDD searches on a few of the atoms."""
    ground = yield from grounding.ground_task()
    if ground is None or not ground.program.goal.selectors:
        # With no goal left, h² has the proof.
        return
    try:
        proof = yield from proof_by_counting(ground)
    except SolverError as error:
        yield Finding(warning=f"no proof by counting was tried: {error}")
    else:
        if (yield from _report(proof, grounding)):
            return
    max_nodes = grounding.max_nodes // tuning.SIDE_SEARCH_NODE_DIVISOR
    with suppress(DDMemoryError):
        found = yield from exhaustion.search_projections(ground, max_nodes)
        if found:
            yield from by_exhaustion(grounding, ground, found.direction, found.goal)


def by_exhaustion(
    grounding: SharedGrounding, ground: GroundTask, direction: Frontier, goal: Formula
) -> Findings:
    """Report that a BDD search has run out of states, and then narrow the reason down."""
    proof = exhaustion.proof_by_exhaustion(ground, direction, goal)
    # It is reported at once, since a limit may strike while the reason is being narrowed down.
    if not (yield from _report(proof, grounding, is_final=False)):
        return
    max_nodes = grounding.max_nodes // tuning.SIDE_SEARCH_NODE_DIVISOR
    with suppress(DDMemoryError):
        lines = exhaustion.narrowed_reason(ground, direction, goal, max_nodes)
        proof = proof._replace(lines=lines)
    yield from _report(proof, grounding)


def _report(proof: Proof | None, grounding: SharedGrounding, is_final: bool = True) -> _Proving:
    if proof is None:
        return False
    if proof.check is Check.FAILED:
        yield Finding(warning=_DISCARDED)
        return False
    slips = islice(grounding.relaxation.obstacles.phrases.one_way_facts(), _MAX_SLIPS)
    reason = Reason("\n".join((*proof.lines, *slips)), is_checked=proof.check is Check.PASSED)
    if grounding.request.is_certified and proof.states:
        # Few runs ask for a certificate.
        from qbfc.simulation.certificates.states_file import states_text

        reason = reason._replace(states=states_text(grounding.task, proof.states))
    yield Finding(reason=reason, is_final=is_final)
    return True
