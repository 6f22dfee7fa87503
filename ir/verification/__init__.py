"""Checks that an IR is well formed. Each raises `VerificationError` at the first fault.

They run on whatever a plug-in returns, so that its mistake is reported under its name and does
not turn into a wrong formula. Few runs have a `transition_system`, so its check is not imported
here.
"""

from qbfc.ir.verification.circuit import verify_circuit
from qbfc.ir.verification.constraints import verify_program
from qbfc.ir.verification.encoded import verify_encoded, verify_plan_map
from qbfc.ir.verification.invariants import verify_statement
from qbfc.ir.verification.lifted import verify_task

__all__ = [
    "verify_circuit",
    "verify_encoded",
    "verify_plan_map",
    "verify_program",
    "verify_statement",
    "verify_task",
]
