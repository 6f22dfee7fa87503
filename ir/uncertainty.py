"""What a conformant task leaves to chance: its initial state, and the outcomes of its actions.

A plan must work whatever chance picks. Both kinds of uncertainty are atoms whose values are not
given, so every formula of the IRs can read them as it reads any other atom:

- An *open atom* gets its value once, before the first step. A *world* is a choice of these values
  that satisfies `:init`, which makes it one of the initial states.
- An atom of an *outcome predicate* gets a new value at every step, and nothing constrains it. The
  parts of a `oneof` effect are conditional effects that read such atoms.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import NamedTuple, cast

from qbfc.ir.diagnostics import Place
from qbfc.ir.formula import Domain, Formula, Literal, Variable
from qbfc.ir.relation import Relation, Row

OUTCOME_PREFIX = ":outcome-"
"""Starts the name of each outcome predicate. A number follows."""


@dataclass(frozen=True)
class Uncertainty:
    """The uncertain atoms of a task. That of a classical task has none, and is false."""

    open_atoms: tuple[Literal, ...] = ()
    """Ground atoms, each true in some worlds perhaps. The initial relations do not hold them."""
    constraints: tuple[Formula, ...] = ()
    """Formulas over the open atoms that every world satisfies."""
    exactly_one: tuple[tuple[Formula, ...], ...] = ()
    """Groups of such formulas. Every world satisfies exactly one of each group."""
    outcomes: Mapping[str, tuple[Domain, ...]] = field(default_factory=dict)
    """Each outcome predicate, with the objects that its arguments take.

    Actions share these predicates, which is sound while a step has just one action.
    """

    def __bool__(self) -> bool:
        return bool(self.open_atoms or self.outcomes)

    @cached_property
    def predicates(self) -> frozenset[str]:
        """The predicates with an uncertain atom. None is static, even if no action writes it."""
        return frozenset(atom.predicate for atom in self.open_atoms).union(self.outcomes)

    @cached_property
    def open_rows(self) -> Mapping[str, Mapping[Row, Literal]]:
        """For each predicate that has any, its open atoms by their arguments."""
        rows: dict[str, dict[Row, Literal]] = {}
        for atom in self.open_atoms:
            rows.setdefault(atom.predicate, {})[cast("Row", atom.terms)] = atom
        return rows

    def possibly_true(self, initial: Mapping[str, Relation]) -> Mapping[str, Relation]:
        """Add the open atoms to the relations that hold in every world.

        The outcome predicates are left out. To a join, any atom of a predicate without a table may
        be true.
        """
        if not self:
            return initial
        relations = {name: rows for name, rows in initial.items() if name not in self.outcomes}
        for name, rows in self.open_rows.items():
            relations[name] = Relation.of(initial[name].arity, [*initial[name].tuples, *rows])
        return relations


@dataclass(frozen=True, slots=True)
class OneOfEffect:
    """A `oneof` in an action's effect, as the file has it. Only messages need it."""

    place: Place
    parts: tuple[Formula, ...]
    """For each part, the outcomes that pick it. Exactly one of these holds, whatever they are."""
    condition: Formula
    """When the `oneof` has a say at all."""
    variables: tuple[Variable, ...]
    """The variables of the `forall`s around it. Each binding of them picks for itself."""


class Scenario(NamedTuple):
    """All that chance decides. With it filled in, a conformant task is classical."""

    world: tuple[Literal, ...]
    """The open atoms that are true initially."""
    outcomes: tuple[tuple[Literal, ...], ...] = ((),)
    """For each step, the outcome atoms that are true. The last entry repeats for ever."""

    def outcome(self, time: int) -> tuple[Literal, ...]:
        """The outcome atoms that are true for the step that has `time` steps before it."""
        return self.outcomes[min(time, len(self.outcomes) - 1)]


class Picker(Enum):
    """Who picks the value of an input of a step. That decides where it stands in a prefix."""

    PLANNER = "planner"
    """The action and its arguments."""
    CHANCE = "chance"
    """The outcome atoms, which say what each `oneof` effect does."""
    WITNESS = "witness"
    """What only shows that the step is right: the object of an `exists`, and auxiliaries."""
