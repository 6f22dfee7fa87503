"""Sets of states as BDDs over the bits of finite-domain variables.

Each bit has two BDD variables, for its value before a step and after it. They are adjacent, which
keeps the relation of a step small. A set of states uses only the first.

A space may have variables for just some of the changing atoms. It is then a *projection*, and the
others are *left out*: a condition counts as true wherever their values might make it so.
"""

import os
from collections.abc import Generator, Iterable, Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple, TypeAlias, TypeVar

from oxidd.bcdd import BCDDFunction, BCDDManager

from qbfc.backends.bdd.variables import FiniteVariable
from qbfc.ir.causal_graph import CausalGraph
from qbfc.ir.circuit import FALSE, TRUE
from qbfc.ir.formula import Literal

Value = TypeVar("Value")


class Effort(NamedTuple):
    """What was done since the last report. Unlike time, it is the same in every run."""

    nodes: int
    """How many BDD nodes were made."""
    operations: int


Building: TypeAlias = Generator[Effort, None, Value]
"""A generator that pauses to report its effort, and returns what it has built."""


States: TypeAlias = BCDDFunction

BEFORE = 0
AFTER = 1
"""What is added to a bit's number to get its BDD variable before a step, and after it."""

_STACK_BYTES = 32 << 20
"""For OxiDD's thread. Unless told otherwise it reserves 1 GiB, and aborts if it cannot."""
_NODES_PER_CACHE_ENTRY = 64
"""The cache of operations is allocated and cleared at once, for which an easy task pays too."""
_MAX_BATCH_NODES = 2000
"""BDD nodes of the part of a wide condition that is applied to a set at once."""
_FREE_NODES_DIVISOR = 4
"""Garbage is collected once this fraction of the free nodes is used, well before OxiDD would."""


class Place(NamedTuple):
    """Where an atom is kept: it is true if the variable with this number has this code."""

    variable: int
    code: int


class StateSpace:
    """The BDD manager for some variables, which stand in the given order."""

    def __init__(
        self,
        graph: CausalGraph,
        variables: Sequence[FiniteVariable],
        max_nodes: int,
        spare_bits: int = 0,
    ) -> None:
        os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
        self.manager = BCDDManager(max_nodes, max_nodes // _NODES_PER_CACHE_ENTRY, 1)
        self.true = self.manager.true()
        self.false = self.manager.false()
        self.spare_bits = self.manager.add_vars(spare_bits)
        """BDD variables above all others, which are no part of a state."""
        self.variables = variables
        self.bits = [self.manager.add_vars(2 * variable.width)[::2] for variable in variables]
        """For each variable, the numbers of its bits, the most significant first."""
        self.codes = [self._codes(number, BEFORE) for number in range(len(variables))]
        """For each variable and code, the states in which the variable has that code."""
        self.next_codes = [self._codes(number, AFTER) for number in range(len(variables))]
        """For each variable and code, the steps after which the variable has that code."""
        self.places: dict[Literal, Place] = {}
        for number, variable in enumerate(variables):
            for code, atom in enumerate(variable.values):
                if atom is not None:
                    self.places[atom] = Place(number, code)

        self._graph = graph
        self._evaluated = {TRUE: self.true, FALSE: self.false}
        """The states for each literal of the system's circuit that has been asked for."""
        self._max_nodes = max_nodes
        self._counted_nodes = 0
        self._collect_at = max_nodes // _FREE_NODES_DIVISOR

    def all(self, sets: Iterable[States]) -> States:
        return reduce(and_, sets, self.true)

    def any(self, sets: Iterable[States]) -> States:
        return reduce(or_, sets, self.false)

    def with_atom(self, atom: Literal) -> States:
        """Return the states in which an atom is true. It must have a place."""
        variable, code = self.places[atom]
        return self.codes[variable][code]

    def holds(self, conditions: Iterable[int]) -> States:
        """Return the states in which all these literals of the system's circuit may be true."""
        return self.all(map(self._evaluate, conditions))

    def satisfying(self, states: States, conditions: Iterable[int]) -> Building[States]:
        """Return those of the states in which all the conditions hold.

        Over all states, a condition such as "some line is ours" can have a huge BDD. So a wide
        gate is applied to the set a few of its inputs at a time.
        """
        gates = self._graph.gates
        for condition in conditions:
            inputs = gates.get(abs(condition), (abs(condition),))
            all_hold, batch = states, self.true
            for each in inputs:
                batch &= self._evaluate(each)
                if each == inputs[-1] or batch.node_count() > _MAX_BATCH_NODES:
                    all_hold, batch = all_hold & batch, self.true
                    yield self.effort()
            states = all_hold if condition > 0 else states & ~all_hold
        return states

    def state_of(self, true_atoms: Iterable[Literal]) -> States:
        """Return the single state that has these atoms, as far as they have a place."""
        code_of = dict(self.places[atom] for atom in true_atoms if atom in self.places)
        # From the bottom up, each conjunction only adds nodes on top.
        numbers = reversed(range(len(self.variables)))
        return self.all(self.codes[number][code_of.get(number, 0)] for number in numbers)

    def unchanged(self, bits: Iterable[int]) -> BCDDFunction:
        """Return the relation that says that a step leaves these bits as they are."""
        var = self.manager.var
        return self.all(var(bit + BEFORE).equiv(var(bit + AFTER)) for bit in bits)

    def one_of(self, states: States) -> States:
        """Return a single state of a set that is not empty."""
        cube = states.pick_cube()
        assert cube is not None
        state = self.true
        for bits in reversed(self.bits):
            for bit in reversed(bits):
                state &= self.manager.var(bit) if cube[bit] else self.manager.not_var(bit)
        return state

    def count(self, states: States) -> int:
        """Count the states of a set."""
        bdd_variables = self.manager.num_vars()
        # Each BDD variable that is no bit of the state doubles the number of assignments.
        others = bdd_variables - sum(map(len, self.bits))
        return states.sat_count(bdd_variables) >> others

    def over_atoms(self, states: States) -> tuple[BCDDFunction, dict[Literal, int]]:
        """Restate a set over a new BDD variable for each atom. Return it, and those variables.

        The checker of proofs takes this form, so it need not trust how atoms are packed.
        """
        numbers = dict(zip(self.places, self.manager.add_vars(len(self.places)), strict=True))
        replacements = []
        is_well_formed = self.true
        for bits, variable in zip(reversed(self.bits), reversed(self.variables), strict=True):
            atom_by_code = {
                self.places[atom].code: self.manager.var(numbers[atom]) for atom in variable.atoms
            }
            # A bit is set if the true atom is one whose code has that bit.
            for place, bit in enumerate(reversed(bits)):
                with_bit_set = [atom for code, atom in atom_by_code.items() if code >> place & 1]
                replacements.append((bit, self.any(with_bit_set)))
            # That holds only while exactly one atom is true, or none if there is a code for none.
            has_none, has_one = self.true, self.false
            for atom in reversed(atom_by_code.values()):
                has_none, has_one = has_none & ~atom, atom.ite(has_none, has_one)
            may_be_empty = variable.values[0] is None
            is_well_formed &= (has_one | has_none) if may_be_empty else has_one
        substitution = BCDDFunction.make_substitution(replacements)
        return states.substitute(substitution) & is_well_formed, numbers

    def effort(self, operations: int = 1) -> Effort:
        """Report the nodes made since the last call, and collect the garbage if it is time.

        OxiDD would collect it in another thread, at moments that no run could repeat.
        """
        nodes = self.manager.num_inner_nodes()
        made = max(nodes - self._counted_nodes, 0)
        if nodes > self._collect_at:
            self.manager.gc()
            nodes = self.manager.num_inner_nodes()
            self._collect_at = nodes + (self._max_nodes - nodes) // _FREE_NODES_DIVISOR
        self._counted_nodes = nodes
        return Effort(made, operations)

    def _evaluate(self, root: int) -> States:
        """Return the states in which a literal may be true, after doing so for the gates below it.

        With atoms left out, a gate and its complement may both be true, so each sign is evaluated
        apart. Derived predicates make circuits too deep for Python's own stack.
        """
        evaluated, gates = self._evaluated, self._graph.gates
        stack = [root]
        while stack:
            literal = stack[-1]
            if literal in evaluated:
                stack.pop()
            elif abs(literal) not in gates:
                evaluated[literal] = self._evaluate_state_variable(literal)
            else:
                # The complement of an AND is the OR of its inputs' complements.
                parts = gates[literal] if literal > 0 else [-part for part in gates[-literal]]
                missing = [part for part in parts if part not in evaluated]
                if missing:
                    stack += missing
                else:
                    join = self.all if literal > 0 else self.any
                    evaluated[literal] = join(evaluated[part] for part in parts)
        return evaluated[root]

    def _evaluate_state_variable(self, literal: int) -> States:
        graph = self._graph
        atom = graph.atom_of[abs(literal)]
        if atom in self.places:
            states = self.with_atom(atom)
        elif atom in graph.changing:
            # The atom is left out, so it may have either sign.
            return self.true
        else:
            states = self.true if atom in graph.initial else self.false
        return states if literal > 0 else ~states

    def _codes(self, variable: int, time: int) -> list[States]:
        codes = [self.true]
        # Each higher bit doubles the list: first come the codes without it, then those with it.
        for bit in reversed(self.bits[variable]):
            is_set = self.manager.var(bit + time)
            codes = [~is_set & code for code in codes] + [is_set & code for code in codes]
        return codes[: len(self.variables[variable].values)]
