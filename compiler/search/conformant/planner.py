"""Bounded questions about a conformant task, answered by refining a sample of its scenarios."""

from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from qbfc.ir.plan import Plan
from qbfc.search.bounded.questions import Answer
from qbfc.search.conformant.unrolling import SampledUnrolling
from qbfc.search.work import Computation

Refinement: TypeAlias = Callable[[Plan], Computation[bool]]
"""Adds to the unrolling a world in which the plan fails. Returns False if there is none."""


class RefiningPlanner:
    """Plans for the unrolling's worlds, and again with each world that the plan fails in."""

    def __init__(self, unrolling: SampledUnrolling, refine: Refinement) -> None:
        self._unrolling = unrolling
        self._refine = refine

    def fits(self, horizon: int) -> bool:
        """No limit is set here. The formula's size is up to the worlds that are still to come."""
        return True

    def ask(
        self, horizon: int, max_cost: Fraction | None = None, conflicts: int | None = None
    ) -> Computation[Answer]:
        assert max_cost is None, "a world step has no costs"
        self._unrolling.extend_to(horizon)
        while verdict := (yield from self._unrolling.solve(conflicts)):
            plan = self._unrolling.plan()
            if not (yield from self._refine(plan)):
                return Answer(plan=plan)
        if verdict is None:
            return Answer()
        return Answer(refuted=range(horizon, horizon + 1))
