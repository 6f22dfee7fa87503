from dataclasses import dataclass, replace

from qbfc.ir.circuit import Circuit
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap, StepMap
from qbfc.passes.base import CircuitPass, Keeps


@dataclass(frozen=True)
class ProjectPlans(CircuitPass):
    """Spell each plan in one way, in variables that a projected model counter is shown.

    A slot that the step's action does not show, being unused or a witness, is fixed to zeros.
    """

    name = "project-plans"
    keeps = Keeps.EVERY_PLAN

    def run(self, encoded: Encoded) -> Encoded:
        encoded.plan_map.refuse_branches("counting plans")
        circuit, old = replace(encoded.circuit), encoded.plan_map
        steps = tuple(_shown(circuit, old, step, time) for time, step in enumerate(old.steps))
        plan_map = replace(old, steps=steps)
        return replace(
            encoded, circuit=circuit, plan_map=plan_map, shown=tuple(plan_map.literals())
        )


def _shown(circuit: Circuit, plan_map: PlanMap, step: StepMap, time: int) -> StepMap:
    def copy(name: str, choice: Choice, *guard: int) -> Choice:
        places = range(len(choice.literals))
        variables = tuple(circuit.variable(name=f"shown:{name}.{n}@{time}") for n in places)
        for variable, literal in zip(variables, choice.literals, strict=True):
            circuit.require(circuit.iff(variable, circuit.and_((literal, *guard))))
        return Choice(variables, choice.options)

    def shows(slot: str) -> int:
        users = (n for n, (_, terms) in enumerate(plan_map.actions) if slot in terms)
        return circuit.or_(circuit.and_(step.action.spelling(number)) for number in users)

    slots = {slot: copy(slot, choice, shows(slot)) for slot, choice in step.slots.items()}
    return StepMap(copy("action", step.action), slots)
