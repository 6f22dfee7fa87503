"""The verifier of a circuit: its prefix, its gates and its clauses."""

from itertools import chain

from qbfc.ir.circuit import TRUE, Circuit, checked_block
from qbfc.ir.diagnostics import VerificationError


def verify_circuit(circuit: Circuit) -> None:
    if not isinstance(circuit, Circuit):
        raise VerificationError(f"{circuit!r:.60} is no Circuit")
    for block in set(circuit.variables.values()):
        checked_block(block)
    if not circuit.variables.keys().isdisjoint(circuit.gates):
        raise VerificationError("a variable is also a gate")
    for node in chain(circuit.variables, circuit.gates):
        if not TRUE < node <= circuit.size:
            raise VerificationError(f"node {node} is not between 2 and the size, {circuit.size}")
    if list(circuit.gates) != sorted(circuit.gates):
        raise VerificationError("the gates are not in ascending order")
    for gate, inputs in circuit.gates.items():
        if any(abs(literal) >= gate for literal in inputs):
            raise VerificationError(f"gate {gate} reads a later node")
    used = set(map(abs, chain(*circuit.gates.values(), *circuit.clauses)))
    missing = used - nodes_of(circuit)
    if missing:
        raise VerificationError(f"node {min(missing)} does not exist")


def nodes_of(circuit: Circuit) -> set[int]:
    """All nodes, with those inside instances."""
    nodes = {TRUE, *circuit.variables, *circuit.gates}
    for instance in circuit.instances:
        nodes.update(map(abs, instance.renaming[1:].tolist()))
    return nodes
