import runpy
from dataclasses import replace
from itertools import product

import pytest
from sample_tasks import ROOT, example

import qbfc
from qbfc.backends.expressions import to_pyeda

pytest.importorskip("pyeda")

BLOCKS = qbfc.load(*example("two-blocks"))


def is_true(prefix, matrix):
    if len(prefix) == 1:
        matrix = matrix.simplify().to_nnf()
        # PyEDA's `tseitin` fails on the constant 0.
        return not matrix.is_zero() and matrix.tseitin().satisfy_one() is not None
    (quantifier, variables), *rest = prefix
    points = (
        dict(zip(variables, row, strict=True)) for row in product((0, 1), repeat=len(variables))
    )
    return {"exists": any, "forall": all}[quantifier](
        is_true(rest, matrix.restrict(p)) for p in points
    )


@pytest.mark.parametrize("k", [1, 2])
def test_the_expressions_are_true_just_when_there_is_a_plan(k):
    prefix, matrix, names = qbfc.compile(BLOCKS, k, level=1, exact=True).to_pyeda()
    assert [names[variable] for variable in prefix[1][1]] == ["y1.0", "y2.0"]
    assert is_true(prefix, matrix) == (k == 2)


def have_one_function(first, second):
    """By PyEDA's own BDDs, with variables matched by name."""
    from pyeda.boolalg.bdd import expr2bdd
    from pyeda.boolalg.expr import exprvar

    def diagram(circuit):
        _, matrix, names = to_pyeda(circuit)
        order = sorted(names.values())
        return expr2bdd(matrix.compose({v: exprvar("w", order.index(n)) for v, n in names.items()}))

    return diagram(first) is diagram(second)


def test_a_circuit_pass_keeps_the_function():
    split = runpy.run_path(str(ROOT / "examples/plugin/binary_gates.py"))["BinaryGates"]()
    before = qbfc.compile(BLOCKS, 1, level=1, exact=True).ir
    before = replace(before, circuit=replace(before.circuit, clauses=before.circuit.clauses[:-1]))
    assert have_one_function(before.circuit, split.run(before).circuit)
    assert not have_one_function(
        before.circuit, before.rebuild(gate=type(before.circuit).or_).circuit
    )
