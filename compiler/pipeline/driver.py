"""One task's way down the pipeline. Every command goes through here."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from qbfc.analysis.reachability.grounding import relaxed_reachable
from qbfc.analysis.sizes import Estimate, refusal
from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.encoding import Delegation, Encoding
from qbfc.encodings.invariants.placement import Usage, describe_usage
from qbfc.encodings.orderings.parallel import allows_parallel_steps
from qbfc.encodings.templates import Stepping, Templates, build_templates
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.circuit import Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import UsageError, did_you_mean, require_known
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanMap
from qbfc.ir.verification import verify_circuit
from qbfc.lowering.instantiate import instantiate
from qbfc.lowering.to_constraints import lower_task
from qbfc.passes.base import Keeps
from qbfc.pipeline.manager import PassManager, Phase
from qbfc.pipeline.registry import ENCODINGS
from qbfc.pipeline.specification import PassSpec, build_pipeline

_LOWERINGS = ("claims", "to-direct", "to-constraints", "to-encoding", "to-circuit")


@dataclass(frozen=True)
class Settings:
    encoding: Encoding
    level: int = 2
    passes: PassSpec = ""
    needs: Keeps = Keeps.SHORTEST
    dump_after: Sequence[str] = ()
    for_any_plan: bool = False
    with_costs: bool = False


class Driver:
    """Each IR is made when it is first asked for."""

    def __init__(
        self, task: Task, settings: Settings, report: Callable[[Phase], None] = lambda _: None
    ) -> None:
        self.task = task
        self.settings = settings
        passes = build_pipeline(settings.level, settings.passes, settings.encoding, settings.needs)
        phases = ("all", *(own.name for own in passes), *_LOWERINGS)
        for name in settings.dump_after:
            if name not in phases:
                raise UsageError(
                    f"cannot dump after '{name}', which does not run{did_you_mean(name, phases)}"
                )
        self.is_incremental = not (
            settings.encoding.build
            or settings.encoding.quantifiers
            or any(own.ir == "circuit" for own in passes)
        )
        """Whether one circuit can grow from bound to bound, rather than be made whole for each."""
        self._manager = PassManager(passes, report, settings.dump_after)
        self._has_reported_use = False
        self._templates: dict[Stepping, Templates] = {}

    @cached_property
    def lifted(self) -> Task:
        return self._manager.run("lifted", self._manager.admit_claims(self.task))

    @property
    def encoding(self) -> Encoding:
        """The one asked for, or the one that it picks for this task."""
        return self._delegation.encoding

    @cached_property
    def program(self) -> Program:
        manager, task, (encoding, reason) = self._manager, self.lifted, self._delegation
        if encoding.grounds_actions:
            task = instantiate(task, relaxed_reachable(task).arguments)
            manager.record("to-direct", task, reason)
            reason = ""
        program = lower_task(task, encoding.grounds_actions, self.settings.with_costs)
        manager.record("to-constraints", program, reason)
        program = manager.run("constraints", program)
        with self._in_encoding():
            ground = encoding.ground_predicates(program)
            for name in ground:
                require_known("predicate", name, program.predicates)
        predicates = {
            name: replace(own, outer=True) if name in ground else own
            for name, own in program.predicates.items()
        }
        program = replace(program, predicates=predicates)
        is_unused = program.covers and encoding.slots is not Binary
        warnings = ["the covers of tables, as from espresso, need binary slots"] * bool(is_unused)
        manager.record("to-encoding", program, encoding.explain(program), warnings)
        return program

    def fits(self, steps: int) -> bool:
        """Whether the formula is small enough to build."""
        return self._estimate is None or self._estimate.fits(steps)

    def check_size(self, steps: int) -> None:
        if self._estimate and not self.fits(steps):
            raise refusal(self.program, self._estimate, self.encoding.name, steps)

    def templates(self, stepping: Stepping) -> Templates:
        program = self.program
        if stepping.parallel and not allows_parallel_steps(program):
            raise UsageError("parallel steps need ground actions, and no derived predicate")
        if stepping not in self._templates:
            self.check_size(0)
            with self._in_encoding():
                self._templates[stepping] = build_templates(program, self.encoding, stepping)
            self._report_use(self._templates[stepping].invariants.report())
        return self._templates[stepping]

    def unroll(self, steps: int, stepping: Stepping, by_reference: bool = True) -> Unrolling:
        self.check_size(steps)
        templates = self.templates(stepping)
        with self._in_encoding():
            unrolling = Unrolling(templates, by_reference)
        for _ in range(steps):
            unrolling.add_step()
        return unrolling

    def encode(
        self,
        steps: int,
        exact: bool,
        parallel: bool = False,
        to_cnf: bool = False,
        max_cost: Fraction | None = None,
    ) -> Encoded:
        """The whole formula for one bound. With `to_cnf`, it need not exist as gates."""
        program = self.program
        if self.encoding.build:
            if max_cost is not None:
                raise UsageError(f"the encoding '{self.encoding.name}' cannot bound costs")
            with self._in_encoding():
                circuit, plan_map = self.encoding.build(program, steps, exact)
                verify_circuit(circuit)
                if not exact and self.settings.needs == Keeps.EVERY_PLAN:
                    _idle_last(circuit, plan_map)
            supplied = (own for own in program.facts.invariants if own.is_supplied)
            self._report_use(
                Usage(own, 0, "the encoding builds its own circuit") for own in supplied
            )
        else:
            by_reference = to_cnf and self.is_incremental and not self._manager.dumps
            unrolling = self.unroll(steps, Stepping(not exact, parallel), by_reference)
            unrolling.add_goal()
            if max_cost is not None:
                unrolling.circuit.require(
                    unrolling.costs_at_most(max_cost - self.task.initial_cost)
                )
            circuit, plan_map = unrolling.circuit, unrolling.plan_map()
        name, invariants = self.encoding.name, program.facts.invariants
        encoded = Encoded(circuit, plan_map, name, steps, exact, self.task.sources, invariants)
        self._manager.record("to-circuit", encoded)
        return self._manager.run("circuit", encoded)

    @cached_property
    def _delegation(self) -> Delegation:
        task, asked = self.lifted, self.settings.encoding
        with self._in_encoding():
            if not asked.delegate:
                return Delegation(asked, "")
            picked, reason = asked.delegate(task, self.settings.for_any_plan)
        kept = replace(picked, actions=asked.actions, slots=asked.slots, build=asked.build)
        return Delegation(kept, reason)

    @cached_property
    def _estimate(self) -> Estimate | None:
        return self.encoding.size(self.program)

    def _report_use(self, usages: Iterable[Usage]) -> None:
        if (listed := list(usages)) and not self._has_reported_use:
            self._has_reported_use = True
            note, warnings = describe_usage(listed, self.program)
            self._manager.record("to-templates", self.program, note, warnings)

    def _in_encoding(self) -> AbstractContextManager[None]:
        name = self.settings.encoding.name
        return ENCODINGS.running(name) if ENCODINGS.is_plugin(name) else nullcontext()


def _idle_last(circuit: Circuit, plan_map: PlanMap) -> None:
    """So that each plan has one spelling."""
    numbers = range(len(plan_map.actions))
    acting = [
        circuit.or_(circuit.and_(step.action.spelling(number)) for number in numbers)
        for step in plan_map.steps
    ]
    for earlier, later in pairwise(acting):
        circuit.require(earlier, -later)
