"""The verifier of a transition system: its circuits, and the literals that lead into them."""

from itertools import chain

from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.transition_system import Partition, StateCircuit, TransitionSystem
from qbfc.ir.verification.circuit import nodes_of, verify_circuit
from qbfc.ir.verification.encoded import verify_plan_map


def verify_system(system: TransitionSystem) -> None:
    """Check that each circuit sees the whole state, and that the step gives a whole state."""
    width = len(system.variables)
    _verify_state_circuit(system.transition, width, "the transition")
    _verify_state_circuit(system.goal, width, "the goal")
    _verify_state_circuit(system.invariants, width, "the invariants")
    if system.invariants.inputs:
        raise VerificationError("the invariants have inputs")

    step, circuit = system.step, system.transition.circuit
    if len(step.successor) != width:
        raise VerificationError("the successor lacks a literal for each state variable")
    nodes = nodes_of(circuit)
    conditions = system.partition.conditions() if system.partition else set()
    for literal in (*step.successor, step.acting, *step.cost, *conditions):
        if abs(literal) not in nodes:
            raise VerificationError(f"the step has {literal}, which is no literal of its circuit")
    verify_plan_map(circuit, system.plan_map([step]))
    if system.partition:
        _verify_partition(system.partition, conditions, system)


def _verify_partition(partition: Partition, conditions: set[int], system: TransitionSystem) -> None:
    if len(partition.actions) != len(system.names.actions):
        raise VerificationError("the partition must have one part for each action")
    cone = system.transition.circuit.cone(conditions)
    support = set(map(abs, chain(conditions, *cone.values())))
    if not support.isdisjoint(system.transition.inputs):
        raise VerificationError("a condition of the partition depends on an input")


def _verify_state_circuit(part: StateCircuit, width: int, owner: str) -> None:
    verify_circuit(part.circuit)
    if part.circuit.is_quantified or part.circuit.instances:
        raise VerificationError(f"{owner} must be made of plain gates, without a ∀")
    variables = part.circuit.variables.keys() & part.state
    if len(part.state) != width or len(variables) != width:
        raise VerificationError(f"{owner} must have a variable of its own for each state variable")
