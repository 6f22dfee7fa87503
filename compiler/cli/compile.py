"""`qbfc [compile] DOMAIN PROBLEM -k N`: write a formula, or one of the IRs on the way to it."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import qbfc
from qbfc.backends import aiger
from qbfc.backends.files import COMPRESSION_SUFFIXES, write_atomically
from qbfc.cli import options, values
from qbfc.cli.commands import COMMANDS
from qbfc.cli.display import aligned, show_phases, sizes_text
from qbfc.cli.exit_codes import DONE
from qbfc.cli.streams import note, write
from qbfc.ir.diagnostics import UsageError
from qbfc.processes.garbage import collector_paused

_EXAMPLES = """\
  qbfc domain.pddl problem.pddl -k 5 > task.qcir
  qbfc domain.pddl problem.pddl -k 5 -o task.qdimacs.gz
  qbfc domain.pddl problem.pddl --emit constraints
  qbfc solve domain.pddl problem.pddl

exit codes: 0 done, 1 failure, 2 bad input, 3 the answer is no, 4 a limit was reached"""


def parser() -> ArgumentParser:
    # This is also the help of plain `qbfc --help`, so it lists the other commands.
    overview = aligned([(f"  qbfc {name}", purpose) for name, purpose in COMMANDS.items()])
    description = "\n".join(["Compile a planning task to QBF or SAT.", "", "commands:", *overview])
    command = options.command_parser("", description, _EXAMPLES)
    add = command.add_argument
    options.add_task(command)
    add("-k", metavar="N", type=values.at_least(0), help="ask for a plan of at most N steps")
    add("--exact", action="store_true", help="ask for exactly N steps")
    add("--parallel", action="store_true", help="let a step hold several ground actions (∃-step)")
    add("--max-cost", metavar="C", help="ask for a plan that also costs at most C")
    add(
        "--count", action="store_true", help="for model counters: one projected model for each plan"
    )
    add("--legend", action="store_true", help="say in comments what each variable stands for")
    add(
        "--emit",
        metavar="FORMAT",
        help="qcir (default), qdimacs, dimacs, aiger, dot, "
        "lifted, constraints, circuit or invariants",
    )
    add(
        "-o",
        dest="output",
        metavar="FILE",
        help="write here; the name implies format and compression",
    )
    options.add_pipeline(command)
    add("--version", action="version", version=f"qbfc {qbfc.__version__}")
    return command


@collector_paused()
def run(arguments: Namespace) -> int:
    options.load_plugins(arguments)
    output = None if arguments.output == "-" else arguments.output
    emit = arguments.emit or _format_implied_by(output)
    if emit == aiger.FORMAT and output is None and sys.stdout.isatty():
        raise UsageError("aiger is binary, so it is not written to a terminal; give -o FILE.aig")
    task = options.load_task(arguments)
    compiled = qbfc.compile(
        task,
        arguments.k,
        emit=emit,
        encoding=arguments.encoding,
        level=arguments.level,
        passes=arguments.passes,
        exact=arguments.exact,
        parallel=arguments.parallel,
        dump_after=arguments.dump_after,
        invariants=arguments.invariants,
        legend=arguments.legend,
        count=arguments.count,
        max_cost=arguments.max_cost,
    )
    show_phases(compiled.stats, with_stats=arguments.stats, dump_after=arguments.dump_after)
    if arguments.stats:
        sizes = compiled.sizes()  # Empty for an IR.
        if sizes:
            note(sizes_text(sizes))
    for line in compiled.notes:
        note(f"qbfc: note: {line}")
    if output is None:
        write(sys.stdout, compiled.chunks())
    else:
        write_atomically(output, compiled.chunks(), options.input_files(arguments))
    return DONE


def _format_implied_by(output: str | None) -> str:
    """Name the back end that a file's suffix stands for, such as `dimacs` for `task.cnf.gz`."""
    from qbfc.pipeline.registry import BACKENDS

    all_suffixes = Path(output or "").suffixes
    suffixes = [suffix for suffix in all_suffixes if suffix.lower() not in COMPRESSION_SUFFIXES]
    if suffixes:
        suffix = suffixes[-1]
        for name, backend in BACKENDS.all().items():
            if suffix.lower() in backend.suffixes:
                return name
        if suffix.lower() in aiger.SUFFIXES:
            return aiger.FORMAT
        note(f"qbfc: warning: '{suffix}' names no format or compression; writing QCIR")
    return "qcir"
