"""The constraint IR: one step of a plan, for any plan length and any encoding into bits.

A step selects one action and fills that action's slots with objects. All else is guarded by
the set of actions that it applies to. The goal has the same shape, with a single selector.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

from qbfc.ir.formula import TRUE, Domain, Formula, Literal, Term, Variable
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.relation import Relation

Guard: TypeAlias = frozenset[int]
"""Actions, by their place in `Stage.selectors`."""

Landmark: TypeAlias = tuple[tuple[Guard, Formula], ...]
"""A set of steps: those that take a guard's action, with slots that satisfy its formula."""

Cover: TypeAlias = tuple[tuple[tuple[int, int, bool], ...], ...]
"""A table as an OR of cubes. Each demands values of bits: a position, a bit of it, and a value."""

_Item = TypeVar("_Item")

MADE_UP = ":"
"""Starts every predicate or type that qbfc makes up. No name in PDDL starts so."""

EQUALITY = "="
TYPE_PREFIX = f"{MADE_UP}type:"
"""Until passes remove them, equality and types are predicates like any other."""


class Access(NamedTuple):
    """A read demands `literal` before the step, and a write makes it so afterwards.

    It applies if `condition` holds, for all values of `variables` that pass `where`. Every
    variable occurs in `literal` and none in `condition`. `where` reads only static predicates.
    """

    literal: Literal
    condition: Formula = TRUE
    variables: tuple[Variable, ...] = ()
    where: Formula = TRUE


class Charge(NamedTuple):
    """If `condition` holds, the step costs `amount` more, in units of `Program.cost_unit`.

    The charges of one `term` that apply together have no binary digit in common.
    """

    term: int
    amount: int
    condition: Formula = TRUE


@dataclass(frozen=True, slots=True)
class Selector:
    """An action. A plan shows it as `(name *arguments)`, with the slots' objects filled in."""

    name: str
    arguments: tuple[Term, ...]
    slots: Mapping[str, Domain]
    """The slots that this action fills, and what it may put there."""


@dataclass
class Rules:
    """What one action demands and does: the form in which passes rewrite a stage."""

    selector: Selector
    constraints: list[Formula] = field(default_factory=list)
    """Preconditions that are no single read, such as disjunctions and comparisons of slots."""
    reads: list[Access] = field(default_factory=list)
    writes: list[Access] = field(default_factory=list)
    costs: list[Charge] = field(default_factory=list)
    """Empty unless the request is about costs."""


@dataclass(frozen=True)
class Stage:
    """The actions together. What several have in common stands once, under one guard."""

    selectors: tuple[Selector, ...]
    constraints: Mapping[Formula, Guard]
    """Formulas without quantifiers, over the slots and the state before the step."""
    reads: Mapping[Access, Guard]
    writes: Mapping[Access, Guard]
    costs: Mapping[Charge, Guard] = field(default_factory=dict)

    @classmethod
    def of(cls, actions: Iterable[Rules]) -> "Stage":
        listed = list(actions)
        return cls(
            tuple(rules.selector for rules in listed),
            _merge(rules.constraints for rules in listed),
            _merge(rules.reads for rules in listed),
            _merge(rules.writes for rules in listed),
            _merge(rules.costs for rules in listed),
        )

    def rules(self) -> list[Rules]:
        """The inverse of `of`."""
        actions = [Rules(selector) for selector in self.selectors]
        for formula, guard in self.constraints.items():
            for action in guard:
                actions[action].constraints.append(formula)
        for access, guard in self.reads.items():
            for action in guard:
                actions[action].reads.append(access)
        for access, guard in self.writes.items():
            for action in guard:
                actions[action].writes.append(access)
        for charge, guard in self.costs.items():
            for action in guard:
                actions[action].costs.append(charge)
        return actions

    def only(self, actions: Iterable[int]) -> "Stage":
        """The stage with just these actions, in their old order."""
        places = {action: place for place, action in enumerate(sorted(actions))}

        def renumber(guarded: Mapping[_Item, Guard]) -> dict[_Item, Guard]:
            guards = ((item, places.keys() & guard) for item, guard in guarded.items())
            return {item: frozenset(map(places.__getitem__, g)) for item, g in guards if g}

        selectors = tuple(self.selectors[action] for action in places)
        return Stage(
            selectors,
            renumber(self.constraints),
            renumber(self.reads),
            renumber(self.writes),
            renumber(self.costs),
        )

    @cached_property
    def slots(self) -> dict[str, Domain]:
        """What any action may put in each slot."""
        domains: dict[str, Domain] = {}
        for selector in self.selectors:
            for slot, domain in selector.slots.items():
                domains[slot] = domains.get(slot, domain) | domain
        return domains

    def box(self, access: Access, guard: Guard) -> tuple[Domain, ...]:
        """For each position of the access, the objects that can stand there."""
        own = {variable.name: variable.domain for variable in access.variables}

        def domain(term: Term) -> Domain:
            if isinstance(term, int):
                return frozenset((term,))
            if term in own:
                return own[term]
            first, *others = {self.selectors[action].slots[term] for action in guard}
            return first.union(*others) if others else first

        return tuple(map(domain, access.literal.terms))


@dataclass(frozen=True, slots=True)
class Predicate:
    """A basic predicate: its atoms in the initial state, and how it is to be encoded."""

    initial: Relation
    static: bool = False
    """It never changes, so one copy serves all steps."""
    outer: bool = False
    """It stays outside the ∀: a table over the slots if static, else a variable for each atom."""


@dataclass(frozen=True)
class Hints:
    """Redundant constraints that the lexicographically least shortest plan satisfies."""

    ordered_steps: bool = False
    """Adjacent steps that commute stand in the order of their selectors."""
    landmarks: tuple[tuple[Landmark, ...], ...] = ()
    """Every plan has a step in each landmark, and no step is in two of one family."""


@dataclass(frozen=True)
class Layout:
    """How the `qbf` encoding spends its bits. The defaults are the paper's."""

    narrow_bits: bool = False
    """Bits on which all objects of a domain agree are constants, and unused slots are fixed."""
    state_gates: bool = False
    """A predicate's value at each time is a gate rather than a variable."""
    outer_atoms: bool = False
    """An atom that is read with constants alone, as in a goal, has outer variables of its own."""
    outer_start: bool = False
    """The first step's reads are constraints on its slots, since the initial state is known."""
    forall_steps: bool = False
    """The ∀ ranges over the steps, and so over just the tuples that they read."""


@dataclass(frozen=True)
class Program:
    """A task as constraints on one step and on the last state."""

    objects: tuple[str, ...]
    predicates: Mapping[str, Predicate]
    step: Stage
    goal: Stage
    """Has no selector if the goal is known to be out of reach."""
    definitions: Mapping[Literal, Formula] = field(default_factory=dict)
    """Ground derived atoms, each defined from the state and from earlier ones."""
    facts: TaskProperties = field(default_factory=TaskProperties)
    hints: Hints = field(default_factory=Hints)
    layout: Layout = field(default_factory=Layout)
    types: Mapping[str, Domain] = field(default_factory=dict)
    """The task's types, for reading and writing invariants."""
    covers: Mapping[Relation | Domain, Cover] = field(default_factory=dict)
    """Smaller forms of tables, for objects in binary."""
    cost_unit: Fraction = Fraction(1)

    @cached_property
    def initial(self) -> Mapping[str, Relation]:
        return {name: predicate.initial for name, predicate in self.predicates.items()}

    @cached_property
    def arities(self) -> Mapping[str, int]:
        return {name: relation.arity for name, relation in self.initial.items()}

    @cached_property
    def static_predicates(self) -> frozenset[str]:
        """Those that no action writes, whether or not a pass has marked them."""
        written = {write.literal.predicate for write in self.step.writes}
        return frozenset(self.predicates.keys() - written)

    def rewrite(self, change: Callable[[Rules], Rules]) -> "Program":
        """Change each action, and the goal. Landmarks stay unless a slot changes its meaning."""
        step, goal = (Stage.of(map(change, stage.rules())) for stage in (self.step, self.goal))
        pairs = zip(self.step.selectors, step.selectors, strict=True)
        keeps_slots = step == self.step or all(
            old.arguments == new.arguments and old.slots.keys() <= set(old.arguments)
            for old, new in pairs
        )
        hints = self.hints if keeps_slots else replace(self.hints, landmarks=())
        return replace(self, step=step, goal=goal, hints=hints)

    def only(self, actions: Iterable[int]) -> "Program":
        """Drop all other actions."""
        places = {action: place for place, action in enumerate(sorted(actions))}

        def moved(landmark: Landmark) -> Landmark:
            kept = ((places.keys() & guard, formula) for guard, formula in landmark)
            return tuple((frozenset(map(places.__getitem__, g)), f) for g, f in kept if g)

        landmarks = tuple(tuple(map(moved, family)) for family in self.hints.landmarks)
        hints = replace(self.hints, landmarks=landmarks)
        return replace(self, step=self.step.only(places), hints=hints)

    def unsolvable(self) -> "Program":
        """What a pass returns once it knows that there is no plan."""
        return replace(self.only(()), goal=Stage.of(()))


def _merge(per_action: Iterable[Iterable[_Item]]) -> dict[_Item, Guard]:
    users: dict[_Item, list[int]] = defaultdict(list)
    for action, items in enumerate(per_action):
        for item in items:
            users[item].append(action)
    return {item: frozenset(actions) for item, actions in users.items()}
