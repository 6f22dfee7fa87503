"""Writes a task as a domain and then a problem. The task must be free of `obstacles`.

Actions and objects keep their names, and actions their parameters, so the two tasks have the very
same plans. Each definition starts at the beginning of a line, and no other line does.

Where no type fits a variable's domain, `notation` gives it a *guard*: a condition on a new static
predicate, which this module declares and fills.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from qbfc.backends.pddl.notation import Notation, form, number_text
from qbfc.ir.formula import TRUE, And, Formula, Variable, conjoin, conjuncts, disjuncts
from qbfc.ir.lifted import TOTAL_COST, Action, Axiom, Cost, Task

_INDENT = "  "


def pddl_text(task: Task) -> Iterator[str]:
    """Give the text, line by line."""
    for line in _Writer(task).lines():
        yield line + "\n"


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
        rules += [line for action in task.actions for line in self._action(action)]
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
        yield form(":requirements", *sorted(notation.requirements))
        parents = notation.hierarchy.parents
        if parents:
            yield from _block("(:types", (f"{name} - {parent}" for name, parent in parents.items()))
        if constants:
            yield from _block("(:constants", self._typed_objects(constants))

        arities = dict(self._task.arities)
        arities |= {axiom.predicate: len(axiom.parameters) for axiom in self._task.axioms}
        predicates = [_signature(notation.predicate_names[name], arities[name]) for name in arities]
        predicates += [_signature(name, 1) for name in notation.guard_predicates.values()]
        if predicates:
            yield from _block("(:predicates", predicates)
        if self._task.has_costs:
            functions = {TOTAL_COST: 0, **self._function_arities}
            signatures = (_signature(name, arity) for name, arity in functions.items())
            yield from _block("(:functions", (f"{each} - number" for each in signatures))

    def _typed_objects(self, numbers: set[int]) -> Iterator[str]:
        names_by_type = defaultdict(list)
        for number in sorted(numbers):
            type_name = self._notation.hierarchy.type_of_object[number]
            names_by_type[type_name].append(self._task.objects[number])
        for type_name, names in names_by_type.items():
            yield f"{' '.join(names)} - {type_name}"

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
        # The IR has a flat list. What shares its variables and its condition is put together again.
        groups: dict[tuple[tuple[Variable, ...], Formula], list[str]] = defaultdict(list)
        for effect in action.effects:
            text = self._notation.literal(effect.literal)
            groups[effect.variables, effect.condition].append(text)
        if self._task.has_costs:
            for cost in _with_numbers_summed(action.costs):
                groups[cost.variables, cost.condition].append(self._increase(cost))

        for (variables, condition), texts in groups.items():
            if not variables and condition == TRUE:
                yield from texts
            else:
                yield self._conditional_effect(variables, condition, texts)

    def _conditional_effect(
        self, variables: Sequence[Variable], condition: Formula, texts: Sequence[str]
    ) -> str:
        notation = self._notation
        notation.requirements.add(":conditional-effects")
        effect = texts[0] if len(texts) == 1 else form("and", *texts)
        guarded = conjoin((notation.guards(variables), condition))
        if guarded != TRUE:
            effect = form("when", notation.condition(guarded), effect)
        if variables:
            effect = form("forall", form(*notation.typed(variables)), effect)
        return effect

    def _increase(self, cost: Cost) -> str:
        if isinstance(cost.amount, str):
            self._function_arities[cost.amount] = len(cost.terms)
            amount = form(cost.amount, *self._notation.terms(cost.terms))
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
            name = self._notation.predicate_names[predicate]
            for row in relation.rows.tolist():
                yield self._ground(name, row)
        yield from self._uncertain_entries()
        for domain, name in self._notation.guard_predicates.items():
            for number in sorted(domain):
                yield self._ground(name, (number,))
        if task.has_costs:
            yield form("=", form(TOTAL_COST), number_text(task.initial_cost))
        for function in self._function_arities:
            for arguments, value in task.functions.get(function, {}).items():
                yield form("=", self._ground(function, arguments), number_text(value))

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


def _signature(name: str, arity: int) -> str:
    return form(name, *(f"?x{position}" for position in range(1, arity + 1)))


def _block(opening: str, lines: Iterable[str]) -> Iterator[str]:
    """Indent the lines under the opening, and close its bracket at the end of the last."""
    previous = opening
    for line in lines:
        yield previous
        previous = _INDENT + line
    yield previous + ")"
