"""Checks that an instance of an invariant is false in every goal state.

The invariant holds in every reachable state, so no goal state is then reachable. Proving the
invariant itself is the job of `qbfc.proving`.
"""

from collections.abc import Mapping

from qbfc.ir.formula import FALSE, Literal, bind_leaf, conjuncts
from qbfc.ir.invariants import Clause
from qbfc.ir.lifted import Task


def excludes_goal(task: Task, clause: Clause, binding: Mapping[str, int]) -> bool:
    """Tell whether the binding gives an instance of the clause whose every part the goal denies."""
    for variable in clause.variables:
        if binding.get(variable.name) not in variable.domain:
            return False
    demanded = set(conjuncts(task.goal))
    for part in clause.parts:
        ground = bind_leaf(part, binding)
        if not isinstance(ground, Literal):
            is_false = ground == FALSE
        elif ground.predicate in task.static_predicates:
            is_false = (ground.terms in task.initial[ground.predicate].tuples) != ground.positive
        else:
            is_false = ground.negated in demanded
        if not is_false:
            return False
    return True
