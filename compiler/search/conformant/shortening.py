"""Shortens a conformant plan by greedy action elimination (Nakhost and Müller 2010).

A step is dropped, with the later ones that then do not apply, if the rest still reaches the goal
in the whole pool. The validator has the last word on each sweep.
"""

from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.search.conformant.pool import Pool
from qbfc.search.findings import Finding, Findings
from qbfc.search.work import Computation, Work
from qbfc.simulation.conformant.beliefs import Belief


def shorten_conformant_plan(task: Task, plan: Plan, budget: int) -> Findings:
    """Report ever shorter plans, until none is found or the work exceeds the budget."""
    eliminator = _Eliminator(Pool(task), budget)
    while True:
        shorter = yield from eliminator.sweep(plan)
        if len(shorter) == len(plan):
            break
        # After a defeat the pool knows the scenario, and the next sweep does better.
        if (yield from eliminator.pool.find_defeat(shorter)) is None:
            plan = shorter
            yield Finding(plan=plan)
    yield Finding(is_final=True)


class _Eliminator:
    """Drops steps on trial, and keeps count of the work that is left for that."""

    def __init__(self, pool: Pool, budget: int) -> None:
        self.pool = pool
        self._budget = budget

    def sweep(self, plan: Plan) -> Computation[Plan]:
        """Try to drop each step in turn, as long as the budget lasts."""
        belief = self.pool.initial_belief()
        kept: list[PlanStep] = []
        rest = plan
        while rest and self._budget > 0:
            without_first = self._completion(belief, rest[1:])
            if without_first is None:
                kept.append(rest[0])
                belief = self.pool.after(belief, rest[0])
                rest = rest[1:]
            else:
                rest = without_first
            work = self.pool.new_work()
            self._budget -= work
            yield Work(work)
        return (*kept, *rest)

    def _completion(self, belief: Belief, steps: Plan) -> Plan | None:
        """The steps that apply in turn, if they reach the goal."""
        pool = self.pool
        taken = []
        for step in steps:
            if not pool.where_inapplicable(belief, step):
                taken.append(step)
                belief = pool.after(belief, step)
        is_at_goal = belief.value(pool.grounder.goal) == pool.true
        return tuple(taken) if is_at_goal else None
