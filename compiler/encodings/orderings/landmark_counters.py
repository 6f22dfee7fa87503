"""Counting the steps that reach no new landmark.

With L disjoint landmarks, a plan of k steps has exactly k - L such steps. Saying so turns
a pigeonhole argument, which SAT solvers cannot make, into unit propagation.
"""

from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.template import Ports

_MAX_COUNT = 24


def count_spare_steps(step: StageCircuit) -> None:
    circuit, template = step.circuit, step.template
    for family, landmarks in enumerate(step.program.hints.landmarks):
        progress = []
        for number, landmark in enumerate(landmarks):
            key = ("reached", family, number)
            reached = template.latch(key, FALSE)
            hit = circuit.or_(step.evaluator.exactly(f, step.guard(g)) for g, f in landmark)
            template.store(key, circuit.or_((reached, hit)))
            progress.append(circuit.and_((-reached, hit)))
        is_spare, one_fewer = -circuit.or_(progress), TRUE
        for count in range(1, _MAX_COUNT + 1):
            key = ("spare", family, count)
            at_least = template.latch(key, FALSE)
            template.store(key, circuit.or_((at_least, circuit.and_((one_fewer, is_spare)))))
            one_fewer = at_least


def limit_spare_steps(
    program: Program, circuit: Circuit, state: Ports, steps: int, goal: int
) -> None:
    """What the counters say if `goal` is reached in `state`, after that many steps."""
    for family, landmarks in enumerate(program.hints.landmarks):
        for number in range(len(landmarks)):
            circuit.require(-goal, state["reached", family, number])
        slack = steps - len(landmarks)
        if slack < 0:
            circuit.require(-goal)
        elif slack < _MAX_COUNT:
            circuit.require(-goal, -state["spare", family, slack + 1])
