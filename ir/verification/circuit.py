"""The verifier of the circuit IR."""

from itertools import chain

from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.diagnostics import VerificationError


def verify_circuit(circuit: Circuit) -> None:
    nodes = {TRUE, *circuit.variables, *circuit.gates}
    for instance in circuit.instances:
        nodes.update(map(abs, instance.renaming[1:].tolist()))
    if not circuit.variables.keys().isdisjoint(circuit.gates):
        raise VerificationError("a variable is also a gate")
    for gate, inputs in circuit.gates.items():
        if any(abs(literal) >= gate for literal in inputs):
            raise VerificationError(f"gate {gate} reads a later node")
    missing = set(map(abs, chain(*circuit.gates.values(), *circuit.clauses))) - nodes
    if missing:
        raise VerificationError(f"node {min(missing)} does not exist")
