"""∃-step plans: a step takes any ground actions that can run in the order of their numbers."""

from qbfc.ir.circuit import FALSE
from qbfc.ir.constraints import Guard, Program
from qbfc.lowering.ordering import needs_and_makes
from qbfc.lowering.stage import StageCircuit


def allows_parallel_steps(program: Program) -> bool:
    return not program.step.slots and not program.definitions


def forbid_interference(step: StageCircuit) -> None:
    """No action spoils what a later one of its step relies on, or adds what that one deletes."""
    needs, makes = needs_and_makes(step.stage)
    for literal, makers in makes.items():
        opposite = literal._replace(positive=not literal.positive)
        victims = needs.get(opposite, frozenset())
        if literal.positive and not makers.isdisjoint(makes.get(opposite, ())):
            # Elsewhere the state's own clauses rule out adding and deleting at once.
            victims |= makes[opposite]
        _chain(step, makers, victims)


def _chain(step: StageCircuit, spoilers: Guard, victims: Guard) -> None:
    circuit, selectors = step.circuit, step.selection.selectors
    spoiled, pending = FALSE, list[int]()
    for action in sorted(spoilers | victims):
        if action in victims:
            spoiled, pending = circuit.or_((spoiled, *pending)), []
            circuit.require(-spoiled, -selectors[action])
        if action in spoilers:
            pending.append(selectors[action])
