"""One task's way down the pipeline. Every command goes through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import UsageError, did_you_mean, require_known
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task
from qbfc.lowering.encodings import ENCODINGS, fits, ground_actions, ground_predicates, refusal
from qbfc.lowering.estimate import Estimate, estimate
from qbfc.lowering.parallel import allows_parallel_steps
from qbfc.lowering.to_constraints import lower_task
from qbfc.lowering.unroll import Blueprint, Shape, Unrolling
from qbfc.manager import PassManager, Phase
from qbfc.pass_base import Keeps
from qbfc.pipeline import PassSpec, build_pipeline

_LOWERINGS = ("to-direct", "to-constraints", "to-encoding", "to-circuit")


@dataclass(frozen=True)
class Recipe:
    encoding: str
    level: int = 2
    passes: PassSpec = ""
    needs: Keeps = Keeps.SHORTEST
    dump_after: Sequence[str] = ()
    for_any_plan: bool = False


class Driver:
    """Each IR is made when it is first asked for."""

    def __init__(self, task: Task, recipe: Recipe, report: Callable[[Phase], None]) -> None:
        require_known("encoding", recipe.encoding, ENCODINGS)
        self.task = task
        self.encoding = recipe.encoding
        self._for_any_plan = recipe.for_any_plan
        self.has_forall = recipe.encoding == "qbf"
        passes = build_pipeline(recipe.level, recipe.passes, self.has_forall, recipe.needs)
        phases = ("all", *(own.name for own in passes), *_LOWERINGS)
        for name in recipe.dump_after:
            if name not in phases:
                raise UsageError(
                    f"cannot dump after '{name}', which does not run{did_you_mean(name, phases)}"
                )
        self.has_circuit_passes = any(own.ir == "circuit" for own in passes)
        self._manager = PassManager(passes, report, recipe.dump_after)
        self._blueprints: dict[Shape, Blueprint] = {}

    @cached_property
    def lifted(self) -> Task:
        return self._manager.run("lifted", self.task)

    @cached_property
    def program(self) -> Program:
        manager = self._manager
        grounded, reason, steps = ground_actions(self.lifted, self.encoding, self._for_any_plan)
        if grounded is not None:
            self.encoding = "direct"
            manager.record("to-direct", grounded, reason)
            reason = ""
        program = lower_task(grounded or self.lifted, ground=grounded is not None)
        manager.record("to-constraints", program, reason)
        program = manager.run("constraints", program)
        program, reason = ground_predicates(program, self.encoding, steps)
        manager.record("to-encoding", program, reason)
        return program

    def fits(self, steps: int) -> bool:
        """Whether the formula is small enough to build. The QBF always is."""
        return self.has_forall or fits(self._estimate, steps)

    def check_size(self, steps: int) -> None:
        if not self.fits(steps):
            raise refusal(self.program, self._estimate, self.encoding, steps)

    @cached_property
    def _estimate(self) -> Estimate:
        return estimate(self.program)

    def unroll(self, steps: int, may_idle: bool, parallel: bool, stamps: bool) -> Unrolling:
        if parallel and not allows_parallel_steps(self.program):
            raise UsageError("parallel steps need ground actions, and no derived predicate")
        self.check_size(steps)
        shape = Shape(self.has_forall, may_idle, parallel)
        if shape not in self._blueprints:
            self._blueprints[shape] = Blueprint(self.program, shape)
        unrolling = Unrolling(self._blueprints[shape], stamps)
        for _ in range(steps):
            unrolling.add_step()
        return unrolling

    def encode(
        self, steps: int, exact: bool, parallel: bool = False, to_cnf: bool = False
    ) -> Encoded:
        """The whole formula for one bound. With `to_cnf`, it need not exist as gates."""
        stamps = to_cnf and not (self.has_forall or self.has_circuit_passes or self._manager.dumps)
        unrolling = self.unroll(steps, not exact, parallel, stamps)
        unrolling.add_goal()
        encoded = Encoded(
            unrolling.circuit, unrolling.plan_map(), self.encoding, steps, exact, self.task.sources
        )
        self._manager.record("to-circuit", encoded)
        return self._manager.run("circuit", encoded)
