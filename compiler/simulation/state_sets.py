"""Checks that no step leaves a set of states, by substituting the step's effects into its BDD."""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from operator import and_, or_
from typing import TYPE_CHECKING, NamedTuple

from qbfc.ir.formula import FALSE, And, Formula, Literal, Or, literals
from qbfc.simulation.ground_steps import GroundStep, TooLargeToCheck

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction

_MAX_VISITS = 12_000_000
"""Nodes times steps."""


class StateSet(NamedTuple):
    diagram: "BCDDFunction"
    variables: Mapping[Literal, int]
    """The diagram's variable for each atom that it speaks of."""


def is_closed_without_goal(
    states: StateSet,
    initial: Collection[Literal],
    steps: Sequence[GroundStep],
    goal: Formula,
    rivals: Mapping[Literal, Collection[Literal]],
    ever_true: Collection[Literal],
) -> bool:
    """States that break `rivals` or `ever_true` do not count, since those are checked already."""
    diagram, variables = states
    manager = diagram.manager
    now = {atom: manager.var(number) for atom, number in variables.items()}
    true, false = manager.true(), manager.false()

    bdd_of = dict(now)

    def where_possible(formula: Formula) -> "BCDDFunction":
        """The states in which some values of the atoms outside the diagram make it hold."""
        # An atom that occurs with one sign alone may as well have that sign, as `where` assumes.
        outside = {literal for literal in literals(formula) if literal.atom not in now}
        for atom in sorted(x for x in outside if x.positive and x.negated in outside):
            if atom not in bdd_of:
                bdd_of[atom] = manager.var(manager.add_vars(1)[0])
        hidden = [bdd_of[literal.atom] for literal in outside if literal.atom in bdd_of]
        return where(formula).exists(reduce(and_, hidden, true))

    def where(formula: Formula) -> "BCDDFunction":
        """At least the states in which it holds."""
        if isinstance(formula, And | Or):
            parts = map(where, formula.parts)
            return (
                reduce(and_, parts, true) if isinstance(formula, And) else reduce(or_, parts, false)
            )
        assert isinstance(formula, Literal)
        own = bdd_of.get(Literal(*formula[:2]))
        return true if own is None else own if formula.positive else ~own

    def is_empty(suspects: "BCDDFunction", *views: Mapping[Literal, "BCDDFunction"]) -> bool:
        while (cube := suspects.pick_cube()) is not None:
            point, before = [(n, bool(cube[n])) for n in variables.values()], suspects
            for view in views:
                for atom in (atom for atom, value in view.items() if value.eval(point)):
                    others = (view[other] for other in rivals[atom] if other in view)
                    suspects &= ~(
                        view[atom] & (reduce(or_, others, false) if atom in ever_true else true)
                    )
            if suspects == before or suspects.eval(point):
                return False
        return True

    steps = [step for step in steps if any(Literal(*x[:2]) in now for x in step.effects)]
    if diagram.node_count() * len(steps) > _MAX_VISITS:
        raise TooLargeToCheck
    if not diagram.eval((number, atom in initial) for atom, number in variables.items()):
        return False
    for step in steps:
        after = {}
        for atom in {Literal(*x[:2]) for x in step.effects} & now.keys():
            add, delete = (
                step.effects.get(atom._replace(positive=x), FALSE) for x in (True, False)
            )
            if any(Literal(*x[:2]) not in now for x in (*literals(add), *literals(delete))):
                raise TooLargeToCheck
            after[atom] = where(add) | (now[atom] & ~where(delete))
        effects = diagram.make_substitution([(variables[atom], own) for atom, own in after.items()])
        leaving = diagram & where_possible(step.precondition) & ~diagram.substitute(effects)
        if leaving.satisfiable() and not is_empty(leaving, now, now | after):
            return False
    return is_empty(diagram & where_possible(goal), now)
