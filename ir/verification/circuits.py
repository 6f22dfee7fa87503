"""The verifiers of circuits: alone, as an encoded formula, and as a transition system."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import chain
from numbers import Integral
from typing import TYPE_CHECKING

from qbfc.ir.circuit import FALSE, TRUE, Circuit, checked_block
from qbfc.ir.diagnostics import VerificationError, counted
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap, StateMap, StepMap

# Few runs have a transition system.
if TYPE_CHECKING:
    from qbfc.ir.transition_system import Partition, StateCircuit, TransitionSystem


def verify_circuit(circuit: Circuit) -> None:
    _verify_type(circuit, Circuit)
    for block in set(circuit.variables.values()):
        checked_block(block)
    if not circuit.variables.keys().isdisjoint(circuit.gates):
        raise VerificationError("a variable is also a gate")
    for node in chain(circuit.variables, circuit.gates):
        if not TRUE < node <= circuit.size:
            raise VerificationError(f"node {node} is not between 2 and the size, {circuit.size}")
    if list(circuit.gates) != sorted(circuit.gates):
        raise VerificationError("the gates are not in ascending order")
    for gate, inputs in circuit.gates.items():
        if any(abs(literal) >= gate for literal in inputs):
            raise VerificationError(f"gate {gate} reads a later node")
    used = set(map(abs, chain(*circuit.gates.values(), *circuit.clauses)))
    missing = used - nodes_of(circuit)
    if missing:
        raise VerificationError(f"node {min(missing)} does not exist")


def nodes_of(circuit: Circuit) -> set[int]:
    """All nodes, with those inside instances."""
    nodes = {TRUE, *circuit.variables, *circuit.gates}
    for instance in circuit.instances:
        nodes.update(map(abs, instance.renaming[1:].tolist()))
    return nodes


# The verifier of a plan map, and of a circuit together with its map.
#
# It asks only for what reading a plan relies on. A map may have no steps, its literals may be
# constants or gates, and a step needs no slot for an action that it cannot pick.


def verify_encoded(encoded: Encoded) -> None:
    """Check the circuit, the plan map and the shown variables."""
    verify_circuit(encoded.circuit)
    verify_plan_map(encoded.circuit, encoded.plan_map)
    if encoded.shown is not None:
        _verify_literals(encoded.shown, nodes_of(encoded.circuit), "the list of shown variables")


def verify_plan_map(circuit: Circuit, plan_map: PlanMap) -> None:
    """Check that the map spells plans, in a circuit that has passed `verify_circuit`."""
    _verify_type(plan_map, PlanMap)
    _verify_actions(plan_map)
    _verify_steps(plan_map)
    nodes = nodes_of(circuit)
    _verify_literals(plan_map.literals(), nodes, "the plan map")
    _verify_branches(circuit, plan_map.branches)
    _verify_independence(circuit, plan_map.literals(), plan_map.branches, "the plan")
    if plan_map.state is not None:
        _verify_state(circuit, plan_map.state, nodes)


def _verify_type(value: object, expected: type) -> None:
    if not isinstance(value, expected):
        raise VerificationError(f"{value!r:.60} is no {expected.__name__}")


def _is_natural(number: object) -> bool:
    return isinstance(number, Integral) and int(number) >= 0


def _verify_actions(plan_map: PlanMap) -> None:
    arities: dict[str, int] = {}
    for name, arguments in plan_map.actions:
        if arities.setdefault(name, len(arguments)) != len(arguments):
            raise VerificationError(
                f"the plan map has '{name}' with {counted(arities[name], 'argument')}, "
                f"and with {len(arguments)}"
            )
        objects = [argument for argument in arguments if not isinstance(argument, str)]
        _verify_objects(objects, plan_map, f"the action '{name}'")


def _verify_objects(numbers: Iterable[int], plan_map: PlanMap, owner: str) -> None:
    for number in numbers:
        if not _is_natural(number) or number >= len(plan_map.objects):
            raise VerificationError(
                f"{owner} names the object {number!r}, but the plan map has "
                f"{counted(len(plan_map.objects), 'object')}"
            )


def _verify_steps(plan_map: PlanMap) -> None:
    users_of_slot = defaultdict(list)
    for number, (_, arguments) in enumerate(plan_map.actions):
        for argument in arguments:
            if isinstance(argument, str):
                users_of_slot[argument].append(number)

    for time, step in enumerate(plan_map.steps):
        _verify_type(step, StepMap)
        _verify_choice(step.action, f"the action of step {time}")
        for slot, choice in step.slots.items():
            owner = f"the slot '{slot}' of step {time}"
            _verify_choice(choice, owner)
            _verify_objects(choice.options or (), plan_map, owner)
        for slot, users in users_of_slot.items():
            if slot not in step.slots and any(_can_pick(step.action, user) for user in users):
                raise VerificationError(f"step {time} lacks the slot '{slot}' of its actions")


def _verify_choice(choice: Choice, owner: str) -> None:
    _verify_type(choice, Choice)
    if choice.options is None:
        return
    if len(choice.options) != len(choice.literals):
        raise VerificationError(
            f"{owner} has {counted(len(choice.literals), 'literal')} "
            f"for {counted(len(choice.options), 'option')}"
        )
    for option in choice.options:
        if not _is_natural(option):
            raise VerificationError(f"{owner} has the option {option!r}, not a number from 0 up")


def _can_pick(choice: Choice, number: int) -> bool:
    """Whether the choice has a code for the number that its constants do not rule out."""
    if choice.options is None:
        return number < 2 ** len(choice.literals) and FALSE not in choice.spelling(number)
    return number in choice.picked(lambda literal: literal != FALSE)


def _verify_literals(literals: Iterable[int], nodes: Collection[int], owner: str) -> None:
    for literal in literals:
        # Python's True would pass for the literal 1, though False is no literal at all.
        is_number = isinstance(literal, Integral) and not isinstance(literal, bool)
        if not is_number or abs(literal) not in nodes:
            raise VerificationError(f"{owner} has {literal!r}, which is no literal of the circuit")


def _verify_branches(circuit: Circuit, branches: Collection[int]) -> None:
    levels = {}
    for quantified in circuit.prefix():
        if quantified.is_universal:
            levels.update(dict.fromkeys(quantified.variables, quantified.level))
    for branch in branches:
        if branch not in levels:
            raise VerificationError(f"the branch variable {branch!r} is no ∀ variable")
    if len(set(branches)) < len(branches):
        raise VerificationError("a branch variable is listed twice")
    branch_levels = [levels[branch] for branch in branches]
    if branch_levels != sorted(branch_levels):
        raise VerificationError("the branch variables are not listed outermost first")


def _verify_state(circuit: Circuit, state: StateMap, nodes: Collection[int]) -> None:
    _verify_type(state, StateMap)
    if not _is_natural(state.time):
        raise VerificationError(f"the state's time is {state.time!r}, not a number from 0 up")
    for atom in state.atoms:
        _verify_type(atom, str)
    _verify_literals(state.atoms.values(), nodes, "the state")
    _verify_independence(circuit, state.atoms.values(), allowed=(), owner="the state")


def _verify_independence(
    circuit: Circuit, literals: Collection[int], allowed: Collection[int], owner: str
) -> None:
    """Check that the literals depend on no ∀ variable but those allowed.

    A gate depends on what its inputs do, and an ∃ variable on every ∀ variable further out.
    """
    if not circuit.is_quantified:
        return
    support = set(map(abs, chain(literals, *circuit.cone(literals).values())))
    forbidden_further_out = None
    for quantified in circuit.prefix():
        for variable in quantified.variables:
            if not quantified.is_universal:
                culprit = forbidden_further_out
            elif variable in allowed:
                culprit = None
            else:
                culprit = variable
                forbidden_further_out = variable
            if culprit is not None and variable in support:
                raise _dependence_error(circuit, owner, variable, culprit)


def _dependence_error(
    circuit: Circuit, owner: str, variable: int, universal: int
) -> VerificationError:
    def name(node: int) -> str:
        return f"'{circuit.names[node]}'" if node in circuit.names else str(node)

    message = f"{owner} depends on the ∀ variable {name(universal)}"
    if variable != universal:
        message += f", through the variable {name(variable)} in block {circuit.variables[variable]}"
    return VerificationError(message)


def verify_system(system: "TransitionSystem") -> None:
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


def _verify_partition(
    partition: "Partition", conditions: set[int], system: "TransitionSystem"
) -> None:
    if len(partition.actions) != len(system.names.actions):
        raise VerificationError("the partition must have one part for each action")
    cone = system.transition.circuit.cone(conditions)
    support = set(map(abs, chain(conditions, *cone.values())))
    if not support.isdisjoint(set(system.transition.inputs) - set(system.outcomes.values())):
        raise VerificationError("a condition of the partition depends on an input")


def _verify_state_circuit(part: "StateCircuit", width: int, owner: str) -> None:
    verify_circuit(part.circuit)
    if part.circuit.is_quantified or part.circuit.instances:
        raise VerificationError(f"{owner} must be made of plain gates, without a ∀")
    variables = part.circuit.variables.keys() & part.state
    if len(part.state) != width or len(variables) != width:
        raise VerificationError(f"{owner} must have a variable of its own for each state variable")
