"""From the options of `compare` to a sweep and its outcome, for the command line and for Python."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import fspath

from qbfc.comparison import configurations
from qbfc.comparison.cluster import on_cluster
from qbfc.comparison.configurations import Configuration
from qbfc.comparison.contradictions import Contradiction, find_contradictions
from qbfc.comparison.experiment import Experiment
from qbfc.comparison.journal import latest_records
from qbfc.comparison.record import Record
from qbfc.comparison.reports import terminal
from qbfc.comparison.reports.outputs import Outputs
from qbfc.comparison.sweep import Performer, Progress, on_cores, sweep
from qbfc.comparison.tasks import collect
from qbfc.frontends.text import read_source
from qbfc.ir.diagnostics import FilePath, UsageError, counted
from qbfc.passes.base import Keeps
from qbfc.pipeline.registry import GivenObjects, Plugin
from qbfc.pipeline.solver_choice import BDD_SOLVER

_RESULTS_SUFFIX = ".jsonl"


@dataclass(frozen=True)
class Options:
    """The options that shape the runs, under their names on the command line.

    A list holds alternatives, and is empty for the default.
    """

    encoding: list[str] = field(default_factory=list)
    level: list[int] = field(default_factory=list)
    passes: list[str] = field(default_factory=list)
    solver: list[str] = field(default_factory=list)
    preprocessor: list[str] = field(default_factory=list)
    invariants: list[str] = field(default_factory=list)
    k: list[int] | None = None
    exact: bool = False
    satisficing: bool = False
    cheapest: bool = False
    policy: bool = False
    strong: bool = False
    opponent: list[str] = field(default_factory=list)
    sizes_only: bool = False
    no_sizes: bool = False
    time_limit: float | None = 60.0
    memory_limit: float | None = 4096.0
    jobs: int = 1
    scheduler: str | None = None
    results: str | None = None

    @property
    def mode(self) -> str:
        if self.k:
            return "exact" if self.exact else "at-most"
        if self.satisficing:
            return "satisficing"
        return "cheapest" if self.cheapest else "shortest"

    @property
    def question(self) -> str:
        """As in a `Record`."""
        if self.strong or self.opponent:
            return "strong"
        return "policy" if self.policy else ""

    def check(self) -> None:
        """Refuse options that do not go together."""
        if self.question and (self.exact or self.cheapest):
            raise UsageError("--exact and --cheapest are about plans, and do not go with a policy")
        if self.k and self.satisficing:
            raise UsageError("--satisficing searches, so it does not go with -k")
        if self.cheapest and (self.k or self.satisficing):
            raise UsageError("--cheapest is a search of its own")
        if self.k and BDD_SOLVER in self.solver:
            raise UsageError("BDDs search, so they do not go with -k")
        if self.exact and not self.k:
            raise UsageError("--exact needs bounds: give -k")
        if self.sizes_only and not self.k:
            raise UsageError("--sizes-only needs bounds: give -k")
        if self.sizes_only and (self.solver or self.preprocessor or self.no_sizes):
            raise UsageError("--sizes-only takes no solver, preprocessor or --no-sizes")
        if self.scheduler and self.jobs > 1:
            raise UsageError("with --scheduler, the cluster sets the --jobs")
        if self.results is not None and not is_results_file(self.results):
            raise UsageError(f"the name of the results file must end in {_RESULTS_SUFFIX}")


@dataclass(frozen=True)
class Comparison:
    """The records of some runs. As a string, it is the tables that `qbfc compare` shows."""

    records: tuple[Record, ...]
    inputs: tuple[str, ...]
    """The files that were read, which no report may replace."""
    missing: int = 0
    """How many runs were not done, because of Ctrl-C."""
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        counts = {
            "run": len(self.records),
            "failure": sum(record.has_failed for record in self.records),
            "contradiction": len(self.contradictions),
        }
        missing = f", {self.missing:,} missing" if self.missing else ""
        return f"<Comparison: {', '.join(counted(n, noun) for noun, n in counts.items())}{missing}>"

    def __str__(self) -> str:
        tables = terminal.table_lines(self.records) if self.records else ()
        return "\n".join((*tables, *terminal.trouble_lines(self.records, self.contradictions)))

    @cached_property
    def contradictions(self) -> Sequence[Contradiction]:
        return find_contradictions(self.records)

    def write(
        self,
        *,
        csv: FilePath | None = None,
        html: FilePath | None = None,
        latex: FilePath | None = None,
        markdown: FilePath | None = None,
        plots: FilePath | None = None,
    ) -> None:
        """Write each report that is given a path. `plots` is a folder."""
        if not self.records:
            raise UsageError("there is no result to show")
        paths = (csv, html, latex, markdown, plots)
        outputs = Outputs(*(None if path is None else fspath(path) for path in paths))
        outputs.check(None, self.inputs)
        outputs.write(self.records, self.contradictions, self.inputs)


def is_results_file(path: str) -> bool:
    return path.endswith(_RESULTS_SUFFIX)


def stored_comparison(
    paths: Sequence[str], select: re.Pattern[str] | None, shapes_runs: bool
) -> Comparison:
    """Read the results files that stand in place of tasks."""
    # Nothing runs, so an option that shapes runs would be ignored. It is refused instead.
    if shapes_runs or not all(map(is_results_file, paths)):
        raise UsageError(
            "results files go only with --select and the reports, such as --csv and --html; "
            "to resume a sweep, repeat its command with --results"
        )
    records = latest_records(paths, select)
    if not records:
        raise UsageError("there is no result to show")
    return Comparison(tuple(records), tuple(paths))


class PlannedSweep:
    """A sweep may take hours, so every mistake that can be found is found as this is made."""

    def __init__(
        self,
        paths: Sequence[str],
        select: re.Pattern[str] | None,
        options: Options,
        plugins: Sequence[Plugin | GivenObjects],
        command: str,
    ) -> None:
        options.check()
        self.notes: list[str] = []
        self._options = options
        self._tasks = collect(paths, select)
        chosen = self._configurations()
        invariant_files = [path for path in options.invariants if path]
        self.inputs = [*paths, *invariant_files]
        self.inputs += [plugin.path for plugin in plugins if isinstance(plugin, Plugin)]
        for task in self._tasks:
            self.inputs += [str(task.domain), str(task.problem)]

        opponent = ",".join(options.opponent)
        experiment = Experiment(
            time_limit=options.time_limit,
            memory_limit=options.memory_limit,
            mode=options.mode,
            bounds=options.k or [None],
            with_sizes=not options.no_sizes,
            plugins=tuple(plugins),
            invariants={path: read_source(path) for path in invariant_files},
            command=command,
            question=options.question,
            opponent=",".join(sorted({name.strip().lower() for name in opponent.split(",")})),
        )
        self._performer: Performer
        if options.scheduler:
            self._performer = partial(on_cluster, experiment.job, options.scheduler)
        else:
            configurations.require_installed(chosen)
            self._performer = partial(on_cores, experiment.perform, options.jobs)
        self._runs = experiment.runs(self._tasks, chosen)

    def run(self, progress: Progress) -> Comparison:
        results = self._options.results
        records = sweep(self._runs, self._performer, progress, results)
        inputs = (*self.inputs, results) if results else tuple(self.inputs)
        return Comparison(tuple(records), inputs, len(self._runs) - len(records), tuple(self.notes))

    def _encodings(self) -> list[str]:
        options = self._options
        if options.encoding:
            return [name.strip() for names in options.encoding for name in names.split(",")]
        if options.sizes_only:
            return list(configurations.DEFAULT_ENCODINGS)
        return configurations.default_encodings(options.solver)

    def _configurations(self) -> list[Configuration]:
        """Combine the alternatives of all options, wherever they fit together."""
        options = self._options
        needs = Keeps.EVERY_LENGTH if options.exact else Keeps.SHORTEST
        if not options.exact and (options.sizes_only or options.mode == "satisficing"):
            # These runs claim nothing about lengths.
            needs = Keeps.SOLVABILITY
        pipelines = configurations.pipelines(
            self._encodings(),
            levels=options.level or [configurations.DEFAULT_LEVEL],
            specs=options.passes or [""],
            needs=needs,
        )
        files = dict.fromkeys(options.invariants or [""])
        unpaired = [pipeline._replace(invariants=file) for pipeline in pipelines for file in files]
        if options.sizes_only:
            return unpaired
        # A search can solve a conformant task by SAT, but its formula for a bound always has a ∀.
        all_have_forall = bool(options.k) and all(task.is_conformant() for task in self._tasks)
        if options.question:
            # The controller formula has only the encoding's own ∀.
            all_have_forall = bool(options.k) and options.question == "strong"
        return configurations.with_solvers(
            unpaired,
            options.solver,
            options.preprocessor,
            is_quantified=lambda encoding: all_have_forall or configurations.has_forall(encoding),
        )
