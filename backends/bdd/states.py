"""Sets of states. Each bit of a state variable has its next value just below it."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import and_, or_
from typing import TypeAlias

from oxidd.bcdd import BCDDFunction, BCDDManager

from qbfc.backends.bdd.variables import StateVariable
from qbfc.ir.constraints import Program
from qbfc.ir.formula import And, Formula, Literal, Or, negate

States: TypeAlias = BCDDFunction

_STACK_BYTES = 32 << 20
_NODES_PER_CACHE_ENTRY = 16
_WORK_PER_NODE, _WORK_PER_OPERATION = 1, 20


class StateSpace:
    """`value` gives the truth of an atom that no variable has, or None to leave it open."""

    def __init__(
        self,
        program: Program,
        variables: Sequence[StateVariable],
        value: Callable[[Literal], bool | None],
        max_nodes: int,
    ) -> None:
        # Unless told otherwise, OxiDD reserves 1 GiB for a thread's stack, and aborts if it cannot.
        os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
        self.manager = BCDDManager(max_nodes, max_nodes // _NODES_PER_CACHE_ENTRY, 1)
        self.true, self.false = self.manager.true(), self.manager.false()
        self.variables = variables
        self.bits = [self.manager.add_vars(2 * variable.width)[::2] for variable in variables]
        self.codes = [self._codes(number, 0) for number in range(len(variables))]
        self.next_codes = [self._codes(number, 1) for number in range(len(variables))]
        self.places = {
            atom: (number, code)
            for number, variable in enumerate(variables)
            for code, atom in enumerate(variable.values)
            if atom
        }
        self._value = value
        self._max_nodes, self._counted = max_nodes, 0
        self._collect_at = max_nodes // 4
        self._derived: dict[Literal, States] = {}
        for atom, body in program.definitions.items():
            self._derived[atom] = self.holds(body)
            self._derived[atom._replace(positive=False)] = self.holds(negate(body))

    def holds(self, formula: Formula) -> States:
        """An open atom counts as whatever makes the formula true."""
        match formula:
            case And(parts):
                return self.all(map(self.holds, parts))
            case Or(parts):
                return self.any(map(self.holds, parts))
        assert isinstance(formula, Literal)
        atom = Literal(formula.predicate, formula.terms)
        if atom in self.places:
            variable, code = self.places[atom]
            return self.codes[variable][code] if formula.positive else ~self.codes[variable][code]
        if formula in self._derived:
            return self._derived[formula]
        return self.true if self._value(atom) in (None, formula.positive) else self.false

    def all(self, sets: Iterable[States]) -> States:
        return reduce(and_, sets, self.true)

    def any(self, sets: Iterable[States]) -> States:
        return reduce(or_, sets, self.false)

    def one_of(self, states: States) -> States:
        """A single state of the set."""
        cube = states.pick_cube() or ()
        bits = (bit for own in reversed(self.bits) for bit in reversed(own))
        return self.all(self.manager.var(b) if cube[b] else self.manager.not_var(b) for b in bits)

    def count(self, states: States) -> int:
        total = self.manager.num_vars()
        return states.sat_count(total) >> (total - sum(map(len, self.bits)))

    def over_atoms(self, states: States) -> tuple[BCDDFunction, dict[Literal, int]]:
        """The set over one new BDD variable for each atom, and those variables."""
        manager = self.manager
        numbers = dict(zip(self.places, manager.add_vars(len(self.places)), strict=True))
        bits, well_formed = [], self.true
        for own, variable in reversed(list(zip(self.bits, self.variables, strict=True))):
            atoms = {code: manager.var(numbers[x]) for code, x in enumerate(variable.values) if x}
            for place, bit in enumerate(reversed(own)):
                bits.append((bit, self.any(x for code, x in atoms.items() if code >> place & 1)))
            none, one = self.true, self.false
            for atom in reversed(atoms.values()):
                none, one = none & ~atom, atom.ite(none, one)
            well_formed &= one if variable.values[0] else one | none
        return states.substitute(BCDDFunction.make_substitution(bits)) & well_formed, numbers

    def work(self, operations: int = 1) -> int:
        """The effort since the last call, from the nodes made. It also collects the garbage.

        OxiDD would do that in another thread, at moments that no run could repeat.
        """
        nodes = self.manager.num_inner_nodes()
        made, self._counted = max(nodes - self._counted, 0), nodes
        if nodes > self._collect_at:
            self.manager.gc()
            self._counted = self.manager.num_inner_nodes()
            self._collect_at = self._counted + (self._max_nodes - self._counted) // 4
        return _WORK_PER_NODE * made + _WORK_PER_OPERATION * operations

    def _codes(self, number: int, offset: int) -> list[States]:
        codes = [self.true]
        for bit in reversed(self.bits[number]):
            one = self.manager.var(bit + offset)
            codes = [side & code for side in (~one, one) for code in codes]
        return codes[: len(self.variables[number].values)]
