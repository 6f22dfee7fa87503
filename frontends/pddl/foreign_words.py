"""The keywords and operators of other languages, each with what PDDL writes in its place.

All of these are legal names in PDDL. The tables are consulted only for a word that has turned out
to be neither a keyword nor declared.
"""

from collections.abc import Collection

from qbfc.frontends.pddl.mistakes import KnownMistake, by_word, suggestion
from qbfc.frontends.pddl.syntax import Form

NEGATION = "(not A)"
NEGATION_SIGNS = ("!", "~", "¬", "\\+")
TYPE_SEPARATORS = (":", "::", "->", "<", "<:")
TYPE_ADVICE = "PDDL gives a type after a dash between spaces, as in '?x - type' or 'a b - type'"

_AND = "(and A B)"
_OR = "(or A B)"
_IMPLY = "(imply A B)"
_IFF = "(and (imply A B) (imply B A))"
_XOR = "(or (and A (not B)) (and (not A) B))"

INFIX_CONNECTIVES = by_word(
    {
        _AND: "and && & ^ /\\ \N{LOGICAL AND}",
        _OR: "or || | \\/ \N{LOGICAL OR}",
        _IMPLY: "imply implies -> --> => ==> → ⇒",
        _IFF: "iff <-> <=> ↔ ⇔",
        _XOR: "xor ⊕",
    }
)
COMPARISONS = by_word(
    {
        "(= A B)": "= == === eq eql equal equals same",
        "(not (= A B))": "!= !== <> /= ~= \\= =/= ≠ ne neq not= not-equal not-equals not_equal"
        " notequal unequal distinct different",
    }
)
_OPERATORS_ON_FORMS = INFIX_CONNECTIVES | by_word(
    {
        NEGATION: " ".join([*NEGATION_SIGNS, "neg", "negate"]),
        _IFF: "equiv equivalent",
        "(not (and A B))": "nand",
        "(not (or A B))": "nor neither",
        _OR: "either",
        "(when CONDITION EFFECT) in an effect, and (imply A B) in a condition": "if if-then cond",
        "a second (when (not CONDITION) EFFECT)": "else ite if-else if-then-else unless",
        "(exists (?x - type) A)": "exist there-exists thereexists some any ∃",
        "(forall (?x - type) A)": "for-all for_all foreach for-each for_each for all every ∀",
        "(not (exists (?x - type) A))": "not-exists notexists none",
        "the atom alone to add it, and (not ATOM) to delete it": "add assert set del delete remove"
        " retract",
        "(increase (total-cost) AMOUNT)": "+= inc incr increment",
    }
)
_NEGATING_PREFIXES = (*NEGATION_SIGNS, "-", "not-", "not_")

_KEYWORDS = by_word(
    {
        ":action": "operator op act",
        ":derived": "rule derive derived-predicate",
        ":predicates": "relations fluents propositions",
        ":init": "initial initial-state initial_state initially start state facts",
        ":goal": "goal-state goal_state target final",
        ":metric": "minimize objective",
        ":parameters": "params param args arguments variables",
        ":precondition": "pre precond preconds condition conditions requires guard",
        ":effect": "eff post postcondition postconditions result ensures",
    }
)
"""Other names for the sections and for the fields of an action, without their colon."""

_PARTS_OF_EFFECT = by_word(
    {
        "an added atom goes in :effect": "add adds add-list add-effects",
        "a deleted atom goes in :effect, as (not ATOM)": "del delete deletes del-list delete-list"
        " del-effects delete-effects",
        "a cost goes in :effect, as (increase (total-cost) AMOUNT)": "cost",
    }
)


def foreign_operator(form: Form, predicates: Collection[str]) -> KnownMistake | None:
    """Explain a form whose undeclared head is another language's operator, if it is one."""
    word = form.head
    if word in _OPERATORS_ON_FORMS and not form.is_flat:
        spelling = _OPERATORS_ON_FORMS[word]
        if spelling == _IMPLY:
            spelling = f"'imply', as in {_IMPLY}"
        return KnownMistake(f"PDDL has no '{word}'; write {spelling}", form, 0, kind=spelling)
    if word in COMPARISONS and len(form.items) == 3:
        spelling = COMPARISONS[word]
        # `(equal a b)` may as well be a slip for a declared predicate.
        message = f"PDDL has no '{word}'; write {spelling}{suggestion(word, predicates)}"
        return KnownMistake(message, form, 0, kind=spelling)
    for prefix in _NEGATING_PREFIXES:
        predicate = word.removeprefix(prefix)
        if predicate != word and predicate in predicates:
            message = f"undeclared predicate '{word}'; for a negation write (not ({predicate} ...))"
            return KnownMistake(message, form, 0, kind="negating prefix")
    return None


def refuse_boolean_value(equation: Form, predicates: Collection[str]) -> None:
    """Raise for `(= (at a) true)`, which treats a predicate as a function."""
    _, left, right = equation.items
    if isinstance(left, Form) and left.head in predicates and right in ("true", "false"):
        message = "an atom has no value; write the atom alone for true, and (not ATOM) for false"
        raise KnownMistake(message, equation)


def keyword_hint(word: str, expected: Collection[str]) -> str:
    """Return a suffix for the message about an unknown section or field of an action."""
    bare_word = word.strip(":")
    keyword = _KEYWORDS.get(bare_word)
    if keyword in expected:
        return f"; did you mean '{keyword}'?"
    if ":effect" in expected and bare_word in _PARTS_OF_EFFECT:
        return f"; {_PARTS_OF_EFFECT[bare_word]}"
    return suggestion(word, expected)
