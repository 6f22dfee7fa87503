"""In a shortest plan, every step makes something true that a later step or the goal relies on."""

from collections.abc import Mapping

from qbfc.ir.formula import Literal, literals, negate
from qbfc.lowering.ordering import needs_and_makes
from qbfc.lowering.stage import StageCircuit

SUPPORTS = "supports"
"""The port of a literal that can be true if a step is of use."""


def output_support(step: StageCircuit, atoms: Mapping[Literal, int]) -> None:
    """For atoms with a variable, it is enough that one changes in a direction that is read."""
    program, circuit = step.program, step.circuit
    read = [need for stage in (program.step, program.goal) for need in needs_and_makes(stage)[0]]
    for body in program.definitions.values():
        read += (*literals(body), *literals(negate(body)))
    signs = {(literal.predicate, literal.positive) for literal in read}
    changes = []
    for atom, after in atoms.items():
        before = step.template.latch_of(atom)
        if (atom.predicate, True) in signs:
            changes.append(circuit.and_((-before, after)))
        if (atom.predicate, False) in signs:
            changes.append(circuit.and_((before, -after)))
    step.template.store(SUPPORTS, circuit.implicant(circuit.or_(changes)))
