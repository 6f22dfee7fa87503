"""From a solver run that was made elsewhere to a validated plan.

The formula's comments hold its variable map and its PDDL, so no other file is needed.
"""

import lzma
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from io import BufferedIOBase

from qbfc.backends.aiger.witness import read_witness
from qbfc.backends.files import through_codec
from qbfc.backends.solvers.output import Printout, read_output
from qbfc.backends.variable_map.reading import KnownState, VariableMap, read_map
from qbfc.frontends.pddl import parse_task
from qbfc.frontends.text import Source, decode_text
from qbfc.ir.diagnostics import Diagnostic, FilePath, InputError, SolverError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.simulation.validation import validate

_MAGIC = {b"\x1f\x8b": ".gz", b"\xfd7zXZ": ".xz", b"BZh": ".bz2"}


@dataclass(frozen=True)
class Decoded:
    """What a solver's output says about the task that a formula was made from."""

    task: Task
    has_plan: bool
    """Whether the solver found a plan of at most (or exactly) `bound` steps."""
    plan: Plan | None
    """The validated plan. None if there is none, or if one answer cannot hold it."""
    bound: int | None
    """None for an AIGER file, which asks for a plan of any length."""
    exact: bool
    encoding: str
    trusted: tuple[str, ...]
    """The sources of the unproved invariants on which a "no" rests."""
    max_cost: Fraction | None = None
    """The bound on the cost that an AIGER file was made with."""
    doubt: str = ""
    """What suggests that the output is for another formula, if anything does."""
    state: KnownState | None = None
    """Where the steps lie under ∀ variables, the state on the plan's way that the answer holds."""

    def __repr__(self) -> str:
        length = None if self.plan is None else len(self.plan)
        return f"<Decoded: has_plan={self.has_plan}, length={length}, bound={self.bound}>"


def decode(formula: FilePath, solver_output: FilePath) -> Decoded:
    """Read a solver's output for a formula, or a model checker's for an AIGER file.

    Either file may be compressed, and "-" is standard input.
    """
    formula, solver_output = os.fspath(formula), os.fspath(solver_output)
    with _reading(formula) as stream:
        variable_map = read_map(stream, formula)
    with _reading(solver_output) as stream:
        output = Source.of(solver_output, decode_text(stream.read()))
    if len(variable_map.sources) != 2:
        raise InputError(Diagnostic("the formula holds no PDDL to check a plan against", formula))
    no_plan = Decoded(
        task=parse_task(*variable_map.sources),
        has_plan=False,
        plan=None,
        bound=variable_map.bound,
        exact=variable_map.exact,
        encoding=variable_map.encoding,
        trusted=variable_map.trusted,
        max_cost=variable_map.max_cost,
    )
    if variable_map.bound is None:
        return _with_witness(no_plan, variable_map, output)
    return _with_printout(no_plan, variable_map, output)


def _with_printout(no_plan: Decoded, variable_map: VariableMap, output: Source) -> Decoded:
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
    plan = _valid_plan(no_plan.task, variable_map, printed.values, doubt)
    return replace(no_plan, has_plan=True, plan=plan, doubt=doubt)


def _with_witness(no_plan: Decoded, variable_map: VariableMap, output: Source) -> Decoded:
    cycles = read_witness(output.text, output.name, variable_map.inputs, variable_map.latches)
    if cycles is None:
        return no_plan
    steps: list[PlanStep] = []
    # The goal holds at the start of the last cycle, so that cycle's step is not taken.
    with suppress(SolverError):
        for cycle in cycles[:-1]:
            steps += variable_map.plan(cycle)
    plan = _valid_start(no_plan.task, tuple(steps))
    if no_plan.max_cost is not None and validate(no_plan.task, plan).cost > no_plan.max_cost:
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


def _valid_plan(task: Task, variable_map: VariableMap, values: dict[int, bool], doubt: str) -> Plan:
    try:
        plan = variable_map.plan(values)
    except SolverError as error:
        reason = str(error)
    else:
        validation = validate(task, plan)
        if validation.valid:
            return plan
        reason = validation.reason
    _refuse_other_formula(doubt)
    if not values:
        raise SolverError(
            "the solver answered yes but printed no assignment; "
            "run it with an option such as --qdo or --partial-certificate"
        )
    if not variable_map.is_covered_by(values):
        raise SolverError(
            f"the solver's assignment is partial and spells no valid plan: {reason}\n"
            "  Is this the output for another formula? If a preprocessor ran on this one, use\n"
            "  `qbfc solve --preprocessor`, which recovers the rest."
        )
    raise SolverError(
        f"the solver's assignment spells no valid plan: {reason}\n"
        "  Is this the output for another formula?"
    )


@contextmanager
def _reading(name: str) -> Iterator[BufferedIOBase]:
    try:
        with open(0 if name == "-" else name, "rb", closefd=name != "-") as raw:
            start = raw.peek()
            suffix = next((s for magic, s in _MAGIC.items() if start.startswith(magic)), "")
            with through_codec(raw, suffix, "rb") as stream:
                yield stream
    except EOFError:
        raise InputError(Diagnostic("the compressed file is truncated", name)) from None
    except (OSError, ValueError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(Diagnostic(f"cannot read the file: {reason}", name)) from None
