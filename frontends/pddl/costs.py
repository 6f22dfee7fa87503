"""Reads action costs, the only use of numbers that classical planning allows.

One function without arguments, the cost counter, is increased by actions and minimised by the
metric. It is usually `total-cost`, but may have any name. All other functions are static.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import product

from qbfc.frontends.pddl.mistakes import (
    NUMERIC_FLUENTS,
    Mistake,
    refuse_if_unsupported,
    suggestion,
    unsupported,
)
from qbfc.frontends.pddl.shapes import expect_operands, word_at
from qbfc.frontends.pddl.syntax import Form, Item
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.formula import Formula, Literal, Term, conjoin, conjuncts, disjoin, forall, negate
from qbfc.ir.lifted import HAS_VALUE, TOTAL_COST, Action, Cost, Task
from qbfc.ir.relation import Relation, Row

_TOTAL_TIME = "total-time"
# The bounds keep a hostile number from taking minutes to convert. The second is so wide that a
# number with an exponent can be read again once it is written out in full.
_NUMBER = re.compile(
    r"[+-]?(?=\.?[0-9])"
    r"(?:[0-9]{0,40}+(?:\.[0-9]{0,40})?e[+-]?[0-9]{1,2}|[0-9]{0,200}+(?:\.[0-9]{0,200})?)"
)
_CACHED_NUMBERS = 4096
"""A million costs tend to have few distinct values, and a `Fraction` is slow to make and large."""


def find_cost_counter(vocabulary: Vocabulary, metrics: list[Form]) -> str | None:
    """Name the cost counter, unless the problem has no `:metric` that measures costs."""
    if not metrics or _is_function(metrics[0].items[-1], _TOTAL_TIME):
        return None
    return _as_cost_counter(vocabulary, metrics[0].items[-1])


def read_increase(
    vocabulary: Vocabulary, form: Form, scope: Scope
) -> tuple[Fraction | str, tuple[Term, ...]]:
    """Read what `(increase (total-cost) ...)` adds: a number, or a function and its arguments."""
    expect_operands(form, 2, "(total-cost) and an amount")
    _, target, amount = form.items
    if vocabulary.cost_counter is None:
        # No metric names the counter, so the first `increase` decides.
        vocabulary.cost_counter = _as_cost_counter(vocabulary, target)
    counter = vocabulary.cost_counter
    if not _is_function(target, counter):
        raise unsupported(f"{NUMERIC_FLUENTS} other than ({counter})", form)
    vocabulary.requirements.note_use(":action-costs", form)
    if isinstance(amount, str):
        cost = number_at(form, 2)
        if cost < 0:
            raise Mistake("an action's cost cannot be negative", form, 2)
        return cost, ()
    if amount.head == counter:
        raise unsupported(f"{NUMERIC_FLUENTS}, such as a cost that depends on ({counter}),", amount)
    return read_function_term(vocabulary, amount, scope)


def read_function_term(
    vocabulary: Vocabulary, form: Form, scope: Scope
) -> tuple[str, tuple[Term, ...]]:
    """Read a term such as `(toll ?from ?to)` into the function's name and its arguments."""
    name = word_at(form, 0, "a function")
    if name not in vocabulary.functions:
        refuse_if_unsupported(name, form, 0)
        if name != TOTAL_COST:
            hint = suggestion(name, vocabulary.functions)
            raise Mistake(f"undeclared function '{name}'{hint}", form, 0)
        vocabulary.report.warn("undeclared cost", "(total-cost) is not among the :functions", form)
    signature = vocabulary.functions.get(name, ())
    return name, vocabulary.read_arguments(form, signature, scope)


def read_metric(vocabulary: Vocabulary, section: Form) -> bool:
    """Tell whether plans are measured by their total cost, rather than by their length."""
    expect_operands(section, 2, "'minimize' and (total-cost)")
    _, direction, measure = section.items
    if direction == "minimize":
        if _is_function(measure, vocabulary.cost_counter or TOTAL_COST):
            return True
        if _is_function(measure, _TOTAL_TIME):
            message = "(total-time) is taken as the number of steps"
            vocabulary.report.warn("metric", message, section, 2)
            return False
    _refuse_preferences(measure)
    raise unsupported("numeric metrics other than 'minimize (total-cost)'", section)


def number_at(form: Form, index: int) -> Fraction:
    word = word_at(form, index, "a number")
    number = _parse_number(word)
    if number is None:
        hint = "; the decimal mark is '.', and digits are not grouped" if "," in word else ""
        raise Mistake(f"expected a number, found '{word}'{hint}", form, index, kind=hint or None)
    return number


@lru_cache(maxsize=_CACHED_NUMBERS)
def _parse_number(word: str) -> Fraction | None:
    if not _NUMBER.fullmatch(word):
        return None
    # Going through `int` is faster than letting `Fraction` parse the text.
    return Fraction(int(word)) if word.isdigit() else Fraction(word)


def _as_cost_counter(vocabulary: Vocabulary, item: Item) -> str:
    """Return the function that the item names if that can be the counter, and else `total-cost`."""
    name = item if isinstance(item, str) else item.head
    takes_no_arguments = vocabulary.functions.get(name) == ()
    return name if takes_no_arguments and name != _TOTAL_TIME else TOTAL_COST


def _is_function(item: Item, name: str) -> bool:
    """Tell whether the item is `(name)`, or `name` as PDDL also allows."""
    return item == name or (isinstance(item, Form) and item.items == [name])


def _refuse_preferences(measure: Item) -> None:
    """Raise if a metric counts violated preferences, since that says more than "numeric"."""
    pending = [measure]
    while pending:
        item = pending.pop()
        if isinstance(item, Form):
            if item.head == "is-violated":
                refuse_if_unsupported(item.head, item, 0)
            pending += item.items


# Makes a step inapplicable if a function that gives its cost has no value there, as VAL does.
#
# The rule is stated as a precondition, which every pass, encoding and the validator then obey. It
# reads a static predicate that holds where the function has a value. An action whose costs are
# always defined, as most are, stays as it is.


def require_cost_values(task: Task) -> Task:
    initial = dict(task.initial)
    actions = []
    for action in task.actions:
        guards = []
        for cost in action.costs:
            if not isinstance(cost.amount, str):
                continue
            values = task.functions.get(cost.amount, {})
            if all(row in values for row in _possible_arguments(cost, action, task)):
                continue
            predicate = HAS_VALUE + cost.amount
            if predicate not in initial:
                initial[predicate] = Relation.of(len(cost.terms), values)
            # A conditional cost needs its value only where the condition holds.
            may_be_paid = _under_some_outcome(cost.condition, task)
            guard = disjoin((negate(may_be_paid), Literal(predicate, cost.terms)))
            guards.append(forall(cost.variables, guard))
        if guards:
            action = replace(action, precondition=conjoin((action.precondition, *guards)))
        actions.append(action)
    return replace(task, actions=tuple(actions), initial=initial)


def _under_some_outcome(condition: Formula, task: Task) -> Formula:
    """Drop the conjuncts that pick a part of a `oneof`. A step must apply whichever is picked."""
    outcomes = task.uncertainty.outcomes
    return conjoin(
        part
        for part in conjuncts(condition)
        if not (isinstance(part, Literal) and part.predicate in outcomes)
    )


def _possible_arguments(cost: Cost, action: Action, task: Task) -> Iterable[Row]:
    """Return a superset of the rows at which the action can read the cost's function.

    Usually a static precondition such as `(road ?a ?b)` has the same terms as `(toll ?a ?b)`, and
    its facts will do. Otherwise it is every row that the types allow.
    """
    for part in conjuncts(action.precondition):
        if not (isinstance(part, Literal) and part.positive):
            continue
        if part.predicate in task.static_predicates and part.terms == cost.terms:
            # One at a time: a set of a million tuples would more than double the memory.
            return (tuple(row.tolist()) for row in task.initial[part.predicate].rows)
    variables = (*action.parameters, *cost.variables)
    domains = {variable.name: variable.domain for variable in variables}
    columns = [domains[term] if isinstance(term, str) else (term,) for term in cost.terms]
    return product(*columns)
