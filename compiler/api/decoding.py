"""From a solver run that was made elsewhere to a validated plan.

The formula's comments hold its variable map and its PDDL, so no other file is needed. They also
name the passes that have transformed the task. Those run again here, to restore the plan.
"""

import codecs
import lzma
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from io import BufferedReader
from typing import Any, cast

from qbfc.backends.aiger.witness import read_witness
from qbfc.backends.files import through_codec
from qbfc.backends.solvers.output import Printout, read_output
from qbfc.backends.variable_map.reading import KnownState, VariableMap, read_map
from qbfc.encodings.terms import TERMS
from qbfc.frontends.pddl import parse_task
from qbfc.frontends.pddl.checking import build_task
from qbfc.frontends.plans import read_plan
from qbfc.frontends.text import Source, decode_text
from qbfc.ir.diagnostics import Diagnostic, FilePath, InputError, SolverError, UsageError
from qbfc.ir.encoded import WayBack
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanMap, PlanStep
from qbfc.ir.policy import Policy
from qbfc.ir.question import PolicyQuestion
from qbfc.passes.base import Keeps, LiftedPass, Pass
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.registry import PASSES
from qbfc.pipeline.specification import just
from qbfc.pipeline.transformation import Transformation
from qbfc.simulation.simulator import Simulator
from qbfc.simulation.validation import validate

_MAGIC = {b"\x1f\x8b": ".gz", b"\xfd7zXZ": ".xz", b"BZh": ".bz2"}
_PDDL_START = re.compile(rb"(\xef\xbb\xbf)?\s*[(;]")
_MAP_IN_PDDL = re.compile(rb"^; qbfc map ", re.MULTILINE)


@dataclass(frozen=True)
class Decoded:
    """What a solver's output says about the task that a formula was made from."""

    task: Task
    has_plan: bool
    """Whether the solver found a plan of at most (or exactly) `bound` steps."""
    plan: Plan | None
    """The validated plan. None if there is none, or if one answer cannot hold it."""
    bound: int | None
    """None for AIGER and PDDL, which ask for a plan of any length."""
    exact: bool
    encoding: str
    trusted: tuple[str, ...]
    """The sources of the unproved invariants on which a "no" rests."""
    max_cost: Fraction | None = None
    """The bound on the cost that the file was made with. A "no" rules out no dearer plan."""
    doubt: str = ""
    """What suggests that the output is for another formula, if anything does."""
    state: KnownState | None = None
    """Where the steps lie under ∀ variables, the state on the plan's way that the answer holds."""
    passes: tuple[str, ...] = ()
    """The passes that have transformed the task. `task` and `plan` are from before them."""
    keeps_lengths: bool = True
    """If not, `bound` counts the steps of the transformed task, and rules out no plan of `task`."""
    warnings: tuple[str, ...] = ()
    question: PolicyQuestion | None = None
    """If set, the formula asks for such a policy, and `has_plan` says whether there is one."""
    policy: Policy | None = None
    """From the controller formula: the whole policy, validated."""
    first_move: PlanStep | None = None
    """From the alternating formula, unless the goal holds initially. It is not validated."""

    def __repr__(self) -> str:
        if self.question:
            answer = "a" if self.has_plan else "no"
            return f"<Decoded: {answer} {self.question.within(self.bound or 0)}>"
        length = None if self.plan is None else len(self.plan)
        return f"<Decoded: has_plan={self.has_plan}, length={length}, bound={self.bound}>"


def decode(
    formula: FilePath, solver_output: FilePath, *, passes: Iterable[LiftedPass] = ()
) -> Decoded:
    """Read a solver's output for a formula, a model checker's for AIGER, or a planner's for PDDL.

    Either file may be compressed, and "-" is standard input. `passes` are those objects that have
    transformed the task and come from no loaded plug-in.
    """
    formula, solver_output = os.fspath(formula), os.fspath(solver_output)
    with _reading(formula) as stream:
        is_pddl = bool(_PDDL_START.match(stream.peek(1)))
        variable_map = (
            _map_of_pddl(stream.read(), formula) if is_pddl else read_map(stream, formula)
        )
    with _reading(solver_output) as stream:
        output = Source.of(solver_output, decode_text(stream.read()))
    if len(variable_map.sources) != 2:
        raise InputError(Diagnostic("the formula holds no PDDL to check a plan against", formula))

    task = parse_task(*variable_map.sources)
    way_back = variable_map.way_back or WayBack(passes=(), keeps_lengths=True)
    replay = _Replay(task, way_back, variable_map.plan_map, passes)
    no_plan = Decoded(
        task=task,
        has_plan=False,
        plan=None,
        bound=variable_map.bound,
        exact=variable_map.exact,
        encoding=variable_map.encoding,
        trusted=variable_map.trusted,
        max_cost=variable_map.max_cost,
        passes=tuple(name for name, _ in way_back.passes),
        keeps_lengths=way_back.keeps_lengths,
        question=variable_map.question,
    )
    if is_pddl:
        decoded = _with_plan_file(no_plan, replay, output)
    elif variable_map.bound is None:
        decoded = _with_witness(no_plan, replay, variable_map, output)
    else:
        decoded = _with_printout(no_plan, replay, variable_map, output)
    if decoded.plan is None:
        return decoded
    return replace(decoded, plan=replay.transformation.restore(decoded.plan))


class _Replay:
    """Runs the transforming passes again. Only a plan needs that, so a "no" needs no plug-in."""

    def __init__(
        self, task: Task, way_back: WayBack, plan_map: PlanMap, given: Iterable[LiftedPass]
    ) -> None:
        self._action_names = {name for name, _ in plan_map.actions}
        self._task = task
        self._way_back = way_back
        self._given: dict[str, list[LiftedPass]] = defaultdict(list)
        """A pass may have run several times. Its objects are then taken in their order."""
        still_to_give = [name for name, _ in way_back.passes]
        for each in given:
            if not isinstance(each, LiftedPass) or each.name not in still_to_give:
                raise UsageError(f"{each!r:.60} is no pass that has transformed this file's task")
            still_to_give.remove(each.name)
            self._given[each.name].append(each)

    @cached_property
    def transformation(self) -> Transformation:
        passes = [self._pass(name, options) for name, options in self._way_back.passes]
        settings = Settings(TERMS, level=0, passes=just(passes), needs=Keeps.SOLVABILITY)
        transformation = Driver(self._task, settings).transformation
        lost = self._action_names - {action.name for action in transformation.task.actions}
        if passes and lost:
            raise UsageError(
                f"{self._way_back.task_name} no longer has the action '{min(lost)}'; "
                "has a pass changed since the file was written?"
            )
        return transformation

    def _pass(self, name: str, options: Mapping[str, object]) -> Pass[Any]:
        if self._given[name]:
            return self._given[name].pop(0)
        if name not in PASSES.all():
            raise UsageError(
                f"the plan must be restored by the pass '{name}'; load its plug-in with --plugin"
            )
        with PASSES.running(name):
            return PASSES.get(name)(**options)


def _map_of_pddl(content: bytes, file: str) -> VariableMap:
    """Unless a pass has transformed it, the task in the file has only plans of the original."""
    if _MAP_IN_PDDL.search(content):
        return read_map(content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True), file)
    source = Source.of(file, decode_text(content))
    return VariableMap("", None, False, build_task(source, source).sources, PlanMap((), (), ()))


def _with_plan_file(no_plan: Decoded, replay: _Replay, output: Source) -> Decoded:
    task = replay.transformation.task
    plan_file = read_plan(output).for_task(task)
    validation = validate(task, plan_file.steps)
    if not validation.valid:
        message = f"this is no plan of the task that was written: {validation.reason}"
        raise InputError(plan_file.diagnostic(validation.failed_step, message))
    warnings = tuple(map(str, plan_file.warnings))
    return replace(no_plan, has_plan=True, plan=plan_file.steps, warnings=warnings)


def _with_printout(
    no_plan: Decoded, replay: _Replay, variable_map: VariableMap, output: Source
) -> Decoded:
    printed = read_output(output.text, output.name)
    if printed.verdict is None:
        message = "no verdict, such as 's cnf 1' or 's SATISFIABLE': did the solver finish?"
        if printed.gave_up:
            message = f"the solver gave up without an answer ('{printed.gave_up}')"
        raise InputError(Diagnostic(message, output.name))
    doubt = _mismatch(printed, variable_map)
    if not printed.verdict:
        return replace(no_plan, doubt=doubt)
    if variable_map.plan_map.branches:
        # There is no plan to validate, so a doubt cannot be cleared.
        _refuse_other_formula(doubt)
        return replace(no_plan, has_plan=True, state=variable_map.state(printed.values))
    found = replace(no_plan, has_plan=True, doubt=doubt)
    question, values = variable_map.question, printed.values
    if question is None:
        with _explaining_failure("plan", variable_map, values, doubt):
            return replace(
                found, plan=_valid_plan(replay.transformation.task, variable_map, values)
            )
    if question.is_strong:
        # A first move cannot be validated, so it is given only if nothing speaks against it.
        _refuse_other_formula(doubt)
        with _explaining_failure("first move", variable_map, values, doubt):
            return replace(found, first_move=_first_move(found.task, variable_map, values))
    with _explaining_failure("controller", variable_map, values, doubt):
        return replace(found, policy=_valid_policy(found.task, question, variable_map, values))


def _with_witness(
    no_plan: Decoded, replay: _Replay, variable_map: VariableMap, output: Source
) -> Decoded:
    cycles = read_witness(output.text, output.name, variable_map.inputs, variable_map.latches)
    if cycles is None:
        return no_plan
    steps: list[PlanStep] = []
    # The goal holds at the start of the last cycle, so that cycle's step is not taken.
    with suppress(SolverError):
        for cycle in cycles[:-1]:
            steps += variable_map.plan(cycle)
    task = replay.transformation.task
    plan = _valid_start(task, tuple(steps))
    if no_plan.max_cost is not None and validate(task, plan).cost > no_plan.max_cost:
        raise SolverError("this is the witness for another circuit: its plan costs too much")
    return replace(no_plan, has_plan=True, plan=plan)


def _valid_start(task: Task, steps: Plan) -> Plan:
    """The steps, or their start: a witness may go on at random once the output has been true."""
    whole = validate(task, steps)
    if whole.valid:
        return steps
    for length in range(whole.failed_step or len(steps)):
        if validate(task, steps[:length]).valid:
            return steps[:length]
    raise SolverError(
        f"the witness spells no valid plan: {whole.reason}\n"
        "  Is it for another circuit, or for one whose inputs a tool has changed?"
    )


def _mismatch(printed: Printout, variable_map: VariableMap) -> str:
    """What shows that the solver read another formula, if anything does."""
    written = variable_map.counts
    if len(written) == len(printed.counts) == 2 and written != printed.counts:
        return (
            "the solver read {:,} variables and {:,} clauses, "
            "but the formula has {:,} and {:,}".format(*printed.counts, *written)
        )
    highest = max(printed.values, default=0)
    if written and highest > written[0]:
        return f"the solver gives variable {highest:,} a value, but the formula has {written[0]:,}"
    return ""


def _refuse_other_formula(doubt: str) -> None:
    if doubt:
        raise SolverError(f"this is the output for another formula: {doubt}")


def _valid_plan(task: Task, variable_map: VariableMap, values: dict[int, bool]) -> Plan:
    plan = variable_map.plan(values)
    validation = validate(task, plan)
    if not validation.valid:
        raise SolverError(validation.reason)
    if variable_map.max_cost is not None and validation.cost > variable_map.max_cost:
        raise SolverError("its plan costs more than the formula allows")
    return plan


def _valid_policy(
    task: Task, question: PolicyQuestion, variable_map: VariableMap, values: dict[int, bool]
) -> Policy:
    # Few formulas ask for a policy.
    from qbfc.search.policies.decoding import policy_of_controller
    from qbfc.simulation.policies.validation import validate_policy

    policy = policy_of_controller(task, variable_map.plan_map, variable_map.valuation(values))
    validation = validate_policy(task, policy, question)
    if not validation.valid:
        raise SolverError(validation.reason)
    return policy


def _first_move(task: Task, variable_map: VariableMap, values: dict[int, bool]) -> PlanStep | None:
    if Simulator(task).is_at_goal():
        return None
    if not values and not variable_map.is_covered_by(values):
        raise SolverError("no move is given")
    steps = variable_map.plan(values)
    if len(steps) != 1:
        raise SolverError("the goal does not hold initially, so there must be one move")
    validation = validate(task, steps)
    if validation.failed_step:
        raise SolverError(validation.reason)
    return steps[0]


@contextmanager
def _explaining_failure(
    noun: str, variable_map: VariableMap, values: dict[int, bool], doubt: str
) -> Iterator[None]:
    """Add to a SolverError what may have kept the assignment from spelling a valid answer."""
    try:
        yield
    except SolverError as reason:
        _refuse_other_formula(doubt)
        if not values:
            raise SolverError(
                "the solver answered yes but printed no assignment; "
                "run it with an option such as --qdo or --partial-certificate"
            ) from None
        if not variable_map.is_covered_by(values):
            raise SolverError(
                f"the solver's assignment is partial and spells no valid {noun}: {reason}\n"
                "  Is this the output for another formula? If a preprocessor ran on this one, use\n"
                "  `qbfc solve --preprocessor`, which recovers the rest."
            ) from None
        raise SolverError(
            f"the solver's assignment spells no valid {noun}: {reason}\n"
            "  Is this the output for another formula?"
        ) from None


@contextmanager
def _reading(name: str) -> Iterator[BufferedReader]:
    try:
        with open(0 if name == "-" else name, "rb", closefd=name != "-") as raw:
            start = raw.peek()
            suffix = next((s for magic, s in _MAGIC.items() if start.startswith(magic)), "")
            with through_codec(raw, suffix, "rb") as stream:
                yield cast("BufferedReader", stream)
    except EOFError:
        raise InputError(Diagnostic("the compressed file is truncated", name)) from None
    except (OSError, ValueError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(Diagnostic(f"cannot read the file: {reason}", name)) from None
