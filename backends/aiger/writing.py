"""Writes binary AIGER: the header, the AND gates, a symbol table, and the variable map.

AIGER numbers the inputs from 1, then the latches, then the gates, each of which has two inputs.
Its literal is twice a number, plus one for the complement. The literal 0 is false.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qbfc.backends.variable_map.writing import FileLiteral, Question, sequential_map_comments
from qbfc.ir.circuit import FALSE, TRUE, Block, Circuit, signed
from qbfc.ir.plan import PlanMap
from qbfc.ir.transition_system import Step, TransitionSystem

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


# Turns a transition system into a sequential circuit, whose inputs are free in every cycle.
#
# A system allows only the inputs that satisfy its clauses, and AIGER 1.0 has no constraints. So one
# more latch remembers that some step has broken a clause, and keeps the output false from then on.
# The output can thus become true just if allowed steps lead to a goal state.
#
# AIGER 1.0 starts every latch at 0. An atom that is true at first is therefore stored negated.


class Latch(NamedTuple):
    """A variable that is false at first, and then has the value that `next` had a cycle before."""

    variable: int
    next: int


@dataclass(frozen=True)
class Sequential:
    """A circuit without clauses. Each of its variables is an input or a latch."""

    circuit: Circuit
    inputs: tuple[int, ...]
    latches: tuple[Latch, ...]
    output: int
    plan_map: PlanMap
    """Its one step is spelled by inputs, and is read once for each cycle."""


def sequential_circuit(system: TransitionSystem) -> Sequential:
    """The circuit that takes one step of the system in each cycle."""
    circuit = Circuit()
    stored = []
    state = []
    for variable in system.variables:
        name = f"not:{variable.name}" if variable.initial else variable.name
        stored.append(circuit.variable(name=name))
        state.append(signed(stored[-1], not variable.initial))
    has_failed = circuit.variable(name="illegal-step")

    # The invariants are demanded of the present state, so that an induction can assume them.
    system.invariants.copy_into(circuit, state, Block.OUTER)
    is_sound = circuit.and_((-has_failed, _take_clauses(circuit)))
    step = system.step.renamed(system.transition.copy_into(circuit, state, Block.OUTER, "step"))
    step = _spelled_by_inputs(circuit, step)
    is_allowed = circuit.and_((is_sound, _take_clauses(circuit)))
    system.add_goal(circuit, state)
    at_goal = circuit.and_((is_sound, _take_clauses(circuit)))

    latches = []
    for latch, variable, successor in zip(stored, system.variables, step.successor, strict=True):
        latches.append(Latch(latch, signed(successor, not variable.initial)))
    latches.append(Latch(has_failed, -is_allowed))

    is_latch = {*stored, has_failed}
    inputs = [variable for variable in circuit.variables if variable not in is_latch]
    if not inputs:
        # Most witnesses show a cycle only by its inputs.
        inputs.append(circuit.variable(name="unused"))
    return Sequential(circuit, tuple(inputs), tuple(latches), at_goal, system.plan_map([step]))


def _take_clauses(circuit: Circuit) -> int:
    """Remove the circuit's clauses, and return a literal that is true if they all are."""
    all_hold = circuit.and_([circuit.or_(clause) for clause in circuit.clauses])
    circuit.clauses.clear()
    return all_hold


def _spelled_by_inputs(circuit: Circuit, step: Step) -> Step:
    """Give each gate among the step's choices an equal input, since a witness has only inputs."""
    inputs: dict[int, int] = {}

    def as_input(literal: int) -> int:
        gate = abs(literal)
        if gate not in circuit.gates:
            return literal
        if gate not in inputs:
            inputs[gate] = circuit.variable(name="choice")
            circuit.require(circuit.iff(inputs[gate], gate))
        return signed(inputs[gate], literal > 0)

    return replace(step, choices=step.choices.renamed(as_input))
