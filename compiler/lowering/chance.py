"""From a conformant task to a classical one, in which chance acts too.

Chance gets actions that make an open atom true, and that switch an outcome atom on or off. Every
state that a plan reaches in any scenario is then reachable in the classical task. So what the
classical analyses find there, such as reachable actions and invariants, holds in all scenarios.
With chance's actions forbidden again, its step is the step of any one world.

A search may ask for only some subgoals in a world. So each subgoal gets a *switch*: a new atom, on
which it depends whether the goal demands it. The search sets the switches itself.
"""

from collections.abc import Sequence
from dataclasses import replace

from qbfc.ir.constraints import MADE_UP
from qbfc.ir.formula import TRUE, Formula, Literal, Variable, conjoin, disjoin
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import Action, Effect, Task
from qbfc.ir.relation import Relation
from qbfc.ir.uncertainty import Uncertainty

CHANCE = f"{MADE_UP}chance"
"""The name of every action of chance."""


def is_wanted(subgoal: int) -> Literal:
    """The atom that makes the goal of a `task_with_chance` demand the subgoal of this number."""
    return Literal(f"{MADE_UP}wanted-{subgoal}", ())


def task_with_chance(task: Task, subgoals: Sequence[Formula]) -> Task:
    """The classical task, whose goal is that each subgoal holds if it `is_wanted`."""
    switches = [is_wanted(number) for number, _ in enumerate(subgoals)]
    by_chance = [_chance_action(atom, ()) for atom in (*task.uncertainty.open_atoms, *switches)]
    for predicate, domains in task.uncertainty.outcomes.items():
        variables = tuple(Variable(f"?{place}", domain) for place, domain in enumerate(domains))
        atom = Literal(predicate, tuple(variable.name for variable in variables))
        by_chance += [_chance_action(atom, variables), _chance_action(atom.negated, variables)]
    # A search drives the switches as it likes, so no invariant may say that one stays on.
    by_chance += [_chance_action(switch.negated, ()) for switch in switches]
    demands = zip(switches, subgoals, strict=True)
    return replace(
        task,
        initial={**task.initial, **{switch.predicate: Relation.of(0, ()) for switch in switches}},
        actions=(*task.actions, *by_chance),
        goal=conjoin(disjoin((switch.negated, subgoal)) for switch, subgoal in demands),
        facts=TaskProperties(),
        uncertainty=Uncertainty(),
    )


def _chance_action(literal: Literal, parameters: tuple[Variable, ...]) -> Action:
    # No plan ever shows it, so it needs no arguments.
    return Action(CHANCE, (), parameters, TRUE, effects=(Effect(literal),))
