"""Writes QDIMACS, the input of most QBF solvers: DIMACS under a quantifier prefix."""

from collections.abc import Sequence

import numpy as np

from qbfc.backends.backend import Backend
from qbfc.backends.dimacs import Dimacs
from qbfc.backends.tseitin import ClauseTable
from qbfc.ir.circuit import Circuit, Quantified, prefix_of
from qbfc.ir.diagnostics import VerificationError


class Qdimacs(Dimacs):
    """A circuit as prenex CNF, with each gate's variable in the outermost block it can stand in."""

    format = "qdimacs"
    quantifiers = True

    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        super().__init__(circuit, wanted)
        self.tables = _without_repeated_variables(self.tables)
        prefix = prefix_of(self._variables_by_block(circuit))
        if prefix[-1].is_universal:
            # The format wants the prefix to end in ∃, so it gets a variable that is simply true.
            self.variable_count += 1
            prefix.append(Quantified(prefix[-1].level + 1, [self.variable_count]))
            self.tables.append(np.array([[self.variable_count]], dtype=np.int32))
        for quantified in prefix:
            if quantified.is_universal:
                self.universal_count += len(quantified.variables)
            letter = "a" if quantified.is_universal else "e"
            self._prefix_lines.append(f"{letter} {' '.join(map(str, quantified.variables))} 0\n")

    def _variables_by_block(self, circuit: Circuit) -> dict[int, list[int]]:
        """The variables of the CNF. The constant true is in block 0, which is thus never empty."""
        if not circuit.is_quantified:
            return {0: list(range(1, self.variable_count + 1))}
        if circuit.instances:
            raise VerificationError("a circuit with a ∀ block cannot have instances")
        block_of_node = circuit.blocks()
        block_of_variable = np.zeros(self.variable_count + 1, dtype=np.int64)
        variables = self._tseitin.variables(list(block_of_node))
        block_of_variable[variables] = list(block_of_node.values())
        # Entry 0 is no variable. It took the blocks of the nodes that the CNF leaves out.
        blocks = block_of_variable[1:]
        return {
            block: (np.flatnonzero(blocks == block) + 1).tolist()
            for block in {0, *block_of_node.values()}
        }


def _without_repeated_variables(tables: Sequence[ClauseTable]) -> list[ClauseTable]:
    """The clauses without repeated literals, and without tautologies.

    Solvers apply ∀ reduction to every clause, which is unsound on a tautology.
    """
    clean = []
    for table in tables:
        variables = np.sort(np.abs(table), axis=1)
        has_repeat = (variables[:, 1:] == variables[:, :-1]).any(axis=1)
        clean.append(table[~has_repeat])
        for clause in table[has_repeat].tolist():
            literals = dict.fromkeys(clause)
            is_tautology = any(-literal in literals for literal in literals)
            if not is_tautology:
                clean.append(np.array([list(literals)], dtype=np.int32))
    return clean


QDIMACS = Backend(
    name=Qdimacs.format,
    description="prenex CNF for QBF solvers",
    suffixes=(".qdimacs",),
    quantifiers=Qdimacs.quantifiers,
    render=Qdimacs.render,
    any_prefix=True,
)
