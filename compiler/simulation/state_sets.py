"""Checks that a set of states, given as a BDD, holds every reachable state and no goal state.

The BDD speaks of some of the atoms, and leaves the others free. Substituting a step's effects for
its variables gives the states from which the step leads into the set. So no transition relation
is built, and nothing is shared with the search that found the set.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from operator import and_, or_
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from qbfc.ir.formula import FALSE, And, Formula, Literal, Or, literals
from qbfc.simulation.ground_steps import GroundStep, TooLargeToCheck

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction

_Bdd: TypeAlias = "BCDDFunction"
_AtomValues: TypeAlias = Mapping[Literal, _Bdd]
"""For each atom of the set, the states in which it is true: either now, or after a given step."""

_MAX_NODE_VISITS = 12_000_000
"""The most nodes of the BDD times steps. Each step's substitution may visit every node."""


class StateSet(NamedTuple):
    """A set of states, as a BDD over atoms."""

    diagram: _Bdd
    variables: Mapping[Literal, int]
    """The diagram's variable for each atom that it speaks of."""


class StateSetChecker:
    """Checks one set, with the help of two invariants that must be proved already.

    `mutexes` has the atoms that never hold with each atom, and no atom outside `ever_true` ever
    holds. A state that breaks either is not reachable, and so is no counterexample.
    """

    def __init__(
        self,
        states: StateSet,
        mutexes: Mapping[Literal, Collection[Literal]],
        ever_true: Collection[Literal],
        effort: int,
    ) -> None:
        self._set, self._variables = states
        self._mutexes = mutexes
        self._ever_true = ever_true
        self._max_node_visits = effort * _MAX_NODE_VISITS
        self._manager = self._set.manager
        self._now = {atom: self._manager.var(number) for atom, number in self._variables.items()}
        self._bdd_of = dict(self._now)
        """The set's atoms, and those others that `_where_possible` has given a variable."""

    def is_inductive(self, initial: Collection[Literal], steps: Sequence[GroundStep]) -> bool:
        """Tell whether the set has the initial state, and no step leads out of it."""
        steps = [step for step in steps if any(made.atom in self._now for made in step.effects)]
        if self._set.node_count() * len(steps) > self._max_node_visits:
            raise TooLargeToCheck
        initial_values = [(number, atom in initial) for atom, number in self._variables.items()]
        return self._set.eval(initial_values) and all(map(self._is_closed_under, steps))

    def excludes(self, goal: Formula) -> bool:
        """Tell whether the ground formula is false in every reachable state of the set."""
        return self._all_break_invariants(self._set & self._where_possible(goal), [self._now])

    def _is_closed_under(self, step: GroundStep) -> bool:
        after = self._values_after(step)
        effects = self._set.make_substitution(
            [(self._variables[atom], value) for atom, value in after.items()]
        )
        leads_into_set = self._set.substitute(effects)
        leaving = self._set & self._where_possible(step.precondition) & ~leads_into_set
        if not leaving.satisfiable():
            return True
        return self._all_break_invariants(leaving, [self._now, self._now | after])

    def _values_after(self, step: GroundStep) -> dict[Literal, _Bdd]:
        """For each atom of the set that the step may change, say when it is true afterwards."""
        after = {}
        for atom in {literal.atom for literal in step.effects} & self._now.keys():
            added = step.effects.get(atom, FALSE)
            deleted = step.effects.get(atom.negated, FALSE)
            # These conditions are needed exactly, so they may read only the set's atoms.
            if any(read.atom not in self._now for read in (*literals(added), *literals(deleted))):
                raise TooLargeToCheck
            after[atom] = self._where(added) | (self._now[atom] & ~self._where(deleted))
        return after

    def _where_possible(self, formula: Formula) -> _Bdd:
        """Return the states in which some values of the atoms outside the set make it hold."""
        # An atom that occurs with one sign alone may as well have that sign, as `_where` assumes.
        # One that occurs with both gets a variable, which is then quantified away.
        outside = {literal for literal in literals(formula) if literal.atom not in self._now}
        for literal in sorted(outside):
            if literal.positive and literal.negated in outside and literal not in self._bdd_of:
                (number,) = self._manager.add_vars(1)
                self._bdd_of[literal] = self._manager.var(number)
        hidden = [self._bdd_of[literal.atom] for literal in outside if literal.atom in self._bdd_of]
        return self._where(formula).exists(reduce(and_, hidden, self._manager.true()))

    def _where(self, formula: Formula) -> _Bdd:
        """Return the BDD of a ground formula, in which a literal without a variable is true."""
        if isinstance(formula, And):
            return reduce(and_, map(self._where, formula.parts), self._manager.true())
        if isinstance(formula, Or):
            return reduce(or_, map(self._where, formula.parts), self._manager.false())
        assert isinstance(formula, Literal)
        variable = self._bdd_of.get(formula.atom)
        if variable is None:
            return self._manager.true()
        return variable if formula.positive else ~variable

    def _all_break_invariants(self, suspects: _Bdd, moments: Sequence[_AtomValues]) -> bool:
        """Tell whether each of these states breaks an invariant, at one of the moments.

        The BDD of all invariants together may be huge. So one suspect is picked at a time, and
        only the invariants of its true atoms are applied. If it survives those, it breaks none.
        """
        while (cube := suspects.pick_cube()) is not None:
            picked = [(number, bool(cube[number])) for number in self._variables.values()]
            remaining = suspects
            for values in moments:
                for atom, value in values.items():
                    if value.eval(picked):
                        remaining &= ~self._wrongly_true(atom, values)
            if remaining == suspects or remaining.eval(picked):
                return False
            suspects = remaining
        return True

    def _wrongly_true(self, atom: Literal, values: _AtomValues) -> _Bdd:
        """Return the states in which the atom is true, although an invariant forbids it."""
        if atom not in self._ever_true:
            return values[atom]
        others = (values[other] for other in self._mutexes[atom] if other in values)
        return values[atom] & reduce(or_, others, self._manager.false())
