"""False proofs that there is no plan. Each has just one fault, so no other check can refuse it."""

import pytest
from sample_tasks import task_of

import qbfc
from qbfc.ir.formula import Literal
from qbfc.simulation.unsolvability import ReachableStates, check

P, Q, R = (Literal(name, ()) for name in "pqr")
ANYTHING = ReachableStates(ever_true={P, Q, R}, always_true=())
BOTH = "(and (p) (q))"
MAY_TRADE = ":precondition (p) :effect (and (q) (when (r) (not (p))))"
FALSE_PROOFS = {
    "an atom is not true at first": ("", None, "(not (p))", {"always_true": {P}}),
    "an initial atom is left out": ("(p)", None, "(p)", {"ever_true": {R}}),
    "a mutex fails at first": ("(p) (q)", None, BOTH, {"cliques": [[P, Q]]}),
    "an added atom is left out": ("", ":effect (p)", "(p)", {"ever_true": {R}}),
    "an atom is deleted": ("(p)", ":effect (not (p))", "(not (p))", {"always_true": {P}}),
    "a mutex pair is added": (
        "",
        f":precondition (not (p)) :effect {BOTH}",
        BOTH,
        {"cliques": [[P, Q]]},
    ),
    "a mutex atom is added again": (
        "(p)",
        f":precondition (p) :effect (and (not (p)) {BOTH})",
        BOTH,
        {"cliques": [[P, Q]]},
    ),
    "a mutex needs a delete that may not happen": ("(p)", MAY_TRADE, BOTH, {"cliques": [[P, Q]]}),
    "weight is gained": ("", ":effect (p)", "(p)", {"weights": {P: 1}}),
    "a weight is negative": ("", f":effect {BOTH}", "(q)", {"weights": {P: -1, Q: 1}}),
    "weight may not be lost": ("(p)", MAY_TRADE, BOTH, {"weights": {P: 1, Q: 1}}),
    "weight is lost that was not there": (
        "",
        ":effect (and (q) (not (p)))",
        "(q)",
        {"weights": {P: 1, Q: 1}},
    ),
}


def task_with(init, action, goal, more=""):
    actions = f"(:action switch :effect (r)) {f'(:action act {action})' if action else ''}"
    domain = f"(:requirements :adl :derived-predicates) (:predicates (p) (q) (r)) {more} {actions}"
    return task_of(domain, f"(:init {init}) (:goal {goal})")


@pytest.mark.parametrize("fault", FALSE_PROOFS)
def test_a_false_proof_is_refused(fault):
    *parts, claim = FALSE_PROOFS[fault]
    task = task_with(*parts)
    assert qbfc.validate(task, ["(act)"] if parts[1] else []).valid
    assert check(task, ANYTHING._replace(**claim)) is False


@pytest.mark.parametrize("claim", [{"cliques": [[P, Q]]}, {"weights": {P: 1, Q: 1}}])
def test_a_true_proof_is_accepted(claim):
    task = task_with("(p)", ":precondition (p) :effect (and (q) (not (p)))", BOTH)
    assert check(task, ANYTHING._replace(**claim)) is True


@pytest.mark.parametrize(
    ("axioms", "goal", "is_unsolvable"),
    [
        ("(:derived (q) (r))", "(q)", False),
        ("(:derived (q) (p))", "(q)", True),
        ("(:derived (q) (p))", "(not (q))", False),
        ("(:derived (q) (or (q) (p)))", "(q)", True),
        ("(:derived (q) (or (q) (r)))", "(q)", False),
        ("(:derived (q) (not (r))) (:action a :precondition (q) :effect (p))", "(p)", False),
    ],
)
def test_derived_predicates_are_unfolded(axioms, goal, is_unsolvable):
    task = task_with("", None, goal, more=axioms)
    assert check(task, ANYTHING._replace(ever_true={R})) is is_unsolvable
