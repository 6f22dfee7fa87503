"""The `share-slots` pass, which decides anew which slot each parameter goes in.

The lowering puts parameter i of every action in slot i, whatever its type. Here parameters with
like domains share a slot instead, chosen so that different actions come to have the same reads and
writes. Those are then encoded once. The choice is greedy, and only bears on the formula's size: a
step takes one action, and that action's parameters still go in different slots.

In a conformant task, witnesses share slots only with each other: an argument is the same in every
world, and a witness need not be.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from qbfc.ir.constraints import Access, Program, Rules, Selector, Stage
from qbfc.ir.formula import (
    TRUE,
    Domain,
    Formula,
    Literal,
    Term,
    bind,
    bind_leaf,
    rewrite,
    term_order,
)
from qbfc.passes.base import Assumes, ConstraintPass, Keeps


class _Use(NamedTuple):
    """A read or a write of a literal. Actions that have the same use share its encoding."""

    is_write: bool
    literal: Literal


_Renaming: TypeAlias = dict[str, Term]
"""The shared slot that each of an action's old slots goes to."""

_Roles: TypeAlias = Counter[tuple[bool, str, bool, int]]
"""How often a slot occurs in each way: in a write or not, the predicate, its sign, the position."""


@dataclass(frozen=True)
class ShareSlots(ConstraintPass):
    """Share slots between actions by domain, lined up so that their reads and writes merge.

    A parameter joins a slot if the two have `overlap` percent of their objects in common.
    """

    name = "share-slots"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    overlap: int = 50

    def run(self, program: Program) -> Program:
        if not program.step.slots:
            return program
        actions = program.step.rules()
        shared = _SharedSlots(
            program.facts.symmetric,
            self.overlap / 100,
            separate_witnesses=bool(program.uncertainty),
        )
        # The actions with the most slots are the hardest to fit in, so they come first.
        for rules in sorted(actions, key=lambda rules: -len(rules.selector.slots)):
            shared.place(rules)
        # Landmarks speak of the old slots.
        return replace(program, step=Stage.of(actions), hints=replace(program.hints, landmarks=()))


@dataclass
class _Slot:
    """A shared slot, with what the actions placed so far do with it."""

    domain: Domain
    first_size: int
    """The size of the first domain that was put in it. Unlike `domain`, it never changes."""
    roles: _Roles
    is_reserved: bool
    """Whether it is for witnesses alone. If any slot is, the others are for arguments alone."""


class _SharedSlots:
    """The shared slots, which grow as the actions are placed in them one by one."""

    def __init__(
        self, symmetric: frozenset[str], min_similarity: float, separate_witnesses: bool
    ) -> None:
        self._separate_witnesses = separate_witnesses
        self._symmetric = symmetric
        self._min_similarity = min_similarity
        self._slots: dict[Term, _Slot] = {}
        self._uses: set[_Use] = set()
        self._similarity = cache(_similarity)
        self._formula_renamer = cache(_formula_renamer)

    def place(self, rules: Rules) -> None:
        """Choose a shared slot for each of the action's own, and rewrite its rules in place."""
        uses = [_Use(is_write=False, literal=read.literal) for read in rules.reads]
        uses += [_Use(is_write=True, literal=write.literal) for write in rules.writes]
        domains = rules.selector.slots
        uses_of = {slot: [use for use in uses if slot in use.literal.terms] for slot in domains}
        renaming: _Renaming = {}

        def urgency(slot: str) -> tuple[int, int]:
            # A slot that occurs beside those already placed has the most to go by.
            placed: set[object] = set(renaming)
            linked = [use for use in uses_of[slot] if not placed.isdisjoint(use.literal.terms)]
            return len(linked), len(uses_of[slot])

        while len(renaming) < len(domains):
            slot = max((slot for slot in domains if slot not in renaming), key=urgency)
            renaming[slot] = self._take_slot(slot, rules.selector, uses_of[slot], renaming)
        self._rewrite(rules, renaming)

    def _take_slot(self, old: str, action: Selector, uses: list[_Use], renaming: _Renaming) -> Term:
        """Put an old slot in the shared one that fits it best, or else in a new one."""
        domain = action.slots[old]
        is_reserved = self._separate_witnesses and old not in action.arguments
        roles: _Roles = Counter(
            (is_write, name, positive, terms.index(old))
            for is_write, (name, terms, positive) in uses
        )
        similarities = {
            name: self._similarity(domain, slot.domain)
            for name, slot in self._slots.items()
            if name not in renaming.values() and slot.is_reserved == is_reserved
        }

        def fitness(name: Term) -> tuple[int, float, int]:
            trial = renaming | {old: name}
            merged = [use for use in uses if self._renamed(*use, trial) in self._uses]
            common_roles = roles & self._slots[name].roles
            return len(merged), similarities[name], common_roles.total()

        options = [name for name in similarities if similarities[name] >= self._min_similarity]
        if not options:
            new = f"s{len(self._slots) + 1}"
            self._slots[new] = _Slot(domain, len(domain), roles, is_reserved)
            return new
        best = max(options, key=fitness) if len(options) > 1 else options[0]
        self._slots[best].domain |= domain
        self._slots[best].roles |= roles
        return best

    def _renamed(self, is_write: bool, literal: Literal, renaming: _Renaming) -> _Use:
        name, terms, positive = literal
        terms = bind(terms, renaming)
        if name in self._symmetric and not is_write:
            terms = tuple(sorted(terms, key=self._reading_order))
        return _Use(is_write, Literal(name, terms, positive))

    def _reading_order(self, term: Term) -> tuple[int, tuple[bool, Term]]:
        """Order the arguments of a symmetric predicate's read, the smaller domain first.

        Either order reads the same value. An action writes both p(x, y) and p(y, x), and if all
        reads agree on one order, the other write may meet no read and so cost nothing.
        """
        size = self._slots[term].first_size if term in self._slots else 0
        return size, term_order(term)

    def _rewrite(self, rules: Rules, renaming: _Renaming) -> None:
        new_formula = self._formula_renamer(tuple(sorted(renaming.items())))

        def new_access(access: Access, is_write: bool) -> Access:
            use = self._renamed(is_write, access.literal, renaming)
            self._uses.add(use)
            condition, where = new_formula(access.condition), new_formula(access.where)
            return Access(use.literal, condition, access.variables, where)

        selector = rules.selector
        slots = {str(renaming[slot]): domain for slot, domain in selector.slots.items()}
        rules.selector = Selector(selector.name, bind(selector.arguments, renaming), slots)
        rules.constraints = [new_formula(formula) for formula in rules.constraints]
        rules.costs = [cost._replace(condition=new_formula(cost.condition)) for cost in rules.costs]
        rules.reads = [new_access(read, is_write=False) for read in rules.reads]
        rules.writes = [new_access(write, is_write=True) for write in rules.writes]


def _formula_renamer(pairs: Iterable[tuple[str, Term]]) -> Callable[[Formula], Formula]:
    """Return a function that renames each formula and each leaf only once.

    Generated domains repeat one large condition in many actions, and few leaves within those.
    """
    renamed_leaf = cache(partial(bind_leaf, binding=dict(pairs)))
    renamed = cache(partial(rewrite, replace_leaf=renamed_leaf))
    return lambda formula: TRUE if formula is TRUE else renamed(formula)


def _similarity(first: Domain, second: Domain) -> float:
    """Return the share of the objects in either domain that are in both (Jaccard's index)."""
    common = len(first & second)
    return common / max(1, len(first) + len(second) - common)
