"""Writes QCIR-G14, in the subset that the circuit-based QBF solvers all read.

The circuit's AND gates are written as they are. Each clause becomes an OR gate, and the output is
the AND of those. No gate is empty, since not every solver reads one. No gate has a variable twice
among its inputs, since Qute takes `and(1, -1)` to be true.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from qbfc.backends.backend import Backend
from qbfc.backends.listing import Listing
from qbfc.backends.variable_map import FileLiteral
from qbfc.ir.circuit import TRUE, Block, Circuit, prefix_of, signed
from qbfc.ir.diagnostics import VerificationError

_GATES_PER_CHUNK = 4096
"""Enough to make the cost of a write vanish, and few enough that the text is never held whole."""


class Qcir(Listing):
    """A circuit numbered for QCIR: the variables in prefix order, the gates, and the output."""

    format = "qcir"
    quantifiers = True

    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        if circuit.instances:
            raise VerificationError("a circuit with instances cannot be written as QCIR")
        self._last_node = circuit.size
        self._variables_by_block = circuit.variables_by_block()
        self._proxies: dict[int, int] = {}
        self._or_gates: dict[int, tuple[int, ...]] = {}

        clauses = circuit.clauses + self._add_proxies(circuit, wanted)
        conjuncts = self._add_clauses(clauses)
        self._and_gates = circuit.cone(chain(conjuncts, *self._or_gates.values()))
        self._output_gate = {self._new_node(): conjuncts}
        self._prefix = prefix_of(self._variables_by_block)

        variables = [quantified.variables for quantified in self._prefix]
        nodes = list(chain(*variables, self._and_gates, self._or_gates, self._output_gate))
        self._count = len(nodes)
        self._names = [""] * (2 * self._last_node + 1)
        """The text of each literal in the file. A negative literal indexes from the end."""
        for number, node in enumerate(nodes, start=1):
            self._names[node] = f"{number}"
            self._names[-node] = f"-{number}"

    def _new_node(self) -> int:
        """A number past the circuit's, for a node that only the file has."""
        self._last_node += 1
        return self._last_node

    def _new_variable(self, block: int) -> int:
        variable = self._new_node()
        self._variables_by_block[block].append(variable)
        return variable

    def _add_proxies(self, circuit: Circuit, wanted: Sequence[int]) -> list[tuple[int, ...]]:
        """Give each wanted gate a variable, since solvers tell the values of variables only.

        Returns the clauses that make each of these variables equal to its gate.
        """
        wanted_gates = sorted(circuit.gates.keys() & map(abs, wanted))
        if not wanted_gates:
            return []
        blocks = circuit.blocks()
        clauses: list[tuple[int, ...]] = []
        for gate in wanted_gates:
            proxy = self._new_variable(blocks[gate])
            self._proxies[gate] = proxy
            clauses += [(-proxy, gate), (proxy, -gate)]
        return clauses

    def _add_clauses(self, clauses: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
        """Make an OR gate of each clause that needs one, and return the inputs of the output."""
        conjuncts: dict[int, None] = {}
        for clause in dict.fromkeys(clauses):
            if _repeats_a_variable(clause):
                clause = tuple(dict.fromkeys(clause))
                is_tautology = _repeats_a_variable(clause)
                if is_tautology:
                    continue
            if len(clause) > 1:
                gate = self._new_node()
                self._or_gates[gate] = clause
                conjuncts[gate] = None
            elif not clause or -clause[0] in conjuncts:
                return self._add_constant(value=False)
            else:
                conjuncts[clause[0]] = None
        return tuple(conjuncts) or self._add_constant(value=True)

    def _add_constant(self, value: bool) -> tuple[int, ...]:
        """Make the formula "∃ d: d" if it is true, and else "∃ d: d and or(-d)"."""
        self._or_gates.clear()
        dummy = self._new_variable(Block.OUTER)
        if value:
            return (dummy,)
        negation = self._new_node()
        self._or_gates[negation] = (-dummy,)
        return dummy, negation

    @property
    def line_count(self) -> int:
        """The prefix, the line that names the output, and the gates."""
        gate_count = len(self._and_gates) + len(self._or_gates) + len(self._output_gate)
        return len(self._prefix) + 1 + gate_count

    def literal(self, wanted: int) -> FileLiteral:
        if abs(wanted) == TRUE:
            return wanted == TRUE
        variable = self._proxies.get(abs(wanted), abs(wanted))
        return signed(int(self._names[variable]), wanted > 0)

    def numbering(self) -> tuple[dict[int, int], int]:
        names = enumerate(self._names[: self._last_node + 1])
        return {node: int(name) for node, name in names if name}, self._count

    def text(self, comments: Iterable[str] = ()) -> Iterator[str]:
        yield f"#QCIR-G14 {self._count}\n"
        yield "".join(f"# {comment}\n" for comment in comments)
        for quantified in self._prefix:
            names = ", ".join(self._names[variable] for variable in quantified.variables)
            yield f"{quantified.quantifier}({names})\n"
        yield f"output({self._count})\n"
        lines = chain(
            self._gate_lines("and", self._and_gates),
            self._gate_lines("or", self._or_gates),
            self._gate_lines("and", self._output_gate),
        )
        while chunk := "".join(islice(lines, _GATES_PER_CHUNK)):
            yield chunk

    def _gate_lines(self, connective: str, gates: dict[int, tuple[int, ...]]) -> Iterator[str]:
        # Writing spends its time in this loop, so the look-ups are left to `map`.
        name = self._names.__getitem__
        for gate, inputs in gates.items():
            yield f"{name(gate)} = {connective}({', '.join(map(name, inputs))})\n"


def _repeats_a_variable(clause: tuple[int, ...]) -> bool:
    return len(set(map(abs, clause))) < len(clause)


QCIR = Backend(
    name=Qcir.format,
    description="a quantified circuit (QCIR-G14) for QBF solvers",
    suffixes=(".qcir",),
    quantifiers=Qcir.quantifiers,
    render=Qcir.render,
    any_prefix=True,
)
