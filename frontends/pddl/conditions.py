"""Reads preconditions, goals and other conditions, straight into negation normal form.

A `not` is never built. It flips the flag `positive`, under which each connective is read as its
dual (De Morgan), until the flag ends up as the sign of a literal.
"""

from collections.abc import Iterable, Iterator

from qbfc.frontends.pddl.foreign_words import refuse_boolean_value
from qbfc.frontends.pddl.mistakes import NUMERIC_FLUENTS, Mistake, unsupported
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at, quantified_variables
from qbfc.frontends.pddl.syntax import Conjunction, Form
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.formula import (
    Exists,
    Forall,
    Formula,
    Literal,
    Or,
    Variable,
    conjoin,
    disjoin,
    equal,
    exists,
    forall,
    subformulas,
    truth,
)
from qbfc.ir.origins import EmptyType, FalseCondition

MAX_FORMULA_DEPTH = 100
"""Levels of nesting. It lets every later walk spend several Python frames on each level."""

_REQUIREMENT_OF = {
    "or": ":disjunctive-preconditions",
    "imply": ":disjunctive-preconditions",
    "exists": ":existential-preconditions",
    "forall": ":universal-preconditions",
    "=": ":equality",
}


def read_condition(
    vocabulary: Vocabulary, form: Form, scope: Scope, depth: int = 1, positive: bool = True
) -> Formula:
    """Read the condition, or its negation unless `positive`. It is nested `depth` levels deep."""
    check_depth(form, depth)
    if form.head in vocabulary.predicates:
        if not positive:
            vocabulary.requirements.note_use(":negative-preconditions", form)
        return vocabulary.read_literal(form, scope, positive)
    condition = _read_compound(vocabulary, form, scope, depth, positive)
    # If it has folded to `FALSE`, it remembers this form, so that a reason can quote it.
    return with_origin(condition, form, positive)


def check_depth(form: Form, depth: int) -> None:
    if depth > MAX_FORMULA_DEPTH:
        raise Mistake(f"the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH}", form)


def quantified_names(formula: Formula) -> Iterator[str]:
    for part in subformulas(formula):
        if isinstance(part, Exists | Forall):
            for variable in part.variables:
                yield variable.name


def _read_compound(
    vocabulary: Vocabulary, form: Form, scope: Scope, depth: int, positive: bool
) -> Formula:
    """Read a condition that is no atom of a declared predicate."""
    head = form.head
    if head in _REQUIREMENT_OF:
        vocabulary.requirements.note_use(_REQUIREMENT_OF[head], form)
    depth += 1
    match head:
        case "not":
            expect_operands(form, 1, "one condition")
            return read_condition(vocabulary, _operand(form, 1), scope, depth, not positive)
        case "=":
            return _read_equality(vocabulary, form, scope, positive)
        case "and" if isinstance(form, Conjunction):
            parts = _read_literals(vocabulary, form, scope, depth, positive)
            return conjoin(parts) if positive else disjoin(parts)
        case "and" | "or":
            parts = []
            for operand in flattened(form, "a condition"):
                with vocabulary.report:
                    parts.append(read_condition(vocabulary, operand, scope, depth, positive))
            is_conjunction = (head == "and") == positive
            return conjoin(parts) if is_conjunction else disjoin(parts)
        case "imply":
            # (imply A B) is (or (not A) B), and its negation is (and A (not B)).
            expect_operands(form, 2, "two conditions")
            parts = [
                read_condition(vocabulary, _operand(form, 1), scope, depth, not positive),
                read_condition(vocabulary, _operand(form, 2), scope, depth, positive),
            ]
            return disjoin(parts) if positive else conjoin(parts)
        case "exists" | "forall":
            variable_list = quantified_variables(form, "one condition")
            variables, inner_scope = vocabulary.read_variables(variable_list, scope)
            body = read_condition(vocabulary, _operand(form, 2), inner_scope, depth, positive)
            is_existential = (head == "exists") == positive
            quantified = exists(variables, body) if is_existential else forall(variables, body)
            return with_origin(quantified, form, positive, variables)
    if not form.items or vocabulary.accept_constant(form, "true"):
        return truth(positive)
    if vocabulary.accept_constant(form, "false"):
        return truth(not positive)
    raise vocabulary.not_a_predicate(form)


def _read_literals(
    vocabulary: Vocabulary, form: Conjunction, scope: Scope, depth: int, positive: bool
) -> list[Formula]:
    """Read the operands, but look up those that were read before. They have no new warning."""
    known = vocabulary.known_literals[scope.key, positive]
    parts: list[Formula] = []
    for index, text in form.operand_texts():
        if text in known:
            parts.append(known[text])
            continue
        with vocabulary.report:
            part = read_condition(vocabulary, _operand(form, index), scope, depth, positive)
            parts.append(part)
            if isinstance(part, Literal):
                known[text] = part
    return parts


def _operand(form: Form, index: int) -> Form:
    return form_at(form, index, "a condition")


def _read_equality(vocabulary: Vocabulary, form: Form, scope: Scope, positive: bool) -> Formula:
    expect_operands(form, 2, "two terms")
    refuse_boolean_value(form, vocabulary.predicates)
    for _, side in form.operands():
        # A function without arguments may go without brackets.
        is_function = (
            side in vocabulary.functions and side not in vocabulary.universe.object_numbers
        )
        if isinstance(side, Form) or is_function:
            raise unsupported(NUMERIC_FLUENTS, form)
    left = vocabulary.read_term(form, 1, scope)
    right = vocabulary.read_term(form, 2, scope)
    return equal(left, right, positive)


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
    domains = (variable.domain for variable in variables)
    empty_types = (domain.name for domain in domains if isinstance(domain, EmptyType))
    return Or((), origin=FalseCondition(text, form.place, next(empty_types, "")))


def _quoted(form: Form, depth: int) -> str:
    if depth == 0:
        return "(...)"
    words = (item if isinstance(item, str) else _quoted(item, depth - 1) for item in form.items)
    return f"({' '.join(words)})"
