"""The constraint IR: one step of a plan, for any plan length and any encoding into bits.

A step selects one action and fills that action's *slots* with objects. A slot holds an argument,
or the witness of an `exists`, and different actions may use the same slot. What actions demand and
do is stated over the slots, each item with a *guard*: the set of actions that it applies to. So
what several actions have in common is encoded once.

The goal has the same shape as a step, with a single action that writes nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

from qbfc.ir.diagnostics import counted
from qbfc.ir.formula import TRUE, Domain, Formula, Literal, Term, Variable
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import SWITCH
from qbfc.ir.relation import Relation
from qbfc.ir.uncertainty import Uncertainty

Guard: TypeAlias = frozenset[int]
"""Actions, by their place in `Stage.selectors`."""

Landmark: TypeAlias = tuple[tuple[Guard, Formula], ...]
"""A set of steps: those that take a guard's action, with slots that satisfy its formula."""

Cube: TypeAlias = tuple[tuple[int, int, bool], ...]
"""An AND of demands on a row's binary codes. Each is a position, a bit of it, and its value."""

Cover: TypeAlias = tuple[Cube, ...]
"""A table as an OR of cubes."""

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

    A step's cost is a sum of terms, and `term` numbers them. The charges of one term that apply
    together have no binary digit in common, so they can be combined without an adder.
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
    """A step or the goal: its actions, with what several have in common under one guard."""

    selectors: tuple[Selector, ...]
    constraints: Mapping[Formula, Guard]
    """Formulas without quantifiers, over the slots and the state before the step."""
    reads: Mapping[Access, Guard]
    writes: Mapping[Access, Guard]
    costs: Mapping[Charge, Guard] = field(default_factory=dict)

    @classmethod
    def of(cls, actions: Iterable[Rules]) -> "Stage":
        """The stage that has these actions, in this order."""
        all_rules = list(actions)
        return cls(
            selectors=tuple(rules.selector for rules in all_rules),
            constraints=_with_guards(rules.constraints for rules in all_rules),
            reads=_with_guards(rules.reads for rules in all_rules),
            writes=_with_guards(rules.writes for rules in all_rules),
            costs=_with_guards(rules.costs for rules in all_rules),
        )

    def rules(self) -> list[Rules]:
        """The rules of each action. This is the inverse of `of`."""
        constraints = self.by_action(self.constraints.items())
        reads = self.by_action(self.reads.items())
        writes = self.by_action(self.writes.items())
        costs = self.by_action(self.costs.items())
        return list(map(Rules, self.selectors, constraints, reads, writes, costs))

    def by_action(self, guarded: Iterable[tuple[_Item, Guard]]) -> list[list[_Item]]:
        """For each action, those of the items whose guard has it."""
        items: list[list[_Item]] = [[] for _ in self.selectors]
        for item, guard in guarded:
            for action in guard:
                items[action].append(item)
        return items

    def only(self, actions: Iterable[int]) -> "Stage":
        """The stage with just these actions, in their old order."""
        new_numbers = _renumbering(actions)
        return Stage(
            selectors=tuple(self.selectors[action] for action in new_numbers),
            constraints=dict(_restricted(self.constraints.items(), new_numbers)),
            reads=dict(_restricted(self.reads.items(), new_numbers)),
            writes=dict(_restricted(self.writes.items(), new_numbers)),
            costs=dict(_restricted(self.costs.items(), new_numbers)),
        )

    @cached_property
    def slots(self) -> dict[str, Domain]:
        """What any action may put in each slot."""
        # Many actions have the same large domain, which is united only once.
        distinct = dict.fromkeys(pair for each in self.selectors for pair in each.slots.items())
        domains: dict[str, Domain] = {}
        for slot, domain in distinct:
            domains[slot] = domains.get(slot, domain) | domain
        return domains

    def box(self, access: Access, guard: Guard) -> tuple[Domain, ...]:
        """For each position of the access, the objects that can stand there."""
        variable_domains = {variable.name: variable.domain for variable in access.variables}

        def domain(term: Term) -> Domain:
            if isinstance(term, int):
                return frozenset((term,))
            if term in variable_domains:
                return variable_domains[term]
            # Most often all actions agree, and a large domain then need not be copied.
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
    """The known invariants and symmetries. The atoms of the initial state are in `initial`."""
    hints: Hints = field(default_factory=Hints)
    layout: tuple[str, ...] = ()
    """Options that passes have switched on for an encoding. Only that encoding knows them."""
    types: Mapping[str, Domain] = field(default_factory=dict)
    """The task's types, for reading and writing invariants."""
    covers: Mapping[Relation | Domain, Cover] = field(default_factory=dict)
    """Smaller forms of tables, for objects in binary."""
    cost_unit: Fraction = Fraction(1)
    """What a charge of 1 costs. Every cost of the task is a whole multiple of it."""
    cost_bound: int | None = None
    """The most units that a plan's steps may cost. It is set after the passes, for an encoding."""
    uncertainty: Uncertainty = field(default_factory=Uncertainty, kw_only=True)
    """What makes the program conformant, if it is. Then no slot is both argument and witness."""

    def __repr__(self) -> str:
        actions = counted(len(self.step.selectors), "action")
        return f"<Program: {counted(len(self.objects), 'object')}, {actions}>"

    @cached_property
    def initial(self) -> Mapping[str, Relation]:
        """For each predicate, the atoms that are true in every initial state."""
        return {name: predicate.initial for name, predicate in self.predicates.items()}

    @cached_property
    def arities(self) -> Mapping[str, int]:
        return {name: relation.arity for name, relation in self.initial.items()}

    @cached_property
    def static_predicates(self) -> frozenset[str]:
        """The certain predicates that no action writes, whether or not a pass has marked them."""
        written = {write.literal.predicate for write in self.step.writes}
        unchanged = self.predicates.keys() - written - self.uncertainty.predicates
        return frozenset(name for name in unchanged if not name.startswith(SWITCH))

    def rewrite(self, change: Callable[[Rules], Rules]) -> "Program":
        """Change each action, and the goal. Landmarks stay unless a slot changes its meaning."""
        step = Stage.of(map(change, self.step.rules()))
        goal = Stage.of(map(change, self.goal.rules()))
        hints = self.hints
        if step != self.step and not _slots_keep_their_meaning(self.step, step):
            hints = replace(hints, landmarks=())
        return replace(self, step=step, goal=goal, hints=hints)

    def only(self, actions: Iterable[int]) -> "Program":
        """The program with just these actions, in their old order."""
        new_numbers = _renumbering(actions)

        def restricted(landmark: Landmark) -> Landmark:
            kept = _restricted(((formula, guard) for guard, formula in landmark), new_numbers)
            return tuple((guard, formula) for formula, guard in kept)

        landmarks = tuple(tuple(map(restricted, family)) for family in self.hints.landmarks)
        hints = replace(self.hints, landmarks=landmarks)
        return replace(self, step=self.step.only(new_numbers), hints=hints)

    def unsolvable(self) -> "Program":
        """A program with no action and a false goal, for a pass that knows there is no plan."""
        return replace(self.only(()), goal=Stage.of(()))


def _with_guards(items_of_actions: Iterable[Iterable[_Item]]) -> dict[_Item, Guard]:
    """Each distinct item, with the actions that have it."""
    users: dict[_Item, list[int]] = defaultdict(list)
    for action, items in enumerate(items_of_actions):
        for item in items:
            users[item].append(action)
    return {item: frozenset(actions) for item, actions in users.items()}


def _renumbering(kept_actions: Iterable[int]) -> dict[int, int]:
    """The number that each kept action has once the others are gone."""
    return {action: number for number, action in enumerate(sorted(kept_actions))}


def _restricted(
    guarded: Iterable[tuple[_Item, Guard]], new_numbers: Mapping[int, int]
) -> Iterator[tuple[_Item, Guard]]:
    """The items that some kept action has, each with those actions by their new numbers."""
    for item, guard in guarded:
        if kept := new_numbers.keys() & guard:
            yield item, frozenset([new_numbers[action] for action in kept])


def _slots_keep_their_meaning(old: Stage, new: Stage) -> bool:
    """Whether every slot of `old` is an argument, and is still the same argument in `new`."""
    for before, after in zip(old.selectors, new.selectors, strict=True):
        has_witness = not before.slots.keys() <= set(before.arguments)
        if has_witness or before.arguments != after.arguments:
            return False
    return True
