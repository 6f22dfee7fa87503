"""The variables for the world of a conformant task, that is, for its unknown initial state.

An open atom has a bit of its own, and `is_world` says that the bits satisfy `:init`. A `oneof` of
n atoms that nothing else constrains takes only log n bits, and every value of those is a world.

The bits start in the outer block, where a SAT solver may pick the world. In the conformant formula,
`Unrolling.quantified` moves them under a ∀, and demands a plan only where `is_world` holds.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from qbfc.encodings.codings.binary import bit_count
from qbfc.encodings.codings.coding import compact_text
from qbfc.ir.circuit import FALSE, TRUE, Circuit, signed
from qbfc.ir.constraints import Program
from qbfc.ir.formula import And, Formula, Literal, Or, literals
from qbfc.ir.template import Ports


class World:
    """The world in one circuit. For a program without open atoms it adds nothing to the circuit."""

    def __init__(self, circuit: Circuit, program: Program) -> None:
        self._circuit = circuit
        self.variables: list[int] = []
        self.atoms: Ports = {}
        """The initial value of each open atom."""

        uncertainty = program.uncertainty
        formulas = chain(uncertainty.constraints, *uncertainty.exactly_one)
        mentions = Counter(literal.atom for formula in formulas for literal in literals(formula))
        constrained_groups = []
        for number, group in enumerate(uncertainty.exactly_one, start=1):
            # `mentions` is keyed by positive atoms, so a negated literal counts 0 and fails.
            if group and all(isinstance(part, Literal) and mentions[part] == 1 for part in group):
                self._pick_one(group, name=f"world:oneof{number}")
            else:
                constrained_groups.append(group)
        for atom in uncertainty.open_atoms:
            if atom not in self.atoms:
                name = compact_text(atom.predicate, atom.terms, program)
                self.atoms[atom] = self._variable(f"world:{name}")
        self.is_world = satisfies(circuit, self.atoms, uncertainty.constraints, constrained_groups)
        """A literal that is true if the open atoms' values satisfy `:init`."""

    def _pick_one(self, atoms: Sequence[Formula], name: str) -> None:
        bits = [self._variable(f"{name}.{place}") for place in range(bit_count(len(atoms)))]
        self.atoms.update(zip(atoms, self._leaves(len(atoms), bits, TRUE), strict=True))

    def _leaves(self, count: int, bits: Sequence[int], is_reached: int) -> Iterator[int]:
        """Yield the leaves of a balanced decision tree, of which the bits reach exactly one.

        A leaf that is less deep than others ignores a bit, so every value selects a leaf.
        """
        if count == 1:
            yield is_reached
            return
        *lower_bits, top_bit = bits
        half = count // 2
        and_ = self._circuit.and_
        yield from self._leaves(count - half, lower_bits, and_((is_reached, -top_bit)))
        yield from self._leaves(half, lower_bits, and_((is_reached, top_bit)))

    def _variable(self, name: str) -> int:
        self.variables.append(self._circuit.variable(name=name))
        return self.variables[-1]


def satisfies(
    circuit: Circuit, atoms: Ports, formulas: Iterable[Formula], groups: Iterable[Iterable[Formula]]
) -> int:
    """Return a literal that is equivalent to: all formulas hold, and just one of each group."""

    def value(formula: Formula) -> int:
        match formula:
            case And(parts):
                return circuit.and_(map(value, parts))
            case Or(parts):
                return circuit.or_(map(value, parts))
        assert isinstance(formula, Literal)
        return signed(atoms[formula.atom], formula.positive)

    demands = [value(formula) for formula in formulas]
    for group in groups:
        any_so_far = FALSE
        is_second_true = []
        for is_true in map(value, group):
            is_second_true.append(circuit.and_((any_so_far, is_true)))
            any_so_far = circuit.or_((any_so_far, is_true))
        demands.append(circuit.and_((any_so_far, -circuit.or_(is_second_true))))
    return circuit.and_(demands)
