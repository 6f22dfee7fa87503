"""Protects a back end or solver that knows only the three members of `Block`.

Such a tool would take a fourth block for one of the three, or leave its variables out, and so give
a wrong answer without any error.
"""

from dataclasses import replace

from qbfc.ir.circuit import Block
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.encoded import Encoded


def in_three_blocks(tool: str, encoded: Encoded) -> Encoded:
    """Move the variables to blocks 0 to 2, or raise a UsageError if the prefix is deeper."""
    circuit = encoded.circuit
    if max(circuit.variables.values(), default=Block.OUTER) <= Block.INNER:
        return encoded
    prefix = circuit.prefix()
    if prefix[-1].level > Block.INNER:
        shape = "".join("∀" if quantified.is_universal else "∃" for quantified in prefix)
        raise UsageError(
            f"'{tool}' knows only the prefix ∃∀∃, but the encoding '{encoded.encoding}' made "
            f"{shape}; use another encoding, or if '{tool}' can follow `Circuit.prefix()`, "
            "set `any_prefix` to True on its Backend or Solver"
        )
    variables = dict(circuit.variables)
    for quantified in prefix:
        variables.update(dict.fromkeys(quantified.variables, Block(quantified.level)))
    return replace(encoded, circuit=replace(circuit, variables=variables))
