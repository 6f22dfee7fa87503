"""Tasks small enough to work out on paper, with one rule of PDDL's semantics each."""

import pytest

from qbfc.testing.brute_force import is_plan, plan_lengths, shortest_length, shortest_plan
from qbfc.testing.model import (
    OBJECT,
    And,
    Exists,
    Forall,
    Imply,
    Not,
    Or,
    Rule,
    Schema,
    Universe,
    When,
    conjunction,
    literal,
)
from qbfc.testing.random_tasks import RandomTask

PARENTS = {"t": OBJECT, "u": OBJECT, "both": ("t", "u"), "void": ("t",)}
UNIVERSE = Universe(PARENTS, {"a": "t", "b": "both", "c": "u"}, ("a",))
X, Y, VOID = {"?x": OBJECT}, {"?y": OBJECT}, {"?x": ("void",)}
ARITIES = {"f": 0, "g": 0, "p": 1, "q": 1, "d": 1, "e": 1, "edge": 2}


def formula(given):
    return conjunction(given) if isinstance(given, str) else given


def action(parameters, precondition, effect):
    return Schema("act", parameters, formula(precondition), formula(effect))


def task(init, goal, *schemas, rules=()):
    predicates = {name: (OBJECT,) * arity for name, arity in ARITIES.items()}
    return RandomTask(UNIVERSE, predicates, schemas, rules, conjunction(init).parts, formula(goal))


MOVE = action(X | Y, "p ?x, edge ?x ?y", "not p ?x, p ?y")
LINE = task("p a, edge a b, edge b a, edge b c", "p c", MOVE)


def test_a_walk_along_a_line():
    assert shortest_plan(LINE) == ["(act a b)", "(act b c)"]
    assert shortest_length(LINE) == 2
    assert plan_lengths(LINE, 6) == {2, 4, 6}
    assert plan_lengths(LINE, 1) == set()


def test_a_plan_needs_known_applicable_steps_that_end_in_the_goal():
    assert is_plan(LINE, ["(act a b)", "(act b a)", "(act a b)", "(act b c)"])
    for steps in ([], ["(act a b)"], ["(act b c)"], ["(act a c)"], ["(act a b)", "(act b c c)"]):
        assert not is_plan(LINE, steps)


def test_a_goal_that_holds_at_once_or_never():
    assert shortest_plan(task("f", "f")) == []
    assert plan_lengths(task("f", "f"), 3) == {0}
    assert shortest_length(task("p a, edge a b, edge b a", "p a, p b", MOVE)) is None


def test_a_step_that_changes_nothing_still_counts():
    assert plan_lengths(task("", "f", action({}, "", "f")), 3) == {1, 2, 3}


@pytest.mark.parametrize("effect", ["not p ?x, p ?y, f", "p ?y, not p ?x, f"])
def test_an_add_wins_over_a_delete(effect):
    assert is_plan(task("p a", "p a, f", action(X | Y, "", effect)), ["(act a a)"])


@pytest.mark.parametrize(
    ("kind", "members"),
    [(("t",), "ab"), (("u",), "bc"), (("void",), ""), (("void", "both"), "b"), (OBJECT, "abc")],
)
def test_a_parameter_ranges_over_its_type(kind, members):
    typed = task("", "f", action({"?x": kind}, "", "f"))
    assert "".join(name for name in "abc" if is_plan(typed, [f"(act {name})"])) == members


@pytest.mark.parametrize(
    ("goal", "value"),
    [
        (Or(()), False),
        (Or((literal("f"), literal("p a"))), True),
        (Not(conjunction("p a, f")), True),
        (Imply(literal("f"), literal("g")), True),
        (Imply(literal("p a"), literal("g")), False),
        (Not(Imply(literal("p a"), literal("g"))), True),
        (conjunction("= a a, not = a b"), True),
        (Forall({"?x": ("t",)}, literal("p ?x")), True),
        (Forall(X, literal("p ?x")), False),
        (Not(Forall(X, literal("p ?x"))), True),
        (Not(Exists(X, literal("p ?x"))), False),
        (Forall(VOID, Or(())), True),
        (Exists(VOID, And()), False),
        (Forall(X, Exists(Y, literal("= ?x ?y"))), True),
        (Exists(Y, Forall(X, literal("= ?x ?y"))), False),
        (Forall(X, Exists(X, literal("p ?x"))), True),
    ],
)
@pytest.mark.parametrize("writers", [(), (action(X, "", "p ?x, f, g"),)], ids=["static", "fluent"])
def test_conditions(goal, value, writers):
    assert is_plan(task("p a, p b", goal, *writers), []) == value


def test_effect_conditions_read_the_old_state():
    toggle = And((When(literal("f"), literal("not f")), When(literal("not f"), literal("f"))))
    assert plan_lengths(task("f", "not f", action({}, "", toggle)), 4) == {1, 3}


def test_an_inner_forall_does_not_capture_an_outer_condition():
    effect = When(literal("p ?x"), Forall(X, When(literal("not = ?x a"), literal("q ?x"))))
    shadowed = task("p a", "not q a, q b, q c", action(X, "", effect))
    assert is_plan(shadowed, ["(act a)"])
    assert not is_plan(shadowed, ["(act b)"])


def test_an_effect_quantified_over_an_empty_type_does_nothing():
    assert shortest_plan(task("", "f", action({}, "", Forall(VOID, literal("f"))))) is None


REACHED = (
    Rule("e", X, literal("not d ?x"), stratum=1),
    Rule("d", X, Exists(Y, conjunction("d ?y, edge ?y ?x"))),
    Rule("d", X, literal("p ?x")),
)


def test_a_higher_stratum_waits_for_the_fixed_point():
    assert is_plan(task("p c, edge c b, edge b a", "d a, not e a", rules=REACHED), [])


def test_a_cycle_does_not_support_itself():
    init = "p a, edge a b, edge b c, edge c b"
    cut = task(init, "e c", action(X, "d ?x", "not edge a ?x"), rules=REACHED)
    assert shortest_plan(cut) == ["(act b)"]


def test_the_pddl_text():
    typed = action({"?x": ("t", "u"), "?y": OBJECT}, Exists(VOID, literal("= ?x a")), "not f")
    small = task("p a", literal("d b"), typed, rules=REACHED[2:])
    assert " ".join(small.domain.split()) == (
        "(define (domain random) (:requirements :adl :derived-predicates)"
        " (:types t - object u - object both - t both - u void - t) (:constants a - t)"
        " (:predicates (f) (g) (p ?a0) (q ?a0) (d ?a0) (e ?a0) (edge ?a0 ?a1))"
        " (:derived (d ?x) (p ?x))"
        " (:action act :parameters (?x - (either t u) ?y)"
        " :precondition (exists (?x - void) (= ?x a)) :effect (and (not (f)))))"
    )
    assert " ".join(small.problem.split()) == (
        "(define (problem random-task) (:domain random) (:objects b - both c - u)"
        " (:init (p a)) (:goal (d b)))"
    )
