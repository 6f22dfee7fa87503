"""QDIMACS, the input of most QBF solvers."""

from collections.abc import Sequence

import numpy as np

from qbfc.backends.backend import Backend
from qbfc.backends.dimacs import Dimacs
from qbfc.backends.gate_clauses import ClauseTable
from qbfc.ir.circuit import Block, Circuit
from qbfc.ir.diagnostics import VerificationError


class Qdimacs(Dimacs):
    """DIMACS under a prefix, with each gate's variable in the outermost block it can stand in."""

    format = "qdimacs"
    quantifiers = True

    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        super().__init__(circuit, wanted)
        self.tables = _without_repeats(self.tables)
        blocks = np.full(self.variable_count + 1, Block.OUTER, dtype=np.int8)
        if circuit.is_quantified:
            if circuit.instances:
                raise VerificationError("a circuit with a ∀ block cannot have instances")
            by_node = circuit.blocks()
            blocks[self._tseitin.variables(list(by_node))] = list(by_node.values())
        outer, universal, inner = ((np.flatnonzero(blocks[1:] == b) + 1).tolist() for b in Block)
        self.universal_count = len(universal)
        if not universal:
            self._prefix_lines = [_block("e", outer + inner)]
            return
        if not inner:
            # The format wants the prefix to end in ∃.
            self.variable_count += 1
            inner = [self.variable_count]
            self.tables.append(np.array([inner], dtype=np.int32))
        self._prefix_lines = [_block("e", outer), _block("a", universal), _block("e", inner)]


def _block(quantifier: str, variables: list[int]) -> str:
    return f"{quantifier} {' '.join(map(str, variables))} 0\n"


def _without_repeats(tables: list[ClauseTable]) -> list[ClauseTable]:
    """No variable twice in a clause: ∀ reduction is unsound on a tautology."""
    clean = []
    for table in tables:
        variables = np.sort(np.abs(table), axis=1)
        repeats = (variables[:, 1:] == variables[:, :-1]).any(axis=1)
        clean.append(table[~repeats])
        for clause in map(dict.fromkeys, table[repeats].tolist()):
            if not any(-literal in clause for literal in clause):
                clean.append(np.array([list(clause)], dtype=np.int32))
    return clean


QDIMACS = Backend(
    name=Qdimacs.format,
    description="prenex CNF for QBF solvers",
    suffixes=(".qdimacs",),
    quantifiers=Qdimacs.quantifiers,
    render=Qdimacs.render,
)
