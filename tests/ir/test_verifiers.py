from dataclasses import replace

import pytest
from sample_tasks import example

import qbfc
from qbfc.ir.circuit import Circuit
from qbfc.ir.constraints import Access
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.formula import Exists, Literal, Variable
from qbfc.ir.verification.circuits import verify_circuit
from qbfc.ir.verification.tasks import verify_program, verify_task

TASK = qbfc.load(*example("two-blocks"))
PROGRAM = qbfc.compile(TASK, emit="constraints", level=0).ir
X = Variable("?x", frozenset({0}))


@pytest.mark.parametrize(
    ("goal", "fault"),
    [
        (Literal("clear", ("?x",)), "neither in scope"),
        (Literal("clear", (2,)), "nor an object"),
        (Literal("clear", (0, 1)), "no predicate clear/2"),
        (Exists((X,), Exists((X,), Literal("clear", ("?x",)))), "bound twice"),
        ("clear", "not a formula"),
    ],
)
def test_a_malformed_task(goal, fault):
    with pytest.raises(VerificationError, match=fault):
        verify_task(replace(TASK, goal=goal))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"reads": {Access(Literal("clear", ("x9",))): frozenset({0})}}, "neither in scope"),
        ({"reads": {Access(Literal("clear", ("x1",))): frozenset({7})}}, "bad guard"),
        ({"constraints": {Exists((X,), Literal("clear", ("?x",))): frozenset({0})}}, "quantifier"),
    ],
)
def test_a_malformed_program(change, fault):
    with pytest.raises(VerificationError, match=fault):
        verify_program(replace(PROGRAM, step=replace(PROGRAM.step, **change)))


def test_a_written_predicate_is_not_static():
    predicates = {name: replace(p, static=True) for name, p in PROGRAM.predicates.items()}
    with pytest.raises(VerificationError, match="is written"):
        verify_program(replace(PROGRAM, predicates=predicates))


def test_a_clause_on_a_missing_node():
    circuit = Circuit()
    circuit.require(circuit.variable(), 9)
    with pytest.raises(VerificationError, match="node 9"):
        verify_circuit(circuit)
