"""What a model means: its initial states, its formulas grounded, and its derived atoms.

The rules are those of PDDL. An effect's conditions read the state before the action, an add wins
over a delete, and derived atoms are the least fixed point of each stratum in turn.

A state is a bit set, and a ground condition is in negation normal form.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple, TypeAlias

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
    OneOf,
    Or,
    Rule,
    Unknown,
    When,
    children,
)

AtomSet: TypeAlias = int
"""A set of ground atoms has one bit for each. `Semantics` says which."""

State: TypeAlias = AtomSet
"""A state is the set of its true atoms, the derived ones included."""


class Condition(NamedTuple):
    """A conjunction of true atoms, false atoms and disjunctions of further conditions."""

    true: AtomSet = 0
    false: AtomSet = 0
    disjunctions: tuple[tuple["Condition", ...], ...] = ()

    def holds(self, state: State) -> bool:
        # This is the hottest function of the brute force, so it loops where `any` would be slower.
        true, false, disjunctions = self
        if state & true != true or state & false:
            return False
        for disjuncts in disjunctions:
            for disjunct in disjuncts:
                if disjunct.holds(state):
                    break
            else:
                return False
        return True

    def may_hold(self, true: AtomSet, undecided: AtomSet) -> bool:
        """Whether the condition holds if every literal of an undecided atom counts as true."""
        if self.true & ~(true | undecided) or self.false & true:
            return False
        return all(
            any(disjunct.may_hold(true, undecided) for disjunct in disjuncts)
            for disjuncts in self.disjunctions
        )


ALWAYS = Condition()
NEVER = Condition(disjunctions=((),))


def all_of(parts: Iterable[Condition]) -> Condition:
    """The conjunction of the parts. It stops reading them once it is `NEVER`."""
    true, false, disjunctions = ALWAYS
    for part in parts:
        true |= part.true
        false |= part.false
        disjunctions += part.disjunctions
        if part is NEVER or true & false:
            return NEVER
    return Condition(true, false, disjunctions)


def any_of(parts: Iterable[Condition]) -> Condition:
    """The disjunction of the parts. It stops reading them once it is `ALWAYS`."""
    disjuncts: dict[Condition, None] = {}  # An ordered set.
    for part in parts:
        if part == ALWAYS:
            return ALWAYS
        if part is not NEVER:
            disjuncts[part] = None
    if not disjuncts:
        return NEVER
    if len(disjuncts) == 1:
        return next(iter(disjuncts))
    return Condition(disjunctions=(tuple(disjuncts),))


Change: TypeAlias = tuple[AtomSet, AtomSet]
"""A change is a pair of the atoms added and the atoms deleted."""


@dataclass(slots=True)
class Effect:
    """A ground effect: conditional changes that all happen, and `oneof`s that each pick a part."""

    changes: dict[Condition, Change] = field(default_factory=dict)
    oneofs: list[list["Effect"]] = field(default_factory=list)

    def add_change(self, condition: Condition, adds: AtomSet = 0, deletes: AtomSet = 0) -> None:
        earlier_adds, earlier_deletes = self.changes.get(condition, (0, 0))
        self.changes[condition] = (earlier_adds | adds, earlier_deletes | deletes)

    def certain_change(self, state: State) -> Change:
        """The change that happens outside any `oneof`. Every condition reads the old state."""
        added = deleted = 0
        for condition, (adds, deletes) in self.changes.items():
            if condition is ALWAYS or condition.holds(state):
                added |= adds
                deleted |= deletes
        return added, deleted

    def possible_changes(self, state: State) -> set[Change]:
        """The whole change under each outcome. The `oneof`s pick independently of each other."""
        changes = {self.certain_change(state)}
        for parts in self.oneofs:
            options: set[Change] = set()
            for part in parts:
                options |= part.possible_changes(state)
            changes = {
                (added | adds, deleted | deletes)
                for (added, deleted), (adds, deletes) in product(changes, options)
            }
        return changes


class NoInitialStateError(ValueError):
    """No state satisfies a model's `:init`."""


class _GroundRule(NamedTuple):
    """An instance of a derived predicate's rule."""

    head: AtomSet
    body: Condition


class Semantics:
    """Gives each ground atom of a model a bit, and translates the model's formulas to those bits.

    To save time, atoms of the `static` predicates are replaced by their initial values.
    """

    def __init__(self, model: Model, static: Collection[str] = ()) -> None:
        self._universe = model.universe
        self._static = static
        self._bits: dict[tuple[str, ...], AtomSet] = {}
        self._stated = self._atom_set(model.init)
        self._derived: AtomSet = 0
        self._strata = self._ground_rules(model.rules)
        self._closures: dict[AtomSet, State] = {}
        self.initial_states = [self._close(basic) for basic in self._solve_init(model)]
        if not self.initial_states:
            raise NoInitialStateError("no state satisfies :init")

    def atoms(self, atom_set: AtomSet) -> list[Atom]:
        """The atoms of a state or other set, in the order in which they got their bits."""
        return [
            Atom(predicate, tuple(objects))
            for (predicate, *objects), bit in self._bits.items()
            if atom_set & bit
        ]

    def condition(self, formula: Formula, binding: Binding, value: bool = True) -> Condition:
        """The ground condition under which the formula has the truth value `value`."""
        # By De Morgan's laws, asking for falsity swaps conjunction and disjunction.
        every, some = (all_of, any_of) if value else (any_of, all_of)
        match formula:
            case Atom():
                return self._literal(formula, binding, value)
            case Not(part):
                return self.condition(part, binding, not value)
            case And(parts):
                return every(self.condition(part, binding, value) for part in parts)
            case Or(parts):
                return some(self.condition(part, binding, value) for part in parts)
            case Imply(condition, body):
                return self.condition(Or((Not(condition), body)), binding, value)
            case Forall(variables, body):
                bindings = self._universe.bindings(variables, binding)
                return every(self.condition(body, inner, value) for inner in bindings)
            case Exists(variables, body):
                bindings = self._universe.bindings(variables, binding)
                return some(self.condition(body, inner, value) for inner in bindings)
            case OneOf(parts):
                return self.condition(_exactly_one(parts), binding, value)
        raise TypeError(f"{formula} is not a condition")

    def effect(self, formula: Formula, binding: Binding, guard: Condition = ALWAYS) -> Effect:
        """The ground effect that does what the formula says wherever `guard` holds."""
        effect = Effect()
        self._extend_effect(effect, formula, binding, guard)
        return effect

    def apply(self, state: State, change: Change) -> State:
        """The state after a change. An add wins over a delete."""
        adds, deletes = change
        successor = (state & ~deletes) | adds
        if self._strata:
            return self._close(successor & ~self._derived)
        return successor

    def _extend_effect(
        self, effect: Effect, formula: Formula, binding: Binding, guard: Condition
    ) -> None:
        """Add the formula to `effect`. The guard joins the conditions of the `when`s around it."""
        match formula:
            case Atom():
                effect.add_change(guard, adds=self._bit(formula, binding))
            case Not(Atom() as deleted):
                effect.add_change(guard, deletes=self._bit(deleted, binding))
            case And(parts):
                for part in parts:
                    self._extend_effect(effect, part, binding, guard)
            case When(condition, body):
                inner_guard = all_of((guard, self.condition(condition, binding)))
                if inner_guard is not NEVER:
                    self._extend_effect(effect, body, binding, inner_guard)
            case Forall(variables, body):
                for inner in self._universe.bindings(variables, binding):
                    self._extend_effect(effect, body, inner, guard)
            case OneOf(parts) if parts:
                # Each binding of a `forall` around it gets here once, and so picks for itself.
                effect.oneofs.append([self.effect(part, binding, guard) for part in parts])
            case _:
                raise TypeError(f"{formula} is not an effect")

    def _solve_init(self, model: Model) -> list[AtomSet]:
        """Every assignment to the basic atoms that satisfies `:init`.

        Stated atoms are true, open atoms are free, and all others are false. The open atoms are
        decided one at a time, and an assignment is dropped as soon as it breaks `:init`.
        """
        # An `unknown` only opens its atom, and demands nothing.
        demands = tuple(entry for entry in model.uncertainty if not isinstance(entry, Unknown))
        constraint = self.condition(And(demands), {})
        undecided = self._atom_set(model.open_atoms)
        assignments = [self._stated]
        for atom in model.open_atoms:
            bit = self._bit(atom, {})
            undecided &= ~bit
            extended = assignments + [true | bit for true in assignments]
            assignments = [true for true in extended if constraint.may_hold(true, undecided)]
        return [true for true in assignments if constraint.holds(true)]

    def _ground_rules(self, rules: Iterable[Rule]) -> list[list[_GroundRule]]:
        """Ground the rules into strata, the lowest first, and note their heads as derived."""
        strata: dict[int, list[_GroundRule]] = defaultdict(list)
        for rule in rules:
            for binding in self._universe.bindings(rule.parameters, {}):
                body = self.condition(rule.body, binding)
                head = self._bit(Atom(rule.predicate, tuple(rule.parameters)), binding)
                strata[rule.stratum].append(_GroundRule(head, body))
                self._derived |= head
        return [strata[number] for number in sorted(strata)]

    def _close(self, basic: AtomSet) -> State:
        """The state that has these basic atoms, and all that the rules derive from them."""
        if basic not in self._closures:
            state = basic
            for rules in self._strata:
                state = _least_fixed_point(state, rules)
            self._closures[basic] = state
        return self._closures[basic]

    def _literal(self, atom: Atom, binding: Binding, value: bool) -> Condition:
        if atom.predicate == EQUALS:
            left, right = (binding.get(term, term) for term in atom.terms)
            return ALWAYS if (left == right) == value else NEVER
        bit = self._bit(atom, binding)
        if atom.predicate in self._static:
            return ALWAYS if bool(self._stated & bit) == value else NEVER
        return Condition(true=bit) if value else Condition(false=bit)

    def _atom_set(self, atoms: Iterable[Atom]) -> AtomSet:
        atom_set = 0
        for atom in atoms:
            atom_set |= self._bit(atom, {})
        return atom_set

    def _bit(self, atom: Atom, binding: Binding) -> AtomSet:
        """The bit of the atom under the binding. An atom not seen before gets the next free bit."""
        # Hot: `map` is the fastest way to say `binding.get(term, term)` for each term.
        key = (atom.predicate, *map(binding.get, atom.terms, atom.terms))
        return self._bits.setdefault(key, 1 << len(self._bits))


def _least_fixed_point(state: State, rules: Sequence[_GroundRule]) -> State:
    """Fire the rules of one stratum until none adds an atom.

    Their order does not matter, since no body negates a head of its own stratum.
    """
    while True:
        before = state
        for head, body in rules:
            if not state & head and body.holds(state):
                state |= head
        if state == before:
            return state


def _exactly_one(parts: Sequence[Formula]) -> Formula:
    """The formula that says that some part is true and all the others are false."""
    cases = []
    for chosen, part in enumerate(parts):
        others = [Not(other) for position, other in enumerate(parts) if position != chosen]
        cases.append(And((part, *others)))
    return Or(tuple(cases))


def static_predicates(model: Model) -> set[str]:
    """The predicates that no effect writes, no rule derives and `:init` does not leave open."""
    static = set(model.predicates)
    for schema in model.schemas:
        static -= set(_written_predicates(schema.effect))
    static -= {rule.predicate for rule in model.rules}
    static -= {atom.predicate for atom in model.open_atoms}
    return static


def _written_predicates(effect: Formula) -> Iterator[str]:
    if isinstance(effect, Atom):
        yield effect.predicate
    elif isinstance(effect, When):
        yield from _written_predicates(effect.body)
    else:
        for part in children(effect):
            yield from _written_predicates(part)
