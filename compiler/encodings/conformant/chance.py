"""The variables for what a conformant task leaves to chance: the world, and each step's outcomes.

An open atom has a bit of its own, and `is_world` says that the bits satisfy `:init`. A `oneof` of
n atoms that nothing else constrains takes only log n bits, and every value of those is a world.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain

from qbfc.encodings.codings.binary import bit_count
from qbfc.encodings.codings.coding import compact_text
from qbfc.ir.circuit import FALSE, TRUE, Circuit, signed
from qbfc.ir.constraints import Program
from qbfc.ir.formula import And, Formula, Literal, Or, literals
from qbfc.ir.template import Ports


class Chance:
    """The uncertain values of one circuit. For a classical program it adds nothing to the circuit.

    Its variables are made in the outer block, and `quantify_over_chance` moves them under a ∀.
    """

    def __init__(self, circuit: Circuit, program: Program) -> None:
        self._circuit = circuit
        self._program = program
        self.variables: list[int] = []
        self.world: Ports = {}
        """The initial value of each open atom."""

        uncertainty = program.uncertainty
        formulas = chain(uncertainty.constraints, *uncertainty.exactly_one)
        mentions = Counter(literal.atom for formula in formulas for literal in literals(formula))
        constrained_groups = []
        for number, group in enumerate(uncertainty.exactly_one, start=1):
            # Only an atom is counted, so this is false of a negated or a compound part.
            if group and all(isinstance(part, Literal) and mentions[part] == 1 for part in group):
                self._pick_one(group, name=f"world:oneof{number}")
            else:
                constrained_groups.append(group)
        for atom in uncertainty.open_atoms:
            if atom not in self.world:
                self.world[atom] = self._variable(f"world:{self._text(atom)}")

        demands = [self._value(formula) for formula in uncertainty.constraints]
        demands += [self._exactly_one(group) for group in constrained_groups]
        self.is_world = circuit.and_(demands)
        """A literal that is true if the open atoms' values satisfy `:init`."""

    def new_outcomes(self, atoms: Iterable[Hashable], time: int) -> Ports:
        """Give the outcome atoms that a step reads their values for one copy of that step."""
        outcomes: Ports = {}
        for atom in atoms:
            assert isinstance(atom, Literal)
            outcomes[atom] = self._variable(f"{self._text(atom).lstrip(':')}@{time}")
        return outcomes

    def _pick_one(self, atoms: Sequence[Formula], name: str) -> None:
        bits = [self._variable(f"{name}.{place}") for place in range(bit_count(len(atoms)))]
        self.world.update(zip(atoms, self._leaves(len(atoms), bits, TRUE), strict=True))

    def _leaves(self, count: int, bits: Sequence[int], is_reached: int) -> Iterator[int]:
        """Yield the leaves of a balanced decision tree, of which the bits reach exactly one.

        A leaf that is less deep than others ignores a bit, so no code is spare.
        """
        if count == 1:
            yield is_reached
            return
        *lower_bits, top_bit = bits
        half = count // 2
        and_ = self._circuit.and_
        yield from self._leaves(count - half, lower_bits, and_((is_reached, -top_bit)))
        yield from self._leaves(half, lower_bits, and_((is_reached, top_bit)))

    def _exactly_one(self, parts: Sequence[Formula]) -> int:
        """Return a literal that is equivalent to: exactly one part holds. It has linear size."""
        circuit = self._circuit
        any_so_far = FALSE
        is_second_true = []
        for value in map(self._value, parts):
            is_second_true.append(circuit.and_((any_so_far, value)))
            any_so_far = circuit.or_((any_so_far, value))
        return circuit.and_((any_so_far, -circuit.or_(is_second_true)))

    def _value(self, formula: Formula) -> int:
        match formula:
            case And(parts):
                return self._circuit.and_([self._value(part) for part in parts])
            case Or(parts):
                return self._circuit.or_([self._value(part) for part in parts])
        assert isinstance(formula, Literal)
        return signed(self.world[formula.atom], formula.positive)

    def _variable(self, name: str) -> int:
        self.variables.append(self._circuit.variable(name=name))
        return self.variables[-1]

    def _text(self, atom: Literal) -> str:
        return compact_text(atom.predicate, atom.terms, self._program)
