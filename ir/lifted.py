"""The lifted IR: a planning task with its action schemas, checked and free of PDDL's syntax.

Names are lower case. Variables start with `?`, and no binder shadows one around it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from qbfc.ir.diagnostics import Diagnostic, Place, counted
from qbfc.ir.formula import TRUE, Domain, Formula, Literal, Term, Variable
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.relation import Relation, Row
from qbfc.ir.uncertainty import OneOfEffect, Uncertainty

TOTAL_COST = "total-cost"

HAS_VALUE = ":has-value:"
"""Starts the name of the static predicate that holds where a function has a value."""

SWITCH = ":wanted-"
"""Starts the name of an atom that switches a part of the goal on. No action writes it, yet it is
not static: whoever unrolls the task sets it."""


@dataclass(frozen=True, slots=True)
class Effect:
    """For all `variables`, when `condition` holds before the action, `literal` holds after it.

    Where an action adds and deletes the same atom, the add wins.
    """

    literal: Literal
    condition: Formula = TRUE
    variables: tuple[Variable, ...] = ()


@dataclass(frozen=True, slots=True)
class Cost:
    """An increase of the total cost, by a number or by a function's value at `terms`."""

    amount: Fraction | str
    """A number, or the name of a function."""
    terms: tuple[Term, ...] = ()
    condition: Formula = TRUE
    variables: tuple[Variable, ...] = ()


@dataclass(frozen=True, slots=True)
class Action:
    """A schema. A plan shows it as `(name *arguments)`: at first its parameters, in order."""

    name: str
    arguments: tuple[Term, ...]
    """What a plan shows. Where grounding has fixed a parameter, its object stands here."""
    parameters: tuple[Variable, ...]
    precondition: Formula
    effects: tuple[Effect, ...]
    costs: tuple[Cost, ...] = ()
    dead_effects: tuple[Effect, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    """Effects in the file that have a false condition or an empty type. Only messages use them."""
    oneofs: tuple[OneOfEffect, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    """The `oneof`s in the file. Their parts are among `effects`, with outcomes as conditions."""

    @property
    def signature(self) -> str:
        """Such as `move/2`. Two actions of a file may share a name, but not a signature."""
        return f"{self.name}/{len(self.arguments)}"


@dataclass(frozen=True, slots=True)
class Axiom:
    """`predicate(parameters)` is derived where `body` holds.

    Axioms are stratified: a body reads its own stratum only positively, and no higher one.
    """

    predicate: str
    parameters: tuple[Variable, ...]
    body: Formula
    stratum: int


@dataclass(frozen=True)
class Task:
    """A domain and a problem together. Objects are numbered by their place in `objects`."""

    domain_name: str
    problem_name: str
    objects: tuple[str, ...]
    types: Mapping[str, Domain]
    initial: Mapping[str, Relation]
    """For each predicate that is not derived, the atoms that are true in every initial state."""
    actions: tuple[Action, ...]
    goal: Formula
    axioms: tuple[Axiom, ...] = ()
    functions: Mapping[str, Mapping[Row, Fraction]] = field(default_factory=dict)
    """The values of each numeric function in the initial state. Only costs read them."""
    has_costs: bool = False
    """Whether plans cost what their actions' `costs` say, rather than one a step."""
    facts: TaskProperties = field(default_factory=TaskProperties)
    """The known invariants and symmetries. The atoms of the initial state are in `initial`."""
    sources: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """The PDDL text of the domain and of the problem."""
    files: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Where that text was read from, so that nothing gets written there."""
    places: Mapping[tuple[str, str], Place] = field(default_factory=dict, compare=False, repr=False)
    """Where things are declared, by a keyword such as `:action` and a name or `signature`."""
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)
    uncertainty: Uncertainty = field(default_factory=Uncertainty, kw_only=True)
    """What makes the task conformant, if it is."""
    cost_counter: str = field(default=TOTAL_COST, kw_only=True)
    """The function that the costs are added to. Any other, even `total-cost`, is a price."""

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.objects), 'object')}, {counted(len(self.actions), 'action')}"
        return f"<Task {self.problem_name} of {self.domain_name}: {sizes}>"

    @cached_property
    def static_predicates(self) -> frozenset[str]:
        """The predicates that are not derived, not uncertain, and that no action changes."""
        written = {effect.literal.predicate for action in self.actions for effect in action.effects}
        unchanged = self.initial.keys() - written - self.uncertainty.predicates
        return frozenset(name for name in unchanged if not name.startswith(SWITCH))

    @cached_property
    def possibly_initial(self) -> Mapping[str, Relation]:
        """Like `initial`, with the atoms that only some worlds have, and without outcomes."""
        return self.uncertainty.possibly_true(self.initial)

    @property
    def initial_cost(self) -> Fraction:
        """What the empty plan costs."""
        if not self.has_costs:
            return Fraction(0)
        return Fraction(self.functions.get(self.cost_counter, {}).get((), 0))

    @cached_property
    def arities(self) -> Mapping[str, int]:
        """The arity of each predicate that is not derived."""
        return {name: relation.arity for name, relation in self.initial.items()}

    @cached_property
    def axioms_of(self) -> Mapping[str, Sequence[Axiom]]:
        """The axioms of each derived predicate."""
        axioms: dict[str, list[Axiom]] = {}
        for axiom in self.axioms:
            axioms.setdefault(axiom.predicate, []).append(axiom)
        return axioms

    def with_actions(self, actions: Iterable[Action]) -> "Task":
        """The task with these actions. If it has them already it is itself, with its analyses."""
        new_actions = tuple(actions)
        return self if new_actions == self.actions else replace(self, actions=new_actions)
