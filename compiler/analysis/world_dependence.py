"""Which parts of a conformant task can differ between worlds, after the same steps.

A predicate can if it is uncertain, or if an effect's condition or an axiom makes it depend on one
that can. Preconditions play no part: a plan's steps are taken in every world alike.
"""

from qbfc.ir.analyses import analysis
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Formula, literals
from qbfc.ir.lifted import Action, Task


@analysis
def world_dependent_predicates(task: Task) -> frozenset[str]:
    """The basic and derived predicates whose atoms can differ between worlds or outcomes."""
    rules = [(axiom.predicate, _predicates_in(axiom.body)) for axiom in task.axioms]
    for action in task.actions:
        for effect in action.effects:
            rules.append((effect.literal.predicate, _predicates_in(effect.condition)))
    dependent = set(task.uncertainty.predicates)
    while True:
        affected = {written for written, read in rules if not dependent.isdisjoint(read)}
        if affected <= dependent:
            return frozenset(dependent)
        dependent |= affected


def action_with_uncertain_cost(task: Task) -> Action | None:
    """The first action whose cost can differ between worlds or outcomes, if costs count."""
    if not task.has_costs or not task.uncertainty:
        return None
    dependent = world_dependent_predicates(task)
    for action in task.actions:
        for cost in action.costs:
            if not dependent.isdisjoint(_predicates_in(cost.condition)):
                return action
    return None


def require_certain_costs(task: Task) -> None:
    """Raise UsageError unless each plan has one cost, which can be bounded or minimised."""
    action = action_with_uncertain_cost(task)
    if action is not None:
        raise UsageError(
            f"the cost of '{action.name}' depends on the world or on an outcome, so a plan has no"
            " one cost to minimise or to bound"
        )


def uncertain_cost_warnings(task: Task) -> list[str]:
    """What to say beside the cost of a plan, if that cost is not the same in every world."""
    action = action_with_uncertain_cost(task)
    if action is None:
        return []
    return [
        f"the cost of '{action.name}' depends on the world or on an outcome; a plan's cost is"
        " given for just one of them"
    ]


def _predicates_in(formula: Formula) -> set[str]:
    return {literal.predicate for literal in literals(formula)}
