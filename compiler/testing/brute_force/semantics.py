"""What a model means: its formulas grounded, its effects applied and its rules closed."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from qbfc.testing.brute_force.conditions import ALWAYS, NEVER, Condition, State, all_of, any_of
from qbfc.testing.model import (
    EQUALS,
    And,
    Atom,
    Binding,
    Exists,
    Forall,
    Formula,
    Imply,
    Model,
    Not,
    Or,
    When,
)


class Change(NamedTuple):
    """The atoms that an action adds and deletes if `condition` holds."""

    condition: Condition
    adds: int
    deletes: int


class Semantics:
    def __init__(self, model: Model, static: Collection[str] = ()) -> None:
        """Atoms of the `static` predicates are replaced by their initial values, to save time."""
        self._universe = model.universe
        self._static = static
        self._bits: dict[tuple[str, ...], int] = {}
        self._facts = sum({self._bit(fact, {}) for fact in model.init})
        strata: dict[int, list[tuple[int, Condition]]] = defaultdict(list)
        for rule in model.rules:
            head = Atom(rule.predicate, tuple(rule.parameters))
            for binding in self._universe.bindings(rule.parameters, {}):
                body = self.condition(rule.body, binding)
                strata[rule.stratum].append((self._bit(head, binding), body))
        self._strata = [strata[number] for number in sorted(strata)]
        self._derived = sum({head for rules in self._strata for head, _ in rules})
        self._closures: dict[State, State] = {}
        self.initial = self._close(self._facts)

    def atoms(self, state: State) -> list[Atom]:
        return [Atom(key[0], key[1:]) for key, bit in self._bits.items() if state & bit]

    def condition(self, formula: Formula, binding: Binding, value: bool = True) -> Condition:
        """The condition under which the formula has this truth value."""
        every, some = (all_of, any_of) if value else (any_of, all_of)
        match formula:
            case Atom():
                return self._literal(formula, binding, value)
            case Not():
                return self.condition(formula.part, binding, not value)
            case And(parts):
                return every(self.condition(part, binding, value) for part in parts)
            case Or(parts):
                return some(self.condition(part, binding, value) for part in parts)
            case Imply(condition, body):
                return self.condition(Or((Not(condition), body)), binding, value)
            case Forall(variables, body) | Exists(variables, body):
                join = every if isinstance(formula, Forall) else some
                bindings = self._universe.bindings(variables, binding)
                return join(self.condition(body, inner, value) for inner in bindings)
        raise TypeError(f"{formula} is not a condition")

    def changes(self, effect: Formula, binding: Binding) -> list[Change]:
        merged: dict[Condition, Change] = {}
        for condition, adds, deletes in self._changes(effect, binding, ALWAYS):
            if known := merged.get(condition):
                adds, deletes = adds | known.adds, deletes | known.deletes
            merged[condition] = Change(condition, adds, deletes)
        return list(merged.values())

    def successor(self, state: State, changes: list[Change]) -> State:
        """Every condition reads the old state, and an add wins over a delete."""
        added = deleted = 0
        for condition, adds, deletes in changes:
            if condition is ALWAYS or condition.holds(state):
                added |= adds
                deleted |= deletes
        following = state & ~deleted | added
        return self._close(following & ~self._derived) if self._strata else following

    def _changes(self, effect: Formula, binding: Binding, guard: Condition) -> Iterator[Change]:
        match effect:
            case Atom():
                yield Change(guard, self._bit(effect, binding), 0)
            case Not(part=Atom() as deleted):
                yield Change(guard, 0, self._bit(deleted, binding))
            case And(parts):
                for part in parts:
                    yield from self._changes(part, binding, guard)
            case When(condition, body):
                guard = all_of((guard, self.condition(condition, binding)))
                if guard is not NEVER:
                    yield from self._changes(body, binding, guard)
            case Forall(variables, body):
                for inner in self._universe.bindings(variables, binding):
                    yield from self._changes(body, inner, guard)
            case _:
                raise TypeError(f"{effect} is not an effect")

    def _close(self, facts: State) -> State:
        """Add the derived atoms: the least fixed point of each stratum in turn."""
        if facts not in self._closures:
            state = facts
            for rules in self._strata:
                while new := {h for h, body in rules if not state & h and body.holds(state)}:
                    state |= sum(new)
            self._closures[facts] = state
        return self._closures[facts]

    def _literal(self, atom: Atom, binding: Binding, value: bool) -> Condition:
        if atom.predicate == EQUALS:
            left, right = (binding.get(term, term) for term in atom.terms)
            return ALWAYS if (left == right) == value else NEVER
        bit = self._bit(atom, binding)
        if atom.predicate in self._static:
            return ALWAYS if bool(self._facts & bit) == value else NEVER
        return Condition(bit, 0) if value else Condition(0, bit)

    def _bit(self, atom: Atom, binding: Binding) -> int:
        key = (atom.predicate, *map(binding.get, atom.terms, atom.terms))
        return self._bits.setdefault(key, 1 << len(self._bits))


def static_predicates(model: Model) -> set[str]:
    """Those that no effect writes and no rule derives."""
    written = {name for schema in model.schemas for name in _written(schema.effect)}
    return model.predicates.keys() - written - {rule.predicate for rule in model.rules}


def _written(effect: Formula) -> Iterator[str]:
    match effect:
        case Atom(predicate) | Not(Atom(predicate)):
            yield predicate
        case And(parts):
            for part in parts:
                yield from _written(part)
        case When(_, body) | Forall(_, body):
            yield from _written(body)
