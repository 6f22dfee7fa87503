"""`qbfc list`: show the passes, encodings, back ends or solvers that can be named."""

import inspect
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from qbfc.backends import aiger
from qbfc.cli import DONE, options
from qbfc.cli.display import aligned
from qbfc.cli.streams import show

_Rows = Iterator[tuple[str, ...]]
"""A table: its header, and then a row for each entry."""


def parser() -> ArgumentParser:
    description = "Show what can be named in --passes, --encoding, --emit and --solver."
    command = options.command_parser("list", description, "  qbfc list passes --plugin my_pass.py")
    command.add_argument("kind", choices=_TABLES)
    options.add_plugins(command)
    return command


def run(arguments: Namespace) -> int:
    options.load_plugins(arguments)
    rows = list(_TABLES[arguments.kind]())
    show("\n".join(aligned(rows)))
    return DONE


def _passes() -> _Rows:
    from qbfc.pipeline.registry import PASSES
    from qbfc.pipeline.specification import options_of

    yield "name", "IR", "keeps", "options", "purpose"
    for name, pass_ in PASSES.all().items():
        defaults = [f"{key}={str(value).lower()}" for key, value in options_of(pass_).items()]
        purpose, _, _ = (inspect.getdoc(pass_) or "").partition("\n")
        yield name, pass_.ir, str(pass_.keeps), " ".join(defaults), purpose


def _encodings() -> _Rows:
    from qbfc.pipeline.registry import ENCODINGS

    yield "name", "quantifiers", "description"
    for name, encoding in ENCODINGS.all().items():
        yield name, _yes_or_no(encoding.quantifiers), encoding.description


def _backends() -> _Rows:
    from qbfc.pipeline.registry import BACKENDS

    yield "name", "suffixes", "quantifiers", "description"
    if aiger.FORMAT not in BACKENDS.all():
        yield aiger.FORMAT, " ".join(aiger.SUFFIXES), "no", aiger.DESCRIPTION
    for name, backend in BACKENDS.all().items():
        yield name, " ".join(backend.suffixes), _yes_or_no(backend.quantifiers), backend.description


def _solvers() -> _Rows:
    from qbfc.backends.solvers.catalogue import PREPROCESSORS, all_solvers
    from qbfc.pipeline.solver_choice import (
        AUTO_SOLVER,
        BDD_SOLVER,
        DEFAULT_SOLVER,
        registered_solvers,
    )

    yield "name", "role", "reads", "status"
    yield AUTO_SOLVER, "solver", "dimacs", f"installed: {DEFAULT_SOLVER}, with BDDs beside it"
    yield BDD_SOLVER, "solver", "constraints", "installed"
    # A plug-in's solver hides a built-in one of the same name.
    solvers = {solver.name: solver for solver in (*all_solvers(), *registered_solvers())}
    for role, tools in (("solver", solvers.values()), ("preprocessor", PREPROCESSORS)):
        for tool in tools:
            status = "installed" if tool.is_installed() else f"missing: {tool.installation}"
            yield tool.name, role, tool.format, status


def _yes_or_no(answer: bool) -> str:
    return "yes" if answer else "no"


_TABLES = {"passes": _passes, "encodings": _encodings, "backends": _backends, "solvers": _solvers}
