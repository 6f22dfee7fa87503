"""The interface of a back end, which a plug-in implements too."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from qbfc.ir.circuit import Block
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.encoded import Encoded


@dataclass(frozen=True)
class Backend:
    """A file format that a circuit can be written in."""

    name: str
    description: str
    suffixes: tuple[str, ...]
    """File name endings, with their dot, that ask for this format."""
    quantifiers: bool
    """Whether the format can hold a ∀ block."""
    render: Callable[[Encoded], Iterable[str]]
    """Gives the file's text in chunks."""
    takes_instances: bool = False
    """Whether it understands `Circuit.instances`, as only qbfc's own CNF writer does."""
    any_prefix: bool = False
    """Whether it takes blocks past `Block.INNER`. If not, it never gets more than ∃∀∃."""


def in_three_blocks(tool: str, encoded: Encoded) -> Encoded:
    """Move the variables to blocks 0 to 2, or raise a UsageError if the prefix is deeper.

    This protects a back end or solver that knows only the three members of `Block`. It would take a
    fourth block for one of the three, or leave its variables out, and so answer wrongly in silence.
    """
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
