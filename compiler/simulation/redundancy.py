"""Shortens a plan by greedy action elimination."""

from collections.abc import Sequence
from typing import TypeAlias

from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.simulation.simulator import Instance, Simulator
from qbfc.simulation.state import Fact
from qbfc.simulation.validation import validate

_Steps: TypeAlias = list[tuple[PlanStep, Instance]]


def remove_redundant_steps(task: Task, plan: Sequence[PlanStep]) -> Plan:
    """Drop a step, and the later ones that then cannot run, wherever the goal is still reached.

    An invalid plan comes back unchanged, for the caller's own validation to find.
    """
    if not validate(task, plan).valid:
        return tuple(plan)
    simulator = Simulator(task)
    steps = [(step, simulator.instance(step)) for step in plan]
    # Dropping a late step can free an early one.
    while len(shorter := _sweep(simulator, steps)) < len(steps):
        steps = shorter
    return tuple(step for step, _ in steps)


def _sweep(simulator: Simulator, steps: _Steps) -> _Steps:
    """Try to drop each step in turn. Leaves the state as it was."""
    kept: _Steps = []
    changes: list[Fact] = []
    while steps:
        first, *rest = steps
        finish = _finish(simulator, rest)
        if finish is None:
            kept.append(first)
            changes += simulator.apply(first[1])
        steps = rest if finish is None else finish
    simulator.state.flip(changes)
    return kept


def _finish(simulator: Simulator, steps: _Steps) -> _Steps | None:
    """The steps that can run in turn, if they reach the goal. Leaves the state as it was."""
    ran: _Steps = []
    changes: list[Fact] = []
    for step, instance in steps:
        if simulator.is_applicable(instance):
            ran.append((step, instance))
            changes += simulator.apply(instance)
    is_at_goal = simulator.is_at_goal()
    simulator.state.flip(changes)
    return ran if is_at_goal else None
