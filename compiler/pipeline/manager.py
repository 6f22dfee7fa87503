"""Running passes, with one hook between them that verifies, times and dumps."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.encoded import Encoded
from qbfc.ir.invariants import ProofStatus, TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.printing import circuit_lines, constraint_lines, lifted_lines
from qbfc.ir.verification import verify_circuit, verify_program, verify_task
from qbfc.passes.base import Pass
from qbfc.pipeline.registry import PASSES
from qbfc.proving.claims import admit

AnyIR: TypeAlias = Task | Program | Encoded
IR = TypeVar("IR", Task, Program, Encoded)


@dataclass(frozen=True)
class Phase:
    """A pass or a lowering that has run, for `--stats`."""

    name: str
    seconds: float
    sizes: Mapping[str, int]
    note: str = ""
    dump: str = ""
    """The IR afterwards, if that was asked for."""
    warnings: tuple[str, ...] = ()
    """What was supplied, and could not be used."""
    trusted: tuple[str, ...] = ()
    """The sources of the invariants that are used without a proof."""


class PassManager:
    def __init__(
        self,
        passes: Sequence[Pass[Any]],
        report: Callable[[Phase], None],
        dump_after: Sequence[str] = (),
    ) -> None:
        self.passes = passes
        self._report = report
        self.dumps = dump_after
        self._last_time = time.perf_counter()

    def run(self, kind: str, ir: IR) -> IR:
        for own in self.passes:
            if own.ir == kind:
                ir = self._run_one(own, ir)
        return ir

    def admit_claims(self, task: Task) -> Task:
        """Prove the invariants that the task comes with."""
        if task.facts == TaskProperties():
            return task
        task, warnings = admit(None, task, "the task's facts", is_ours=False)
        self.record("claims", task, warnings=warnings)
        return task

    def record(self, name: str, ir: AnyIR, note: str = "", warnings: Sequence[str] = ()) -> None:
        """Note what has been made since the last call."""
        is_dumped = name in self.dumps or "all" in self.dumps
        dump = "".join(text_of(ir)) if is_dumped else ""
        seconds = time.perf_counter() - self._last_time
        known = () if isinstance(ir, Encoded) else ir.facts.invariants
        trusted = tuple(own.source for own in known if own.standing == ProofStatus.TRUSTED)
        self._report(Phase(name, seconds, _sizes(ir), note, dump, tuple(warnings), trusted))
        self._last_time = time.perf_counter()

    def _last_of(self, kind: str) -> Pass[Any]:
        return [own for own in self.passes if own.ir == kind][-1]

    def _run_one(self, own: Pass[Any], before: IR) -> IR:
        is_ours = type(own).__module__.startswith("qbfc.")
        warnings: list[str] = []
        with PASSES.running(own.name):
            after: IR = own.run(before)
            if not isinstance(after, type(before)):
                raise VerificationError(
                    f"it returned {type(after).__name__}, not {type(before).__name__}"
                )
            if (
                not is_ours
                and _charges(before)
                and _sizes(after)["actions"]
                and not _charges(after)
            ):
                raise VerificationError("it dropped the costs of the actions")
            # Verifying costs more than most passes. Ours are verified one by one in the tests.
            if own is self._last_of(own.ir) or not is_ours:
                verify(after)
            if not isinstance(after, Encoded):
                after, warnings = admit(before, after, f"the {PASSES.blame(own.name)}", is_ours)
        self.record(own.name, after, warnings=warnings)
        return after


def verify(ir: AnyIR) -> None:
    if isinstance(ir, Task):
        verify_task(ir)
    elif isinstance(ir, Program):
        verify_program(ir)
    else:
        verify_circuit(ir.circuit)


def text_of(ir: AnyIR) -> Iterator[str]:
    if isinstance(ir, Task):
        lines = lifted_lines(ir)
    else:
        lines = constraint_lines(ir) if isinstance(ir, Program) else circuit_lines(ir)
    return (line + "\n" for line in lines)


def _charges(ir: AnyIR) -> bool:
    return isinstance(ir, Program) and bool(ir.step.costs)


def _sizes(ir: AnyIR) -> dict[str, int]:
    if isinstance(ir, Task):
        parameters = [parameter for action in ir.actions for parameter in action.parameters]
        values = sum(len(parameter.domain) for parameter in parameters)
        return {"actions": len(ir.actions), "parameters": len(parameters), "values": values}
    if isinstance(ir, Program):
        step = ir.step
        parts = ("actions", "slots", "constraints", "reads", "writes")
        counts = map(len, (step.selectors, step.slots, step.constraints, step.reads, step.writes))
        return dict(zip(parts, counts, strict=True))
    return {"nodes": ir.circuit.size}
