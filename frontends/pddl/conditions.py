"""Preconditions, goals and other conditions, read straight into negation normal form."""

from qbfc.frontends.pddl.false_conditions import with_origin
from qbfc.frontends.pddl.report import Mistake
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.unsupported import NUMERIC, unsupported
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.formula import Formula, conjoin, disjoin, equal, exists, forall, truth

MAX_FORMULA_DEPTH = 100
"""Lets every later walk over a formula spend several Python frames on each level."""

_REQUIREMENTS = {
    "or": ":disjunctive-preconditions",
    "imply": ":disjunctive-preconditions",
    "exists": ":existential-preconditions",
    "forall": ":universal-preconditions",
    "=": ":equality",
}


def read_condition(
    words: Vocabulary, form: Form, scope: Scope, depth: int = 1, positive: bool = True
) -> Formula:
    """The condition, or its negation unless `positive`."""
    check_depth(form, depth)
    head = form.head
    if head in words.predicates:
        if not positive:
            words.requirements.use(":negative-preconditions", form)
        return words.literal(form, scope, positive)
    if head in _REQUIREMENTS:
        words.requirements.use(_REQUIREMENTS[head], form)
    depth += 1
    match head:
        case "not":
            expect_operands(form, 1, "one condition")
            return read_condition(words, _operand(form, 1), scope, depth, not positive)
        case "=":
            return with_origin(_equality(words, form, scope, positive), form, positive)
        case "and" | "or":
            parts = []
            for operand in flattened(form, "a condition"):
                with words.report:
                    parts.append(read_condition(words, operand, scope, depth, positive))
            joined = conjoin(parts) if (head == "and") == positive else disjoin(parts)
            return with_origin(joined, form, positive)
        case "imply":
            expect_operands(form, 2, "two conditions")
            premise = read_condition(words, _operand(form, 1), scope, depth, not positive)
            conclusion = read_condition(words, _operand(form, 2), scope, depth, positive)
            joined = (disjoin if positive else conjoin)((premise, conclusion))
            return with_origin(joined, form, positive)
        case "exists" | "forall":
            expect_operands(form, 2, "a list of variables and one condition")
            variables, inner = words.bind(form_at(form, 1, "variables"), 0, scope)
            body = read_condition(words, _operand(form, 2), inner, depth, positive)
            quantified = (exists if (head == "exists") == positive else forall)(variables, body)
            return with_origin(quantified, form, positive, variables)
    if form.items:
        return words.literal(form, scope, positive)
    return with_origin(truth(positive), form, positive)


def check_depth(form: Form, depth: int) -> None:
    if depth > MAX_FORMULA_DEPTH:
        raise Mistake(f"the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH}", form)


def _operand(form: Form, index: int) -> Form:
    return form_at(form, index, "a condition")


def _equality(words: Vocabulary, form: Form, scope: Scope, positive: bool) -> Formula:
    expect_operands(form, 2, "two terms")
    for item in form.items[1:]:
        if isinstance(item, Form) or (
            item in words.functions and item not in words.universe.numbers
        ):
            raise unsupported(NUMERIC, form)
    return equal(words.term(form, 1, scope), words.term(form, 2, scope), positive)
