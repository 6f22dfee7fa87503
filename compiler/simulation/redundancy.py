"""Shortens a plan by greedy action elimination (Nakhost and Müller 2010).

A step is left out on trial, with every later step that then cannot run. If the rest still reaches
the goal, it becomes the plan. Each such plan has just been simulated, so it is valid.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.simulation.simulator import Instance, Simulator
from qbfc.simulation.state import Fact
from qbfc.simulation.validation import validate


class _Step(NamedTuple):
    """A step as the plan names it, and as the simulator runs it."""

    named: PlanStep
    instance: Instance


def remove_redundant_steps(task: Task, plan: Sequence[PlanStep]) -> Plan:
    """Drop a step, and the later ones that then cannot run, wherever the goal is still reached.

    An invalid plan comes back unchanged, for the caller's own validation to find.
    """
    if not validate(task, plan).valid:
        return tuple(plan)
    simulator = Simulator(task)
    steps = [_Step(step, simulator.instance(step)) for step in plan]
    # Dropping a late step can make an early one needless, so the sweep is repeated.
    while len(shorter := _sweep(simulator, steps)) < len(steps):
        steps = shorter
    return tuple(step.named for step in steps)


def _sweep(simulator: Simulator, steps: list[_Step]) -> list[_Step]:
    """Try to drop each step in turn, and return those that stay. The state is left as it was."""
    kept: list[_Step] = []
    changes: list[Fact] = []
    while steps:
        first, *rest = steps
        without_first = _run_to_goal(simulator, rest)
        if without_first is None:
            kept.append(first)
            changes += simulator.apply(first.instance)
            steps = rest
        else:
            steps = without_first
    simulator.state.flip(changes)
    return kept


def _run_to_goal(simulator: Simulator, steps: list[_Step]) -> list[_Step] | None:
    """Run the steps that can run, and return them if they reach the goal.

    The state is left as it was.
    """
    ran: list[_Step] = []
    changes: list[Fact] = []
    for step in steps:
        if simulator.is_applicable(step.instance):
            ran.append(step)
            changes += simulator.apply(step.instance)
    is_at_goal = simulator.is_at_goal()
    simulator.state.flip(changes)
    return ran if is_at_goal else None
