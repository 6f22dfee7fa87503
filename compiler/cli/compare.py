"""`qbfc compare`: run configurations on tasks, or read stored results, and report on them."""

import gc
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qbfc.cli import options, values
from qbfc.cli.exit_codes import BAD_USAGE, DONE, FAILED, LIMIT
from qbfc.cli.progress import ProgressDisplay
from qbfc.cli.streams import note, show
from qbfc.comparison import configurations
from qbfc.comparison.cluster import on_cluster
from qbfc.comparison.configurations import Configuration
from qbfc.comparison.contradictions import find_contradictions
from qbfc.comparison.experiment import Experiment
from qbfc.comparison.journal import latest_records
from qbfc.comparison.record import Record
from qbfc.comparison.reports import page, terminal
from qbfc.comparison.reports.outputs import Outputs
from qbfc.comparison.sweep import Performer, on_cores, sweep
from qbfc.comparison.tasks import TaskEntry, collect
from qbfc.frontends.text import read_source
from qbfc.ir.diagnostics import UsageError
from qbfc.pipeline.registry import Plugin
from qbfc.pipeline.solver_choice import BDD_SOLVER

_EXAMPLES = """\
  qbfc compare domain.pddl problem.pddl -k 1-8 --sizes-only
  qbfc compare blocks/ gripper/ --time-limit 10 --results runs.jsonl --html report.html
  qbfc compare tasks.tsv --encoding auto --passes '' --passes -landmarks --jobs 4
  qbfc compare runs.jsonl --csv runs.csv

exit codes: 0 done, 1 a contradiction or a failed run, 2 bad input, 4 interrupted"""

_RESULTS_SUFFIX = ".jsonl"


def parser() -> ArgumentParser:
    description = "Run every configuration on every task, and check that their answers agree."
    command = options.command_parser("compare", description, _EXAMPLES)
    add = command.add_argument
    add("paths", metavar="PATH", nargs="+", help="DOMAIN PROBLEM, folders, task lists or results")
    add(
        "--select",
        metavar="REGEX",
        type=values.regular_expression,
        help="only tasks whose name matches",
    )

    group = command.add_argument_group("configurations (repeat an option for alternatives)")
    add = partial(group.add_argument, action="append", default=[])
    add("--encoding", metavar="E,E", help="default: qbf,ground,terms,direct")
    add("-O", dest="level", type=int, choices=(0, 1, 2), help="default: 2")
    add("--passes", metavar="SPEC", help="as for solve; '' keeps the level's own passes")
    add("--solver", metavar="NAME", help="QBF solvers go with qbf, SAT solvers with the others")
    add("--preprocessor", metavar="NAME", help="bloqqer, none, or FORMAT:COMMAND with {file}")
    add("--invariants", metavar="FILE", help="as for solve; '' is the alternative without")
    options.add_plugins(command)

    add = command.add_argument_group("runs").add_argument
    add("-k", metavar="BOUNDS", type=values.bounds, help="such as 4 or 1-5,8; without -k, search")
    add("--exact", action="store_true", help="ask for exactly k steps")
    add("--satisficing", action="store_true", help="search for any plan")
    add("--cheapest", action="store_true", help="search for a plan of the least cost")
    add("--sizes-only", action="store_true", help="measure the formulas, and solve nothing")
    add("--no-sizes", action="store_true", help="solve, and do not measure the formulas")
    add("--time-limit", metavar="S", type=values.seconds, default=60.0, help="default: 60")
    add("--memory-limit", metavar="M", type=values.megabytes, default=4096.0, help="default: 4G")
    add("--jobs", metavar="N", type=values.at_least(1), default=1, help="do N runs at once")
    add("--scheduler", metavar="ADDRESS", help="do the runs on this Dask cluster")

    add = command.add_argument_group("output").add_argument
    add("--results", metavar="FILE.jsonl", help="append each result here, and resume from it")
    add("--csv", metavar="FILE", type=values.output_file, help="write a row for each run")
    add("--html", metavar="FILE", type=values.output_file, help="write a report with plots")
    add("--latex", metavar="FILE", type=values.output_file, help="write the coverage table")
    add("--markdown", metavar="FILE", type=values.output_file, help="write the coverage table")
    add("--plots", metavar="FOLDER", type=values.output_file, help="write each plot as PDF and SVG")
    return command


def run(arguments: Namespace) -> int:
    gc.enable()  # The entry point has switched it off, but a sweep may take hours.
    if any(path.endswith(_RESULTS_SUFFIX) for path in arguments.paths):
        return _report(arguments, _stored_records(arguments), inputs=arguments.paths)
    return _run_sweep(arguments)


def _run_sweep(arguments: Namespace) -> int:
    # A sweep may take hours, so every mistake that can be found is found before the first run.
    _check_options(arguments)
    options.load_plugins(arguments)
    tasks = collect(arguments.paths, arguments.select)
    chosen = _configurations(arguments, tasks)
    inputs = [*arguments.paths, *arguments.plugin, *_invariant_files(arguments)]
    for task in tasks:
        inputs += [str(task.domain), str(task.problem)]
    _check_outputs(arguments, inputs)

    experiment = _experiment(arguments)
    performer: Performer
    if arguments.scheduler:
        performer = partial(on_cluster, experiment.job, arguments.scheduler)
    else:
        configurations.require_installed(chosen)
        performer = partial(on_cores, experiment.perform, arguments.jobs)
    runs = experiment.runs(tasks, chosen)
    records = sweep(runs, performer, ProgressDisplay(), arguments.results)

    exit_code = _report(arguments, records, inputs) if records else DONE
    if len(records) < len(runs):
        advice = "; the same command resumes" if arguments.results else ""
        note(f"interrupted after {len(records)} of {len(runs)} runs{advice}")
        if exit_code == DONE:
            return LIMIT
    return exit_code


def _check_options(arguments: Namespace) -> None:
    """Refuse options that do not go together."""
    has_bounds = bool(arguments.k)
    if has_bounds and arguments.satisficing:
        raise UsageError("--satisficing searches, so it does not go with -k")
    if arguments.cheapest and (has_bounds or arguments.satisficing):
        raise UsageError("--cheapest is a search of its own")
    if has_bounds and BDD_SOLVER in arguments.solver:
        raise UsageError("BDDs search, so they do not go with -k")
    if arguments.exact and not has_bounds:
        raise UsageError("--exact needs bounds: give -k")
    if arguments.sizes_only and not has_bounds:
        raise UsageError("--sizes-only needs bounds: give -k")
    if arguments.sizes_only and (arguments.solver or arguments.preprocessor or arguments.no_sizes):
        raise UsageError("--sizes-only takes no solver, preprocessor or --no-sizes")
    if arguments.scheduler and arguments.jobs > 1:
        raise UsageError("with --scheduler, the cluster sets the --jobs")
    if arguments.results is not None and not arguments.results.endswith(_RESULTS_SUFFIX):
        raise UsageError(f"the name of the results file must end in {_RESULTS_SUFFIX}")


def _outputs(arguments: Namespace) -> Outputs:
    return Outputs(
        csv=arguments.csv,
        html=arguments.html,
        latex=arguments.latex,
        markdown=arguments.markdown,
        plots=arguments.plots,
    )


def _check_outputs(arguments: Namespace, inputs: Sequence[str]) -> None:
    _outputs(arguments).check(arguments.results, inputs)
    if arguments.html and not page.can_plot():
        note(page.NO_PLOTS)


def _invariant_files(arguments: Namespace) -> list[str]:
    """List the files after --invariants, less the empty name that stands for none."""
    return [path for path in arguments.invariants if path]


def _encodings(arguments: Namespace) -> list[str]:
    if arguments.encoding:
        return [name.strip() for names in arguments.encoding for name in names.split(",")]
    if arguments.sizes_only:
        return list(configurations.DEFAULT_ENCODINGS)
    encodings = configurations.default_encodings(arguments.solver)
    if not arguments.solver and not any(map(configurations.has_forall, encodings)):
        note("leaving out the qbf encoding: no QBF solver is installed")
    return encodings


def _configurations(arguments: Namespace, tasks: Sequence[TaskEntry]) -> list[Configuration]:
    """Combine the alternatives of all options, wherever they fit together."""
    pipelines = configurations.pipelines(
        _encodings(arguments),
        levels=arguments.level or [configurations.DEFAULT_LEVEL],
        specs=arguments.passes or [""],
        exact=arguments.exact,
    )
    files = dict.fromkeys(arguments.invariants or [""])
    unpaired = [pipeline._replace(invariants=file) for pipeline in pipelines for file in files]
    if arguments.sizes_only:
        return unpaired
    # A search can solve a conformant task by SAT, but its formula for a bound always has a ∀.
    is_all_quantified = bool(arguments.k) and all(task.is_conformant() for task in tasks)
    return configurations.with_solvers(
        unpaired,
        arguments.solver,
        arguments.preprocessor,
        is_quantified=lambda encoding: is_all_quantified or configurations.has_forall(encoding),
    )


def _mode(arguments: Namespace) -> str:
    if arguments.k:
        return "exact" if arguments.exact else "at-most"
    if arguments.satisficing:
        return "satisficing"
    return "cheapest" if arguments.cheapest else "shortest"


def _experiment(arguments: Namespace) -> Experiment:
    return Experiment(
        time_limit=arguments.time_limit,
        memory_limit=arguments.memory_limit,
        mode=_mode(arguments),
        bounds=arguments.k or [None],
        with_sizes=not arguments.no_sizes,
        plugins=tuple(Plugin(path, Path(path).read_bytes()) for path in arguments.plugin),
        invariants={path: read_source(path) for path in _invariant_files(arguments)},
        command=arguments.command,
    )


def _stored_records(arguments: Namespace) -> list[Record]:
    """Read the results files that stand in place of tasks."""
    # Nothing runs, so an option that shapes runs would be ignored. It is refused instead.
    defaults = vars(parser().parse_args(["PATH"]))
    given = {name for name, default in defaults.items() if getattr(arguments, name) != default}
    allowed = {"paths", "select", *Outputs._fields}
    has_tasks = not all(path.endswith(_RESULTS_SUFFIX) for path in arguments.paths)
    if has_tasks or not given <= allowed:
        raise UsageError(
            "results files go only with --select and the reports, such as --csv and --html; "
            "to resume a sweep, repeat its command with --results"
        )
    _check_outputs(arguments, arguments.paths)
    records = latest_records(arguments.paths, arguments.select)
    if not records:
        raise UsageError("there is no result to show")
    return records


def _report(arguments: Namespace, records: Sequence[Record], inputs: Sequence[str]) -> int:
    """Write the report files, show the tables, and return the exit code that the records earn."""
    contradictions = find_contradictions(records)
    _outputs(arguments).write(records, contradictions, inputs)
    show("\n".join(terminal.table_lines(records)))
    for line in terminal.trouble_lines(records, contradictions):
        note(line)
    statuses = {record.status for record in records}
    if contradictions or "error" in statuses:
        return FAILED
    return BAD_USAGE if "bad-input" in statuses else DONE
