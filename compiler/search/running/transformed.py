"""A search on a transformed task, and what its findings say of the task as it was read.

    the passes keep      plans      refuted lengths and costs   "unsolvable"
    a shortest plan      restored   carry over                  carries over, unchecked
    only solvability     restored   say nothing                 carries over, unchecked

A proof that was checked on the transformed task still rests on the passes, so it counts as
unchecked.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from qbfc.ir.diagnostics import counted
from qbfc.ir.encoded import WayBack
from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.manager import Report
from qbfc.pipeline.transformation import Transformation, way_back
from qbfc.search.findings import Finding, Findings, Reason, Strategy
from qbfc.search.request import Request
from qbfc.search.running.status import SearchStatus


def transforming(request: Request, report: Report) -> list[Strategy]:
    """The one strategy of the first stage. It runs the passes, so that the limits bind them too."""

    def run() -> Findings:
        assert request.transforming
        transformation = Driver(request.task, request.transforming, report).transformation
        yield Finding(transformed=tuple(transformation.tasks))

    return [Strategy(name="transforming", run=run, is_optional=False)]


class TransformedSearch:
    """Keeps a status for the transformed task, and translates each finding about that task."""

    def __init__(self, request: Request, tasks: Sequence[Task]) -> None:
        assert request.transforming
        passes = Driver(request.task, request.transforming).transforming
        self.request = replace(request, task=tasks[-1], transforming=None)
        self.status = SearchStatus(self.request)
        self._transformation = Transformation(passes, tasks)
        self._way_back = cast("WayBack", way_back(passes))

    def translate(self, finding: Finding) -> Finding:
        self.status.add(finding)
        plan = None
        if finding.plan is not None:
            if len(finding.plan) > self.request.max_length:
                return Finding()
            plan = self._transformation.restore(finding.plan)
        if self._way_back.keeps_lengths:
            reason = finding.reason and self._carried_over(finding.reason.text)
            return replace(finding, plan=plan, reason=reason)

        result = self.status.result()
        return Finding(
            plan=plan,
            reason=self._carried_over(result.reason) if result.reason else None,
            progress=finding.progress,
            is_final=self.status.is_settled and result.status != "no-plan",
            size_limit=finding.size_limit,
            warning=finding.warning,
        )

    def shortfall(self) -> str:
        """What to say if the bound on the length has ended the search, and nothing is known."""
        if self._way_back.keeps_lengths or self.status.result().status != "no-plan":
            return ""
        return self._way_back.without_plan(f"up to {counted(self.request.max_length, 'step')}")

    def _carried_over(self, reason: str) -> Reason:
        return Reason(f"in {self._way_back.task_name}: {reason}")
