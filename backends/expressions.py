"""Converts a circuit to PyEDA expressions, for users who analyse it."""

from itertools import chain
from typing import Any, NamedTuple

from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.diagnostics import require_extra


class Expressions(NamedTuple):
    """A formula in PyEDA's terms. The circuit's node n is the variable `v[n]`."""

    prefix: list[tuple[str, list[Any]]]
    """The blocks, outermost first: `exists` or `forall`, and the variables."""
    matrix: Any
    names: dict[Any, str]
    """What variables stand for."""


def to_pyeda(circuit: Circuit) -> Expressions:
    """The circuit gate by gate. Nothing is simplified, so the shape is that of the circuit."""
    require_extra("pyeda", "eda", "a formula as expressions")
    from pyeda.boolalg.expr import And, Not, Or, expr, exprvar

    variables = {node: exprvar("v", node) for node in circuit.variables}
    names = {variables[node]: name for node, name in circuit.names.items() if node in variables}
    prefix = [
        (quantified.quantifier, [variables[node] for node in quantified.variables])
        for quantified in circuit.prefix()
    ]

    nodes = {TRUE: expr(True), **variables}

    def expression(literal: int) -> Any:
        return nodes[literal] if literal > 0 else Not(nodes[-literal], simplify=False)

    for gate, inputs in circuit.cone(chain(*circuit.clauses)).items():
        nodes[gate] = And(*map(expression, inputs), simplify=False)
    clauses = [Or(*map(expression, clause), simplify=False) for clause in circuit.clauses]
    return Expressions(prefix, And(*clauses, simplify=False), names)
