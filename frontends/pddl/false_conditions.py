"""Notes where a condition that folds to `FALSE` was written, for the reasons of "no plan"."""

from collections.abc import Iterable

from qbfc.frontends.pddl.syntax import Form
from qbfc.ir.diagnostics import Place
from qbfc.ir.formula import Formula, Or, Variable
from qbfc.ir.origins import EmptyType, FalseCondition

_SHOWN_DEPTH = 3
"""The levels of brackets that are quoted. That is enough to recognise a condition by."""


def with_origin(
    condition: Formula, form: Form, positive: bool, variables: Iterable[Variable] = ()
) -> Formula:
    """Give the condition that was read from `form` an origin, if it is false and has none yet.

    A conjunction folds to its first false part, so the innermost cause is the one that stays.
    `variables` are those that the form quantifies.
    """
    if not isinstance(condition, Or) or condition.parts or condition.origin:
        return condition
    text = _quoted(form, _SHOWN_DEPTH)
    if not positive:
        text = f"(not {text})"
    place = Place(form.source.name, form.source.text, form.start)
    domains = (variable.domain for variable in variables)
    empty_types = (domain.name for domain in domains if isinstance(domain, EmptyType))
    return Or((), origin=FalseCondition(text, place, next(empty_types, "")))


def _quoted(form: Form, depth: int) -> str:
    if depth == 0:
        return "(...)"
    words = (item if isinstance(item, str) else _quoted(item, depth - 1) for item in form.items)
    return f"({' '.join(words)})"
