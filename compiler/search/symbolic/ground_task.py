"""The task with ground actions, which the BDDs and most proofs of unsolvability work on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from qbfc.analysis.invariants.instances import group_instances
from qbfc.encodings.system import ground_goal, transition_system
from qbfc.ir.causal_graph import CausalGraph
from qbfc.ir.formula import Formula, Literal, conjuncts
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.transition_system import TransitionSystem
from qbfc.pipeline.driver import Driver
from qbfc.simulation.unsolvability import ReachableStates


class GroundTask:
    """A program without slots, and what is known of its reachable states."""

    def __init__(self, driver: Driver, reachable: Collection[Literal] | None) -> None:
        """`reachable` has the atoms that can be true. Without it, no proof can be checked."""
        self.task = driver.task
        self.program = driver.program
        self.goal = ground_goal(self.program)
        self._reachable = reachable

    @cached_property
    def graph(self) -> CausalGraph:
        return CausalGraph(self._system)

    def subgoals(self, goal: Formula) -> list[int]:
        """The transition system's conditions for the goal, or for some of its conjuncts."""
        return [self._subgoal_conditions[part] for part in conjuncts(goal)]

    @cached_property
    def changing(self) -> dict[Literal, None]:
        """The atoms that may change, as an ordered set. The `graph` lacks those never read."""
        written = (write.literal for write in self.program.step.writes)
        return {x.atom: None for x in written if x.positive != self.is_initial(x.atom)}

    def is_initial(self, atom: Literal) -> bool:
        return atom.terms in self.program.initial[atom.predicate].tuples

    @cached_property
    def cliques(self) -> list[Sequence[Literal]]:
        """The sets of atoms that h² has found to exclude each other."""
        exclusive = self.program.facts.exclusive
        return [clique for clique in exclusive if all(literal.positive for literal in clique)]

    @cached_property
    def groups(self) -> list[list[Literal]]:
        """The ground instances of the lifted mutex groups."""
        step, goal = self.program.step, self.program.goal
        atoms: dict[str, dict[Literal, None]] = defaultdict(dict)
        for access in (*step.reads, *goal.reads, *step.writes):
            atoms[access.literal.predicate][access.literal.atom] = None
        instances = []
        for group in self.program.facts.mutex_groups:
            instances += group_instances(group, atoms, frozenset())
        return instances

    @cached_property
    def ever_true(self) -> set[Literal]:
        """The atoms that are true initially, or that one of the remaining actions adds."""
        atoms = {write.literal for write in self.program.step.writes if write.literal.positive}
        for predicate, relation in self.program.initial.items():
            atoms.update(Literal(predicate, row) for row in relation.tuples)
        if self._reachable is None:
            return atoms
        return atoms.intersection(self._reachable)

    def plan(self, actions: Iterable[int]) -> Plan:
        """The plan that takes the actions with these numbers."""
        steps = []
        for action in actions:
            selector = self.program.step.selectors[action]
            arguments = tuple(self.program.objects[int(number)] for number in selector.arguments)
            steps.append(PlanStep(selector.name, arguments))
        return tuple(steps)

    def reachable_states(
        self, used_groups: Iterable[Sequence[Literal]] = ()
    ) -> ReachableStates | None:
        """What every proof from here rests on: the reachable atoms and the h² mutexes.

        Returns None if the checker could not follow the proof. That is so if it relies on one of
        the `used_groups` that the h² mutexes do not imply.
        """
        if self._reachable is None:
            return None
        rivals: dict[Literal, set[Literal]] = defaultdict(set)
        for clique in self.cliques:
            for atom in clique:
                rivals[atom].update(clique)
        for group in used_groups:
            if len(group) > 1 and not all(rivals[atom].issuperset(group) for atom in group):
                return None
        always_true = {
            atom for atom in self.ever_true if atom not in self.changing and self.is_initial(atom)
        }
        return ReachableStates(self.ever_true, always_true, self.cliques)

    @cached_property
    def _system(self) -> TransitionSystem:
        # BDDs take mutexes as groups, not as clauses. And a proof is checked on the task as it was
        # read, so the two orders of a symmetric atom must not share a variable.
        return transition_system(replace(self.program, facts=TaskProperties()))

    @cached_property
    def _subgoal_conditions(self) -> dict[Formula, int]:
        return dict(zip(conjuncts(self.goal), self.graph.subgoals, strict=True))
