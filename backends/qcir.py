"""Writes QCIR-G14, in the subset that the circuit-based QBF solvers all read.

The circuit's AND gates are written as they are. Each clause becomes an OR gate, and the output is
the AND of those. No gate is empty, since not every solver reads one. No gate has a variable twice
among its inputs, since Qute takes `and(1, -1)` to be true.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from qbfc.backends.backend import Backend
from qbfc.backends.listing import Listing, LiteralTexts, without_padding
from qbfc.backends.variable_map.writing import FileLiteral
from qbfc.ir.circuit import TRUE, Block, Circuit, prefix_of, signed
from qbfc.ir.diagnostics import VerificationError

_GATES_PER_CHUNK = 4096
"""Enough to make the cost of a write vanish, and few enough that the text is never held whole."""

# What follows a number in a gate's line. These are equally long, so that one can replace another.
# The NUL bytes are padding, which is deleted from the finished text.
_AFTER_INPUT = b", \0\0\0\0\0"
_AFTER_AND_GATE = b" = and("
_AFTER_OR_GATE = b" = or(\0"


class Qcir(Listing):
    """A circuit numbered for QCIR: the variables in prefix order, the gates, and the output."""

    format = "qcir"
    quantifiers = True

    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        """`wanted` has the literals whose values are to be read from a solver's answer."""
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
        in_order = chain(*variables, self._and_gates, self._or_gates, self._output_gate)
        nodes = np.fromiter(in_order, dtype=np.intp)
        self._count = len(nodes)
        self._numbers = np.zeros(2 * self._last_node + 1, dtype=np.int32)
        """The file's literal for each of the circuit's. A negative one indexes from the end."""
        self._numbers[nodes] = np.arange(1, self._count + 1)
        self._numbers[-nodes] = -self._numbers[nodes]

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
        distinct = list(dict.fromkeys(clauses))
        repeating = _repeating_a_variable(distinct)
        for number, clause in enumerate(distinct):
            if number in repeating:
                clause = tuple(dict.fromkeys(clause))
                is_tautology = len(set(map(abs, clause))) < len(clause)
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
        return signed(int(self._numbers[variable]), wanted > 0)

    def numbering(self) -> tuple[dict[int, int], int]:
        numbers = enumerate(self._numbers[: self._last_node + 1].tolist())
        return {node: number for node, number in numbers if number}, self._count

    def text(self, comments: Iterable[str] = ()) -> Iterator[str]:
        yield f"#QCIR-G14 {self._count}\n"
        yield "".join(f"# {comment}\n" for comment in comments)
        for quantified in self._prefix:
            names = ", ".join(map(str, self._numbers[quantified.variables].tolist()))
            yield f"{quantified.quantifier}({names})\n"
        yield f"output({self._count})\n"
        texts = LiteralTexts(self._count, separator=_AFTER_INPUT, end_of_line=b")\n")
        yield from self._gate_lines(self._and_gates, _AFTER_AND_GATE, texts)
        yield from self._gate_lines(self._or_gates, _AFTER_OR_GATE, texts)
        yield from self._gate_lines(self._output_gate, _AFTER_AND_GATE, texts)

    def _gate_lines(
        self, gates: dict[int, tuple[int, ...]], after_gate: bytes, texts: LiteralTexts
    ) -> Iterator[str]:
        """Lay out each line as the gate, its inputs and a 0, and turn many into text at once."""
        nodes = iter(gates)
        all_inputs = iter(gates.values())
        while inputs := list(islice(all_inputs, _GATES_PER_CHUNK)):
            # Lines start and end at these places in one flat array. The 0 is written as `)`.
            line_lengths = np.fromiter(map(len, inputs), dtype=np.intp) + 2
            line_ends = line_lengths.cumsum() - 1
            line_starts = line_ends - line_lengths + 1
            is_input = np.ones(line_lengths.sum(), dtype=bool)
            is_input[line_starts] = is_input[line_ends] = False

            literals = np.zeros(len(is_input), dtype=np.intp)
            literals[line_starts] = np.fromiter(nodes, dtype=np.intp, count=len(inputs))
            literals[is_input] = np.fromiter(chain.from_iterable(inputs), dtype=np.intp)

            letters = texts.padded(self._numbers[literals])
            separators = letters[:, -len(_AFTER_INPUT) :]
            # Every number came with a comma. A line's last input needs none, and its gate an `=`.
            separators[line_ends - 1] = 0
            separators[line_starts] = list(after_gate)
            yield without_padding(letters)


def _repeating_a_variable(clauses: Sequence[tuple[int, ...]]) -> set[int]:
    """The indices of the clauses that have some variable twice."""
    lengths = np.fromiter(map(len, clauses), dtype=np.intp)
    variables = np.abs(np.fromiter(chain.from_iterable(clauses), dtype=np.int64))
    # Each occurrence becomes one number, made of its clause's index and its variable.
    base = variables.max(initial=0) + 1
    occurrences = np.repeat(np.arange(len(clauses)) * base, lengths) + variables
    occurrences.sort()
    repeated = occurrences[1:][occurrences[1:] == occurrences[:-1]]
    return set((repeated // base).tolist())


QCIR = Backend(
    name=Qcir.format,
    description="a quantified circuit (QCIR-G14) for QBF solvers",
    suffixes=(".qcir",),
    quantifiers=Qcir.quantifiers,
    render=Qcir.render,
    any_prefix=True,
)
