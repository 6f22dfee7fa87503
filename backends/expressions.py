"""A circuit as PyEDA expressions, for users who analyse it."""

from typing import Any, NamedTuple

from qbfc.ir.circuit import TRUE, Block, Circuit
from qbfc.ir.extras import require_extra


class Expressions(NamedTuple):
    prefix: list[tuple[str, list[Any]]]
    """The blocks, outermost first: `exists` or `forall`, and the variables."""
    matrix: Any
    names: dict[Any, str]
    """What variables stand for. The circuit's node n is the variable `v[n]`."""


def to_pyeda(circuit: Circuit) -> Expressions:
    require_extra("pyeda", "eda", "a formula as expressions")
    from pyeda.boolalg.expr import And, Not, Or, expr, exprvar

    nodes = {node: exprvar("v", node) for node in circuit.variables}
    names = {nodes[node]: name for node, name in circuit.names.items() if node in nodes}
    prefix = [
        (word, variables)
        for block, word in zip(Block, ("exists", "forall", "exists"), strict=True)
        if (variables := [nodes[node] for node, own in circuit.variables.items() if own is block])
    ]
    nodes[TRUE] = expr(True)

    def signed(literal: int) -> Any:
        return nodes[literal] if literal > 0 else Not(nodes[-literal], simplify=False)

    roots = (literal for clause in circuit.clauses for literal in clause)
    for gate, inputs in circuit.cone(roots).items():
        nodes[gate] = And(*map(signed, inputs), simplify=False)
    clauses = (Or(*map(signed, clause), simplify=False) for clause in circuit.clauses)
    return Expressions(prefix, And(*clauses, simplify=False), names)
