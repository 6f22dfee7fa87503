"""Conformant tasks small enough to work out on paper."""

from dataclasses import replace

import pytest
from plan_lists import all_plans

from qbfc.testing.brute_force import is_plan, plan_lengths, shortest_length, shortest_plan
from qbfc.testing.brute_force.semantics import NoInitialStateError
from qbfc.testing.brute_force.state_space import BeliefSpace, StateSpace
from qbfc.testing.model import (
    EQUALS,
    OBJECT,
    And,
    Atom,
    Exists,
    Forall,
    OneOf,
    Or,
    Rule,
    Schema,
    Universe,
    Unknown,
    When,
    atom,
    atoms_in,
    conjunction,
    literal,
)
from qbfc.testing.random_tasks import RandomTask

X, Y = {"?x": OBJECT}, {"?y": OBJECT}


def formula(given):
    """Text is one literal, or a conjunction if it has commas or is empty."""
    if not isinstance(given, str):
        return given
    return conjunction(given) if "," in given or not given else literal(given)


def oneof(*parts):
    return OneOf(tuple(map(formula, parts)))


def some(*parts):
    return Or(tuple(map(formula, parts)))


def both(*parts):
    return And(tuple(map(formula, parts)))


def when(condition, effect):
    return When(formula(condition), formula(effect))


def unknown(text):
    return Unknown(atom(text))


def action(name, parameters, precondition, effect):
    return Schema(name, parameters, formula(precondition), formula(effect))


def task(*schemas, objects="ab", init="", uncertainty=(), goal="", rules=()):
    """Declares every predicate that it finds."""
    facts = conjunction(init).parts
    formulas = [*facts, *uncertainty, formula(goal)]
    formulas += [both(schema.precondition, schema.effect) for schema in schemas]
    formulas += [both(Atom(rule.predicate, tuple(rule.parameters)), rule.body) for rule in rules]
    used = [found for found in atoms_in(both(*formulas)) if found.predicate != EQUALS]
    return RandomTask(
        universe=Universe({}, dict.fromkeys(objects, "object")),
        predicates={found.predicate: (OBJECT,) * len(found.terms) for found in used},
        schemas=schemas,
        rules=rules,
        init=facts,
        goal=formula(goal),
        uncertainty=tuple(uncertainty),
    )


def belief_after(model, *steps):
    """Each state as one word, such as `fg` or `papb`."""
    space = BeliefSpace(model)
    belief = space.initial
    for step in steps:
        belief = space.moves(belief)[step]
    return {
        "".join(fact.predicate + "".join(fact.terms) for fact in sorted(facts))
        for facts in map(space.semantics.atoms, belief)
    }


@pytest.mark.parametrize(
    ("init", "uncertainty", "states"),
    [
        ("h", [unknown("f")], {"h", "fh"}),
        ("f", [unknown("f")], {"f"}),
        ("", [oneof("f", "g", "h")], {"f", "g", "h"}),
        ("", [unknown("f"), oneof("f", "g")], {"f", "g"}),
        ("f", [oneof("f", "g")], {"f"}),
        ("", [oneof("f")], {"f"}),
        ("", [oneof("f", "not f")], {"", "f"}),
        ("", [oneof("f", "not g")], {"", "fg"}),
        ("", [oneof("f, g", "h")], {"fg", "h", "fh", "gh"}),
        ("", [oneof("f", "g"), oneof("g", "h")], {"g", "fh"}),
        ("", [some("f", "g")], {"f", "g", "fg"}),
        ("f", [some("not f", "g")], {"fg"}),
    ],
)
def test_the_initial_states_are_all_that_satisfy_init(init, uncertainty, states):
    assert belief_after(task(init=init, uncertainty=uncertainty)) == states


def test_a_wide_oneof_is_solved_without_trying_every_assignment():
    wide = oneof(*(f"f{number}" for number in range(40)))
    assert len(belief_after(task(uncertainty=[wide]))) == 40


@pytest.mark.parametrize(
    ("init", "uncertainty"),
    [("f, g", [oneof("f", "g")]), ("", [oneof("f"), some("not f")]), ("", [oneof()])],
)
def test_an_init_that_no_state_satisfies_is_refused(init, uncertainty):
    with pytest.raises(NoInitialStateError):
        shortest_length(task(init=init, uncertainty=uncertainty))


@pytest.mark.parametrize(
    ("effect", "states"),
    [
        (oneof("f", "g"), {"fh", "gh"}),
        (oneof("", "f, not h"), {"h", "f"}),
        (oneof("f", oneof("g", "not h")), {"fh", "gh", ""}),
        (both(oneof("f", "g"), oneof("f", "g")), {"fh", "gh", "fgh"}),
        (both("f", oneof("not f", "g")), {"fh", "fgh"}),
        (both("not h", oneof("h", "g")), {"h", "g"}),
        (when("h", oneof("f", "g")), {"fh", "gh"}),
        (when("not h", oneof("f", "g")), {"h"}),
        (oneof(when("not h", "f"), "g"), {"h", "gh"}),
        (both("not h", oneof(when("h", "f"), "g")), {"f", "g"}),
        (Forall(X, oneof("p ?x", "")), {"h", "hpa", "hpb", "hpapb"}),
        (oneof(Forall(X, literal("p ?x")), ""), {"h", "hpapb"}),
    ],
)
def test_each_oneof_of_an_effect_picks_one_part(effect, states):
    assert belief_after(task(action("act", {}, "", effect), init="h"), "(act)") == states


def test_an_outcome_is_picked_afresh_at_each_step():
    toss = task(action("toss", {}, "", oneof("f", "g")))
    assert belief_after(toss, "(toss)", "(toss)") == {"f", "g", "fg"}


def test_a_parcel_is_known_to_be_at_the_end_of_a_belt_only_after_three_moves():
    belt = task(
        action("advance", {}, "", Forall(X | Y, when("on ?x, next ?x ?y", "not on ?x, on ?y"))),
        action("lift", X, "arm ?x, on ?x", "lifted, not on ?x"),
        objects="abcd",
        init="next a b, next b c, next c d, arm d",
        uncertainty=[oneof("on a", "on b", "on c")],
        goal="lifted",
    )
    plan = ["(advance)", "(advance)", "(advance)", "(lift d)"]
    assert shortest_plan(belt) == plan
    assert all_plans(belt, 4) == [tuple(plan)]
    assert plan_lengths(belt, 6) == {4, 5, 6}
    assert is_plan(belt, plan)
    assert not is_plan(belt, plan[1:])


@pytest.mark.parametrize(("connective", "length"), [(some, 3), (oneof, 2)])
def test_or_allows_both_lamps_to_be_lit(connective, length):
    toggle = both("not lit ?x", when("alarm", "not alarm"), when("not alarm", "alarm"))
    lamps = task(
        action("probe", X, "", when("lit ?x", toggle)),
        action("raise", {}, Forall(X, literal("not lit ?x")), "alarm"),
        uncertainty=[unknown("lit a"), unknown("lit b"), connective("lit a", "lit b")],
        goal="alarm",
    )
    assert shortest_length(lamps) == length


def test_a_shelf_that_may_jam_needs_a_reset_between_any_two_boxes():
    shelf = task(
        action("store", X, "not jammed", both("stored ?x", oneof("", "jammed"))),
        action("reset", {}, "", "not jammed"),
        objects="abc",
        goal="stored a, stored b, stored c",
    )
    assert shortest_length(shelf) == 5
    assert not is_plan(shelf, ["(store a)", "(store b)", "(store c)"])


DOORS = task(
    action("leave", X, "open ?x", "outside"),
    uncertainty=[oneof("open a", "open b")],
    goal="outside",
)


def test_a_step_must_apply_in_every_world_even_by_a_predicate_that_nothing_changes():
    assert shortest_plan(DOORS) is None
    assert plan_lengths(DOORS, 4) == set()
    for door in "ab":
        one_world = replace(DOORS, init=(atom(f"open {door}"),), uncertainty=())
        assert shortest_plan(one_world) == [f"(leave {door})"]


def test_an_existential_condition_may_have_another_witness_in_each_world():
    some_door = Exists(X, literal("open ?x"))
    assert shortest_length(replace(DOORS, schemas=(action("go", {}, some_door, "outside"),))) == 1
    assert shortest_length(replace(DOORS, goal=some_door)) == 0


def test_derived_atoms_follow_each_world_and_each_outcome():
    rules = (Rule("d", {}, literal("f")), Rule("e", {}, literal("not d"), stratum=1))
    model = task(
        action("clear", {}, "", "not f"),
        action("risk", {}, "", oneof("f", "g")),
        uncertainty=[unknown("f")],
        rules=rules,
    )
    assert belief_after(model) == {"df", "e"}
    assert belief_after(model, "(clear)") == {"e"}
    assert belief_after(model, "(clear)", "(risk)") == {"df", "eg"}


def test_a_conformant_task_is_not_searched_as_a_classical_one():
    with pytest.raises(ValueError, match="conformant"):
        StateSpace(DOORS)


def test_the_pddl_text():
    model = task(
        action("act", {}, "", when("f", oneof("", "not g"))),
        init="h",
        uncertainty=[unknown("f"), oneof("f, g", "not p a"), some("f", "g")],
        goal="g",
    )
    assert "(:requirements :adl :non-deterministic)" in model.domain
    assert ":effect (when (f) (oneof (and) (not (g))))" in model.domain
    assert "(:init (h) (unknown (f)) (oneof (and (f) (g)) (not (p a))) (or (f) (g)))" in (
        model.problem
    )
    assert "(:requirements :adl)" in DOORS.domain
