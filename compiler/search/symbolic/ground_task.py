"""The task with ground actions, which the BDDs and most proofs of unsolvability work on."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from qbfc.analysis.invariants.instances import group_instances
from qbfc.analysis.reachability.grounding import MAX_ACTIONS
from qbfc.backends.bdd.dependencies import Dependencies
from qbfc.encodings.step.partition import ground_goal
from qbfc.encodings.system import transition_system
from qbfc.ir.formula import Formula, Literal, conjuncts
from qbfc.ir.invariants import ProofStatus, TaskProperties
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.transition_system import TransitionSystem
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.manager import Report
from qbfc.processes.caps import memory_cap
from qbfc.search import tuning
from qbfc.search.pipelines import GROUND_FOR_PROOFS
from qbfc.search.proofs.relaxation import Relaxation
from qbfc.search.request import Request
from qbfc.search.work import Computation, Work
from qbfc.simulation.certificates import Certificate


class GroundTask:
    """A program without slots, and what is known of its reachable states."""

    def __init__(self, driver: Driver, reachable: Collection[Literal] | None) -> None:
        """Without the `reachable` atoms, no proof from here can be checked."""
        self.task = driver.task
        self.program = driver.program
        self.goal = ground_goal(self.program)
        self._reachable = reachable

    @cached_property
    def graph(self) -> Dependencies:
        return Dependencies(self._system)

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

    def certificate(self, used_groups: Iterable[Sequence[Literal]] = ()) -> Certificate | None:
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
        return Certificate(self.ever_true, always_true, self.cliques)

    @cached_property
    def _system(self) -> TransitionSystem:
        # BDDs take mutexes as groups, not as clauses. And a proof is checked on the task as it was
        # read, so the two orders of a symmetric atom must not share a variable.
        return transition_system(replace(self.program, facts=TaskProperties()))

    @cached_property
    def _subgoal_conditions(self) -> dict[Formula, int]:
        return dict(zip(conjuncts(self.goal), self.graph.subgoals, strict=True))


class SharedGrounding:
    """Grounds a request's task once, for all the strategies of one process that need that.

    Beside a solver, only a small task is grounded. If the user has asked for BDDs alone, the size
    has no such limit, and the user's passes run.
    """

    def __init__(self, request: Request, report: Report | None = None) -> None:
        self.request = request
        self.task = request.task
        """The task that proofs are about. It has no invariant that is used without a proof."""
        if any(known.standing == ProofStatus.TRUSTED for known in self.task.facts.invariants):
            self.task = replace(self.task, facts=TaskProperties())
        self._is_users_choice = request.solver is None
        self._report = report
        self._is_charged = False
        self._is_paid = False

    @property
    def max_nodes(self) -> int:
        """How many BDD nodes fit in the memory limit, and in a cap on the address space."""
        limits = [self.request.memory, memory_cap()]
        memory = min((limit for limit in limits if limit is not None), default=math.inf)
        nodes = min(memory / tuning.BYTES_PER_BDD_NODE, tuning.MAX_BDD_NODES)
        return max(int(nodes), tuning.MIN_BDD_NODES)

    @property
    def is_small(self) -> bool:
        """Whether grounding is worth its time beside a lifted search."""
        return self._literal_count <= tuning.MAX_GROUND_LITERALS

    @cached_property
    def relaxation(self) -> Relaxation:
        max_actions = MAX_ACTIONS if self._is_users_choice else tuning.MAX_GROUND_ACTIONS
        return Relaxation(self.task, max_actions)

    def ground_task(self) -> Computation[GroundTask | None]:
        """The ground task, or None if it is too large.

        The first strategy to ask is charged beforehand. Any other waits until that one has had its
        turn, or else a strategy with a small share would start the grounding early.
        """
        if not self.is_small:
            return self._ground_task if self._is_users_choice else None
        if not self._is_charged:
            self._is_charged = True
            yield Work(int(tuning.WORK_PER_GROUND_LITERAL * self._literal_count))
            self._is_paid = True
        while not self._is_paid:
            yield Work(tuning.GROUNDING_WAIT)
        return self._ground_task

    @cached_property
    def _ground_task(self) -> GroundTask:
        request = self.request
        settings = replace(GROUND_FOR_PROOFS, with_costs=request.by_cost)
        if not self._is_users_choice:
            return GroundTask(Driver(self.task, settings), self.relaxation.atoms())
        if request.settings.passes or request.settings.level != 2:
            # The user's passes may drop steps, so a proof would not be about the task as read.
            driver = Driver(request.task, request.main_settings, self._report)
            return GroundTask(driver, reachable=None)
        settings = replace(settings, dump_after=request.settings.dump_after)
        return GroundTask(Driver(self.task, settings, self._report), self.relaxation.atoms())

    @cached_property
    def _literal_count(self) -> float:
        """An estimate for the ground actions, which takes each to read as much as it writes."""
        reachable = self.relaxation.reachable
        if reachable is None:
            return math.inf
        count = 0
        for schema, instances in zip(self.task.actions, reachable.arguments, strict=True):
            count += len(instances) * 2 * (1 + len(schema.effects))
        return count
