"""What the dead ends so far teach about the moves that a policy may take.

A dead end is a state without a policy. A move that may lead into one is *forbidden* in the state
that it was taken in, and in all that are like it. The classical planner then gets a task in which
those moves are not applicable there.

The relaxed task shows most dead ends, and gives an *escape clause* for each: atoms of which any
state with a policy has one. Regressed through the outcome, that says where else the move is fatal.
The relaxed task gets these new preconditions too, so each dead end helps to show the next.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from qbfc.analysis.invariants.instances import group_instances
from qbfc.analysis.reachability.grounding import Reachable, grounding_within
from qbfc.analysis.reachability.relaxed_plan import Exploration, RelaxedTask
from qbfc.ir.constraints import MADE_UP
from qbfc.ir.formula import Formula, Literal, conjoin, conjuncts, disjoin, equal, ground_row
from qbfc.ir.lifted import Action, Task
from qbfc.ir.plan import PlanStep
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import work_of_passes
from qbfc.search.pipelines import FIND_INVARIANTS
from qbfc.search.policies.conditions import Atoms, State
from qbfc.search.policies.controllers import Edge
from qbfc.search.policies.moves import Move, Moves
from qbfc.search.work import Computation, Work

_EITHER = f"{MADE_UP}either"


class DeadEnds:
    """The forbidden moves of one task."""

    def __init__(self, moves: Moves) -> None:
        self.is_exact = True
        """Whether each move is proved to be fatal wherever it is forbidden."""
        self._moves = moves
        self._demands: dict[Move, list[Formula]] = defaultdict(list)
        """What each move needs, beyond its precondition."""
        self._relaxed: _Relaxed | None = None
        self._has_relaxed = False

    def __bool__(self) -> bool:
        return bool(self._demands)

    def actions(self) -> list[Action]:
        """The schemas of the determinization, which apply only where they are not forbidden."""
        return restricted_actions(self._moves, self._demands)

    def forbids(self, move: Move, state: State) -> bool:
        conditions = self._moves.conditions
        demands = (conditions.condition(each, {}) for each in self._demands.get(move, ()))
        return not all(conditions.value(demand, state).holds for demand in demands)

    def escape(self, state: State) -> Computation[Atoms | None]:
        """The atoms of an escape clause, if the relaxed task shows the state to be a dead end."""
        if not self._has_relaxed:
            yield from self._relax()
        if self._relaxed is None:
            return None
        yield Work(tuning.WORK_PER_EXPLORED_ACTION * len(self._relaxed.arguments))
        conditions = self._moves.conditions
        changes = [
            (each.predicate, ground_row(each.terms) or ())
            for each in conditions.literals(state, state)
        ]
        clause = Exploration(self._relaxed, changes).escape_clause(conjuncts(self._moves.task.goal))
        if clause is None:
            return None
        return sum(conditions.bit(atom) for atom in clause if atom.predicate != _EITHER)

    def forbid(self, edge: Edge, escape: Atoms | None) -> None:
        """Forbid the move whose outcome is this edge, wherever it would lead to a like state."""
        moves, node = self._moves, edge.source
        assert node.move
        if escape is None:
            # Other states may differ in atoms that have no bit yet, and need not be dead ends.
            self.is_exact = False
        atoms = moves.regress(
            moves.conditions.known if escape is None else escape, edge.outcome, node.state
        )
        clause = [each.negated for each in moves.conditions.literals(atoms, node.state)]
        if self._relaxed:
            precondition = node.move.precondition
            required = moves.conditions.literals(precondition.atoms, node.state)
            excluded = self._relaxed.rivals(required if precondition.positive else ())
            clause = [literal for literal in clause if literal not in excluded]
            if all(literal.positive for literal in clause):
                self._relaxed.require_one_of(node.move, clause)
        self._demands[node.move].append(disjoin(clause))

    def _relax(self) -> Computation[None]:
        self._has_relaxed = True
        task = self._moves.task
        yield work_of_passes(task)
        reachable = grounding_within(task, tuning.MAX_GROUND_ACTIONS)
        if reachable is not None:
            yield Work(tuning.WORK_PER_RELAXED_ACTION * sum(map(len, reachable.arguments)))
            self._relaxed = _Relaxed(task, reachable)


def restricted_actions(moves: Moves, demands: dict[Move, list[Formula]]) -> list[Action]:
    """The schemas of the determinization, with further preconditions for some of the moves."""
    further: dict[str, list[Formula]] = defaultdict(list)
    for move, formulas in demands.items():
        for outcome in move.outcomes:
            binding = moves.binding(outcome.step)
            is_another = [equal(name, value, positive=False) for name, value in binding.items()]
            further[outcome.step.action].append(disjoin((*is_another, conjoin(formulas))))
    return [
        replace(schema, precondition=conjoin((schema.precondition, *further[schema.name])))
        for schema in moves.task.actions
    ]


class _Relaxed(RelaxedTask):
    """A relaxed task whose actions can get clauses as further preconditions."""

    def __init__(self, task: Task, reachable: Reachable) -> None:
        super().__init__(task, reachable)
        self._task = task
        self._actions: dict[PlanStep, int] = {}
        for schema, rows in zip(task.actions, reachable.arguments, strict=True):
            for row in rows.tolist():
                step = PlanStep(schema.name, tuple([task.objects[number] for number in row]))
                self._actions[step] = len(self._actions)
        self._groups: dict[Literal, list[Sequence[Literal]]] | None = None

    def require_one_of(self, move: Move, atoms: Iterable[Literal]) -> None:
        """The move requires a new atom, which a new action adds for each of these."""
        either = len(self.facts)
        self.facts.append((_EITHER, (either,)))
        self.readers.append([self._actions[outcome.step] for outcome in move.outcomes])
        self.adders.append([])
        for action in self.readers[either]:
            self.requires[action].add(either)
        facts = ((atom.predicate, ground_row(atom.terms) or ()) for atom in atoms)
        for atom in (self.numbers[fact] for fact in facts if fact in self.numbers):
            self.readers[atom].append(len(self.arguments))
            self.adders[either].append(len(self.arguments))
            self.arguments.append([])
            self.requires.append({atom})
            self.adds.append({either})

    def rivals(self, literals: Iterable[Literal]) -> set[Literal]:
        """Literals that are false in each reachable state in which these hold."""
        if self._groups is None:
            self._groups = self._mutex_groups()
        rivals = set()
        for literal in literals:
            rivals.add(literal.negated)
            for group in self._groups.get(literal, ()):
                rivals.update(atom for atom in group if atom != literal)
        return rivals

    def _mutex_groups(self) -> dict[Literal, list[Sequence[Literal]]]:
        atoms = defaultdict(list)
        for predicate, row in self.facts:
            atoms[predicate].append(Literal(predicate, row))
        groups: dict[Literal, list[Sequence[Literal]]] = defaultdict(list)
        for lifted in Driver(self._task, FIND_INVARIANTS).lifted.facts.mutex_groups:
            for group in group_instances(lifted, atoms, frozenset()):
                for atom in group:
                    groups[atom].append(group)
        return groups
