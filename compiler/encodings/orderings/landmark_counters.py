"""Counting the steps that reach no new landmark.

A landmark is a set of ground actions of which every plan takes one. The landmarks of one *family*
are disjoint, so a step reaches at most one of them. Call a step *spare* if it reaches none for the
first time. With L landmarks in a family, a plan of k steps then has exactly k - L spare steps.

Saying so removes no plan. But it turns a pigeonhole argument, which SAT solvers cannot make, into
unit propagation: once the spare steps are used up, each further step must reach a new landmark.
"""

from dataclasses import dataclass

from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.constraints import Landmark, Program
from qbfc.ir.template import Ports

_MAX_COUNT = 24
"""Spare steps are counted up to here. Each takes a latch, and a looser limit prunes little."""


@dataclass(frozen=True)
class _Reached:
    """The key of the latch that says that some step so far was in this landmark."""

    family: int
    landmark: int


@dataclass(frozen=True)
class _SpareSteps:
    """The key of the latch that says that at least so many steps so far were spare."""

    family: int
    at_least: int


def count_spare_steps(step: StageCircuit) -> None:
    """Give the step latches that record the landmarks reached, and count spare steps in unary."""
    circuit, template = step.circuit, step.template
    for family, landmarks in enumerate(step.program.hints.landmarks):
        newly_reached = []
        for number, landmark in enumerate(landmarks):
            was_reached = template.latch(_Reached(family, number), initial=FALSE)
            is_in_landmark = _is_in_landmark(step, landmark)
            template.store(_Reached(family, number), circuit.or_((was_reached, is_in_landmark)))
            newly_reached.append(circuit.and_((-was_reached, is_in_landmark)))
        is_spare = -circuit.or_(newly_reached)

        had_one_fewer = TRUE
        for count in range(1, _MAX_COUNT + 1):
            had_count = template.latch(_SpareSteps(family, count), initial=FALSE)
            reaches_count = circuit.and_((had_one_fewer, is_spare))
            template.store(_SpareSteps(family, count), circuit.or_((had_count, reaches_count)))
            had_one_fewer = had_count


def limit_spare_steps(
    program: Program, circuit: Circuit, latches: Ports, horizon: int, at_goal: int
) -> None:
    """Require of the latches after `horizon` steps what holds if those steps are a plan.

    The requirement applies only if the literal `at_goal` is true.
    """
    for family, landmarks in enumerate(program.hints.landmarks):
        for number in range(len(landmarks)):
            circuit.require(-at_goal, latches[_Reached(family, number)])
        spare_steps = horizon - len(landmarks)
        if spare_steps < 0:
            circuit.require(-at_goal)
        elif spare_steps < _MAX_COUNT:
            circuit.require(-at_goal, -latches[_SpareSteps(family, at_least=spare_steps + 1)])


def _is_in_landmark(step: StageCircuit, landmark: Landmark) -> int:
    return step.circuit.or_(
        step.evaluator.exactly(condition, step.guard(actions)) for actions, condition in landmark
    )
