"""A step with ground actions, taken apart into what each action requires, does and costs.

Without slots, every condition is made of gates over the state alone. The stages have built most of
those gates already, and equal gates are shared, so this adds few to the step's circuit.
"""

from collections.abc import Collection

from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.constraints import Access, Program
from qbfc.ir.formula import FALSE, Formula, Literal, conjoin, conjuncts, disjoin, negate
from qbfc.ir.transition_system import GroundAction, GroundCost, GroundEffect, Partition


def ground_goal(program: Program) -> Formula:
    """Return the goal of a program without slots as one formula."""
    goal = program.goal
    if not goal.selectors:
        return FALSE
    return conjoin([*goal.constraints, *map(_demand, goal.reads)])


def partition(step: StageCircuit, state_atoms: Collection[Literal]) -> Partition:
    """Split the step by action. Effects on atoms outside the state are left out."""
    stage, holds = step.stage, step.evaluator.holds
    preconditions: list[list[int]] = [[] for _ in stage.selectors]
    effects: list[list[GroundEffect]] = [[] for _ in stage.selectors]
    costs: list[list[GroundCost]] = [[] for _ in stage.selectors]

    demands = [*stage.constraints.items()]
    demands += [(_demand(read), actions) for read, actions in stage.reads.items()]
    for formula, actions in demands:
        precondition = holds(formula)
        for action in actions:
            preconditions[action].append(precondition)
    for write, actions in stage.writes.items():
        if write.literal.atom in state_atoms:
            effect = GroundEffect(
                write.literal.atom, write.literal.positive, holds(write.condition)
            )
            for action in actions:
                effects[action].append(effect)
    for charge, actions in stage.costs.items():
        cost = GroundCost(charge.amount, holds(charge.condition))
        for action in actions:
            costs[action].append(cost)

    return Partition(
        actions=tuple(map(GroundAction, preconditions, effects, costs)),
        subgoals=tuple(map(holds, conjuncts(ground_goal(step.program)))),
    )


def _demand(read: Access) -> Formula:
    """Return what a read demands: its literal, if its condition holds."""
    return disjoin((negate(read.condition), read.literal))
