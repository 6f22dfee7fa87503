"""Recognises formulas that compiling has already decided, so that no solver need be run.

The test is quick and incomplete. It holds under any prefix: no choice of values satisfies an empty
clause or two opposite unit clauses, and every choice satisfies a formula without clauses.
"""

from qbfc.ir.circuit import Circuit

_MAX_FOLDED_CLAUSES = 1000
"""Instances with more clauses are not looked into. Those that decide a formula are small."""


def constant_value(circuit: Circuit) -> bool | None:
    """The circuit's truth if it is plain from its clauses, and otherwise None."""
    # All instances are folded into one circuit, whose gates are numbered past the given one's. So
    # no new gate is mistaken for a node of the circuit, or for a gate of another instance.
    folded = Circuit(size=circuit.size)
    has_skipped_clauses = False
    for instance in circuit.instances:
        if len(instance.body.clauses) > _MAX_FOLDED_CLAUSES:
            has_skipped_clauses = True
        else:
            folded.copy_from(instance.body, dict(enumerate(instance.renaming.tolist())))
    clauses = [*circuit.clauses, *folded.clauses]
    units = {clause[0] for clause in clauses if len(clause) == 1}
    if () in clauses or any(-literal in units for literal in units):
        return False
    if not clauses and not has_skipped_clauses:
        return True
    return None
