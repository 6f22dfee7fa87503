"""From a solver run made elsewhere to a validated plan."""

import lzma
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase

from qbfc.backends.solvers.output import read_output
from qbfc.backends.variable_map import VariableMap, read_map
from qbfc.files import through_codec
from qbfc.frontends.pddl import parse_task
from qbfc.frontends.text import FilePath, Source, decode_text
from qbfc.ir.diagnostics import Diagnostic, InputError, SolverError
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.planning.validation import validate

_MAGIC = {b"\x1f\x8b": ".gz", b"\xfd7zXZ": ".xz", b"BZh": ".bz2"}


@dataclass(frozen=True)
class Decoded:
    task: Task
    plan: Plan | None
    """None if the solver answered that there is no plan of at most (or exactly) `bound` steps."""
    bound: int
    exact: bool
    encoding: str


def decode(formula: FilePath, solver_output: FilePath) -> Decoded:
    """Either file may be compressed, and "-" is standard input."""
    formula, solver_output = os.fspath(formula), os.fspath(solver_output)
    with _reading(formula) as stream:
        variable_map = read_map(stream, formula)
    with _reading(solver_output) as stream:
        source = Source.of(solver_output, decode_text(stream.read()))
    printed = read_output(source.text, source.name)
    if printed.verdict is None:
        message = "no verdict, such as 's cnf 1' or 's SATISFIABLE': did the solver finish?"
        raise InputError(Diagnostic(message, solver_output))
    if len(variable_map.sources) != 2:
        raise InputError(Diagnostic("the formula holds no PDDL to check a plan against", formula))
    task = parse_task(*variable_map.sources)
    plan = _valid_plan(task, variable_map, printed.values) if printed.verdict else None
    return Decoded(task, plan, variable_map.bound, variable_map.exact, variable_map.encoding)


def _valid_plan(task: Task, variable_map: VariableMap, values: dict[int, bool]) -> Plan:
    try:
        plan = variable_map.plan(values)
    except SolverError as error:
        reason = str(error)
    else:
        validation = validate(task, plan)
        if validation.valid:
            return plan
        reason = validation.reason
    if not values:
        raise SolverError(
            "the solver answered yes but printed no assignment; "
            "run it with an option such as --qdo or --partial-certificate"
        )
    if not variable_map.is_covered_by(values):
        raise SolverError(
            f"the solver's assignment is partial and spells no valid plan: {reason}\n"
            "  If a preprocessor ran, use `qbfc solve --preprocessor`, which recovers the rest."
        )
    raise SolverError(
        f"the solver's assignment spells no valid plan: {reason}\n"
        "  Is the output for this very formula, with no preprocessor in between?"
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
