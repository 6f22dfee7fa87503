"""Circuits whose only plans are given ones, and solvers that stand in for real ones."""

import os
from dataclasses import dataclass, field

import pytest

from qbfc.backends.solvers.pysat_solver import PysatSolver
from qbfc.backends.solvers.solver import Answer, Solver
from qbfc.ir.circuit import FALSE, Block, Circuit
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap, PlanStep, StepMap

OBJECTS = tuple(f"o{number}" for number in range(16))
ACTIONS = (("wait", ()), ("move", ("a", "b")), ("take", ("c", 0)))
PLAN = (PlanStep("move", ("o11", "o4")), PlanStep("take", ("o15", "o0")))


def secret(plans, one_hot, quantified=False):
    """An encoding of exactly these plans of two steps. Slots that a plan leaves unused are free."""
    circuit = Circuit()

    def choice(count):
        if one_hot:
            return Choice(tuple(circuit.variable() for _ in range(count)), tuple(range(count)))
        return Choice((*(circuit.variable() for _ in range((count - 1).bit_length())), FALSE))

    def spelling(choice, number):
        for place, literal in enumerate(choice.literals):
            yield literal if (place == number if one_hot else number >> place & 1) else -literal

    def literals(step, planned):
        number = [name for name, _ in ACTIONS].index(planned.action)
        yield from spelling(step.action, number)
        for term, name in zip(ACTIONS[number][1], planned.arguments, strict=True):
            if isinstance(term, str):
                yield from spelling(step.slots[term], OBJECTS.index(name))

    steps = tuple(StepMap(choice(3), {slot: choice(16) for slot in "abc"}) for _ in range(2))
    is_plan = circuit.or_(
        circuit.and_(x for pair in zip(steps, plan, strict=True) for x in literals(*pair))
        for plan in plans
    )
    if quantified:
        y, q = circuit.variable(Block.UNIVERSAL), circuit.variable(Block.INNER)
        circuit.require(circuit.iff(y, q))
        circuit.require(is_plan, q)
    else:
        circuit.require(is_plan)
    return Encoded(circuit, PlanMap(OBJECTS, ACTIONS, steps), "qbf", 2, True, ("", ""))


@dataclass(frozen=True)
class Distorted(Solver):
    """A SAT solver whose answers pass through `distort(answer, preprocessor, call number)`."""

    distort: object
    calls: list = field(default_factory=list)

    @classmethod
    def by(cls, distort):
        return cls("distorted", "dimacs", "", distort)

    def is_installed(self):
        return True

    def decide(self, circuit, wanted=(), preprocessor=None) -> Answer:
        self.calls.append(preprocessor)
        answer = PysatSolver.of("minisat22").decide(circuit, wanted)
        return self.distort(answer, preprocessor, len(self.calls))


def need(*tools):
    for tool in filter(None, tools):
        if not tool.is_installed():
            stop = pytest.fail if os.environ.get("QBFC_REQUIRE_SOLVERS") else pytest.skip
            stop(f"{tool.name} is not installed; {tool.installation}")
