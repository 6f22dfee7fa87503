"""What the dead ends so far teach about the moves that a policy may take.

A dead end is a state without a policy. A move that may lead into one is *forbidden* in the state
that it was taken in, and in all that are like it. The classical planner then gets a task in which
the move is not applicable there.

The relaxed task shows most dead ends, and gives an *escape clause* for each: atoms of which any
state with a policy has one. Regressed through the outcome, that says where else the move is
forbidden. The relaxed task gets these new preconditions too, so each dead end helps to show the
next.

Often the whole schema is at fault: whoever swims may drown. So its other instances are tested as
well, each in the best state that it could lead to. One that fails even there is *fatal*, and is
forbidden everywhere.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from qbfc.analysis.invariants.instances import group_instances
from qbfc.analysis.reachability.grounding import Reachable, grounding_within
from qbfc.analysis.reachability.relaxed_plan import Exploration, RelaxedTask
from qbfc.ir.constraints import MADE_UP
from qbfc.ir.formula import TRUE, Formula, Literal, bind, conjoin, conjuncts, disjoin, equal
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.relation import Relation
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import FIND_INVARIANTS, work_of_passes
from qbfc.search.policies.conditions import Atoms, State
from qbfc.search.policies.controllers import Edge
from qbfc.search.policies.moves import Move, Moves
from qbfc.search.work import Computation, Work

_EITHER = f"{MADE_UP}either"


class DeadEnds:
    """The forbidden moves of one task."""

    def __init__(self, moves: Moves) -> None:
        self.is_exact = True
        """Whether each move is proved to risk a dead end wherever it is forbidden."""
        self.fatal: dict[PlanStep, None] = {}
        """Steps of the original task, as an ordered set."""
        self._moves = moves
        self._demands: dict[Move, list[Formula]] = defaultdict(list)
        """What each move needs, beyond its precondition."""
        self._tested_schemas: set[str] = set()
        self._relaxed: _Relaxed | None = None
        self._has_relaxed = False

    def __bool__(self) -> bool:
        return bool(self._demands or self.fatal)

    def task_from(self, state: State) -> Task:
        """The determinization from this state, without the forbidden moves."""
        moves = self._moves
        task = restricted(moves, state, self._demands)
        if not self.fatal:
            return task
        rows = defaultdict(list)
        for step in self.fatal:
            rows[moves.signature(step)].append(moves.arguments(step))
        initial, schemas = dict(task.initial), []
        for schema in task.actions:
            signature = moves.determinization.origins[schema.name].action.signature
            if signature in rows:
                is_fatal = Literal(f"{MADE_UP}fatal-{signature}", schema.arguments)
                initial[is_fatal.predicate] = Relation.of(len(schema.arguments), rows[signature])
                precondition = conjoin((schema.precondition, is_fatal.negated))
                schema = replace(schema, precondition=precondition)
            schemas.append(schema)
        return replace(task, initial=initial, actions=tuple(schemas))

    def forbids(self, move: Move, state: State) -> bool:
        conditions = self._moves.conditions
        demands = (conditions.condition(each, {}) for each in self._demands.get(move, ()))
        return move.step in self.fatal or not all(conditions.value(d, state).holds for d in demands)

    def escape(self, state: State) -> Computation[Atoms | None]:
        """The atoms of an escape clause, if the relaxed task shows the state to be a dead end."""
        exploration = yield from self._explore(state)
        if exploration is None:
            return None
        clause = exploration.escape_clause(conjuncts(self._moves.task.goal))
        if clause is None:
            return None
        return sum(self._moves.conditions.bit(a) for a in clause if a.predicate != _EITHER)

    def relaxed_plan(self, state: State) -> Computation[Plan]:
        """Steps that would reach the goal without deletes. Empty if the task is too large."""
        exploration = yield from self._explore(state)
        if exploration is None or self._relaxed is None:
            return ()
        steps = self._relaxed.steps
        actions = exploration.relaxed_steps(conjuncts(self._moves.task.goal))
        return tuple(steps[action] for action in actions if action < len(steps))

    def find_fatal_moves(self, schema: str) -> Computation[None]:
        """Test each instance of a schema of the determinization, unless that is done."""
        relaxed, determinization = self._relaxed, self._moves.determinization
        if relaxed is None or schema in self._tested_schemas:
            return
        self._tested_schemas.add(schema)
        yield Work(tuning.WORK_PER_RELAXED_ACTION * len(relaxed.arguments))
        siblings = determinization.outcomes[determinization.origins[schema].action.signature]
        for step in relaxed.fatal_instances(schema):
            self.fatal[determinization.original_step(step)] = None
            relaxed.require_one_of([step._replace(action=each.name) for each in siblings], ())

    def forbid(self, edge: Edge, escape: Atoms | None) -> None:
        """Forbid the move whose outcome is this edge, wherever it would lead to a like state."""
        moves, node = self._moves, edge.source
        assert node.move
        if escape is None:
            # Other states may differ in atoms that have no bit yet, and need not be dead ends.
            self.is_exact = False
            escape = moves.conditions.known
        atoms = moves.regress(escape, edge.outcome, node.state)
        clause = [each.negated for each in moves.conditions.literals(atoms, node.state)]
        if self._relaxed:
            excluded = self._relaxed.ruled_out_by(edge.outcome.step)
            clause = [literal for literal in clause if literal not in excluded]
            if all(literal.positive for literal in clause):
                self._relaxed.require_one_of([each.step for each in node.move.outcomes], clause)
        self._demands[node.move].append(disjoin(clause))

    def _explore(self, state: State) -> Computation[Exploration | None]:
        task = self._moves.task
        if not self._has_relaxed:
            self._has_relaxed = True
            yield work_of_passes(task)
            if reachable := grounding_within(task, tuning.MAX_GROUND_ACTIONS):
                yield Work(tuning.WORK_PER_RELAXED_ACTION * sum(map(len, reachable.arguments)))
                self._relaxed = _Relaxed(task, reachable)
        if self._relaxed is None:
            return None
        yield Work(tuning.WORK_PER_EXPLORED_ACTION * len(self._relaxed.arguments))
        return Exploration(self._relaxed, map(_fact, self._moves.conditions.literals(state, state)))


def restricted(moves: Moves, state: State, demands: Mapping[Move, Sequence[Formula]]) -> Task:
    """The determinization from a state, with further preconditions for some of the moves."""
    further: dict[str, list[Formula]] = defaultdict(list)
    for move, formulas in demands.items():
        for outcome in move.outcomes:
            binding = moves.binding(outcome.step)
            is_another = [equal(name, value, positive=False) for name, value in binding.items()]
            further[outcome.step.action].append(disjoin((*is_another, conjoin(formulas))))
    task = moves.task
    if state:
        task = replace(task, initial=moves.conditions.relations(state))
    return task.with_actions(
        replace(schema, precondition=conjoin((schema.precondition, *further[schema.name])))
        for schema in task.actions
    )


def _fact(literal: Literal) -> tuple[str, tuple[int, ...]]:
    return literal.predicate, tuple(map(int, literal.terms))


class _Relaxed(RelaxedTask):
    """A relaxed task that knows its steps, and whose actions can get further preconditions."""

    def __init__(self, task: Task, reachable: Reachable) -> None:
        super().__init__(task, reachable)
        self.steps = [
            PlanStep(schema.name, tuple([task.objects[number] for number in row]))
            for schema, rows in zip(task.actions, reachable.arguments, strict=True)
            for row in rows.tolist()
        ]
        self._task = task
        self._actions = {step: action for action, step in enumerate(self.steps)}

    def require_one_of(self, steps: Iterable[PlanStep], atoms: Iterable[Literal]) -> None:
        """The steps require a new atom, which a new action adds for each of these atoms."""
        either = len(self.facts)
        self.facts.append((_EITHER, (either,)))
        self.readers.append([self._actions[step] for step in steps])
        self.adders.append([])
        for action in self.readers[either]:
            self.requires[action].add(either)
        for atom in self.atoms_among(atoms):
            self.readers[atom].append(len(self.arguments))
            self.adders[either].append(len(self.arguments))
            self.arguments.append([])
            self.requires.append({atom})
            self.adds.append({either})

    def ruled_out_by(self, step: PlanStep) -> set[Literal]:
        """The atoms that are false in each reachable state in which the step is applicable."""
        rivals: set[int] = set()
        for atom in self.requires[self._actions[step]]:
            rivals.update(*(group - {atom} for group in self._groups[atom]))
        return {Literal(*self.facts[atom]) for atom in rivals}

    def fatal_instances(self, schema_name: str) -> list[PlanStep]:
        """The steps after which the goal is out of reach, even if all that can be true is.

        All are explored at once. Each atom has a set of bits, with one for each step.
        """
        schema = next(each for each in self._task.actions if each.name == schema_name)
        names = [parameter.name for parameter in schema.parameters]
        deletes = [
            effect.literal.atom
            for effect in schema.effects
            if not effect.literal.positive and effect.condition == TRUE and not effect.variables
        ]
        actions = [action for action, step in enumerate(self.steps) if step.action == schema_name]
        requiring, deleting, adding = ([0] * len(self.facts) for _ in range(3))
        for place, action in enumerate(actions):
            binding = dict(zip(names, self.arguments[action], strict=True))
            deleted = self.atoms_among(d._replace(terms=bind(d.terms, binding)) for d in deletes)
            for bits, atoms in (
                (requiring, self.requires[action]),
                (deleting, deleted),
                (adding, self.adds[action]),
            ):
                for atom in atoms:
                    bits[atom] |= 1 << place
        false_after = deleting
        for group in {group for groups in self._groups.values() for group in groups}:
            requiring_one = 0
            for atom in group:
                requiring_one |= requiring[atom]
            for atom in group:
                false_after[atom] |= requiring_one & ~requiring[atom]
        everyone = (1 << len(actions)) - 1
        reached = [
            0 if fact[0] == _EITHER else everyone & ~false | added
            for fact, false, added in zip(self.facts, false_after, adding, strict=True)
        ]
        self._spread(reached, everyone)
        alive = everyone
        for atom in self.atoms_among(conjuncts(self._task.goal)):
            alive &= reached[atom]
        return [
            self.steps[action] for place, action in enumerate(actions) if not alive >> place & 1
        ]

    def _spread(self, reached: list[int], everyone: int) -> None:
        """Apply the actions until no atom gains a bit."""
        pending = deque(range(len(self.requires)))
        is_pending = set(pending)
        while pending:
            action = pending.popleft()
            is_pending.remove(action)
            applies = everyone
            for atom in self.requires[action]:
                applies &= reached[atom]
            for atom in self.adds[action]:
                if applies & ~reached[atom]:
                    reached[atom] |= applies
                    woken = [each for each in self.readers[atom] if each not in is_pending]
                    is_pending.update(woken)
                    pending += woken

    @cached_property
    def _groups(self) -> Mapping[int, Collection[frozenset[int]]]:
        """For each atom, the mutex groups that it is in."""
        atoms = defaultdict(list)
        for predicate, row in self.facts:
            atoms[predicate].append(Literal(predicate, row))
        groups: dict[int, list[frozenset[int]]] = defaultdict(list)
        for lifted in Driver(self._task, FIND_INVARIANTS).lifted.facts.mutex_groups:
            for instance in group_instances(lifted, atoms, frozenset()):
                group = frozenset(self.atoms_among(instance))
                for atom in group:
                    groups[atom].append(group)
        return groups
