"""DIMACS, the input of SAT solvers."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qbfc.backends.backend import Backend
from qbfc.backends.listing import Listing
from qbfc.backends.tseitin import Clauses, Tseitin
from qbfc.backends.variable_map import FileLiteral
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.diagnostics import UsageError

_LITERALS_PER_CHUNK = 1 << 16


class Dimacs(Listing):
    """Variable 1 is the constant true, so no clause and no formula is ever empty."""

    format = "dimacs"
    quantifiers = False

    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        if circuit.is_quantified and not self.quantifiers:
            raise UsageError("DIMACS and SAT solvers cannot take a ∀ block; use another encoding")
        self._tseitin = Tseitin(circuit)
        self.tables = self._tseitin.drain([each for each in wanted if abs(each) in circuit.gates])
        self.variable_count = self._tseitin.variable_count
        self._prefix: list[str] = []

    @property
    def clause_count(self) -> int:
        return sum(map(len, self.tables))

    @property
    def line_count(self) -> int:
        return 1 + len(self._prefix) + self.clause_count

    def literal(self, wanted: int) -> FileLiteral:
        if abs(wanted) == TRUE:
            return wanted == TRUE
        # A variable that no clause mentions may have any value: false will do.
        return self._tseitin.literal(wanted) or wanted < 0

    def numbering(self) -> tuple[dict[int, int], int]:
        nodes = range(self._tseitin.circuit.size + 1)
        return dict(enumerate(self._tseitin.variables(nodes).tolist())), self.variable_count

    def text(self, comments: Iterable[str] = ()) -> Iterator[str]:
        yield "".join(f"c {comment}\n" for comment in comments)
        yield f"p cnf {self.variable_count} {self.clause_count}\n"
        yield from self._prefix
        yield from _clause_lines(self.tables, self.variable_count)


def _clause_lines(tables: Clauses, variable_count: int) -> Iterator[str]:
    words = _words(variable_count)
    for table in tables:
        width = table.shape[1] + 1
        step = _LITERALS_PER_CHUNK // width + 1
        for start in range(0, len(table), step):
            rows = table[start : start + step]
            ended = np.zeros((len(rows), width), dtype=np.intp)
            ended[:, :-1] = rows
            yield words.take(ended).tobytes().translate(None, b"\0").decode("ascii")


def _words(variable_count: int) -> NDArray[np.void]:
    """The text of each literal, padded with NUL bytes. Negative ones index from the end."""
    digits = len(str(variable_count))
    letters = np.zeros((2 * variable_count + 1, digits + 2), dtype=np.uint8)
    positive, negative = letters[1 : variable_count + 1], letters[:variable_count:-1]
    rest = np.arange(1, variable_count + 1, dtype=np.int32)
    for column in range(digits, 0, -1):
        positive[:, column] = np.where(rest, rest % 10 + ord("0"), 0)
        rest //= 10
    positive[:, -1] = ord(" ")
    negative[:] = positive
    negative[:, 0] = ord("-")
    letters[0, -2:] = list(b"0\n")
    return letters.view(f"V{digits + 2}").ravel()


DIMACS = Backend(
    name=Dimacs.format,
    description="CNF for SAT solvers",
    suffixes=(".cnf", ".dimacs"),
    quantifiers=Dimacs.quantifiers,
    render=Dimacs.render,
    takes_instances=True,
)
