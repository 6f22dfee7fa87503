"""Strategies that show that there is no plan, cheapest first. The BDD search finds plans too."""

import math
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice

from oxidd.util import DDMemoryError

from qbfc.analysis.reachability.grounding import MAX_ACTIONS
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.terms import TERMS
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Formula
from qbfc.ir.invariants import Clause, ProofStatus, TaskProperties
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import Phase
from qbfc.search.bounded import compiling_work
from qbfc.search.exhaustion import certificate_of, explain, in_projections
from qbfc.search.frontier import Frontier
from qbfc.search.ground_task import PASSES, GroundTask
from qbfc.search.reasons import Proof, by_counting, by_invariants, by_mutexes
from qbfc.search.relaxation import MAX_GROUND_ACTIONS, Relaxation
from qbfc.search.strategy import Finding, Findings, Reason, Working
from qbfc.search.symbolic import OUT_OF_NODES, best_plan, built, every_plan
from qbfc.simulation.certificates import check

_DISCARDED = "a proof that there is no plan failed its check, and is discarded: a fault in qbfc"
_WORK_PER_GROUND_LITERAL, _WAIT = 25, 2000
_MAX_GROUND_LITERALS = 400_000


class Prover:
    """With `settings`, the ground task is the user's own choice, and has no limit of size."""

    def __init__(
        self,
        task: Task,
        max_nodes: int,
        by_cost: bool = False,
        settings: Settings | None = None,
        report: Callable[[Phase], None] = lambda _: None,
    ) -> None:
        is_trusting = any(own.standing == ProofStatus.TRUSTED for own in task.facts.invariants)
        self._given = task
        self._task = replace(task, facts=TaskProperties()) if is_trusting else task
        self._max_nodes, self._by_cost = max_nodes, by_cost
        self._settings, self._report = settings, report
        self._is_asked_for = self._is_paid_for = False

    @property
    def is_small(self) -> bool:
        """Whether grounding is worth its time."""
        return self._ground_literals <= _MAX_GROUND_LITERALS

    def unused_claims(self) -> Findings:
        """A warning for each supplied invariant that a search by BDDs alone has no use for."""
        claims = self._given.facts.invariants
        unused = (own.source for own in claims if isinstance(own.statement, Clause))
        for source in dict.fromkeys(unused):
            yield Finding(warning=f"{source}: the invariant is not used: BDDs take no clauses")

    def by_bdds(self, finds_plans: bool) -> Findings:
        if (yield from self._conclude((yield from self._without_grounding()))):
            return
        ground = yield from self._grounded()
        if not ground or (yield from self._conclude(by_mutexes(ground))):
            return
        goal = ground.goal
        try:
            atoms = ground.graph.relevant(goal)
            system = yield from built(ground, atoms, self._max_nodes, self._by_cost)
            if end := (yield from best_plan(ground, system, self._by_cost, finds_plans)):
                yield from self._conclude_exhausted(ground, end, goal)
        except DDMemoryError:
            raise LimitError(OUT_OF_NODES) from None

    def every_plan(self, max_length: int) -> Findings:
        try:
            if ground := (yield from self._grounded()):
                yield from every_plan(ground, self._max_nodes, self._by_cost, max_length)
        except DDMemoryError:
            raise LimitError(OUT_OF_NODES) from None

    def by_abstractions(self) -> Findings:
        """By counting, and by BDD searches on a few of the atoms."""
        ground = yield from self._grounded()
        if not (ground and ground.program.goal.selectors):
            return
        if (yield from self._conclude((yield from by_counting(ground)))):
            return
        with suppress(DDMemoryError):
            if found := (yield from in_projections(ground, self._max_nodes // 4)):
                yield from self._conclude_exhausted(ground, *found)

    def _without_grounding(self) -> Working[Proof | None]:
        """By reachability and by invariants."""
        yield 2 * compiling_work(self._task)
        relaxation = self._relaxation
        if obstacle := next(relaxation.impossible_goals(), None):
            lines = relaxation.obstacles.explain("the goal", obstacle)
            return Proof(lines, relaxation.certificate(obstacle))
        return by_invariants(Driver(self._task, Settings(TERMS, 0, "invariants")).lifted)

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._task, MAX_ACTIONS if self._settings else MAX_GROUND_ACTIONS)

    @cached_property
    def _ground(self) -> GroundTask:
        settings = self._settings
        if settings and (settings.passes or settings.level != 2):
            return GroundTask(Driver(self._given, settings, self._report), None)
        dumps = settings.dump_after if settings else ()
        own = Settings(DIRECT, 0, PASSES, Keeps.EVERY_PLAN, dumps, with_costs=self._by_cost)
        return GroundTask(Driver(self._task, own, self._report), self._relaxation.atoms())

    @cached_property
    def _ground_literals(self) -> float:
        if not (reachable := self._relaxation.reachable):
            return math.inf
        pairs = zip(self._task.actions, reachable.arguments, strict=True)
        return sum(len(rows) * (2 + 2 * len(action.effects)) for action, rows in pairs)

    def _grounded(self) -> Working[GroundTask | None]:
        """The first strategy to ask is charged beforehand, and the other waits for that."""
        if self.is_small and not self._is_asked_for:
            self._is_asked_for = True
            yield int(_WORK_PER_GROUND_LITERAL * self._ground_literals)
            self._is_paid_for = True
        while self.is_small and not self._is_paid_for:
            yield _WAIT
        return self._ground if self.is_small or self._settings else None

    def _conclude_exhausted(self, ground: GroundTask, end: Frontier, goal: Formula) -> Findings:
        certificate = None
        with suppress(DDMemoryError):
            certificate = certificate_of(ground, end)
        lines = explain(ground, end, goal, self._max_nodes, budget=0)
        if not (reason := self._reason(Proof(lines, certificate))):
            yield Finding(warning=_DISCARDED)
            return
        # A limit may strike while the reason is being narrowed down.
        yield Finding(reason=reason)
        with suppress(DDMemoryError):
            reason = reason._replace(
                text=self._text(explain(ground, end, goal, self._max_nodes // 4))
            )
        yield Finding(reason=reason, is_last=True)

    def _conclude(self, proof: Proof | None) -> Generator[int | Finding, None, bool]:
        reason = proof and self._reason(proof)
        if proof:
            yield Finding(reason=reason, is_last=True) if reason else Finding(warning=_DISCARDED)
        return reason is not None

    def _reason(self, proof: Proof) -> Reason | None:
        """None if the proof fails its check."""
        verdict = check(self._task, proof.certificate) if proof.certificate else None
        is_checked = proof.is_checked or bool(verdict)
        return None if verdict is False else Reason(self._text(proof.lines), is_checked)

    def _text(self, lines: list[str]) -> str:
        return "\n".join((*lines, *islice(self._relaxation.obstacles.one_way_facts(), 2)))
