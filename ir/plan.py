"""Plans, and the map from a formula's variables back to one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from qbfc.ir.diagnostics import SolverError
from qbfc.ir.formula import Term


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
        if self.options is None:
            return [x if number >> bit & 1 else -x for bit, x in enumerate(self.literals)]
        return [self.literals[self.options.index(number)]]

    def picked(self, holds: Callable[[int], bool]) -> list[int]:
        if self.options is None:
            return [sum(holds(literal) << bit for bit, literal in enumerate(self.literals))]
        return [o for o, literal in zip(self.options, self.literals, strict=True) if holds(literal)]


@dataclass(frozen=True)
class StepMap:
    """The literals that spell one step."""

    action: Choice
    """Picks the step's actions in the order they run. A number past the last action is idling."""
    slots: Mapping[str, Choice]

    def renamed(self, rename: Callable[[int], int]) -> "StepMap":
        def moved(choice: Choice) -> Choice:
            return Choice(tuple(map(rename, choice.literals)), choice.options)

        return StepMap(moved(self.action), {name: moved(c) for name, c in self.slots.items()})


@dataclass(frozen=True)
class PlanMap:
    """The way from a circuit's model to a plan."""

    objects: tuple[str, ...]
    actions: tuple[tuple[str, tuple[Term, ...]], ...]
    """Each action's name and arguments: slot names, or object numbers."""
    steps: tuple[StepMap, ...]

    def literals(self) -> list[int]:
        """Every literal that `decode` may ask about, step by step."""
        choices = (choice for step in self.steps for choice in (step.action, *step.slots.values()))
        return [literal for choice in choices for literal in choice.literals]

    def renamed(self, rename: Callable[[int], int]) -> "PlanMap":
        """The same map over other literals."""
        steps = tuple(step.renamed(rename) for step in self.steps)
        return PlanMap(self.objects, self.actions, steps)

    def spelling(self, plan: Plan) -> list[int]:
        """Literals that are all true just in the models that spell the plan, idle steps last."""
        numbers = {name: number for number, name in enumerate(self.objects)}
        literals = []
        for step, (name, arguments) in zip(self.steps, plan, strict=False):
            row = [numbers[argument] for argument in arguments]
            number, terms = next(
                (number, terms)
                for number, (own, terms) in enumerate(self.actions)
                if own == name
                and all(isinstance(t, str) or t == n for t, n in zip(terms, row, strict=True))
            )
            literals += step.action.spelling(number)
            for term, value in zip(terms, row, strict=True):
                literals += step.slots[term].spelling(value) if isinstance(term, str) else ()
        for step in self.steps[len(plan) : len(plan) + 1]:
            choice = step.action
            is_binary = choice.options is None
            literals += (
                choice.spelling(len(self.actions)) if is_binary else [-x for x in choice.literals]
            )
        return literals

    def decode(self, holds: Callable[[int], bool]) -> Plan:
        plan = []
        for step in self.steps:
            for number in step.action.picked(holds):
                if number < len(self.actions):
                    name, terms = self.actions[number]
                    plan.append(PlanStep(name, tuple(self._object(t, step, holds) for t in terms)))
        return tuple(plan)

    def _object(self, term: Term, step: StepMap, holds: Callable[[int], bool]) -> str:
        picked = [term] if isinstance(term, int) else step.slots[term].picked(holds)
        if len(picked) != 1 or picked[0] >= len(self.objects):
            raise SolverError(f"the solver's assignment gives no object for the argument {term}")
        return self.objects[picked[0]]
