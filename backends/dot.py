"""Draws a small circuit, for Graphviz."""

from collections.abc import Iterator
from itertools import chain

from qbfc.backends.backend import Backend
from qbfc.ir.circuit import Block, Circuit, Quantified
from qbfc.ir.diagnostics import LimitError, VerificationError, graphviz_label
from qbfc.ir.encoded import Encoded

MAX_EDGES = 5000
"""Beyond this nobody can read the drawing."""


def _render(encoded: Encoded) -> Iterator[str]:
    circuit = encoded.circuit
    if circuit.instances:
        raise VerificationError("a circuit with instances cannot be drawn")
    gates = circuit.cone(chain(*circuit.clauses))
    edges = sum(map(len, chain(gates.values(), circuit.clauses)))
    if edges > MAX_EDGES:
        raise LimitError(
            f"the circuit has {edges} edges, too many to draw (at most {MAX_EDGES}); "
            "lower -k, or use --emit circuit"
        )
    lines = ["digraph circuit {", "rankdir=LR", "node [shape=circle]"]
    lines.append('output [label="and", shape=doublecircle]')
    lines += _variable_lines(circuit)
    for gate, inputs in gates.items():
        lines.append(f'n{gate} [label="and"]')
        lines += [_edge(literal, f"n{gate}") for literal in inputs]
    for number, clause in enumerate(circuit.clauses):
        if len(clause) == 1:
            lines.append(_edge(clause[0], "output"))
        else:
            lines += [f'c{number} [label="or"]', f"c{number} -> output"]
            lines += [_edge(literal, f"c{number}") for literal in clause]
    return iter(["\n  ".join(lines) + "\n}\n"])


def _variable_lines(circuit: Circuit) -> list[str]:
    """A box for each variable, in the order of their nodes."""
    prefix = circuit.prefix()
    # Three colours tell three blocks apart. With more, each quantifier shows its level too.
    shows_levels = any(quantified.level > Block.INNER for quantified in prefix)
    lines = {}
    for quantified in prefix:
        quantifier = "∀" if quantified.is_universal else "∃"
        if shows_levels:
            quantifier += str(quantified.level)
        style = f"shape=box, style=filled, fillcolor={_colour(quantified)}"
        for variable in quantified.variables:
            label = graphviz_label(f"{quantifier} {circuit.names.get(variable, variable)}")
            lines[variable] = f"n{variable} [label={label}, {style}]"
    return [lines[variable] for variable in circuit.variables]


def _colour(quantified: Quantified) -> str:
    if quantified.is_universal:
        return "gold"
    return "lightblue" if quantified.level == Block.OUTER else "palegreen"


def _edge(literal: int, target: str) -> str:
    negation = " [arrowhead=odot, style=dashed]" if literal < 0 else ""
    return f"n{abs(literal)} -> {target}{negation}"


DOT = Backend(
    name="dot",
    description="a drawing of a small circuit, for Graphviz",
    suffixes=(".dot", ".gv"),
    quantifiers=True,
    render=_render,
    any_prefix=True,
)
