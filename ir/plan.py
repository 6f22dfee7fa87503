"""Plans, and the map from a formula's variables back to one.

Most encodings have literals for every step in the outer ∃ block, so one assignment spells the
plan. An encoding that is logarithmic in the bound cannot. It has literals for a few steps under ∀
variables, and each value of those *branches* to another part of the plan.

The map of a formula for a policy has the first move as its one step, or a controller's nodes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from qbfc.ir.circuit import signed
from qbfc.ir.diagnostics import SolverError, UsageError
from qbfc.ir.formula import Literal, Term

Valuation: TypeAlias = Callable[[int], bool]
"""Tells whether a literal is true."""

Renaming: TypeAlias = Callable[[int], int]
"""Gives the literal of another circuit that stands for a literal."""

GOAL = -1
"""Stands for the goal, where a controller's nodes or a policy's rules are numbered from 0."""


class PlanStep(NamedTuple):
    """A ground action, by name."""

    action: str
    arguments: tuple[str, ...]

    def __str__(self) -> str:
        return f"({' '.join((self.action, *self.arguments))})"


Plan: TypeAlias = tuple[PlanStep, ...]


def as_number(cost: Fraction) -> int | float:
    """A plan's cost as it is shown."""
    return int(cost) if cost.denominator == 1 else float(cost)


@dataclass(frozen=True)
class Choice:
    """Literals that pick numbers.

    With `options`, each true literal picks its option. Without, the literals spell one number
    in binary, lowest bit first. A literal may be one of the circuit's constants.
    """

    literals: tuple[int, ...]
    options: tuple[int, ...] | None = None

    def spelling(self, number: int) -> list[int]:
        """The literals that are all true when this number is picked."""
        if self.options is not None:
            return [self.literals[self.options.index(number)]]
        return [
            signed(literal, (number >> bit) & 1 == 1) for bit, literal in enumerate(self.literals)
        ]

    def picked(self, holds: Valuation) -> list[int]:
        """The numbers that are picked: just one if it is in binary."""
        if self.options is None:
            return [sum(1 << bit for bit, literal in enumerate(self.literals) if holds(literal))]
        pairs = zip(self.options, self.literals, strict=True)
        return [option for option, literal in pairs if holds(literal)]

    def renamed(self, rename: Renaming) -> "Choice":
        return Choice(tuple(map(rename, self.literals)), self.options)


@dataclass(frozen=True)
class StepMap:
    """The literals that spell one step."""

    action: Choice
    """Picks the step's actions in the order they run. A number past the last action is idling."""
    slots: Mapping[str, Choice]
    """For each slot, picks the number of the object in it."""

    def renamed(self, rename: Renaming) -> "StepMap":
        action = self.action.renamed(rename)
        return StepMap(action, {name: slot.renamed(rename) for name, slot in self.slots.items()})


@dataclass(frozen=True)
class StateMap:
    """The literals of the outer block that spell a state on the plan's way."""

    time: int
    """The number of steps before it, idle ones included."""
    atoms: Mapping[str, int]
    """For the text of each atom, the literal that is true if the atom holds."""

    def renamed(self, rename: Renaming) -> "StateMap":
        return StateMap(self.time, {atom: rename(literal) for atom, literal in self.atoms.items()})


@dataclass(frozen=True)
class ControllerMap:
    """The literals that spell a controller's edges. Each option is a node, or `GOAL`."""

    outcome_atoms: tuple[Literal, ...]
    """In outcome number n, these atoms have the values of the bits of n, the lowest first."""
    start: Choice
    targets: tuple[tuple[Choice, ...], ...]
    """For each node, where each outcome leads. If several options are picked, the lowest counts."""

    def choices(self) -> list[Choice]:
        return [self.start, *(choice for choices in self.targets for choice in choices)]

    def renamed(self, rename: Renaming) -> "ControllerMap":
        targets = tuple(tuple(each.renamed(rename) for each in node) for node in self.targets)
        return ControllerMap(self.outcome_atoms, self.start.renamed(rename), targets)


@dataclass(frozen=True)
class PlanMap:
    """The way from a circuit's model to a plan."""

    objects: tuple[str, ...]
    actions: tuple[tuple[str, tuple[Term, ...]], ...]
    """Each action's name and arguments: slot names, or object numbers."""
    steps: tuple[StepMap, ...]
    branches: tuple[int, ...] = ()
    """∀ variables, outermost first, inside which the literals of `steps` may lie.

    The plan is `steps`, read once for each value of these variables, without the idle steps. The
    values count up in binary from all false, and the first variable is the most significant bit.
    """
    state: StateMap | None = None
    """The state in the outer block, if there are branches. One answer of a solver tells no more."""
    controller: ControllerMap | None = None
    """If given, `steps` are no plan, but the nodes of this controller."""

    def literals(self) -> list[int]:
        """Every literal that `decode` may ask about, step by step."""
        literals: list[int] = []
        for step in self.steps:
            for choice in (step.action, *step.slots.values()):
                literals += choice.literals
        for choice in self.controller.choices() if self.controller else ():
            literals += choice.literals
        return literals

    def renamed(self, rename: Renaming) -> "PlanMap":
        """The same map over other literals."""
        return replace(
            self,
            steps=tuple(step.renamed(rename) for step in self.steps),
            branches=tuple(map(rename, self.branches)),
            state=None if self.state is None else self.state.renamed(rename),
            controller=None if self.controller is None else self.controller.renamed(rename),
        )

    def refuse_branches(self, purpose: str) -> None:
        """Raise a UsageError if there are branches, for a purpose such as "counting plans"."""
        if self.branches:
            raise UsageError(
                f"{purpose} needs every step in the outer ∃ block, but this encoding keeps its "
                "steps under ∀ variables; use another encoding"
            )

    def decode(self, holds: Valuation) -> Plan:
        """The plan that an assignment spells."""
        self.refuse_branches("reading a plan from one assignment")
        return tuple(action for step in self.steps for action in self.actions_in(step, holds))

    def actions_in(self, step: StepMap, holds: Valuation) -> list[PlanStep]:
        """What an assignment spells in one step: nothing if that is idle."""
        actions = []
        for number in step.action.picked(holds):
            if number < len(self.actions):
                name, terms = self.actions[number]
                arguments = tuple(self._argument(term, step, holds) for term in terms)
                actions.append(PlanStep(name, arguments))
        return actions

    def _argument(self, term: Term, step: StepMap, holds: Valuation) -> str:
        picked = [term] if isinstance(term, int) else step.slots[term].picked(holds)
        if len(picked) != 1 or picked[0] >= len(self.objects):
            raise SolverError(f"the solver's assignment gives no object for the argument {term}")
        return self.objects[picked[0]]

    def spelling(self, plan: Plan) -> list[int]:
        """Literals that are all true just in the models that spell the plan, idle steps last."""
        self.refuse_branches("listing several plans")
        object_numbers = {name: number for number, name in enumerate(self.objects)}
        literals = []
        for step, planned in zip(self.steps, plan, strict=False):
            arguments = [object_numbers[argument] for argument in planned.arguments]
            action = self._action_number(planned.action, arguments)
            literals += step.action.spelling(action)
            _, terms = self.actions[action]
            for term, argument in zip(terms, arguments, strict=True):
                if isinstance(term, str):
                    literals += step.slots[term].spelling(argument)
        if len(plan) < len(self.steps):
            # Once the step after the plan is idle, so are all later ones.
            literals += self._idle_spelling(self.steps[len(plan)].action)
        return literals

    def _action_number(self, name: str, arguments: list[int]) -> int:
        """The first action of that name whose fixed arguments agree with the given ones."""
        for number, (candidate, terms) in enumerate(self.actions):
            if candidate == name:
                pairs = zip(terms, arguments, strict=True)
                if all(isinstance(term, str) or term == argument for term, argument in pairs):
                    return number
        raise ValueError(f"the plan map has no action '{name}' with these arguments")

    def _idle_spelling(self, action: Choice) -> list[int]:
        if action.options is None:
            return action.spelling(len(self.actions))
        return [-literal for literal in action.literals]
