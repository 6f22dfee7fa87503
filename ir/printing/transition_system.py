"""The text of a transition system: its state variables, and then each of its circuits."""

from collections.abc import Iterator

from qbfc.ir.diagnostics import printable
from qbfc.ir.printing.circuit import Labels, body_lines, plan_map_lines
from qbfc.ir.printing.notation import Notation
from qbfc.ir.transition_system import Partition, StateCircuit, TransitionSystem


def system_lines(system: TransitionSystem) -> Iterator[str]:
    for variable in system.variables:
        yield f"state {printable(variable.name)} initially {str(variable.initial).lower()}"
    if system.cost_bound is not None:
        yield f"cost at most {system.cost_bound} units"
    sections = {
        "transition": _transition_lines(system),
        "goal": _condition_lines(system.goal, Labels(system.goal.circuit)),
        "invariants": _condition_lines(system.invariants, Labels(system.invariants.circuit)),
    }
    for title, lines in sections.items():
        yield title
        for line in lines:
            yield f"  {line}"


def _condition_lines(condition: StateCircuit, labels: Labels) -> Iterator[str]:
    """The circuit's variables for the state bear the state variables' names, so need no line."""
    if condition.inputs:
        yield f"inputs {labels.joined(condition.inputs)}"
    yield from body_lines(condition.circuit, labels)


def _transition_lines(system: TransitionSystem) -> Iterator[str]:
    """The step's circuit and its outputs. A step is `acting` unless it is idle."""
    step = system.step
    labels = Labels(system.transition.circuit)
    yield from _condition_lines(system.transition, labels)
    for variable, literal in zip(system.variables, step.successor, strict=True):
        yield f"next {printable(variable.name)} = {labels.literal(literal)}"
    yield f"acting if {labels.literal(step.acting)}"
    if step.cost:
        yield f"cost binary({labels.joined(step.cost, ', ')})"
    notation = Notation.untyped(system.names.objects)
    yield from plan_map_lines(system.plan_map([step]), labels, notation)
    if system.partition:
        yield from _partition_lines(system.partition, labels, notation)


def _partition_lines(partition: Partition, labels: Labels, notation: Notation) -> Iterator[str]:
    """The same step once more, ground action by ground action, and the goal's conjuncts."""
    for number, action in enumerate(partition.actions):
        yield f"a{number} needs {labels.joined(action.preconditions) or 'nothing'}"
        for atom, value, condition in action.effects:
            made = notation.formula(atom if value else atom.negated)
            yield f"a{number} makes {made} if {labels.literal(condition)}"
        for amount, condition in action.costs:
            yield f"a{number} costs {amount} if {labels.literal(condition)}"
    yield f"subgoals {labels.joined(partition.subgoals) or 'none'}"
