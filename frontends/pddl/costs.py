"""Action costs: the only use of numbers that classical planning allows."""

import re
from fractions import Fraction
from functools import lru_cache

from qbfc.frontends.pddl.report import Mistake, suggestion
from qbfc.frontends.pddl.shapes import expect_operands, word_at
from qbfc.frontends.pddl.syntax import Form, Item
from qbfc.frontends.pddl.unsupported import NUMERIC, refuse_if_unsupported, unsupported
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.formula import Term
from qbfc.ir.lifted import TOTAL_COST

# The bounds keep a hostile number from taking minutes to convert.
_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:e[+-]?[0-9]{1,2})?")


def read_increase(
    words: Vocabulary, form: Form, scope: Scope
) -> tuple[Fraction | str, tuple[Term, ...]]:
    """What `(increase (total-cost) ...)` adds: a number, or a function and its arguments."""
    expect_operands(form, 2, "(total-cost) and an amount")
    _, target, amount = form.items
    words.counter = words.counter or _counter_in(words, target)
    if not _names(target, words.counter):
        raise unsupported(f"{NUMERIC} other than ({words.counter})", form)
    words.requirements.use(":action-costs", form)
    if isinstance(amount, str):
        cost = number_at(form, 2)
        if cost < 0:
            raise Mistake("an action's cost cannot be negative", form, 2)
        return cost, ()
    if amount.head == words.counter:
        raise unsupported(f"{NUMERIC}, such as a cost that depends on ({words.counter}),", amount)
    return read_function(words, amount, scope)


def read_function(words: Vocabulary, form: Form, scope: Scope) -> tuple[str, tuple[Term, ...]]:
    name = word_at(form, 0, "a function")
    if name not in words.functions:
        refuse_if_unsupported(name, form, 0)
        if name != TOTAL_COST:
            hint = suggestion(name, words.functions)
            raise Mistake(f"undeclared function '{name}'{hint}", form, 0)
        words.report.warn("undeclared cost", "(total-cost) is not among the :functions", form)
    return name, words.arguments(form, words.functions.get(name, ()), scope)


def counter_of(words: Vocabulary, metrics: list[Form]) -> str:
    """The function that the metric minimises plays the part of `total-cost`."""
    return next((_counter_in(words, metric.items[-1]) for metric in metrics), TOTAL_COST)


def _counter_in(words: Vocabulary, item: Item) -> str:
    name = item if isinstance(item, str) else item.head
    return name if words.functions.get(name) == () and name != "total-time" else TOTAL_COST


def read_metric(words: Vocabulary, section: Form) -> bool:
    """Whether plans are to be measured by their total cost."""
    expect_operands(section, 2, "'minimize' and (total-cost)")
    _, direction, measure = section.items
    if direction == "minimize" and _names(measure, words.counter or TOTAL_COST):
        return True
    if direction == "minimize" and _names(measure, "total-time"):
        words.report.warn("metric", "(total-time) is taken as the number of steps", section, 2)
        return False
    pending = [measure]
    while pending:
        if isinstance(form := pending.pop(), Form):
            if form.head == "is-violated":
                refuse_if_unsupported(form.head, form, 0)
            pending += form.items
    raise unsupported("numeric metrics other than 'minimize (total-cost)'", section)


def number_at(form: Form, index: int) -> Fraction:
    word = word_at(form, index, "a number")
    number = _number(word)
    if number is None:
        raise Mistake(f"expected a number, found '{word}'", form, index)
    return number


@lru_cache(maxsize=4096)
def _number(word: str) -> Fraction | None:
    if not _NUMBER.fullmatch(word):
        return None
    return Fraction(int(word)) if word.isdigit() else Fraction(word)


def _names(item: Item, function: str) -> bool:
    """PDDL lets a function without arguments go without brackets."""
    return item == function or (isinstance(item, Form) and item.items == [function])
