"""When a task is grounded beside a lifted search, and which strategy pays for that."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from qbfc.analysis.reachability.grounding import MAX_ACTIONS
from qbfc.ir.invariants import ProofStatus, TaskProperties
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.manager import Report
from qbfc.processes.caps import memory_cap
from qbfc.search import tuning
from qbfc.search.bounded.compiling import GROUND_FOR_PROOFS
from qbfc.search.request import Request
from qbfc.search.work import Computation, Work

# An easy task is solved before any strategy asks for these two, and so never imports them.
if TYPE_CHECKING:
    from qbfc.search.proofs.relaxation import Relaxation
    from qbfc.search.symbolic.ground_task import GroundTask


class SharedGrounding:
    """Grounds a request's task once, for all the strategies of one process that need that.

    Beside a solver, only a small task is grounded. If the user has asked for BDDs alone, the size
    has no such limit, and the user's passes run.
    """

    def __init__(self, request: Request, report: Report | None = None) -> None:
        self.request = request
        self.task = request.task
        """The task that proofs are about. It has no invariant that is used without a proof."""
        if any(known.standing == ProofStatus.TRUSTED for known in self.task.facts.invariants):
            self.task = replace(self.task, facts=TaskProperties())
        self._is_users_choice = request.solver is None
        self._report = report
        self._is_charged = False
        self._is_paid = False

    @property
    def max_nodes(self) -> int:
        """How many BDD nodes fit in the memory limit, and in a cap on the address space."""
        limits = [self.request.memory, memory_cap()]
        memory = min((limit for limit in limits if limit is not None), default=math.inf)
        nodes = min(memory / tuning.BYTES_PER_BDD_NODE, tuning.MAX_BDD_NODES)
        return max(int(nodes), tuning.MIN_BDD_NODES)

    @property
    def is_small(self) -> bool:
        """Whether grounding is worth its time beside a lifted search."""
        return self._literal_count <= tuning.MAX_GROUND_LITERALS

    @cached_property
    def relaxation(self) -> "Relaxation":
        from qbfc.search.proofs.relaxation import Relaxation

        max_actions = MAX_ACTIONS if self._is_users_choice else tuning.MAX_GROUND_ACTIONS
        return Relaxation(self.task, max_actions)

    def ground_task(self) -> Computation["GroundTask | None"]:
        """The ground task, or None if it is too large.

        The first strategy to ask is charged beforehand. Any other waits until that one has had its
        turn, or else a strategy with a small share would start the grounding early.
        """
        if not self.is_small:
            return self._ground_task if self._is_users_choice else None
        if not self._is_charged:
            self._is_charged = True
            yield Work(int(tuning.WORK_PER_GROUND_LITERAL * self._literal_count))
            self._is_paid = True
        while not self._is_paid:
            yield Work(tuning.GROUNDING_WAIT)
        return self._ground_task

    @cached_property
    def _ground_task(self) -> "GroundTask":
        from qbfc.search.symbolic.ground_task import GroundTask

        request = self.request
        settings = replace(GROUND_FOR_PROOFS, with_costs=request.by_cost)
        if not self._is_users_choice:
            return GroundTask(Driver(self.task, settings), self.relaxation.atoms())
        if not request.is_bdds_own_pipeline:
            # The user's passes may drop steps, so a proof would not be about the task as read.
            driver = Driver(request.task, request.main_settings, self._report)
            return GroundTask(driver, reachable=None)
        settings = replace(settings, dump_after=request.settings.dump_after)
        return GroundTask(Driver(self.task, settings, self._report), self.relaxation.atoms())

    @cached_property
    def _literal_count(self) -> float:
        """An estimate for the ground actions, which takes each to read as much as it writes."""
        reachable = self.relaxation.reachable
        if reachable is None:
            return math.inf
        count = 0
        for schema, instances in zip(self.task.actions, reachable.arguments, strict=True):
            count += len(instances) * 2 * (1 + len(schema.effects))
        return count
