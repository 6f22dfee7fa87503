"""The verifier of a plan map, and of a circuit together with its map.

It asks only for what reading a plan relies on. A map may have no steps, its literals may be
constants or gates, and a step needs no slot for an action that it cannot pick.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import chain
from numbers import Integral

from qbfc.ir.circuit import FALSE, Circuit
from qbfc.ir.diagnostics import VerificationError, counted
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap, StateMap, StepMap
from qbfc.ir.verification.circuit import nodes_of, verify_circuit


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
