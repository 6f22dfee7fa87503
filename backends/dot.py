"""A drawing of a small circuit, for Graphviz."""

from collections.abc import Iterator
from itertools import chain

from qbfc.backends.backend import Backend
from qbfc.ir.circuit import Block
from qbfc.ir.diagnostics import LimitError, VerificationError
from qbfc.ir.encoded import Encoded

MAX_EDGES = 5000
"""Beyond this nobody can read the drawing."""

_STYLES = {
    Block.OUTER: ("∃", "lightblue"),
    Block.UNIVERSAL: ("∀", "gold"),
    Block.INNER: ("∃", "palegreen"),
}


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
    for node, block in circuit.variables.items():
        quantifier, colour = _STYLES[block]
        label = _quoted(f"{quantifier} {circuit.names.get(node, node)}")
        lines.append(f"n{node} [label={label}, shape=box, style=filled, fillcolor={colour}]")
    for node, inputs in gates.items():
        lines.append(f'n{node} [label="and"]')
        lines += [_edge(literal, f"n{node}") for literal in inputs]
    for number, clause in enumerate(circuit.clauses):
        if len(clause) == 1:
            lines.append(_edge(clause[0], "output"))
        else:
            lines += [f'c{number} [label="or"]', f"c{number} -> output"]
            lines += [_edge(literal, f"c{number}") for literal in clause]
    return iter(["\n  ".join(lines) + "\n}\n"])


def _edge(literal: int, target: str) -> str:
    negation = " [arrowhead=odot, style=dashed]" if literal < 0 else ""
    return f"n{abs(literal)} -> {target}{negation}"


def _quoted(text: str) -> str:
    """Graphviz expands both backslash escapes and HTML entities in a label."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


DOT = Backend(
    name="dot",
    description="a drawing of a small circuit, for Graphviz",
    suffixes=(".dot", ".gv"),
    quantifiers=True,
    render=_render,
)
