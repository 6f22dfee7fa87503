"""Parallel steps: a step takes any ground actions that can run one by one in a fixed order.

These are the ∃-step plans of Rintanen, Heljanko and Niemelä, "Planning as satisfiability: parallel
plans and algorithms for plan search" (2006). The formula checks every action of a step against the
state before the step, and applies all effects at once. That equals running them in order, provided
that no action falsifies a literal that a later action of the same step relies on. This module picks
the order, and forbids such pairs.
"""

from collections.abc import Iterator
from typing import NamedTuple

from qbfc.analysis.needs import needs_and_makes
from qbfc.analysis.strips import is_ground
from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import FALSE
from qbfc.ir.components import components
from qbfc.ir.constraints import Guard, Program, Stage


class _Conflict(NamedTuple):
    """The actions that clash over one literal. Within a step, no victim may follow a disabler."""

    disablers: Guard
    victims: Guard


def allows_parallel_steps(program: Program) -> bool:
    """Tell whether all conflicts can be seen: slots and derived atoms would hide some."""
    return is_ground(program) and not program.definitions


def running_order(stage: Stage) -> list[int]:
    """Order the actions so that victims precede their disablers, except on cycles of conflicts.

    Any order would be sound. This one lets more actions share a step.
    """
    action_count = len(stage.selectors)
    # Edges go from disablers to victims. A node for each conflict in between keeps the graph
    # linear in size. Those nodes are numbered after the actions.
    runs_after: dict[int, list[int]] = {action: [] for action in range(action_count)}
    for node, conflict in enumerate(_conflicts(stage), start=action_count):
        runs_after[node] = sorted(conflict.victims)
        for action in conflict.disablers:
            runs_after[action].append(node)
    order = []
    for component in components(runs_after):
        order += sorted(node for node in component if node < action_count)
    return order


def forbid_interference(step: StageCircuit) -> None:
    """Forbid each action in a step that also takes an earlier action that disables it.

    For each conflict, a chain of ORs runs along the order. So the size is linear.
    """
    circuit, taken = step.circuit, step.selection.taken
    order = step.selection.choice.options
    assert order is not None
    position = {action: index for index, action in enumerate(order)}
    for disablers, victims in _conflicts(step.stage):
        is_disabled = FALSE
        # The disablers since the last victim join the chain together, in one gate.
        recent_disablers: list[int] = []
        for action in sorted(disablers | victims, key=position.__getitem__):
            if action in victims:
                if recent_disablers:
                    is_disabled = circuit.or_((is_disabled, *recent_disablers))
                    recent_disablers = []
                circuit.require(-is_disabled, -taken[action])
            if action in disablers:
                recent_disablers.append(taken[action])


def _conflicts(stage: Stage) -> Iterator[_Conflict]:
    """Yield a conflict for each literal that one action makes true and another needs false."""
    needs, makes = needs_and_makes(stage)
    for literal, makers in makes.items():
        opposite = literal.negated
        victims = needs.get(opposite, frozenset())
        # The clauses of an atom usually forbid a step to both add and delete it. But if a single
        # action does both, they let the add win. That is right only if no delete runs later.
        if literal.positive and not makers.isdisjoint(makes.get(opposite, ())):
            victims |= makes[opposite]
        if victims:
            yield _Conflict(disablers=makers, victims=victims)
