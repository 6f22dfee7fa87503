"""A shortest conformant plan, from one solver that lives on while its sample of scenarios grows.

Each plan that a scenario defeats adds a copy of the state for that scenario. What the solver has
learnt stays true, so this suits tasks that need many rounds. It has no landmarks and breaks no
symmetry, so `by_worlds` refutes long plans far better.
"""

from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.search.bounded.horizons import HorizonWalk
from qbfc.search.conformant.planner import RefiningPlanner
from qbfc.search.conformant.pool import Pool
from qbfc.search.conformant.unrolling import SampledUnrolling
from qbfc.search.conformant.world_step import ground_system
from qbfc.search.findings import Finding, Findings
from qbfc.search.work import Computation


def shortest_plan_by_samples(task: Task, max_length: int) -> Findings:
    """Refute each length in turn, until a plan for the sample is defeated by no scenario."""
    pool = Pool(task)
    system = yield from ground_system(task, pool.subgoals)
    step = yield from system.world_step()
    unrolling = SampledUnrolling(step, pool, pool.initial_belief(), may_idle=False)

    def refine(plan: Plan) -> Computation[bool]:
        defeat = yield from pool.find_defeat(plan)
        if defeat is None:
            return False
        # The defeat may be new to the pool, and then the old belief has no bit for it.
        unrolling.restart_from(pool.initial_belief())
        unrolling.add_world([defeat], pool.subgoals)
        return True

    walk = HorizonWalk(RefiningPlanner(unrolling, refine), range(max_length + 1))
    while not walk.is_over:
        answer = yield from walk.ask()
        yield Finding(plan=answer.plan, refuted=answer.refuted)
        if answer.plan is not None:
            return
