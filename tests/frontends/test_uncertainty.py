"""`oneof`, `or` and `unknown`: what they are read as, and the mistakes around them."""

from itertools import product

import pytest
from pddl_samples import errors_of
from sample_tasks import task_of

from qbfc.ir.formula import TRUE, Literal, conjoin, disjoin, literals, rewrite, truth
from qbfc.ir.uncertainty import Uncertainty

A, B, C = (Literal(name, ()) for name in "abc")


def read(init="", effect="(a)", more_predicates=""):
    return task_of(
        f"""(:requirements :adl :non-deterministic)
        (:predicates (a) (b) (c) (p ?x) {more_predicates})
        (:action act :effect {effect})""",
        f"(:objects x y)\n(:init {init}) (:goal (a))",
    )


@pytest.mark.parametrize(
    ("init", "expected"),
    [
        ("(unknown (a))", Uncertainty((A,))),
        ("(or (a) (not (b)))", Uncertainty((A, B), (disjoin((A, B.negated)),))),
        ("(oneof (a) (b))", Uncertainty((A, B), (), ((A, B),))),
        ("(and (unknown (b)) (ONEOF (a) (b)))", Uncertainty((B, A), (), ((A, B),))),
        (
            "(oneof (and (a) (b)) (not (c)))",
            Uncertainty((A, B, C), (), ((conjoin((A, B)), C.negated),)),
        ),
        ("(a) (unknown (a))", Uncertainty()),
        ("(a) (or (a) (b))", Uncertainty((B,))),
        ("(not (a)) (or (a) (b) (c))", Uncertainty((B, C), (disjoin((B, C)),))),
    ],
)
def test_init_is_read_as_open_atoms_and_what_constrains_them(init, expected):
    assert read(init).uncertainty == expected


def test_an_uncertain_predicate_is_not_static_and_its_open_atoms_are_not_initial():
    task = read("(p x) (unknown (p y))")
    assert task.static_predicates == {"b", "c"}
    assert task.initial["p"].tuples == {(0,)}
    assert task.possibly_initial["p"].tuples == {(0,), (1,)}


def test_every_outcome_of_nested_oneofs_picks_one_part():
    task = read(effect="(oneof (a) (oneof (b) (and (c) (not (a)))) (and))")
    effects = task.actions[0].effects
    atoms = sorted({literal.atom for effect in effects for literal in literals(effect.condition)})
    results = set()
    for values in product((False, True), repeat=len(atoms)):
        true_atoms = {atom for atom, value in zip(atoms, values, strict=True) if value}

        def value_of(leaf, true_atoms=true_atoms):
            return truth((leaf.atom in true_atoms) == leaf.positive)

        results.add(frozenset(e.literal for e in effects if rewrite(e.condition, value_of) == TRUE))
    assert results == set(map(frozenset, ([A], [B], [C, A.negated], [])))


def test_a_oneof_picks_for_each_binding_of_a_forall_around_it_only():
    inside = read(effect="(forall (?x) (oneof (p ?x) (and)))")
    outside = read(effect="(oneof (forall (?x) (p ?x)) (and))")
    assert list(inside.uncertainty.outcomes.values()) == [(frozenset({0, 1}),)]
    assert list(outside.uncertainty.outcomes.values()) == [()]


def test_predicates_may_be_named_like_the_keywords():
    predicates = "(unknown ?x) (oneof ?x)"
    classical = read("(unknown x) (oneof y)", "(oneof x)", predicates)
    assert not classical.uncertainty
    assert classical.initial["unknown"].tuples == {(0,)}
    conformant = read("(unknown (unknown x))", more_predicates=predicates)
    assert conformant.uncertainty.open_atoms == (Literal("unknown", (0,)),)


@pytest.mark.parametrize(
    ("init", "line"),
    [
        ("(oneof (a) (b))\n(or (a) (c))\n(or (and (a) (b)))\n(unknown (c))", 4),
        ("(a) (b)\n(oneof (a) (b))", 3),
        ("(not (a))\n(or (a))", 3),
        ("(oneof)", 2),
    ],
)
def test_an_init_without_a_state_is_an_error_at_the_entry_that_leaves_none(init, line):
    (error,) = errors_of(read, init)
    assert "no state satisfies" in error.message
    assert error.line == line


@pytest.mark.parametrize(
    ("init", "effect", "message"),
    [
        ("(or (a) (oneof (b) (c)))", "(a)", "'oneof' cannot stand inside"),
        ("(oneof (a) (unknown (b)))", "(a)", "'unknown' cannot stand inside"),
        ("(unknown (a) (b))", "(a)", "takes one atom"),
        ("(oneof (p x) (p z))", "(a)", "undeclared object 'z'"),
        ("", "(oneof)", "needs an outcome"),
        ("", "(when (oneof (a) (b)) (c))", "stands in :init or in an effect"),
        ("", "(probabilistic 0.5 (a))", "probabilities are not supported"),
        ("(probabilistic 0.5 (a) 0.5 (b))", "(a)", "probabilities are not supported"),
        ("", "(a) :observe (b)", "observations are not supported"),
    ],
)
def test_a_mistake_is_named(init, effect, message):
    assert message in errors_of(read, init, effect)[0].message


def test_each_nondet_is_a_oneof_of_its_effect_and_nothing():
    def task(effect):
        actions = " ".join(f"(:action {name} :effect (and {effect}))" for name in "ab")
        return task_of(f"(:predicates (p) (q)) {actions}", "(:init) (:goal (p))")

    assert task("(nondet (p)) (nondet (q))") == task("(oneof (p) (and)) (oneof (q) (and))")
    assert task("(nondet (p)) (nondet (p))") == task("(oneof (p) (and)) (oneof (p) (and))")
