"""The part of a circuit that matters."""

from collections.abc import Iterable

from qbfc.ir.circuit import Circuit


def reachable_gates(circuit: Circuit, roots: Iterable[int]) -> dict[int, tuple[int, ...]]:
    """The gates that the literals depend on, each after its inputs."""
    needed = set(roots)
    found = []
    for gate, inputs in reversed(circuit.gates.items()):
        if gate in needed or -gate in needed:
            needed.update(inputs)
            found.append((gate, inputs))
    return dict(reversed(found))
