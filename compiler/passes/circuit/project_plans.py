"""The `project-plans` pass, which makes the plans correspond one to one to projected models.

One plan can have several models, which differ in slots that the plan does not show. So each step's
action and slots are copied to new variables, with zeros for those slots, and a counter is told to
project onto the copies. They are only defined, and restrict nothing.
"""

from dataclasses import dataclass, replace

from qbfc.ir.circuit import Circuit
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap, StepMap
from qbfc.passes.base import Assumes, CircuitPass, Keeps


@dataclass(frozen=True)
class ProjectPlans(CircuitPass):
    """Spell each plan in one way, in variables that a projected model counter is shown.

    A slot that the step's action does not show, being unused or a witness, is fixed to zeros.
    """

    name = "project-plans"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    def run(self, encoded: Encoded) -> Encoded:
        encoded.plan_map.refuse_branches("counting plans")
        circuit = replace(encoded.circuit)  # A copy, since gates are added to it.
        old = encoded.plan_map
        steps = tuple(_shown_step(circuit, old, time) for time in range(len(old.steps)))
        plan_map = replace(old, steps=steps)
        shown = tuple(plan_map.literals())
        return replace(encoded, circuit=circuit, plan_map=plan_map, shown=shown)


def _shown_step(circuit: Circuit, plan_map: PlanMap, time: int) -> StepMap:
    """Copy the choices of one step to new variables."""
    step = plan_map.steps[time]

    def copy(name: str, choice: Choice, *conditions: int) -> Choice:
        """Define variables that equal the choice's literals under the conditions, and else zero."""
        bits = range(len(choice.literals))
        variables = tuple(circuit.variable(name=f"shown:{name}.{bit}@{time}") for bit in bits)
        for variable, literal in zip(variables, choice.literals, strict=True):
            circuit.require(circuit.iff(variable, circuit.and_((literal, *conditions))))
        return Choice(variables, choice.options)

    def is_shown(slot: str) -> int:
        """Return a literal for "the step's action has the slot among its arguments"."""
        actions = (n for n, (_, arguments) in enumerate(plan_map.actions) if slot in arguments)
        return circuit.or_(circuit.and_(step.action.spelling(action)) for action in actions)

    slots = {slot: copy(slot, choice, is_shown(slot)) for slot, choice in step.slots.items()}
    return StepMap(copy("action", step.action), slots)
