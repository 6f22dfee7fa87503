"""Writes DIMACS, the input of SAT solvers."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qbfc.backends.backend import Backend
from qbfc.backends.listing import Listing, LiteralTexts, without_padding
from qbfc.backends.tseitin import ClauseTable, Tseitin
from qbfc.backends.variable_map.writing import FileLiteral
from qbfc.ir.circuit import TRUE, Circuit, is_universal
from qbfc.ir.diagnostics import UsageError

_LITERALS_PER_CHUNK = 1 << 16
"""Enough to make NumPy's overhead vanish, and few enough that the text is never held whole."""


class Dimacs(Listing):
    """A circuit as CNF. Variable 1 is the constant true, so no clause or formula is ever empty."""

    format = "dimacs"
    quantifiers = False

    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        if circuit.is_quantified and not self.quantifiers:
            raise UsageError(
                "DIMACS and SAT solvers cannot take a ∀ block; use another encoding, "
                "or for a conformant task a QBF solver"
            )
        self._tseitin = Tseitin(circuit)
        exports = [literal for literal in wanted if _needs_a_variable(abs(literal), circuit)]
        self.tables = self._tseitin.drain(exports)
        self.variable_count = self._tseitin.variable_count
        self.universal_count = 0
        self._prefix_lines: list[str] = []

    @property
    def clause_count(self) -> int:
        return sum(map(len, self.tables))

    @property
    def line_count(self) -> int:
        """The header, the prefix and the clauses."""
        return 1 + len(self._prefix_lines) + self.clause_count

    def literal(self, wanted: int) -> FileLiteral:
        if abs(wanted) == TRUE:
            return wanted == TRUE
        in_file = self._tseitin.literal(wanted)
        if in_file:
            return in_file
        # An ∃ variable that no clause mentions may have any value. It is taken as false.
        return wanted < 0

    def numbering(self) -> tuple[dict[int, int], int]:
        nodes = range(self._tseitin.circuit.size + 1)
        return dict(enumerate(self._tseitin.variables(nodes).tolist())), self.variable_count

    def text(self, comments: Iterable[str] = ()) -> Iterator[str]:
        yield "".join(f"c {comment}\n" for comment in comments)
        yield f"p cnf {self.variable_count} {self.clause_count}\n"
        yield from self._prefix_lines
        yield from _clause_lines(self.tables, self.variable_count)


def _needs_a_variable(node: int, circuit: Circuit) -> bool:
    """Whether a wanted node must be in the file, even if no clause calls for it.

    An ∃ variable need not: a constant can stand for it. None can for a gate or a ∀ variable.
    """
    if node in circuit.variables:
        return is_universal(circuit.variables[node])
    return node in circuit.gates


def _clause_lines(tables: Iterable[ClauseTable], variable_count: int) -> Iterator[str]:
    texts = LiteralTexts(variable_count, separator=b" ", end_of_line=b"0\n")
    for table in tables:
        line_length = table.shape[1] + 1
        lines_per_chunk = _LITERALS_PER_CHUNK // line_length + 1
        for start in range(0, len(table), lines_per_chunk):
            clauses = table[start : start + lines_per_chunk]
            # The last column stays 0, which ends the line.
            lines = np.zeros((len(clauses), line_length), dtype=np.intp)
            lines[:, :-1] = clauses
            yield without_padding(texts.padded(lines))


DIMACS = Backend(
    name=Dimacs.format,
    description="CNF for SAT solvers",
    suffixes=(".cnf", ".dimacs"),
    quantifiers=Dimacs.quantifiers,
    render=Dimacs.render,
    takes_instances=True,
)
