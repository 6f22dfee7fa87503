"""The text of circuits: of an encoded formula, and of a transition system."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.diagnostics import VerificationError, counted, printable
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import GOAL, Choice, PlanMap
from qbfc.ir.printing.notation import Notation

# Few runs have a transition system.
if TYPE_CHECKING:
    from qbfc.ir.transition_system import Partition, StateCircuit, TransitionSystem


class Labels:
    """A different text for each literal of a circuit: a variable's name, or `g` and a number."""

    def __init__(self, circuit: Circuit) -> None:
        self._labels = {TRUE: "true", FALSE: "false"}
        for gate in circuit.gates:
            self._labels[gate] = f"g{gate}"
        for variable in circuit.variables:
            self._labels[variable] = printable(circuit.names.get(variable, f"v{variable}"))
        uses = Counter(self._labels.values())
        for variable in circuit.variables:
            if uses[self._labels[variable]] > 1:
                self._labels[variable] += f"~{variable}"

    def literal(self, literal: int) -> str:
        if literal in self._labels:
            return self._labels[literal]
        return f"-{self._labels[-literal]}"

    def joined(self, literals: Iterable[int], separator: str = " ") -> str:
        return separator.join(map(self.literal, literals))


def circuit_lines(encoded: Encoded) -> Iterator[str]:
    if encoded.circuit.instances:
        # An instance is a copy of a template that was left unexpanded, on the short cut to CNF.
        raise VerificationError("a circuit with instances cannot be printed")
    labels = Labels(encoded.circuit)
    notation = Notation.untyped(encoded.plan_map.objects)
    yield from gate_lines(encoded.circuit, labels)
    limit = "exactly" if encoded.exact else "at most"
    asked = f"{limit} {counted(encoded.bound, 'step')}"
    if encoded.question:
        asked = f"a {encoded.question.within(encoded.bound)}"
    if encoded.max_cost is not None:
        asked += f" and a cost of at most {encoded.max_cost}"
    yield f"encoding {encoded.encoding}, for {asked}"
    yield from plan_map_lines(encoded.plan_map, labels, notation)
    if encoded.shown is not None:
        # A model counter projects the models onto these variables.
        yield f"shown {labels.joined(encoded.shown) or 'none'}"
    yield from notation.invariant_lines(encoded.invariants)


def gate_lines(circuit: Circuit, labels: Labels | None = None) -> Iterator[str]:
    """The text of a bare circuit, such as a template."""
    labels = labels or Labels(circuit)
    for quantified in circuit.prefix():
        yield f"{quantified.quantifier} {labels.joined(quantified.variables)}"
    yield from body_lines(circuit, labels)


def body_lines(circuit: Circuit, labels: Labels) -> Iterator[str]:
    """The gates and the clauses."""
    for gate, inputs in circuit.gates.items():
        yield f"{labels.literal(gate)} = and({labels.joined(inputs, ', ')})"
    for literal, name in circuit.names.items():
        if literal not in circuit.variables:
            yield f"name {printable(name)} = {labels.literal(literal)}"
    for clause in circuit.clauses:
        yield f"require {labels.joined(clause, ' or ') or 'false'}"


def plan_map_lines(plan_map: PlanMap, labels: Labels, notation: Notation) -> Iterator[str]:
    """Which literals spell each step, and the ∀ variables, if any, that branch between steps."""

    def action_name(number: int) -> str:
        return f"a{number}" if number < len(plan_map.actions) else "idle"

    yield notation.objects_line()
    for number, (name, arguments) in enumerate(plan_map.actions):
        yield f"action a{number} = {notation.call(name, arguments)}"
    if plan_map.branches:
        yield f"branches {labels.joined(plan_map.branches)}"
    for time, step in enumerate(plan_map.steps):
        yield f"step {time} action: {_choice_text(step.action, labels, action_name)}"
        for slot, choice in step.slots.items():
            yield f"step {time} slot {slot}: {_choice_text(choice, labels, notation.term)}"
    if controller := plan_map.controller:

        def target_name(number: int) -> str:
            return "goal" if number == GOAL else f"step {number}"

        yield f"start: {_choice_text(controller.start, labels, target_name)}"
        for node, targets in enumerate(controller.targets):
            for outcome, choice in enumerate(targets):
                yield f"step {node} outcome {outcome}: {_choice_text(choice, labels, target_name)}"
    if plan_map.state is not None:
        yield f"state at time {plan_map.state.time}"
        for atom, literal in plan_map.state.atoms.items():
            yield f"  {printable(atom)} if {labels.literal(literal)}"


def _choice_text(choice: Choice, labels: Labels, option_name: Callable[[int], str]) -> str:
    """The bits of a number in binary, or else the literal that picks each option."""
    if choice.options is None:
        return f"binary({labels.joined(choice.literals, ', ')})"
    cases = [
        f"{option_name(option)} if {labels.literal(literal)}"
        for option, literal in zip(choice.options, choice.literals, strict=True)
    ]
    return ", ".join(cases) or "none"


def system_lines(system: "TransitionSystem") -> Iterator[str]:
    for variable in system.variables:
        initial = "unknown" if variable.atom in system.open_atoms else str(variable.initial).lower()
        yield f"state {printable(variable.name)} initially {initial}"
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


def _condition_lines(condition: "StateCircuit", labels: Labels) -> Iterator[str]:
    """The circuit's variables for the state bear the state variables' names, so need no line."""
    if condition.inputs:
        yield f"inputs {labels.joined(condition.inputs)}"
    yield from body_lines(condition.circuit, labels)


def _transition_lines(system: "TransitionSystem") -> Iterator[str]:
    """The step's circuit and its outputs. A step is `acting` unless it is idle."""
    step = system.step
    labels = Labels(system.transition.circuit)
    yield from _condition_lines(system.transition, labels)
    if system.outcomes:
        yield f"chance picks {labels.joined(system.outcomes.values())}"
    for variable, literal in zip(system.variables, step.successor, strict=True):
        yield f"next {printable(variable.name)} = {labels.literal(literal)}"
    yield f"acting if {labels.literal(step.acting)}"
    if step.cost:
        yield f"cost binary({labels.joined(step.cost, ', ')})"
    notation = Notation.untyped(system.names.objects)
    yield from plan_map_lines(system.plan_map([step]), labels, notation)
    if system.partition:
        yield from _partition_lines(system.partition, labels, notation)


def _partition_lines(partition: "Partition", labels: Labels, notation: Notation) -> Iterator[str]:
    """The same step once more, ground action by ground action, and the goal's conjuncts."""
    for number, action in enumerate(partition.actions):
        yield f"a{number} needs {labels.joined(action.preconditions) or 'nothing'}"
        for atom, value, condition in action.effects:
            made = notation.formula(atom if value else atom.negated)
            yield f"a{number} makes {made} if {labels.literal(condition)}"
        for amount, condition in action.costs:
            yield f"a{number} costs {amount} if {labels.literal(condition)}"
    yield f"subgoals {labels.joined(partition.subgoals) or 'none'}"
