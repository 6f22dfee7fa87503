"""Idle steps come last, so that a plan shorter than the horizon fills it in only one way."""

from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import TRUE

ACTING = "acting"
"""The key of the latch that says that the previous step was not idle."""


def put_idle_steps_last(step: StageCircuit) -> None:
    """Let a step act only if the step before it did."""
    previous_acted = step.template.latch(ACTING, initial=TRUE)
    step.circuit.require(-step.selection.acting, previous_acted)
    step.template.store(ACTING, step.selection.acting)
