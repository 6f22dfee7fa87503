"""Formulas that compiling has already decided."""

from qbfc.ir.circuit import Circuit

_MAX_FOLDED = 1000
"""Larger templates are not looked into. Those that decide a formula are small."""


def constant_value(circuit: Circuit) -> bool | None:
    """The circuit's value, if folding constants leaves no clause or an empty one."""
    clauses = list(circuit.clauses)
    is_open = False
    for body, renaming, *_ in circuit.instances:
        if len(body.clauses) > _MAX_FOLDED:
            is_open = True
            continue
        folded = Circuit()
        folded.size = circuit.size
        names = dict(enumerate(renaming.tolist()))
        folded.copy_from(body, names)
        clauses += folded.clauses
    units = {clause[0] for clause in clauses if len(clause) == 1}
    if () in clauses or any(-literal in units for literal in units):
        return False
    return None if clauses or is_open else True
