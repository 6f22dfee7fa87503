"""`qbfc [compile] DOMAIN PROBLEM -k N`: write a formula, or one of the IRs on the way to it."""

import gc
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import qbfc
from qbfc.backends import aiger
from qbfc.backends.files import COMPRESSION_SUFFIXES, check_writable, write_atomically
from qbfc.cli import COMMANDS, DONE, options, values
from qbfc.cli.display import aligned, show_phases, sizes_text
from qbfc.cli.streams import note, write
from qbfc.ir.diagnostics import UsageError
from qbfc.processes.garbage import collector_paused, leave_to_collector

_EXAMPLES = """\
  qbfc domain.pddl problem.pddl -k 5 > task.qcir
  qbfc domain.pddl problem.pddl -k 5 -o task.qdimacs.gz
  qbfc domain.pddl problem.pddl -k 4..12 -o 'out/{k}.qcir'
  qbfc domain.pddl problem.pddl --emit constraints
  qbfc solve domain.pddl problem.pddl

exit codes: 0 done, 1 failure, 2 bad input, 3 the answer is no, 4 a limit was reached"""


_BOUND_MARK = "{k}"
"""Stands for the bound in the name after -o."""


def parser() -> ArgumentParser:
    # This is also the help of plain `qbfc --help`, so it lists the other commands.
    overview = aligned([(f"  qbfc {name}", purpose) for name, purpose in COMMANDS.items()])
    description = "\n".join(["Compile a planning task to QBF or SAT.", "", "commands:", *overview])
    command = options.command_parser("", description, _EXAMPLES)
    add = command.add_argument
    options.add_task(command)
    add(
        "-k",
        dest="bounds",
        metavar="N",
        type=values.one_or_more_bounds,
        default=[],
        help="ask for at most N steps, moves (--strong) or nodes (--policy); "
        "with 4..12, write a formula for each",
    )
    add("--exact", action="store_true", help="ask for exactly N steps")
    add("--parallel", action="store_true", help="let a step hold several ground actions (∃-step)")
    add("--max-cost", metavar="C", help="ask for a plan that also costs at most C")
    add(
        "--count", action="store_true", help="for model counters: one projected model for each plan"
    )
    options.add_question(command)
    add("--legend", action="store_true", help="say in comments what each variable stands for")
    add(
        "--emit",
        metavar="FORMAT",
        help="qcir (default), qdimacs, dimacs, aiger, dot, pddl; "
        "or lifted, constraints, circuit or invariants",
    )
    add(
        "-o",
        dest="output",
        metavar="FILE",
        help="write here; the name implies format and compression, and {k} stands for the bound",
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
    _check_output_name(output, arguments.bounds)
    task = options.load_task(arguments)
    keywords = options.keywords_for(qbfc.compile, arguments)
    keywords["emit"] = emit
    # The largest formula comes first, so that one too large is refused before any is written.
    compiled = qbfc.compile(task, max(arguments.bounds, default=None), **keywords)
    leave_to_collector(compiled)
    show_phases(compiled.stats, with_stats=arguments.stats, dump_after=arguments.dump_after)
    inputs = options.input_files(arguments)
    if output is not None and _BOUND_MARK in output:
        _write_family(compiled, arguments, inputs)
        return DONE
    _describe(compiled, with_stats=arguments.stats)
    if output is None:
        write(sys.stdout, compiled.chunks())
    else:
        write_atomically(output, compiled.chunks(), inputs)
    return DONE


def _check_output_name(output: str | None, bounds: Sequence[int]) -> None:
    has_mark = output is not None and _BOUND_MARK in output
    if len(bounds) > 1 and not has_mark:
        raise UsageError(
            "several bounds need a file each: give -o a name with {k} in it, such as 'out/{k}.qcir'"
        )
    if has_mark and not bounds:
        raise UsageError("{k} in the name after -o stands for the bound, so it needs -k")


def _write_family(largest: "qbfc.Compiled", arguments: Namespace, inputs: Sequence[str]) -> None:
    """Write a file for each bound, given the formula for the last. Missing folders are made."""
    paths = {bound: arguments.output.replace(_BOUND_MARK, str(bound)) for bound in arguments.bounds}
    for path in paths.values():
        if os.path.exists(path):
            check_writable(path, inputs)
    for bound, path in paths.items():
        formula = largest
        if bound != arguments.bounds[-1]:
            # The collector is off, and the formula before this one has cycles.
            gc.collect(generation=0)
            formula = largest.with_bound(bound)
            show_phases(formula.stats, with_stats=False, dump_after=())
        _describe(formula, with_stats=arguments.stats, prefix=f"k = {bound}: ")
        # If the folder cannot be made, writing the file says so.
        with suppress(OSError):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, formula.chunks(), inputs)


def _describe(compiled: "qbfc.Compiled", *, with_stats: bool, prefix: str = "") -> None:
    """Show the notes on an output, and with `--stats` a formula's size."""
    if with_stats:
        sizes = compiled.sizes()  # Empty for an IR.
        if sizes:
            note(prefix + sizes_text(sizes))
    for line in compiled.notes:
        note(f"qbfc: note: {prefix}{line}")


def _format_implied_by(output: str | None) -> str:
    """Name the back end that a file's suffix stands for, such as `dimacs` for `task.cnf.gz`."""
    all_suffixes = Path(output or "").suffixes
    suffixes = [suffix for suffix in all_suffixes if suffix.lower() not in COMPRESSION_SUFFIXES]
    if suffixes:
        from qbfc.pipeline.registry import BACKENDS

        suffix = suffixes[-1]
        # Looking for installed plug-ins takes a tenth of a small run, so it comes second.
        for backends in (BACKENDS.loaded, BACKENDS.all):
            for name, backend in sorted(backends().items()):
                if suffix.lower() in backend.suffixes:
                    return name
        if suffix.lower() in aiger.SUFFIXES:
            return aiger.FORMAT
        if suffix.lower() == ".pddl":
            return "pddl"
        note(f"qbfc: warning: '{suffix}' names no format or compression; writing QCIR")
    return "qcir"
