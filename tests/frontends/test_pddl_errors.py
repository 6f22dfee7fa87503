"""Each mistake gets a message that names its cause, at its place."""

import pytest
from pddl_samples import DOMAIN, PROBLEM, edited, errors_of

from qbfc.frontends.pddl import parse_task
from qbfc.frontends.pddl.conditions import MAX_FORMULA_DEPTH
from qbfc.frontends.pddl.report import MAX_ERRORS, MAX_REPEATS
from qbfc.frontends.plans import parse_plan
from qbfc.ir.formula import Literal, negate, substitute
from qbfc.simulation.validation import validate

GOAL = "(at c)"
EFFECT = "(not (at ?from))"
ACTION = "(:action step"

# In the new text, ^ marks where the message must point.
TYPOS = [
    (GOAL, "(at ^cc)", "undeclared object 'cc'; did you mean 'c'?"),
    (GOAL, "(^nera c)", "did you mean 'near'?"),
    (GOAL, "(^nto (at c))", "did you mean 'not'?"),
    (GOAL, "(at ^?x)", "undeclared variable"),
    (GOAL, "(and (at c) ^at)", "in brackets"),
    (GOAL, "^(not (at a) (at b))", "takes one condition"),
    (GOAL, "(^when (at a) (at b))", "not allowed here"),
    ("(:goal (at c))", "^(:goal (at c) (at b))", "(and ...)"),
    ("(:goal (at c))", "(:goal (at c)) (^:goal (at b))", "a second ':goal'"),
    ("(:goal (at c))", "(^:goals (at c))", "did you mean ':goal'?"),
    ("(:goal (at c))", "(:goal (at c)) (^:predicates)", "belongs in the domain"),
    (EFFECT, "(at ^from)", "did you mean '?from'?"),
    (EFFECT, "(^or (at ?to))", "not allowed here"),
    (EFFECT, "(^= ?to ?from)", "not allowed here"),
    (EFFECT, "(^near ?to)", "is derived"),
    (EFFECT, "(increase (total-cost) ^-1)", "negative"),
    (EFFECT, "(increase (total-cost) (^tol ?to ?to))", "did you mean 'toll'?"),
    (":effect", "^:effects", "did you mean ':effect'?"),
    (":effect", "^(at ?to) :effect", "':precondition' takes one form"),
    (":effect", ":effect () ^:effect", "a second ':effect'"),
    ("(?from ?to - spot)", "(?from ^?from - spot)", "declared twice"),
    ("(?from ?to - spot)", "(?from ?to ^spot)", "expected a variable"),
    ("(?from ?to - spot)", "(^?from, ?to - spot)", "with spaces only"),
    ("(?from ?to - spot)", "(?from ?to - spot ^- walker)", "no name before"),
    ("(?from ?to - spot)", "(?from ?to -^)", "expected a type"),
    (
        ACTION,
        "(:action step :parameters (?a ?b) :effect ()) (:action ^step",
        "a second, different action",
    ),
    (ACTION, f"(:derived ^(near ?x) (not (near ?x))) {ACTION}", "its own negation"),
    (ACTION, f"(:derived (p) (q)) (:derived ^(q) (imply (p) (q))) {ACTION}", "through 'p'"),
    (ACTION, f"(:derived ^(near) (and)) {ACTION}", "arity"),
    ("(near ?x - spot))", "(near ?x - spot) (^at))", "different arities"),
    ("(:types spot walker)", "^(:types spot - walker walker - spot)", "cycle"),
    ("w - walker", "^w- walker", "put a space"),
    ("w - walker", "w - ^(either spot walker)", "ambiguous"),
    ("w - walker", "^w\x1b[0m - walker", "cannot contain '\\x1b'"),
    ("(at a)", "(at a) (^near a)", "is derived"),
    ("(at a)", "(at a) ^(not (at a))", "also stated to be true"),
    ("(at a)", "(at a) (at b) ^oops", "expected a fact"),
    ("(= (toll a b) 2.5) (= (toll b c) 4)", "^(path a)", "takes 2 arguments"),
    ("2.5", "^2,5", "expected a number"),
    ("2.5", "^1e999999999", "expected a number"),
    ("2.5)", "2.5) (= (toll a b) ^3)", "another value"),
    ("(at a)", "(at a) ^(= a b)", "only gives a function"),
    ("(define (problem", "^Hike 1 (define (problem", "a comment starts with ';'"),
    ("(:init (at a)", "^(:init (at a", "not closed before '(:goal'"),
    ("(path ?from ?to))", "(path ?from ?to))^)", "too many"),
]
UNSUPPORTED = [
    (GOAL, "(^> (toll a b) 1)", "numeric fluents"),
    (GOAL, "^(= (toll a b) 1)", "numeric fluents"),
    (EFFECT, "(^assign (toll ?to ?to) 1)", "numeric fluents"),
    (EFFECT, "^(increase (toll ?to ?to) 1)", "numeric fluents"),
    (EFFECT, "(increase (total-cost) (^* 2 (toll ?to ?to)))", "numeric fluents"),
    ("(:metric minimize", "^(:metric maximize", "numeric metrics"),
    ("- number", "- ^spot", "object fluents"),
    (ACTION, f"(^:durative-action fly) {ACTION}", "durative actions"),
    (GOAL, "(^preference p (at c))", "preferences"),
    ("minimize (total-cost)", "minimize (+ 1 (^is-violated p))", "preferences"),
    ("(:goal", "(^:constraints (always (at a))) (:goal", "trajectory constraints"),
    ("(at a)", "^(at 10 (at a))", "timed initial literals"),
    (EFFECT, "(^probabilistic 0.5 (at ?to))", "probabilities"),
    (":effect", "^:vars (?x) :effect", "local variables"),
]


@pytest.mark.parametrize(("old", "new", "words"), TYPOS + UNSUPPORTED)
def test_mistake_is_named_at_its_place(old, new, words):
    (error,) = errors_of(edited, old, new.replace("^", ""))
    file, text = ("<domain>", DOMAIN) if old in DOMAIN else ("<problem>", PROBLEM)
    lines = text.replace(old, new).partition("^")[0].split("\n")
    assert words in error.message
    assert (error.file, error.line, error.column) == (file, len(lines), len(lines[-1]) + 1)


def test_wrong_arities_that_cancel_out_are_still_found():
    values = "(= (toll a b) 2.5) (= (toll b c) 4)"
    assert len(errors_of(edited, values, "(path a) (path a b c)")) == 2


def test_a_problem_needs_a_goal():
    assert "no :goal" in errors_of(edited, "(:goal (at c))", "")[0].message


def test_two_problems_in_one_file_are_ambiguous():
    assert errors_of(parse_task, DOMAIN, PROBLEM + PROBLEM)[0].line == 8


def test_one_run_reports_several_mistakes_in_reading_order():
    errors = errors_of(edited, GOAL, "(at d)", EFFECT, "(x) (y) (x)", "(at a)", "(at)")
    places = [(error.file, error.line) for error in errors]
    assert places == [("<domain>", 10), ("<domain>", 10), ("<problem>", 4), ("<problem>", 6)]


def test_the_number_of_messages_and_their_length_are_bounded():
    errors = errors_of(edited, "(at a)", "".join(f"(at {n}{'x' * 5000})" for n in range(100)))
    assert len(errors) == MAX_ERRORS
    assert all(len(str(error)) < 500 for error in errors)


@pytest.mark.parametrize("opening", ["(not ", "(and ", "("])
@pytest.mark.parametrize("closing", [")", ""])
def test_nesting_100_000_deep_is_refused(opening, closing):
    (error,) = errors_of(edited, GOAL, opening * 100_000 + GOAL + closing * 100_000)
    assert "nested deeper than the limit" in error.message


@pytest.mark.parametrize(("old", "opening"), [(GOAL, "(not "), (EFFECT, "(forall (?x) ")])
def test_formulas_have_their_own_depth_limit(old, opening):
    (error,) = errors_of(edited, old, opening * 5_000 + old + ")" * 5_000)
    assert f"limit of {MAX_FORMULA_DEPTH}" in error.message


def test_a_conjunction_of_pairs_within_pairs_is_not_deep():
    assert edited(GOAL, "(and (at c) " * 5_000 + ")" * 5_000).goal == Literal("at", (2,))


def test_the_deepest_formulas_can_be_walked_and_simulated():
    def deepest(core):
        rounds = (MAX_FORMULA_DEPTH - 1) // 2
        opening = "(forall (?x - walker) (exists (?y - walker) "
        links = " ".join(f"(= ?x{n} ?y{n})" for n in range(rounds - 1))
        numbered = (opening.replace("?x", f"?x{n}").replace("?y", f"?y{n}") for n in range(rounds))
        return f"{''.join(numbered)}(and {links} {core}){'))' * rounds}"

    body = "(exists (?y - spot) (and (at ?y) (path ?y ?x)))"
    task = edited(body, deepest("(at ?x)"), GOAL, deepest("(near b)"))
    assert negate(negate(substitute(task.goal, {}))) == task.goal
    assert validate(task, parse_plan("(step a b)").steps).valid
    assert not validate(task, ()).valid


@pytest.mark.parametrize(
    ("facts", "count", "is_cut_short"),
    [
        ("(x a)" * 500 + "(at z)" * 500 + "(y a)", 3, False),
        ("(x a)" * (MAX_REPEATS + 1) + "(y a)", 1, True),
        ("".join(f"(x{n} a)" for n in range(30)), MAX_ERRORS, True),
    ],
    ids=["repeats", "too many repeats", "too many errors"],
)
def test_no_error_is_left_out_in_silence(facts, count, is_cut_short):
    errors = errors_of(edited, "(at a)", facts)
    assert (len(errors), "more errors" in errors[-1].message) == (count, is_cut_short)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (GOAL, "(at c - spot)"),
        (GOAL, "(path c -spot)"),
        ("(at a)", "(at a - spot)"),
        ("(toll a b)", "(toll a b - spot)"),
        (EFFECT, "(at ?to - (either spot walker))"),
    ],
)
def test_a_type_inside_an_atom(old, new):
    (error,) = errors_of(edited, old, new)
    assert "a type belongs where" in error.message
    assert error.source_line[error.column - 1] == "-"
