"""Policies from the formulas that `qbfc compile` writes, for one bound after another.

A model of the controller formula is a whole policy. One of the alternating formula has only the
first move, so that formula is an oracle: it is made again from each state that needs a node.
"""

from collections.abc import Sequence
from dataclasses import replace

from qbfc.backends.constants import constant_value
from qbfc.backends.solvers.recovery import Assignment
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Valuation
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.manager import Report
from qbfc.search import tuning
from qbfc.search.bounded.calls import Timed
from qbfc.search.bounded.compiling import compile_program
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import Finding, Findings
from qbfc.search.policies.conditions import INITIAL_STATE, State
from qbfc.search.policies.decoding import policy_of_controller
from qbfc.search.policies.moves import Move, Moves
from qbfc.search.request import Request
from qbfc.search.work import Computation, Work


def smallest_controller(request: Request, report: Report | None) -> Findings:
    """Refute each number of nodes in turn, until one has a controller."""
    assert request.solver
    driver = Driver(request.task, request.settings, report)
    yield from compile_program(driver)
    for nodes in range(request.max_length + 1):
        encoded = driver.encode(nodes, exact=False)
        holds = yield from _model(encoded, request.solver)
        if holds:
            yield Finding(policy=policy_of_controller(request.task, encoded.plan_map, holds))
            return
        yield Finding(refuted=range(nodes + 1))


class MovesByFormulas:
    """The oracle for a strong policy: the first move of the alternating formula."""

    def __init__(self, moves: Moves, request: Request, report: Report | None) -> None:
        self._moves = moves
        self._request = request
        self._first_driver = Driver(request.task, request.settings, report)

    def move(self, state: State, budget: int, failed: Sequence[Move]) -> Computation[Move | None]:
        setup = self._request.solver
        assert setup
        if failed:
            raise SolverError(f"'{setup.solver.name}' chose {failed[0].step}, which does not win")
        driver = self._driver_from(state)
        yield from compile_program(driver)
        encoded = driver.encode(budget, exact=False)
        holds = yield from _model(encoded, setup)
        if holds is None:
            return None
        steps = encoded.plan_map.decode(holds)
        move = self._moves.move(steps[0]) if steps else None
        if move is None or not self._moves.applies(move, state).holds:
            raise SolverError(f"the answers of '{setup.solver.name}' spell no applicable move")
        return move

    def _driver_from(self, state: State) -> Driver:
        if state == INITIAL_STATE:
            return self._first_driver
        task, settings = self._request.task, self._request.settings
        initial = {**task.initial, **self._moves.conditions.relations(state)}
        return Driver(replace(task, initial=initial), replace(settings, dump_after=()))


def _model(encoded: Encoded, setup: SolverSetup) -> Computation[Valuation | None]:
    """Values for all literals of the plan map, or None if the formula is false."""
    if constant_value(encoded.circuit) is False:
        return None
    size_factor = 1 + encoded.bound // tuning.STEPS_PER_SIZE_FACTOR
    yield Work(tuning.WORK_PER_CIRCUIT_NODE * encoded.circuit.size * size_factor)
    wanted = list(dict.fromkeys(map(abs, encoded.plan_map.literals())))
    solver = Timed.of(setup.solver, encoded.bound)
    assignment = Assignment(encoded, wanted, solver, setup.preprocessor)
    if not assignment.is_formula_true():
        return None
    # A solver may leave values out, and after a preprocessor they are only guesses.
    while unfixed := assignment.unfixed(wanted):
        is_complete = len(assignment.reported_sides(unfixed)) == len(unfixed)
        if is_complete and not assignment.reported_are_guesses:
            break
        assignment.try_guesses([each if each in assignment.reported else -each for each in unfixed])
    return assignment.holds
