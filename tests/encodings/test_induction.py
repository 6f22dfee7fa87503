"""The independent check of a proof by invariants."""

from dataclasses import replace

import pytest
from sample_tasks import example

import qbfc
from qbfc.ir.invariants import Invariant, ProofStatus, Symmetric
from qbfc.proving.induction import are_inductive

FERRY = qbfc.load(*example("ferry"))
ONE_CAR = "(forall (?c ?d - car) (imply (and (aboard ?c) (aboard ?d)) (= ?c ?d)))"
DECK_TAKEN = "(forall (?c - car) (not (and (aboard ?c) (deck-free))))"


def invariants(text):
    claims = qbfc.claim(FERRY, text).facts.invariants
    return [replace(claim, standing=ProofStatus.PROVED) for claim in claims]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ONE_CAR + DECK_TAKEN, True),
        (ONE_CAR, False),  # True, but only inductive together with the other.
        ("(not (aboard van))", False),  # An action breaks it.
        ("(route island island)", False),  # No action breaks it, but it is false initially.
    ],
)
def test_invariants_must_hold_initially_and_be_kept(text, expected):
    assert are_inductive(FERRY, invariants(text)) is expected


def test_the_facts_of_the_task_are_not_assumed():
    task = qbfc.claim(FERRY, f"(:trusted {DECK_TAKEN})")
    assert not are_inductive(task, invariants(ONE_CAR))


def test_a_false_invariant_may_be_listed_twice():
    assert not are_inductive(FERRY, invariants("(not (aboard van))") * 2)


def test_an_invariant_over_an_unknown_predicate_is_not_proved():
    assert not are_inductive(FERRY, [Invariant(Symmetric("removed"))])
