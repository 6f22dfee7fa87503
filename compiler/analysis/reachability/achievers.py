"""The effects and rules that could make a literal true, for explaining why none ever does."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from qbfc.analysis.relations.boxes import Box, Domains, domains_of, fit_into
from qbfc.ir.formula import FALSE, Formula, Literal, conjoin
from qbfc.ir.lifted import Action, Effect, Task


class Achiever(NamedTuple):
    """One way to make a literal true: an effect of `action`, or a derived predicate's rule."""

    action: Action | None
    condition: Formula
    """What must hold for it to work. For an effect, this includes the precondition."""
    domains: Domains
    """What its variables can be if it is to give that literal."""
    is_dead_effect: bool = False
    """Whether the front end left the effect out, having seen that it cannot fire."""

    @property
    def is_dead(self) -> bool:
        """Whether it fails in every state: its condition is false, or a variable has no object."""
        return self.condition == FALSE or not all(self.domains.values())


class TypeMismatch(NamedTuple):
    """An action that would achieve a literal, if only its variable could be this object."""

    action: Action
    variable: str
    value: int


class Achievers:
    """An index of a task's effects and rules, by the literals that they make true."""

    def __init__(self, task: Task) -> None:
        self._axioms = task.axioms_of
        self._all_objects = frozenset(range(len(task.objects)))
        self._effects: dict[tuple[str, bool], list[tuple[Action, Effect]]] = defaultdict(list)
        for action in task.actions:
            for effect in (*action.effects, *action.dead_effects):
                literal = effect.literal
                self._effects[literal.predicate, literal.positive].append((action, effect))

    def of(self, literal: Literal, box: Box) -> Iterator[Achiever]:
        """Yield the achievers of the literal's instances within the box, dead ones included."""
        for action, effect in self._effects[literal.predicate, literal.positive]:
            declared = domains_of(action.parameters + effect.variables)
            domains = self._fitted(effect.literal, declared, box)
            if domains is not None:
                condition = conjoin((action.precondition, effect.condition))
                is_dead_effect = effect in action.dead_effects
                yield Achiever(action, condition, domains, is_dead_effect)
        if not literal.positive:
            return
        for axiom in self._axioms.get(literal.predicate, ()):
            declared = domains_of(axiom.parameters)
            domains = self._fitted(Literal(axiom.predicate, tuple(declared)), declared, box)
            if domains is not None:
                yield Achiever(None, axiom.body, domains)

    def type_mismatch(self, literal: Literal, box: Box) -> TypeMismatch | None:
        """Find an effect that misses the literal only because an object is of the wrong type."""
        for action, effect in self._effects[literal.predicate, literal.positive]:
            declared = domains_of(action.parameters + effect.variables)
            untyped = dict.fromkeys(declared, self._all_objects)
            wanted = fit_into(box, effect.literal.terms, untyped) or {}
            for variable, objects in wanted.items():
                if len(objects) == 1 and objects.isdisjoint(declared[variable]):
                    return TypeMismatch(action, variable, min(objects))
        return None

    def _fitted(self, achieved: Literal, declared: Domains, box: Box) -> Domains | None:
        """Narrow the variables so that `achieved` lies in the box, or return None if it cannot.

        A variable of an empty type fits anything and stays empty: the missing object may be just
        the one that was meant.
        """
        widened = {name: domain or self._all_objects for name, domain in declared.items()}
        fit = fit_into(box, achieved.terms, widened)
        if fit is None:
            return None
        return declared | {name: domain for name, domain in fit.items() if declared[name]}
