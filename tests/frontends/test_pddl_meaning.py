"""What accepted PDDL becomes in the lifted IR."""

from fractions import Fraction

import pytest
from pddl_samples import edited, load_case

import qbfc
from qbfc.ir.formula import TRUE, And, Equal, Exists, Forall, Literal, Or, Variable, negate
from qbfc.ir.lifted import Cost, Effect

SPOTS = frozenset({0, 1, 2})
PRECONDITION = "(and (at ?from) (path ?from ?to))"
FLAT_COST = "(toll ?from ?to)", "1"


def at(term, positive=True):
    return Literal("at", (term,), positive)


def spot(name):
    return Variable(name, SPOTS)


def test_the_sample_task():
    task = edited()
    assert (task.domain_name, task.problem_name) == ("trail", "hike")
    assert task.objects == ("a", "b", "c", "w")
    assert task.types == {"object": {0, 1, 2, 3}, "spot": SPOTS, "walker": {3}}
    assert {name: facts.tuples for name, facts in task.initial.items()} == {
        "at": {(0,)},
        "path": {(0, 1), (1, 2)},
    }
    assert task.functions == {"toll": {(0, 1): Fraction(5, 2), (1, 2): 4}}
    (step,) = task.actions
    assert step.arguments == ("?from", "?to")
    assert step.parameters[0].domain is task.types["spot"]
    assert step.effects == (Effect(at("?from", False)), Effect(at("?to")))
    assert step.costs == (Cost("toll", ("?from", "?to")),)
    assert (task.goal, task.has_costs, task.warnings) == (at(2), True, ())


def test_constants_are_numbered_first():
    task = edited("(:types spot walker)", "(:constants home - spot) (:types spot walker)")
    assert task.objects == ("home", "a", "b", "c", "w")


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("(not (not (at ?to)))", at("?to")),
        ("(imply (at ?from) (at ?to))", Or((at("?from", False), at("?to")))),
        ("(not (imply (at ?from) (at ?to)))", And((at("?from"), at("?to", False)))),
        (
            "(not (or (at ?to) (= ?to ?from)))",
            And((at("?to", False), Equal("?from", "?to", False))),
        ),
        ("(not (exists (?x - spot) (at ?x)))", Forall((spot("?x"),), at("?x", False))),
        ("(not (or))", TRUE),
        ("(at?to)", at("?to")),
        ("(exists (?to - spot) (at ?to))", Exists((spot("?to|2"),), at("?to|2"))),
        (
            "(exists (?to ?to-2 - spot) (path ?to ?to-2))",
            Exists((spot("?to|2"), spot("?to-2")), Literal("path", ("?to|2", "?to-2"))),
        ),
    ],
)
def test_conditions_are_in_negation_normal_form_without_shadowing(text, formula):
    assert edited(*FLAT_COST, PRECONDITION, text).actions[0].precondition == formula


def test_flattened_effects_do_not_shadow_the_binders_of_their_condition():
    nested = (
        "(when (exists (?x - spot) (at ?x)) (forall (?x ?idle - spot) (when (at ?to) (at ?x))))"
    )
    effect = edited("(not (at ?from))", nested).actions[0].effects[0]
    condition = And((Exists((spot("?x"),), at("?x")), at("?to")))
    assert effect == Effect(at("?x|2"), condition, (spot("?x|2"),))


def test_an_effect_for_all_of_an_empty_type_does_nothing():
    task = edited("w - walker", "", "(not (at ?from))", "(forall (?w - walker) (not (at ?from)))")
    assert task.actions[0].effects == (Effect(at("?to")),)


def test_strata_rise_only_across_negation():
    more = "(:derived (far ?x) (not (near ?x))) (:derived (odd ?x) (or (far ?x) (odd ?x)))"
    task = edited("(:action step", f"{more} (:action step")
    assert {a.predicate: a.stratum for a in task.axioms} == {"near": 0, "far": 1, "odd": 1}


def test_costs_count_only_under_a_metric():
    assert not edited("(:metric minimize (total-cost))", "").has_costs


def test_predicates_may_be_named_like_unsupported_keywords():
    task = edited(
        *("(:predicates", "(:predicates (increase ?x ?y) (assign ?x) (always)"),
        *("(not (at ?from))", "(increase ?to ?to) (assign ?to) (always)"),
    )
    written = [effect.literal.predicate for effect in task.actions[0].effects]
    assert written == ["increase", "assign", "always", "at"]


def test_facts_read_in_bulk_equal_those_read_one_by_one():
    facts = "(path c a)( path\nc  b )(at b)(path c a)" * 700
    values = "(= (toll a b) 2.5) (= (toll b c) 4)"
    in_bulk = edited(values, facts)
    assert in_bulk.initial == edited(values, f"(and {facts})").initial
    assert in_bulk.initial["path"].tuples == {(0, 1), (1, 2), (2, 0), (2, 1)}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(:requirements :adl :derived-predicates :action-costs)", "", "lacks :typing"),
        (":adl", ":adl :strip", "did you mean ':strips'"),
        ("(:domain trail)", "(:domain trial)", "'trial'"),
        ("(:domain trail)", "", "no :domain"),
        ("w - walker", "w - walker a b - spot w", "declared twice"),
        ("w - walker", "w - walker - spot", "no object stands before"),
        ("(at a) (path", "(at a)) (:init (path", "second ':init'"),
        ("(at a) (path a b)", "(and (at a) (path a b))", "no 'and'"),
        ("(:predicates", "(:predicates (= ?x ?y)", "built in"),
        ("(:predicates", "(:predicates (at ?y - spot)", "declared twice"),
        (" (near ?x - spot))", ")", "not among the :predicates"),
        ("(:goal", "(:length (:serial 3)) (:goal", "ignored"),
    ],
)
def test_sloppiness_gets_one_warning_and_changes_nothing(old, new, words):
    task = edited(old, new)
    assert task == edited()
    (warning,) = task.warnings
    assert warning.severity == "warning"
    assert words in warning.message


def test_a_fact_of_the_wrong_type_is_kept_with_a_warning():
    task = edited("(at a)", "(at a) (at w) (path w w)")
    assert (3,) in task.initial["at"]
    assert [(warning.line, warning.column) for warning in task.warnings] == [(4, 21)]


def test_a_domain_may_name_an_object_of_the_problem():
    task = edited(*FLAT_COST, PRECONDITION, "(at b)")
    assert task.actions[0].precondition == at(1)
    assert "not among the :constants" in task.warnings[0].message


def test_requirements_beyond_classical_planning_are_harmless_if_unused():
    assert edited(":adl", ":adl :fluents :durative-actions :preferences").warnings == ()


def test_a_repeated_literal_is_read_anew_under_other_variables_and_signs():
    both = "(and (p ?x) (q ?x))"
    task = qbfc.loads(
        f"""(define (domain d) (:requirements :adl) (:predicates (p ?x) (q ?x))
          (:action plain :parameters (?x) :precondition {both} :effect {both})
          (:action denied :parameters (?x) :precondition (not {both}) :effect (when (p ?x) {both}))
          (:action shadowed :parameters (?x) :precondition (exists (?x) {both})
            :effect (forall (?x) {both})))""",
        "(define (problem t) (:domain d) (:objects a) (:init) (:goal (p a)))",
    )
    plain, denied, shadowed = task.actions
    assert denied.precondition == negate(plain.precondition)
    assert [effect.condition for effect in denied.effects] == [plain.effects[0].literal] * 2
    assert [part.terms for part in shadowed.precondition.body.parts] == [("?x|2",)] * 2
    assert [effect.literal.terms for effect in shadowed.effects] == [("?x|2",)] * 2


def test_a_mistake_among_repeated_literals_is_placed():
    domain = """(define (domain d) (:predicates (p) (q))
      (:action a :precondition (and (p) (q)) :effect (and (p) (q)))
      (:action b :precondition (and (p) (q)) :effect (and (p)
(r) (q))))"""
    with pytest.raises(qbfc.InputError, match=":4:2: error: undeclared predicate 'r'"):
        qbfc.loads(domain, "(define (problem t) (:domain d) (:init) (:goal (p)))")


def test_the_number_of_arguments_tells_actions_of_one_name_apart(tmp_path):
    domain, problem = load_case("one-name-two-arities").sources
    task = qbfc.loads(domain, problem)
    assert qbfc.validate(task, "(turn a b) (turn b c up)").valid
    assert "(next b c east) does not hold" in qbfc.validate(task, "(turn a b) (turn b c)").reason
    assert "takes 2 arguments or 3 arguments, but has 1" in qbfc.validate(task, "(turn a)").reason
    (tmp_path / "task.pddl").write_text(domain + problem.replace("(next a b east)", ""))
    lines = [each.line for each in qbfc.check(tmp_path / "task.pddl") if "apply" in each.message]
    assert lines == [6, 8]


@pytest.mark.parametrize("metric", ["", "(:metric minimize (total-time))"])
def test_a_counter_that_no_metric_reads_may_have_any_name(metric):
    domain, problem = load_case("cost-own-counter-no-metric").sources
    task = qbfc.loads(domain, problem.replace("(:goal", f"{metric} (:goal"))
    assert (task.has_costs, task.cost_counter) == (False, "effortspent")
