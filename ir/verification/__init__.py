"""Checks that an IR is well formed. Each raises `VerificationError` at the first fault.

They run on whatever a plug-in returns, so that its mistake is reported under its name and does
not turn into a wrong formula.
"""

from qbfc.ir.verification.circuits import verify_circuit, verify_encoded, verify_plan_map
from qbfc.ir.verification.tasks import verify_program, verify_statement, verify_task

__all__ = [
    "verify_circuit",
    "verify_encoded",
    "verify_plan_map",
    "verify_program",
    "verify_statement",
    "verify_task",
]
