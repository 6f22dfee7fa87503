"""The task with ground actions, which BDDs and most proofs of unsolvability work on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from qbfc.analysis.invariants.instances import group_instances
from qbfc.backends.bdd.dependencies import Dependencies, goal_of
from qbfc.ir.formula import Literal
from qbfc.ir.plan import Plan, PlanStep
from qbfc.pipeline.driver import Driver
from qbfc.simulation.certificates import Certificate

PASSES = "invariants,static{outer=true},ground-mutexes"
"""Those that drop no reachable step, so that a proof holds of the task as it was read."""


class GroundTask:
    def __init__(self, driver: Driver, reachable: Collection[Literal] | None) -> None:
        """Without the `reachable` atoms, no proof from here can be checked."""
        self.task, self.program = driver.task, driver.program
        self._reachable = reachable
        self.goal = goal_of(self.program)
        self.graph = Dependencies(self.program)

    @cached_property
    def cliques(self) -> list[Sequence[Literal]]:
        """Of atoms that exclude each other, found by h²."""
        return [own for own in self.program.facts.exclusive if all(x.positive for x in own)]

    @cached_property
    def groups(self) -> list[list[Literal]]:
        """The instances of the lifted mutex groups."""
        atoms: dict[str, dict[Literal, None]] = defaultdict(dict)
        for access in (
            *self.program.step.reads,
            *self.program.goal.reads,
            *self.program.step.writes,
        ):
            atoms[access.literal.predicate][Literal(*access.literal[:2])] = None
        groups = self.program.facts.mutex_groups
        return [own for group in groups for own in group_instances(group, atoms, frozenset())]

    @cached_property
    def ever_true(self) -> set[Literal]:
        """The atoms that are true at first, or that one of the remaining actions adds."""
        initial = self.program.initial.items()
        atoms = {Literal(name, row) for name, relation in initial for row in relation.tuples}
        atoms.update(write.literal for write in self.program.step.writes if write.literal.positive)
        return atoms if self._reachable is None else atoms.intersection(self._reachable)

    def plan(self, actions: Iterable[int]) -> Plan:
        objects, selectors = self.program.objects, self.program.step.selectors
        rows = ((selectors[n].name, selectors[n].arguments) for n in actions)
        return tuple(PlanStep(name, tuple(objects[int(n)] for n in row)) for name, row in rows)

    def certificate(self, used: Iterable[Sequence[Literal]] = ()) -> Certificate | None:
        """What every proof here rests on. None if the checker cannot follow.

        `used` are the mutex groups that the proof relies on besides h².
        """
        if self._reachable is None:
            return None
        rivals: dict[Literal, set[Literal]] = defaultdict(set)
        for clique in self.cliques:
            for atom in clique:
                rivals[atom].update(clique)
        for group in used:
            if any(not rivals[atom].issuperset(group) for atom in group if len(group) > 1):
                return None
        constant = (atom for atom in self.ever_true if atom not in self.graph.changing)
        return Certificate(
            self.ever_true, set(filter(self.graph.is_initial, constant)), self.cliques
        )
