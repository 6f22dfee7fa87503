"""Writes a task as a domain and then a problem. `find_obstacle` says if it cannot be written.

Actions and objects keep their names, and actions their parameters, so the two tasks have the very
same plans. Each definition starts at the beginning of a line, and no other line does.

Where no type fits a variable's domain, `notation` gives it a *guard*: a condition on a new static
predicate, which this module declares and fills.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import starmap
from typing import NamedTuple

from qbfc.backends.pddl.notation import Notation, decimal_places, form, number_text
from qbfc.ir.formula import (
    FALSE,
    TRUE,
    And,
    Formula,
    Literal,
    Ordered,
    Variable,
    conjoin,
    conjuncts,
    disjuncts,
    literals,
    subformulas,
)
from qbfc.ir.lifted import TOTAL_COST, Action, Axiom, Cost, Effect, Task

_INDENT = "  "


def pddl_text(task: Task) -> Iterator[str]:
    """Give the text, line by line."""
    for line in _Writer(task).lines():
        yield line + "\n"


def find_obstacle(task: Task) -> str | None:
    """Name what keeps the task from being written with the same plans, if anything does."""
    if task.uncertainty.outcomes and not all(_is_nested(action, task) for action in task.actions):
        return "outcomes that no `oneof` effects stand for"
    if len({action.signature for action in task.actions}) < len(task.actions):
        return "two actions with one name and as many parameters"
    for action in task.actions:
        if action.arguments != tuple(parameter.name for parameter in action.parameters):
            return "an action whose arguments in a plan are not its parameters"
    for condition in _conditions(task):
        if any(isinstance(part, Ordered) for part in subformulas(condition)):
            return "an order of objects"
    if any(decimal_places(number) is None for number in numbers_in_costs(task)):
        return "a cost that is no decimal number"
    return None


def numbers_in_costs(task: Task) -> set[Fraction]:
    """Collect the numbers that the task's PDDL would hold."""
    numbers = {task.initial_cost}
    if task.has_costs:
        for amount in {cost.amount for action in task.actions for cost in action.costs}:
            if isinstance(amount, str):
                numbers.update(task.functions.get(amount, {}).values())
            else:
                numbers.add(amount)
    return numbers


def _conditions(task: Task) -> Iterator[Formula]:
    yield task.goal
    for axiom in task.axioms:
        yield axiom.body
    for action in task.actions:
        yield action.precondition
        yield from (effect.condition for effect in action.effects)
        yield from (cost.condition for cost in action.costs)


# Finding the `oneof` effects again, which the lifted IR has as conditions on outcome atoms.
#
# An effect under the outcome literals `(not a) b` lies in the first part of a `oneof` for `a`, and
# there in the second part of one for `b`. Its other conditions go inside both.


class _TwoWayOneOf(NamedTuple):
    """A `oneof` of two parts, which picks afresh for each value of the variables."""

    predicate: str
    variables: tuple[Variable, ...]


_Path = tuple[tuple[_TwoWayOneOf, bool], ...]
"""The `oneof`s around an effect, outermost first, each with whether it is in the second part."""


def _split_condition(change: Effect | Cost, task: Task) -> tuple[_Path, Formula]:
    """Return the `oneof`s that an effect or a cost lies in, and the rest of its condition."""
    variables = {variable.name: variable for variable in change.variables}
    path = []
    rest = []
    for part in conjuncts(change.condition):
        if (
            isinstance(part, Literal)
            and part.predicate in task.uncertainty.outcomes
            and all(term in variables for term in part.terms)
        ):
            arguments = tuple(variables[str(term)] for term in part.terms)
            path.append((_TwoWayOneOf(part.predicate, arguments), part.positive))
        else:
            rest.append(part)
    return tuple(path), conjoin(rest)


def _is_nested(action: Action, task: Task) -> bool:
    """Tell whether the action reads its outcomes as nested `oneof`s do. A pass may spoil that.

    Two `oneof`s pick independently, so they can stand for one outcome atom only where they lie in
    different parts of the same enclosing `oneof`s.
    """
    enclosing: dict[str, list[_TwoWayOneOf]] = {}
    changes: tuple[Effect | Cost, ...] = (*action.effects, *action.costs)
    for change in changes:
        path, rest = _split_condition(change, task)
        if any(literal.predicate in task.uncertainty.outcomes for literal in literals(rest)):
            return False
        oneofs: list[_TwoWayOneOf] = []
        for oneof, _ in path:
            if oneofs and not set(oneofs[-1].variables) <= set(oneof.variables):
                return False
            oneofs = [*oneofs, oneof]
            if enclosing.setdefault(oneof.predicate, oneofs) != oneofs:
                return False
    return True


# The text


class _Change(NamedTuple):
    """The text of a literal effect or of a cost, and all that goes around it."""

    text: str
    variables: tuple[Variable, ...]
    path: _Path
    condition: Formula


class _Writer:
    """Lays out the sections of one task."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._notation = Notation(task)
        self._function_arities: dict[str, int] = {}
        """The functions that the costs read, as far as those have been spelt."""

    def lines(self) -> Iterator[str]:
        task = self._task
        # Only once the rules and the goal are spelt is it known what must be declared.
        rules = [line for axiom in task.axioms for line in self._axiom(axiom)]
        # VAL reads no domain without an action, so such a one gets an action that never applies.
        actions = task.actions or [Action(self._notation.fresh("no-action"), (), (), FALSE, ())]
        rules += [line for action in actions for line in self._action(action)]
        # An object that an action or axiom names must be a constant of the domain.
        constants = set(self._notation.named_objects)
        goal = list(_block("(:goal", self._conjunction(task.goal)))
        others = set(range(len(task.objects))) - constants

        domain = [*self._declarations(constants), *rules]
        yield from _block(f"(define (domain {task.domain_name})", domain)
        yield from _block(f"(define (problem {task.problem_name})", self._problem(others, goal))

    # The domain

    def _declarations(self, constants: set[int]) -> Iterator[str]:
        notation = self._notation
        if self._task.has_costs:
            notation.requirements.add(":action-costs")
        if self._task.uncertainty.open_atoms:
            notation.requirements.add(":contingent")
        yield form(":requirements", *sorted(notation.requirements))
        parents = notation.hierarchy.parents
        if parents:
            yield from _block("(:types", (f"{name} - {parent}" for name, parent in parents.items()))
        if constants:
            yield from _block("(:constants", self._typed_objects(constants))

        arities = dict(self._task.arities)
        arities |= {axiom.predicate: len(axiom.parameters) for axiom in self._task.axioms}
        predicates = {new: arities[old] for old, new in notation.predicate_names.items()}
        predicates |= dict.fromkeys(notation.guard_predicates.values(), 1)
        if notation.false_predicate:
            predicates[notation.false_predicate] = 0
        if predicates:
            yield from _block("(:predicates", starmap(self._signature, predicates.items()))
        if self._task.has_costs:
            functions = {TOTAL_COST: 0}
            functions |= {notation.function_names[f]: n for f, n in self._function_arities.items()}
            signatures = starmap(self._signature, functions.items())
            yield from _block("(:functions", (f"{each} - number" for each in signatures))

    def _signature(self, name: str, arity: int) -> str:
        top = self._notation.hierarchy.top
        return form(name, *(self._notation.of_type(f"?x{n + 1}", top) for n in range(arity)))

    def _typed_objects(self, numbers: set[int]) -> Iterator[str]:
        names_by_type = defaultdict(list)
        for number in sorted(numbers):
            type_name = self._notation.hierarchy.type_of_object[number]
            names_by_type[type_name].append(self._task.objects[number])
        for type_name, names in names_by_type.items():
            yield self._notation.of_type(" ".join(names), type_name)

    def _axiom(self, axiom: Axiom) -> Iterator[str]:
        notation = self._notation
        notation.requirements.add(":derived-predicates")
        head = form(notation.predicate_names[axiom.predicate], *notation.typed(axiom.parameters))
        body = conjoin((notation.guards(axiom.parameters), axiom.body))
        return _block(f"(:derived {head}", self._conjunction(body))

    def _action(self, action: Action) -> Iterator[str]:
        notation = self._notation
        precondition = conjoin((notation.guards(action.parameters), action.precondition))
        preconditions = map(notation.condition, conjuncts(precondition))
        parts = [
            f":parameters {form(*notation.typed(action.parameters))}",
            *_block(":precondition (and", preconditions),
            *_block(":effect (and", self._effects(action)),
        ]
        return _block(f"(:action {action.name}", parts)

    def _effects(self, action: Action) -> Iterator[str]:
        texts: list[tuple[Effect | Cost, str]] = [
            (effect, self._notation.literal(effect.literal)) for effect in action.effects
        ]
        if self._task.has_costs:
            texts += [(cost, self._increase(cost)) for cost in _with_numbers_summed(action.costs)]
        changes = [
            _Change(text, each.variables, *_split_condition(each, self._task))
            for each, text in texts
        ]
        return self._nested(changes, bound=())

    def _nested(self, changes: Iterable[_Change], bound: Sequence[Variable]) -> Iterator[str]:
        """Group the IR's flat list again. `bound` has the variables of the `forall`s around it."""
        groups: dict[tuple[tuple[Variable, ...], Formula], list[str]] = defaultdict(list)
        oneofs: dict[_TwoWayOneOf, tuple[list[_Change], list[_Change]]] = {}
        for change in changes:
            if change.path:
                oneof, is_second = change.path[0]
                parts = oneofs.setdefault(oneof, ([], []))
                parts[is_second].append(change._replace(path=change.path[1:]))
            else:
                groups[change.variables, change.condition].append(change.text)

        notation = self._notation
        for (variables, condition), texts in groups.items():
            guarded = conjoin((notation.guards(variables), condition))
            if guarded != TRUE:
                notation.requirements.add(":conditional-effects")
                texts = [form("when", notation.condition(guarded), _all_of(texts))]
            yield from self._for_all(variables, bound, texts)
        for oneof, parts in oneofs.items():
            notation.requirements.add(":non-deterministic")
            outcomes = (_all_of(list(self._nested(part, oneof.variables))) for part in parts)
            yield from self._for_all(oneof.variables, bound, [form("oneof", *outcomes)])

    def _for_all(
        self, variables: Sequence[Variable], bound: Sequence[Variable], effects: list[str]
    ) -> list[str]:
        """Put the effects under a `forall` of those variables that are not yet bound, if any."""
        new = [variable for variable in variables if variable not in bound]
        if not new:
            return effects
        self._notation.requirements.add(":conditional-effects")
        return [form("forall", form(*self._notation.typed(new)), _all_of(effects))]

    def _increase(self, cost: Cost) -> str:
        if isinstance(cost.amount, str):
            self._function_arities[cost.amount] = len(cost.terms)
            amount = form(
                self._notation.function_names[cost.amount], *self._notation.terms(cost.terms)
            )
        else:
            amount = number_text(cost.amount)
        return form("increase", form(TOTAL_COST), amount)

    def _conjunction(self, formula: Formula) -> Iterable[str]:
        """Spell a condition, with a line for each part if it is a conjunction."""
        if isinstance(formula, And):
            return _block("(and", map(self._notation.condition, formula.parts))
        return [self._notation.condition(formula)]

    # The problem

    def _problem(self, objects: set[int], goal: Iterable[str]) -> Iterator[str]:
        yield form(":domain", self._task.domain_name)
        yield from _block("(:objects", self._typed_objects(objects))
        yield from _block("(:init", self._initial_state())
        yield from goal
        if self._task.has_costs:
            yield form(":metric", "minimize", form(TOTAL_COST))

    def _initial_state(self) -> Iterator[str]:
        task = self._task
        for predicate, relation in task.initial.items():
            for row in relation.rows.tolist():
                yield self._ground(self._notation.predicate_names[predicate], row)
        yield from self._uncertain_entries()
        for domain, name in self._notation.guard_predicates.items():
            for number in sorted(domain):
                yield self._ground(name, (number,))
        if task.has_costs:
            yield form("=", form(TOTAL_COST), number_text(task.initial_cost))
        for function in self._function_arities:
            name = self._notation.function_names[function]
            for arguments, value in task.functions.get(function, {}).items():
                yield form("=", self._ground(name, arguments), number_text(value))

    def _uncertain_entries(self) -> Iterator[str]:
        uncertainty = self._task.uncertainty
        condition = self._notation.condition
        for atom in uncertainty.open_atoms:
            yield form("unknown", condition(atom))
        for constraint in uncertainty.constraints:
            # Outside an `or`, a literal would be read as a stated fact.
            yield form("or", *map(condition, disjuncts(constraint)))
        for parts in uncertainty.exactly_one:
            yield form("oneof", *map(condition, parts))

    def _ground(self, name: str, row: Iterable[int]) -> str:
        return form(name, *(self._task.objects[number] for number in row))


def _with_numbers_summed(costs: Sequence[Cost]) -> list[Cost]:
    """Add up the numbers that are always paid, since Fast Downward reads just one `increase`."""
    total = Fraction(0)
    others = []
    for cost in costs:
        if not isinstance(cost.amount, str) and cost.condition == TRUE and not cost.variables:
            total += cost.amount
        else:
            others.append(cost)
    return [Cost(total), *others] if total else others


def _all_of(effects: Sequence[str]) -> str:
    return effects[0] if len(effects) == 1 else form("and", *effects)


def _block(opening: str, lines: Iterable[str]) -> Iterator[str]:
    """Indent the lines under the opening, and close its bracket at the end of the last."""
    previous = opening
    for line in lines:
        yield previous
        previous = _INDENT + line
    yield previous + ")"
