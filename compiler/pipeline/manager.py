"""The pass manager: it runs passes, and verifies, times, describes and dumps what they return."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

from qbfc.ir.analyses import analysis
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.encoded import Encoded
from qbfc.ir.invariants import TaskProperties, trusted_sources
from qbfc.ir.lifted import Task
from qbfc.ir.printing import circuit_lines, constraint_lines, lifted_lines
from qbfc.ir.verification.circuits import verify_encoded
from qbfc.ir.verification.tasks import verify_program, verify_task
from qbfc.passes.base import Pass, is_built_in, transforms
from qbfc.pipeline.changes import NO_CHANGE, AnyIR, describe_change, sizes_of
from qbfc.pipeline.kinds import ASSUMES_ONE_WORLD
from qbfc.pipeline.registry import PASSES
from qbfc.proving.claims import admit, admit_transformed

IR = TypeVar("IR", Task, Program, Encoded)

_STANDS_ASIDE = f"stands aside: {ASSUMES_ONE_WORLD}"


@dataclass(frozen=True)
class Phase:
    """A pass or a lowering that has run, as `--stats` shows it."""

    name: str
    seconds: float
    sizes: Mapping[str, int]
    note: str = ""
    """What it did."""
    dump: str = ""
    """The IR afterwards, if that was asked for."""
    warnings: tuple[str, ...] = ()
    """What was supplied, and could not be used."""
    trusted: tuple[str, ...] = ()
    """The sources of the invariants that are used without a proof."""

    @property
    def has_changed(self) -> bool:
        """For a pass, whether it ran and returned another IR."""
        return self.note not in (NO_CHANGE, _STANDS_ASIDE)


Report: TypeAlias = Callable[[Phase], None]
"""Is called with each phase as it ends."""


class _PassOutcome(NamedTuple):
    """The IR after a pass, and what the user should hear about it."""

    ir: Any
    warnings: Sequence[str]


class PassManager:
    """Runs one pipeline's passes, an IR at a time, and reports every phase.

    `standing_aside` names those that a conformant task skips, each with its warnings.
    """

    def __init__(
        self,
        passes: Sequence[Pass[Any]],
        report: Report | None,
        dump_after: Sequence[str] = (),
        shares_results: bool = False,
        standing_aside: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._standing_aside = standing_aside or {}
        self._passes = passes
        self._report = report
        self._dump_after = dump_after
        self._shares_results = shares_results
        self._last_dump = ""
        self._last_time = time.perf_counter()

    @property
    def running(self) -> list[Pass[Any]]:
        """The passes that do not stand aside, in the order in which they run."""
        passes = (each for each in self._passes if each.name not in self._standing_aside)
        return sorted(passes, key=lambda each: ("lifted", "constraints", "circuit").index(each.ir))

    def run(self, kind: str, ir: IR) -> IR:
        """Run the passes on this kind of IR: `lifted`, `constraints` or `circuit`."""
        passes = [each for each in self._passes if each.ir == kind]
        running = [each for each in passes if each.name not in self._standing_aside]
        for each in passes:
            if each.name in self._standing_aside:
                self.record(each.name, ir, _STANDS_ASIDE, self._standing_aside[each.name])
            else:
                # Verifying costs more than most passes. Ours are verified one by one in the tests.
                ir = self.run_pass(each, ir, verifies_ours=each is running[-1])
        return ir

    def run_pass(self, running: Pass[Any], before: IR, *, verifies_ours: bool = True) -> IR:
        """Run one pass, and report it. What a plug-in returns is always verified."""
        is_ours = is_built_in(type(running))
        # A plug-in's pass may keep state, so only our own results are shared.
        if self._shares_results and is_ours and running.ir != "circuit":
            outcome = _shared_outcome(before, running)
        else:
            outcome = _outcome(before, running)
        after: IR = outcome.ir
        if verifies_ours and is_ours:
            with PASSES.running(running.name):
                verify(after)
        note = describe_change(before, after) if self._report else ""
        self.record(running.name, after, note, outcome.warnings)
        return after

    def restart_clock(self) -> None:
        """Keep the time since the last phase from being booked to the next."""
        self._last_time = time.perf_counter()

    def admit_claims(self, task: Task) -> Task:
        """Prove the invariants that the task comes with, and leave out those that fail."""
        if task.facts == TaskProperties():
            return task
        admitted, warnings = _admitted_claims(task)
        self.record("claims", admitted, warnings=warnings)
        return admitted

    def record(
        self,
        name: str,
        ir: AnyIR,
        note: str = "",
        warnings: Sequence[str] = (),
        text: Iterator[str] | None = None,
    ) -> None:
        """Report the phase that has run since the last call. Its dump is `text`, or else the IR."""
        if self._report is None:
            return
        phase = Phase(
            name=name,
            seconds=time.perf_counter() - self._last_time,
            sizes=sizes_of(ir),
            note=note,
            dump=self._dump(name, text or text_of(ir)),
            warnings=tuple(warnings),
            trusted=_trusted_sources(ir),
        )
        self._report(phase)
        self._last_time = time.perf_counter()

    def is_dumped(self, name: str) -> bool:
        return name in self._dump_after or "all" in self._dump_after

    def _dump(self, name: str, text: Iterator[str]) -> str:
        if not self.is_dumped(name):
            return ""
        dump = "".join(text)
        if dump == self._last_dump and name not in self._dump_after:
            # `all` shows only the phases that changed something.
            return ""
        self._last_dump = dump
        return dump


def verify(ir: AnyIR) -> None:
    """Raise VerificationError if the IR is malformed."""
    if isinstance(ir, Task):
        verify_task(ir)
    elif isinstance(ir, Program):
        verify_program(ir)
    else:
        verify_encoded(ir)


def text_of(ir: AnyIR) -> Iterator[str]:
    """The IR's text, line by line."""
    if isinstance(ir, Task):
        lines = lifted_lines(ir)
    elif isinstance(ir, Program):
        lines = constraint_lines(ir)
    else:
        lines = circuit_lines(ir)
    for line in lines:
        yield line + "\n"


def _outcome(before: Any, running: Pass[Any]) -> _PassOutcome:
    """Run one pass, and prove the invariants that it states. A failure bears the pass's name."""
    is_ours = is_built_in(type(running))
    source = f"the {PASSES.blame(running.name)}"
    with PASSES.running(running.name):
        after = running.run(before)
        if transforms(running) and isinstance(after, Task) and after is not before:
            _check_transformed(before, after)
            return _PassOutcome(*admit_transformed(before, after, source))
        if not is_ours:
            _check_plugin_result(before, after)
        if isinstance(after, Encoded):
            return _PassOutcome(after, ())
        return _PassOutcome(*admit(before, after, source, is_ours))


_shared_outcome = analysis(_outcome)


@analysis
def _admitted_claims(task: Task) -> tuple[Task, Sequence[str]]:
    return admit(None, task, "the task's facts", is_ours=False)


def _check_plugin_result(before: AnyIR, after: Any) -> None:
    if not isinstance(after, type(before)):
        raise VerificationError(f"it returned {type(after).__name__}, not {type(before).__name__}")
    if isinstance(before, Program) and isinstance(after, Program):
        has_lost_costs = before.step.costs and not after.step.costs
        if has_lost_costs and after.step.selectors:
            raise VerificationError("it dropped the costs of the actions")
    verify(after)


def _check_transformed(before: Task, after: Task) -> None:
    # The old invariants may be about predicates that are gone.
    verify(replace(after, facts=TaskProperties()))
    if after.uncertainty and not before.uncertainty:
        raise VerificationError("it made a classical task uncertain")
    for action in after.actions:
        for parameter in action.parameters:
            if parameter.name not in action.arguments:
                raise VerificationError(
                    f"{parameter.name} is not among the arguments of {action.name}, "
                    "so a plan would not say what the step does"
                )


def _trusted_sources(ir: AnyIR) -> tuple[str, ...]:
    if isinstance(ir, Encoded):
        return ()
    return trusted_sources(ir.facts.invariants)
