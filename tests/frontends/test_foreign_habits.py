"""The habit of another language gets one message, which says what PDDL wants."""

import pytest
from pddl_samples import DOMAIN, PROBLEM, edited, errors_of

from qbfc.frontends.pddl import parse_task
from qbfc.ir.formula import FALSE, TRUE, Literal

GOAL = "(at c)"
EFFECT = "(not (at ?from))"
PARAMETERS = "(?from ?to - spot)"
PATH = "(path ?from ?to)"
COMMENT = "a comment starts with ';'"
TYPE = "'?x - type'"

# In the new text, ^ marks where the message must point.
WORDS = [
    (GOAL, "(^implies (at a) (at b))", "write 'imply'"),
    (GOAL, "(and (^=> (at a) (at b)) (-> (at b) (at c)))", "write 'imply'"),
    (GOAL, "(and (^!= a b) (<> b c) (neq a c))", "(not (= A B))"),
    (GOAL, "(^== a b)", "write (= A B)"),
    (GOAL, "(^&& (at a) (at b))", "(and A B)"),
    (GOAL, "(^|| (at a) (at b))", "(or A B)"),
    (GOAL, "(^! (at a))", "(not A)"),
    (GOAL, "(and (^~at a) (!at b))", "(not (at ...))"),
    (GOAL, "(^iff (at a) (at b))", "(and (imply A B) (imply B A))"),
    (GOAL, "(^xor (at a) (at b))", "(or (and A (not B))"),
    (GOAL, "(^exist (?x) (at ?x))", "(exists (?x - type) A)"),
    (GOAL, "(^for-all (?x) (at ?x))", "(forall (?x - type) A)"),
    (GOAL, "(forall ^?x - spot (at ?x))", "go in brackets"),
    (GOAL, "(forall (^(?x spot)) (at ?x))", "types follow '-'"),
    (GOAL, "(^(at a) (at b))", "'and' missing"),
    (GOAL, "^(= (at c) true)", "the atom alone"),
    (GOAL, "(^when (at a) (at b))", "(imply A B)"),
    ("(at a)", "^(= (at a) true) (= (at b) false)", "the atom alone"),
    (EFFECT, "(^if (at ?to) then (at ?from))", "(when CONDITION EFFECT)"),
    (EFFECT, "(^imply (at ?to) (at ?from))", "(when CONDITION EFFECT)"),
    (EFFECT, "(^del (at ?from)) (add (at ?to))", "(not ATOM)"),
    (EFFECT, "(^+= (total-cost) 1)", "(increase"),
    (EFFECT, "(at ^from) (at to)", "'?from'"),
    (EFFECT, "(^false)", "not allowed here"),
    (":parameters", "^:params", "':parameters'"),
    (":precondition", "^:pre", "':precondition'"),
    (":precondition", "^:preconditions", "':precondition'"),
    (":precondition", "^precondition:", "':precondition'"),
    (":effect", "^:postcondition", "':effect'"),
    (":effect", "^:del (at ?from) :add", "(not ATOM)"),
    (":effect", "^(:effect ()) :effect", "(:action NAME :parameters"),
    ("step\n    :parameters ", "step^", "(:action NAME :parameters"),
    (f"(and (at ?from) {PATH})", "^true", "written ()"),
    ("(:init", "(^:initial-state", "':init'"),
    ("(:action", "(^operator", "':action'"),
    ("2.5", "^2,5", "decimal mark"),
]
NOTATION = [
    (PATH, "(?from ^!= ?to) (?to != ?from)", "write (not (= A B))"),
    (PATH, "(^?from!=?to)", "write (not (= A B))"),
    (PATH, "(not (?from ^= ?to))", "write (= A B)"),
    (GOAL, "((at a) ^&& (at b))", "write (and A B)"),
    (GOAL, "(at a) ^or (at b)", "write (or A B)"),
    (GOAL, "((at a) ^→ (at b))", "write (imply A B)"),
    ("(= (toll a b) 2.5)", "(toll a b) ^= 2.5", "write (= A B)"),
    (EFFECT, "(total-cost) ^+= 1", "(increase A B)"),
    (EFFECT, "^!(at ?from)", "(not A)"),
    (EFFECT, "^not (at ?from)", "(not A)"),
    (EFFECT, "(not ^at ?from)", "(not (at ...))"),
    (PATH, "^path(?from, ?to)", "(path A B)"),
    (PATH, "(^path(?from ?to))", "(path A B)"),
    ("(at ?x - spot) (path ?x ?y - spot)", "^at(?x - spot)\n path(?x, ?y - spot)", "(at A B)"),
    ("(path a b) (path b c)", "(path ^a, b)\n (path b,c)", "no commas"),
    ("(path a b) (path b c)", "(path a b)^, (path b c)", "no commas"),
    ("a b c - spot", "^a, b, c - spot", "no commas"),
    ("a b c - spot", "a^; b; c - spot", "hides a ')'"),
    ("a b c - spot", "a b c ^: spot", TYPE),
    ("a b c - spot", "a b c ^-> spot", TYPE),
    (PARAMETERS, "(^?from: spot ?to: spot)", TYPE),
    (PARAMETERS, "(?from ?to ^:spot)", TYPE),
    (PARAMETERS, "(?from ^?to- spot)", TYPE),
    (PARAMETERS, "^[?from ?to - spot]", "only brackets"),
    (PARAMETERS, "(^? from ? to - spot)", "write '?from'"),
    (PATH, "(path ^? from ? to)", "write '?from'"),
    ("(:action", "(^: action", "write ':action'"),
    (":effect", "^: effect", "write ':effect'"),
    (GOAL, "^{at c}", "only brackets"),
    (GOAL, '(at ^"c")', "quotation marks"),
    (GOAL, "(at ^\u201cc\u201d)", "quotation marks"),
    (GOAL, "^\uff08at c\uff09", "ASCII"),
    ("(:goal", "^\\n(:goal", "escapes"),
    ("(at a)", "(at a) ^...", "write out"),
    ("(define (problem", "^# A hike, in short\n(define (problem", COMMENT),
    ("(:predicates", "(:predicates ^// where (if known, that is) we are\n", COMMENT),
    ("(:action", "^/* walks, or\n (:action run) */ (:action", COMMENT),
    (":effect", "^#moves on\n :effect", COMMENT),
    (GOAL, "\n ^% the end\n (at c)", COMMENT),
    (EFFECT, f"{EFFECT} ^-- leave\n (at ?to) -- arrive\n", COMMENT),
    (EFFECT, f"{EFFECT} ^// 1) leave\n", COMMENT),
]


@pytest.mark.parametrize(("old", "new", "advice"), WORDS + NOTATION)
def test_habit_gets_one_error_at_its_place(old, new, advice):
    (error,) = errors_of(edited, old, new.replace("^", ""))
    file, text = ("<domain>", DOMAIN) if old in DOMAIN else ("<problem>", PROBLEM)
    lines = text.replace(old, new).partition("^")[0].split("\n")
    assert advice in error.message
    assert (error.file, error.line, error.column) == (file, len(lines), len(lines[-1]) + 1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (PARAMETERS, "(?from:spot ?to:spot)", "'?from:spot' is read as one name"),
        (PARAMETERS, "(?from-spot ?to-spot)", "'?from-spot' is read as one name"),
        ("a b c - spot", "a: spot b: spot c: spot d - spot", "'a:' is read as one name"),
        ("a b c - spot", "'a' 'b' 'c' - spot", "quotation marks"),
    ],
)
def test_a_habit_in_a_declaration_is_blamed_once_for_all_uses(old, new, words):
    (error,) = errors_of(edited, old, new)
    assert words in error.message


def test_each_habit_is_named():
    errors = errors_of(edited, PATH, "(path ?from, ?to)\n (!= ?to ?from)", EFFECT, "!(at ?from)")
    for error, words in zip(errors, ["commas", "(not (=", "(not A)"], strict=True):
        assert words in error.message


def test_a_foreign_keyword_hides_no_other_error():
    assert len(errors_of(edited, GOAL, "(and (implies (at a) (at b)) (at d))")) == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("w - walker", "w - walker // the one\n", COMMENT),
        ("spot walker", "spot walker -- kinds\n", COMMENT),
        (":adl", ":adl # more\n", COMMENT),
        ("w - walker", "w: walker", TYPE),
        ("spot walker", "walker < spot", TYPE),
        ("(at ?x - spot)", "(at ?x:spot)", TYPE),
    ],
)
def test_a_habit_that_is_legal_pddl_gets_a_warning(old, new, words):
    (warning,) = edited(old, new).warnings
    assert words in warning.message


ODD_NAMES = (
    *("(:predicates", "(:predicates (!= ?x ?y) (implies ?x) (true) (false) (~at ?x) (if)"),
    *("w - walker", "w #1 %a && \n~~~\n x' and - walker"),
)


def test_declared_names_are_no_habits():
    task = edited(*ODD_NAMES, GOAL, "(and(!= #1 &&)(implies ~~~)(true)(not(false))(~at and)(if))")
    names = [part.predicate for part in task.goal.parts]
    assert names == ["!=", "implies", "true", "false", "~at", "if"]
    assert task.warnings == ()


def test_odd_names_are_not_blamed_for_a_typo():
    (error,) = errors_of(edited, *ODD_NAMES, GOAL, "(!= #1 cc)")
    assert "undeclared object 'cc'" in error.message


def test_only_a_connective_is_suggested_for_a_form_of_conditions():
    (error,) = errors_of(edited, GOAL, "(paths (at a) (at b))")
    assert error.message == "undeclared predicate 'paths'"


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("(true)", TRUE),
        ("(false)", FALSE),
        ("(not (false))", TRUE),
        ("(and (TRUE) (or (false) (at c)))", Literal("at", (2,))),
    ],
)
def test_true_and_false_are_read_with_one_warning(text, formula):
    task = edited(GOAL, text)
    assert task.goal == formula == parse_task(*task.sources).goal
    (warning,) = task.warnings
    assert "is read as" in warning.message and warning.line == 6


@pytest.mark.parametrize("old", [EFFECT, "(at a)"])
def test_true_says_nothing_as_an_effect_or_a_fact(old):
    task = edited(old, f"(true) {old}")
    assert task == edited() and len(task.warnings) == 1
