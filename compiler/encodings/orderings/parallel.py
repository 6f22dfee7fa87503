"""∃-step plans: a step takes any ground actions that can run one by one in a fixed order."""

from collections.abc import Iterator

from qbfc.analysis.needs import needs_and_makes
from qbfc.analysis.strips import is_ground
from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE
from qbfc.ir.components import components
from qbfc.ir.constraints import Guard, Program, Stage


def allows_parallel_steps(program: Program) -> bool:
    return is_ground(program) and not program.definitions


def running_order(stage: Stage) -> list[int]:
    """Actions before those that would spoil them, wherever that is not mutual."""
    count = len(stage.selectors)
    # A node for each conflict keeps the graph linear in size.
    waits_for: dict[int, list[int]] = {action: [] for action in range(count)}
    for node, (spoilers, victims) in enumerate(_conflicts(stage), count):
        waits_for[node] = sorted(victims)
        for action in spoilers:
            waits_for[action].append(node)
    return [node for group in components(waits_for) for node in sorted(group) if node < count]


def forbid_interference(step: StageCircuit) -> None:
    circuit, selectors = step.circuit, step.selection.taken
    places = {action: place for place, action in enumerate(step.selection.choice.options or ())}
    for spoilers, victims in _conflicts(step.stage):
        spoiled, pending = FALSE, list[int]()
        for action in sorted(spoilers | victims, key=places.__getitem__):
            if action in victims:
                if pending:
                    spoiled, pending = circuit.or_((spoiled, *pending)), []
                circuit.require(-spoiled, -selectors[action])
            if action in spoilers:
                pending.append(selectors[action])


def _conflicts(stage: Stage) -> Iterator[tuple[Guard, Guard]]:
    """Spoilers and victims: no victim may follow a spoiler within a step."""
    needs, makes = needs_and_makes(stage)
    for literal, makers in makes.items():
        opposite = literal._replace(positive=not literal.positive)
        victims = needs.get(opposite, frozenset())
        if literal.positive and not makers.isdisjoint(makes.get(opposite, ())):
            # Elsewhere the state's own clauses rule out adding and deleting at once.
            victims |= makes[opposite]
        if victims:
            yield makers, victims
