"""`qbfc list`"""

import inspect
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from qbfc.cli import options
from qbfc.cli.display import table
from qbfc.cli.exit_codes import DONE
from qbfc.cli.streams import show

_Rows = Iterator[tuple[str, ...]]


def parser() -> ArgumentParser:
    description = "Show what can be named in --passes, --encoding, --emit and --solver."
    result = options.command_parser("list", description, "  qbfc list passes --plugin my_pass.py")
    result.add_argument("kind", choices=_KINDS)
    options.add_plugins(result)
    return result


def run(arguments: Namespace) -> int:
    options.load_plugins(arguments)
    show("\n".join(table([*_KINDS[arguments.kind]()])))
    return DONE


def _passes() -> _Rows:
    from qbfc.pipeline.registry import PASSES
    from qbfc.pipeline.specification import options_of

    yield "name", "IR", "keeps", "options", "purpose"
    for name, own in PASSES.all().items():
        settings = " ".join(f"{key}={str(value).lower()}" for key, value in options_of(own).items())
        yield name, own.ir, str(own.keeps), settings, (inspect.getdoc(own) or "").partition("\n")[0]


def _encodings() -> _Rows:
    from qbfc.pipeline.registry import ENCODINGS

    yield "name", "quantifiers", "description"
    for name, encoding in ENCODINGS.all().items():
        yield name, "yes" if encoding.quantifiers else "no", encoding.description


def _backends() -> _Rows:
    from qbfc.pipeline.registry import BACKENDS

    yield "name", "suffixes", "quantifiers", "description"
    for name, backend in BACKENDS.all().items():
        yield (
            name,
            " ".join(backend.suffixes),
            "yes" if backend.quantifiers else "no",
            backend.description,
        )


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
    solvers = {solver.name: solver for solver in (*all_solvers(), *registered_solvers())}
    for role, tools in (("solver", solvers.values()), ("preprocessor", PREPROCESSORS)):
        for tool in tools:
            status = "installed" if tool.is_installed() else f"missing: {tool.installation}"
            yield tool.name, role, tool.format, status


_KINDS = {"passes": _passes, "encodings": _encodings, "backends": _backends, "solvers": _solvers}
