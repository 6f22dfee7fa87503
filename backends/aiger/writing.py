"""Writes binary AIGER: the header, the AND gates, a symbol table, and the variable map.

AIGER numbers the inputs from 1, then the latches, then the gates, each of which has two inputs.
Its literal is twice a number, plus one for the complement. The literal 0 is false.
"""

import re
from collections.abc import Iterator, Sequence

from qbfc.backends.aiger.sequential import sequential_circuit
from qbfc.backends.variable_map import FileLiteral, Question, sequential_map_comments
from qbfc.ir.circuit import FALSE, TRUE, signed
from qbfc.ir.transition_system import TransitionSystem

_UNFIT_FOR_SYMBOLS = re.compile(r"[^!-~]|[@#]")
"""ABC's witnesses are words of the form `name@cycle=value`, with comments after a `#`."""


class Aiger:
    """A transition system in AIGER's numbering."""

    def __init__(self, system: TransitionSystem, question: Question) -> None:
        self.system = system
        self.question = question
        self._sequential = sequential = sequential_circuit(system)
        self._variables = [*sequential.inputs, *(latch.variable for latch in sequential.latches)]
        self._literals = {FALSE: 0, TRUE: 1}
        """AIGER's literal for each of the circuit's."""
        self._gates: dict[tuple[int, int], int] = {}
        """The literal of the gate over each two literals, of which the greater is first."""
        for number, variable in enumerate(self._variables, start=1):
            self._define(variable, 2 * number)
        roots = [sequential.output, *(latch.next for latch in sequential.latches)]
        for gate, inputs in sequential.circuit.cone(roots).items():
            self._define(gate, self._and([self._literals[literal] for literal in inputs]))

    def sizes(self) -> dict[str, int]:
        return {
            "inputs": len(self._sequential.inputs),
            "latches": len(self._sequential.latches),
            "gates": len(self._gates),
        }

    def chunks(self) -> Iterator[str]:
        """The file as text, in which each byte past ASCII is a surrogate escape."""
        sequential = self._sequential
        input_count, latch_count = len(sequential.inputs), len(sequential.latches)
        highest = len(self._variables) + len(self._gates)
        yield f"aig {highest} {input_count} {latch_count} 1 {len(self._gates)}\n"
        yield "".join(f"{self._literals[latch.next]}\n" for latch in sequential.latches)
        yield f"{self._literals[sequential.output]}\n"
        yield self._gate_bytes().decode("ascii", errors="surrogateescape")

        symbols = self._symbols()
        inputs, latches = symbols[:input_count], symbols[input_count:]
        yield "".join(f"i{place} {symbol}\n" for place, symbol in enumerate(inputs))
        yield "".join(f"l{place} {symbol}\n" for place, symbol in enumerate(latches))
        yield "o0 goal\nc\n"
        comments = sequential_map_comments(
            self.question, sequential.plan_map, self._in_witness, inputs, latch_count
        )
        yield "".join(f"c {comment}\n" for comment in comments)

    def _define(self, node: int, literal: int) -> None:
        self._literals[node] = literal
        self._literals[-node] = literal ^ 1

    def _and(self, literals: Sequence[int]) -> int:
        """The literal of a balanced tree of gates over the literals."""
        if len(literals) == 1:
            return literals[0]
        middle = len(literals) // 2
        left, right = self._and(literals[:middle]), self._and(literals[middle:])
        if left == right:
            return left
        new_literal = 2 * (len(self._variables) + len(self._gates) + 1)
        return self._gates.setdefault((max(left, right), min(left, right)), new_literal)

    def _gate_bytes(self) -> bytearray:
        """Each gate as two differences, in seven bits a byte. The top bit says that more follow."""
        encoded = bytearray()
        for (greater, lesser), gate in self._gates.items():
            for difference in (gate - greater, greater - lesser):
                while difference >= 0x80:
                    encoded.append(0x80 | (difference & 0x7F))
                    difference >>= 7
                encoded.append(difference)
        return encoded

    def _symbols(self) -> list[str]:
        """A name for each input and latch. ABC wants them all to differ, and from the output's."""
        names = self._sequential.circuit.names
        symbols = {"goal": None}
        for number, variable in enumerate(self._variables, start=1):
            name = names.get(variable, "auxiliary").removesuffix("@step").replace("@goal", ":goal")
            symbol = _UNFIT_FOR_SYMBOLS.sub("_", name)
            while symbol in symbols:
                symbol += f"~{number}"
            symbols[symbol] = None
        return list(symbols)[1:]

    def _in_witness(self, literal: int) -> FileLiteral:
        """What stands for a literal of the plan map: the number of an input, or a constant."""
        if abs(literal) == TRUE:
            return literal == TRUE
        return signed(self._literals[literal] // 2, literal > 0)
