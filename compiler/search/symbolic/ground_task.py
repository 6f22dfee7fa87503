"""The task with ground actions, which the BDDs and most proofs that there is no plan work on.

It is compiled once, and each user takes the view that it needs:

    a BDD search    `graph` has the actions, and `subgoals` the goal, as conditions in a circuit.
                    `plan` turns the numbers of the actions that it has found into a plan.
    BDD variables   `groups` and `cliques` are sets of atoms of which at most one is true.
    a proof         `reachable_states` is what the compiler has found out about every reachable
                    state. A proof adds its own argument to that, and `simulation/unsolvability.py`
                    checks the whole.
"""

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
from qbfc.pipeline.driver import Driver
from qbfc.simulation.unsolvability import ReachableStates


class GroundTask:
    """A program whose actions are all ground, and what is known of its reachable states."""

    def __init__(self, driver: Driver, reachable: Collection[Literal] | None) -> None:
        """`reachable` has the atoms that the task without deletes reaches.

        Give None for it if a user's passes have run. Those may drop steps, so their atoms say
        nothing of the task as it was read, and no proof can then be checked.
        """
        self.task = driver.task
        self.program = driver.program
        self.goal = ground_goal(self.program)
        self._reachable = reachable

    @cached_property
    def graph(self) -> CausalGraph:
        """The actions, with the atoms that each reads and writes. Unread atoms are left out."""
        # The invariants are left out, for two reasons. BDDs take mutexes as groups, not as
        # clauses. And an invariant that p is symmetric would give p(a, b) and p(b, a) one variable,
        # whereas the checker of proofs expects one for each atom.
        return CausalGraph(transition_system(replace(self.program, facts=TaskProperties())))

    def subgoals(self, goal: Formula) -> list[int]:
        """The graph's condition for each conjunct of `goal`, the task's goal or a part of it."""
        condition_of = dict(zip(conjuncts(self.goal), self.graph.subgoals, strict=True))
        return [condition_of[part] for part in conjuncts(goal)]

    def plan(self, actions: Iterable[int]) -> Plan:
        """The plan that takes the actions with these numbers."""
        steps = []
        for action in actions:
            selector = self.program.step.selectors[action]
            arguments = tuple(self.program.objects[int(number)] for number in selector.arguments)
            steps.append(PlanStep(selector.name, arguments))
        return tuple(steps)

    @cached_property
    def groups(self) -> list[list[Literal]]:
        """The ground instances of the mutex groups that were proved on the schemas."""
        step, goal = self.program.step, self.program.goal
        # Here and in `changing`, a dict stands for a set that keeps its order.
        atoms_by_predicate: dict[str, dict[Literal, None]] = defaultdict(dict)
        for access in (*step.reads, *goal.reads, *step.writes):
            atoms_by_predicate[access.literal.predicate][access.literal.atom] = None
        instances = []
        for group in self.program.facts.mutex_groups:
            instances += group_instances(group, atoms_by_predicate, symmetric=frozenset())
        return instances

    @cached_property
    def cliques(self) -> list[Sequence[Literal]]:
        """The sets of atoms that h² has found to exclude each other."""
        # A plug-in may state such a set with negated atoms, which fits no BDD variable.
        exclusive = self.program.facts.exclusive
        return [clique for clique in exclusive if all(literal.positive for literal in clique)]

    def is_initial(self, atom: Literal) -> bool:
        return atom.terms in self.program.initial[atom.predicate].tuples

    @cached_property
    def changing(self) -> dict[Literal, None]:
        """The atoms that an action can change from their initial value, even unread ones."""
        written = (write.literal for write in self.program.step.writes)
        return {each.atom: None for each in written if each.positive != self.is_initial(each.atom)}

    @cached_property
    def ever_true(self) -> set[Literal]:
        """The atoms that are true initially, or that an action adds."""
        atoms = {write.literal for write in self.program.step.writes if write.literal.positive}
        for predicate, relation in self.program.initial.items():
            atoms.update(Literal(predicate, row) for row in relation.tuples)
        return atoms if self._reachable is None else atoms.intersection(self._reachable)

    def reachable_states(
        self, used_groups: Iterable[Sequence[Literal]] = ()
    ) -> ReachableStates | None:
        """The claim that every proof starts from, or None if the checker could not follow it.

        It says which atoms can be true, which always are, and which exclude each other by h². It
        omits `groups`, so it is None if the proof has used one that the cliques do not imply.
        """
        if self._reachable is None:
            return None
        in_a_clique_with: dict[Literal, set[Literal]] = defaultdict(set)
        for clique in self.cliques:
            for atom in clique:
                in_a_clique_with[atom].update(clique)
        for group in used_groups:
            if len(group) > 1 and not all(in_a_clique_with[atom] >= set(group) for atom in group):
                return None
        always_true = set(filter(self.is_initial, self.ever_true - self.changing.keys()))
        return ReachableStates(self.ever_true, always_true, self.cliques)
