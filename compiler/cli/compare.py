"""`qbfc compare`"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qbfc.cli import options
from qbfc.cli.exit_codes import BAD_USAGE, DONE, FAILED, LIMIT
from qbfc.cli.streams import note, show
from qbfc.comparison import configurations, page, report
from qbfc.comparison.cluster import on_cluster
from qbfc.comparison.contradictions import find_contradictions
from qbfc.comparison.experiment import Experiment
from qbfc.comparison.outputs import Outputs
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import Performer, on_cores, sweep
from qbfc.comparison.tasks import collect, name_pattern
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
_MOST_BOUNDS = 10_000


def parser() -> ArgumentParser:
    description = "Run every configuration on every task, and check that their answers agree."
    result = options.command_parser("compare", description, _EXAMPLES)
    add = result.add_argument
    add("paths", metavar="PATH", nargs="+", help="DOMAIN PROBLEM, folders, task lists or results")
    add("--select", metavar="REGEX", type=name_pattern, help="only tasks whose name matches")

    group = result.add_argument_group("configurations (repeat an option for alternatives)")
    many = partial(group.add_argument, action="append", default=[])
    many("--encoding", metavar="E,E", help="default: qbf,ground,terms,direct")
    many("-O", dest="level", type=int, choices=(0, 1, 2), help="default: 2")
    many("--passes", metavar="SPEC", help="as for solve; '' keeps the level's own passes")
    many("--solver", metavar="NAME", help="QBF solvers go with qbf, SAT solvers with the others")
    many("--preprocessor", metavar="NAME", help="bloqqer, none, or FORMAT:COMMAND with {file}")
    many("--invariants", metavar="FILE", help="as for solve; '' is the alternative without")
    options.add_plugins(result)

    add = result.add_argument_group("runs").add_argument
    add("-k", metavar="BOUNDS", type=_bounds, help="such as 4 or 1-5,8; without -k, search")
    add("--exact", action="store_true", help="ask for exactly k steps")
    add("--satisficing", action="store_true", help="search for any plan")
    add("--cheapest", action="store_true", help="search for a plan of the least cost")
    add("--sizes-only", action="store_true", help="measure the formulas, and solve nothing")
    add("--no-sizes", action="store_true", help="solve, and do not measure the formulas")
    add("--time-limit", metavar="S", type=options.seconds, default=60.0, help="default: 60")
    add("--memory-limit", metavar="M", type=options.megabytes, default=4096.0, help="default: 4G")
    add("--jobs", metavar="N", type=options.at_least(1), default=1, help="do N runs at once")
    add("--scheduler", metavar="ADDRESS", help="do the runs on this Dask cluster")

    add = result.add_argument_group("output").add_argument
    add("--results", metavar="FILE.jsonl", help="append each result here, and resume from it")
    add("--csv", metavar="FILE", type=options.output_file, help="write a row for each run")
    add("--html", metavar="FILE", type=options.output_file, help="write a report with plots")
    add("--latex", metavar="FILE", type=options.output_file, help="write the coverage table")
    add("--markdown", metavar="FILE", type=options.output_file, help="write the coverage table")
    add(
        "--plots", metavar="FOLDER", type=options.output_file, help="write each plot as PDF and SVG"
    )
    return result


def run(arguments: Namespace) -> int:
    if any(path.endswith(_RESULTS_SUFFIX) for path in arguments.paths):
        return _report(arguments, _stored(arguments), arguments.paths)
    _check_options(arguments)
    options.load_plugins(arguments)
    chosen = _configurations(arguments)
    entries = collect(arguments.paths, arguments.select)
    inputs = [*arguments.paths, *arguments.plugin, *filter(None, arguments.invariants)]
    inputs += (str(file) for entry in entries for file in (entry.domain, entry.problem))
    _check_outputs(arguments, inputs)
    experiment = _experiment(arguments)
    performer: Performer = partial(on_cores, experiment.perform, arguments.jobs)
    if arguments.scheduler:
        performer = partial(on_cluster, experiment.job, arguments.scheduler)
    else:
        configurations.require_installed(chosen)
    runs = experiment.runs(entries, chosen)
    records = sweep(runs, performer, arguments.results)
    code = _report(arguments, records, inputs) if records else DONE
    if len(records) < len(runs):
        advice = "; the same command resumes" if arguments.results else ""
        note(f"interrupted after {len(records)} of {len(runs)} runs{advice}")
        return code or LIMIT
    return code


def _bounds(text: str) -> list[int]:
    bounds = set[int]()
    for part in text.split(","):
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part.strip())
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not 0 < len(span) <= _MOST_BOUNDS:
            raise ArgumentTypeError(f"expected bounds such as 4 or 1-5,8, not '{text}'")
        bounds.update(span)
    return sorted(bounds)


def _check_options(given: Namespace) -> None:
    solves = given.solver or given.preprocessor or given.no_sizes
    for is_wrong, reason in (
        (given.k and given.satisficing, "--satisficing searches, so it does not go with -k"),
        (given.cheapest and (given.k or given.satisficing), "--cheapest is a search of its own"),
        (given.k and BDD_SOLVER in given.solver, "BDDs search, so they do not go with -k"),
        (given.exact and not given.k, "--exact needs bounds: give -k"),
        (given.sizes_only and not given.k, "--sizes-only needs bounds: give -k"),
        (given.sizes_only and solves, "--sizes-only takes no solver, preprocessor or --no-sizes"),
        (given.scheduler and given.jobs > 1, "with --scheduler, the cluster sets the --jobs"),
    ):
        if is_wrong:
            raise UsageError(reason)
    if given.results is not None and not given.results.endswith(_RESULTS_SUFFIX):
        raise UsageError(f"the name of the results file must end in {_RESULTS_SUFFIX}")


def _outputs(arguments: Namespace) -> Outputs:
    return Outputs(*(getattr(arguments, name) for name in Outputs._fields))


def _check_outputs(arguments: Namespace, inputs: Sequence[str]) -> None:
    _outputs(arguments).check(arguments.results, inputs)
    if arguments.html and not page.can_plot():
        note(page.NO_PLOTS)


def _configurations(given: Namespace) -> list[configurations.Configuration]:
    encodings = [name.strip() for names in given.encoding for name in names.split(",")]
    if not encodings and given.sizes_only:
        encodings = list(configurations.DEFAULT_ENCODINGS)
    elif not encodings:
        encodings = configurations.default_encodings(given.solver)
        if not any(map(configurations.has_forall, encodings)) and not given.solver:
            note("leaving out the qbf encoding: no QBF solver is installed")
    bare = configurations.pipelines(
        encodings, given.level or [2], given.passes or [""], given.exact
    )
    files = dict.fromkeys(given.invariants or [""])
    bare = [own._replace(invariants=file) for own in bare for file in files]
    if given.sizes_only:
        return bare
    return configurations.with_solvers(bare, given.solver, given.preprocessor)


def _experiment(given: Namespace) -> Experiment:
    search = "satisficing" if given.satisficing else "cheapest" if given.cheapest else "shortest"
    return Experiment(
        given.time_limit,
        given.memory_limit,
        mode="exact" if given.exact else "at-most" if given.k else search,
        bounds=given.k or [None],
        with_sizes=not given.no_sizes,
        plugins=tuple(Plugin(path, Path(path).read_bytes()) for path in given.plugin),
        claims={path: read_source(path) for path in given.invariants if path},
        command=given.command,
    )


def _stored(arguments: Namespace) -> list[Record]:
    plain = vars(parser().parse_args(["PATH"]))
    changed = {name for name, value in vars(arguments).items() if value != plain.get(name, value)}
    has_tasks = not all(path.endswith(_RESULTS_SUFFIX) for path in arguments.paths)
    if has_tasks or changed - {"paths", "select", *Outputs._fields}:
        raise UsageError(
            "results files go only with --select and the reports, such as --csv and --html; "
            "to resume a sweep, repeat its command with --results"
        )
    _check_outputs(arguments, arguments.paths)
    if records := report.stored_records(arguments.paths, arguments.select):
        return records
    raise UsageError("there is no result to show")


def _report(arguments: Namespace, records: Sequence[Record], inputs: Sequence[str]) -> int:
    contradictions = find_contradictions(records)
    _outputs(arguments).write(records, contradictions, inputs)
    show("\n".join(report.table_lines(records)))
    for line in report.trouble_lines(records, contradictions):
        note(line)
    statuses = {record.status for record in records}
    if contradictions or "error" in statuses:
        return FAILED
    return BAD_USAGE if "bad-input" in statuses else DONE
