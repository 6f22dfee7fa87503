"""Turns a transition system into a sequential circuit, whose inputs are free in every cycle.

A system allows only the inputs that satisfy its clauses, and AIGER 1.0 has no constraints. So one
more latch remembers that some step has broken a clause, and keeps the output false from then on.
The output can thus become true just if allowed steps lead to a goal state.

AIGER 1.0 starts every latch at 0. An atom that is true at first is therefore stored negated.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from qbfc.ir.circuit import Block, Circuit, signed
from qbfc.ir.plan import PlanMap
from qbfc.ir.transition_system import Step, TransitionSystem


class Latch(NamedTuple):
    """A variable that is false at first, and then has the value that `next` had a cycle before."""

    variable: int
    next: int


@dataclass(frozen=True)
class Sequential:
    """A circuit without clauses. Each of its variables is an input or a latch."""

    circuit: Circuit
    inputs: tuple[int, ...]
    latches: tuple[Latch, ...]
    output: int
    plan_map: PlanMap
    """Its one step is spelled by inputs, and is read once for each cycle."""


def sequential_circuit(system: TransitionSystem) -> Sequential:
    """The circuit that takes one step of the system in each cycle."""
    circuit = Circuit()
    stored = []
    state = []
    for variable in system.variables:
        name = f"not:{variable.name}" if variable.initial else variable.name
        stored.append(circuit.variable(name=name))
        state.append(signed(stored[-1], not variable.initial))
    has_failed = circuit.variable(name="illegal-step")

    # The invariants are demanded of the present state, so that an induction can assume them.
    system.invariants.copy_into(circuit, state, Block.OUTER)
    is_sound = circuit.and_((-has_failed, _take_clauses(circuit)))
    step = system.step.renamed(system.transition.copy_into(circuit, state, Block.OUTER, "step"))
    step = _spelled_by_inputs(circuit, step)
    is_allowed = circuit.and_((is_sound, _take_clauses(circuit)))
    system.add_goal(circuit, state)
    at_goal = circuit.and_((is_sound, _take_clauses(circuit)))

    latches = []
    for latch, variable, successor in zip(stored, system.variables, step.successor, strict=True):
        latches.append(Latch(latch, signed(successor, not variable.initial)))
    latches.append(Latch(has_failed, -is_allowed))

    is_latch = {*stored, has_failed}
    inputs = [variable for variable in circuit.variables if variable not in is_latch]
    if not inputs:
        # Most witnesses show a cycle only by its inputs.
        inputs.append(circuit.variable(name="unused"))
    return Sequential(circuit, tuple(inputs), tuple(latches), at_goal, system.plan_map([step]))


def _take_clauses(circuit: Circuit) -> int:
    """Remove the circuit's clauses, and return a literal that is true if they all are."""
    all_hold = circuit.and_([circuit.or_(clause) for clause in circuit.clauses])
    circuit.clauses.clear()
    return all_hold


def _spelled_by_inputs(circuit: Circuit, step: Step) -> Step:
    """Give each gate among the step's choices an equal input, since a witness has only inputs."""
    inputs: dict[int, int] = {}

    def as_input(literal: int) -> int:
        gate = abs(literal)
        if gate not in circuit.gates:
            return literal
        if gate not in inputs:
            inputs[gate] = circuit.variable(name="choice")
            circuit.require(circuit.iff(inputs[gate], gate))
        return signed(inputs[gate], literal > 0)

    return replace(step, choices=step.choices.renamed(as_input))
