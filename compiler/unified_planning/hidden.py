"""Reads the hidden fluents of a contingent problem as the open atoms of a conformant task.

Without sensing actions nothing can be observed, so a contingent plan cannot branch: it is one
sequence that works from every initial state. That is just what a conformant plan is.
"""

from collections.abc import Callable

from unified_planning.model import ContingentProblem, SensingAction

from qbfc.ir.formula import TRUE, Exists, Forall, Formula, disjoin, literals, subformulas
from qbfc.ir.propositions import Propositions
from qbfc.ir.uncertainty import Uncertainty
from qbfc.unified_planning.objects import Expression, Problem, Unsupported


def uncertainty_of(problem: Problem, translate: Callable[[Expression], Formula]) -> Uncertainty:
    """Translate the constraints on the initial state. A classical problem has none."""
    for action in problem.actions:
        if isinstance(action, SensingAction):
            raise Unsupported(f"'{action.name}' senses, but qbfc finds one fixed sequence")
    if not isinstance(problem, ContingentProblem):
        return Uncertainty()

    # The library states an unknown atom as the constraint "not the atom, or the atom".
    clauses = [tuple(map(translate, parts)) for parts in problem.or_constraints]
    groups = [tuple(map(translate, parts)) for parts in problem.oneof_constraints]
    all_parts = [part for parts in (*clauses, *groups) for part in parts]
    if any(isinstance(each, Exists | Forall) for part in all_parts for each in subformulas(part)):
        raise Unsupported("a constraint on the hidden fluents cannot have a quantifier")
    open_atoms = dict.fromkeys(literal.atom for part in all_parts for literal in literals(part))
    constraints = [clause for clause in map(disjoin, clauses) if clause != TRUE]

    with Propositions() as propositions:
        for parts in (*groups, *((constraint,) for constraint in constraints)):
            propositions.require_exactly_one([propositions.of_formula(part) for part in parts])
        if not propositions.is_satisfiable():
            raise Unsupported("no initial state satisfies the constraints on the hidden fluents")
    if not open_atoms:
        return Uncertainty()
    return Uncertainty(tuple(open_atoms), tuple(constraints), exactly_one=tuple(groups))
