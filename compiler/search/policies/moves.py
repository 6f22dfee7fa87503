"""Ground actions with their outcomes, made as they are needed, and regression through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qbfc.ir.formula import TRUE, Literal, Term, bind
from qbfc.ir.lifted import Action, Task
from qbfc.ir.plan import PlanStep
from qbfc.lowering.determinization import Determinization
from qbfc.search.policies.conditions import Atoms, Condition, Conditions, State, Value


class ConditionalEffect(NamedTuple):
    condition: Condition
    atom: Atoms
    is_add: bool


class Outcome(NamedTuple):
    """One way in which a ground action may turn out."""

    step: PlanStep
    """The step of the determinization that it is."""
    adds: Atoms
    deletes: Atoms
    conditional: tuple[ConditionalEffect, ...]


@dataclass(frozen=True, eq=False)
class Move:
    """A ground action."""

    step: PlanStep
    precondition: Condition
    outcomes: tuple[Outcome, ...]


class Moves:
    """The moves of one task, and what they do to a state."""

    def __init__(self, task: Task, opponent: frozenset[str]) -> None:
        self.determinization = Determinization(task)
        self.task = self.determinization.task
        """The classical task, whose steps are the outcomes."""
        self.conditions = Conditions(self.task)
        self.opponent = opponent
        self._goal = self.conditions.condition(task.goal, {})
        self._object_numbers = {name: number for number, name in enumerate(task.objects)}
        self._moves: dict[PlanStep, Move] = {}

    def at_goal(self, state: State, preferred: Atoms = 0) -> Value:
        return self.conditions.value(self._goal, state, preferred)

    def applies(self, move: Move, state: State, preferred: Atoms = 0) -> Value:
        return self.conditions.value(move.precondition, state, preferred)

    def move(self, step: PlanStep) -> Move:
        """The move for a step of the original task."""
        if step not in self._moves:
            schemas = self.determinization.outcomes[self.signature(step)]
            binding = self.binding(step._replace(action=schemas[0].name))
            precondition = self.conditions.condition(schemas[0].precondition, binding)
            outcomes = tuple(self._outcome(schema, step, binding) for schema in schemas)
            self._moves[step] = Move(step, precondition, outcomes)
        return self._moves[step]

    def choice(self, step: PlanStep) -> tuple[Move, Outcome]:
        """The move and the outcome for a step of the determinization."""
        move = self.move(self.determinization.original_step(step))
        return move, move.outcomes[self.determinization.origins[step.action].outcome]

    def signature(self, step: PlanStep) -> str:
        return f"{step.action}/{len(step.arguments)}"

    def arguments(self, step: PlanStep) -> tuple[int, ...]:
        return tuple([self._object_numbers[name] for name in step.arguments])

    def binding(self, step: PlanStep) -> dict[str, Term]:
        """The object of each parameter, in a step of the determinization."""
        parameters = self.determinization.origins[step.action].action.parameters
        return dict(zip((each.name for each in parameters), self.arguments(step), strict=True))

    def is_well_typed(self, step: PlanStep) -> bool:
        """Whether a step of the determinization has arguments of the right types."""
        parameters = self.determinization.origins[step.action].action.parameters
        pairs = zip(parameters, step.arguments, strict=True)
        return all(self._object_numbers[name] in parameter.domain for parameter, name in pairs)

    @cached_property
    def replies(self) -> list[Move]:
        """The opponent's moves. These alone are all grounded, since a rule answers for each."""
        return list(map(self.move, self._steps_of_opponent())) if self.opponent else []

    def after(self, outcome: Outcome, state: State) -> State:
        _, adds, deletes, conditional = outcome
        for condition, atom, is_add in conditional:
            if self.conditions.value(condition, state).holds:
                if is_add:
                    adds |= atom
                else:
                    deletes |= atom
        written = adds | deletes
        return state & ~written | (adds ^ self.conditions.initially_true) & written

    def regress(self, atoms: Atoms, outcome: Outcome, state: State) -> Atoms:
        """The atoms of the state that decide which values these atoms have after the outcome."""
        _, written, deletes, conditional = outcome
        atoms &= ~written
        written |= deletes
        reasons = 0
        if conditional:
            true_after = self.after(outcome, state) ^ self.conditions.initially_true
            for condition, atom, is_add in conditional:
                if atoms & atom:
                    fires, reason = self.conditions.value(condition, state, atoms | reasons)
                    gives_the_value = is_add == bool(true_after & atom)
                    # An effect matters if it gives the atom its value, or if it would spoil that.
                    if fires == gives_the_value:
                        reasons |= reason
                        written |= atom if fires else 0
        return atoms & ~written | reasons

    def _outcome(self, schema: Action, step: PlanStep, binding: dict[str, Term]) -> Outcome:
        conditions, expander = self.conditions, self.conditions.expander
        written = {True: 0, False: 0}
        conditional = []
        for effect in schema.effects:
            predicate, terms, is_add = effect.literal
            condition = expander.bind(effect.condition, binding)
            for inner, rest in expander.instances(effect.variables, condition):
                atom = conditions.bit(Literal(predicate, bind(terms, binding | inner)))
                if rest == TRUE:
                    written[is_add] |= atom
                else:
                    conditional.append(
                        ConditionalEffect(conditions.condition(rest, {}), atom, is_add)
                    )
        step = PlanStep(schema.name, step.arguments)
        return Outcome(step, written[True], written[False], tuple(conditional))

    def _steps_of_opponent(self) -> Iterator[PlanStep]:
        """All that the static facts allow. A rule also covers states that are not reachable."""
        for schemas in self.determinization.outcomes.values():
            action = self.determinization.origins[schemas[0].name].action
            if action.name in self.opponent:
                expander = self.conditions.expander
                for binding, _ in expander.instances(action.parameters, action.precondition):
                    numbers = (int(binding[parameter.name]) for parameter in action.parameters)
                    yield PlanStep(action.name, tuple(self.task.objects[n] for n in numbers))
