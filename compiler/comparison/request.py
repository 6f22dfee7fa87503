"""From the options of `compare` to a sweep and its outcome, for the command line and for Python."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from qbfc.backends.files import check_writable, write_atomically
from qbfc.comparison import configurations
from qbfc.comparison.contradictions import Contradiction, find_contradictions
from qbfc.comparison.experiment import Experiment, Options, is_results_file
from qbfc.comparison.journal import latest_records
from qbfc.comparison.record import Configuration, Record
from qbfc.comparison.reports.page import html_page
from qbfc.comparison.reports.tables import coverage_table
from qbfc.comparison.reports.text_formats import (
    csv_text,
    latex_lines,
    markdown_lines,
    table_lines,
    trouble_lines,
)
from qbfc.comparison.sweep import Performer, SweepProgress, on_cluster, on_cores, sweep
from qbfc.comparison.tasks import collect
from qbfc.ir.diagnostics import FilePath, UsageError, counted, require_extra
from qbfc.passes.base import Keeps
from qbfc.pipeline.registry import GivenObjects, Plugin


@dataclass(frozen=True)
class Comparison:
    """The records of some runs. As a string, it is the tables that `qbfc compare` shows."""

    records: tuple[Record, ...]
    inputs: tuple[str, ...]
    """The files that were read, which no report may replace."""
    missing: int = 0
    """How many runs were not done, because of Ctrl-C."""
    notes: tuple[str, ...] = ()
    """Always empty. It stays for the programs that read it."""

    def __repr__(self) -> str:
        counts = {
            "run": len(self.records),
            "failure": sum(record.has_failed for record in self.records),
            "contradiction": len(self.contradictions),
        }
        missing = f", {self.missing:,} missing" if self.missing else ""
        return f"<Comparison: {', '.join(counted(n, noun) for noun, n in counts.items())}{missing}>"

    def __str__(self) -> str:
        tables = table_lines(self.records) if self.records else ()
        return "\n".join((*tables, *trouble_lines(self.records, self.contradictions)))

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
        records, inputs = self.records, self.inputs
        check_outputs([csv, html, latex, markdown], plots, inputs)
        if csv:
            write_atomically(csv, [csv_text(records)], inputs)
        if html:
            write_atomically(html, html_page(records, self.contradictions), inputs)
        for path, lay_out in ((latex, latex_lines), (markdown, markdown_lines)):
            if path:
                lines = lay_out(coverage_table(records))
                write_atomically(path, (f"{line}\n" for line in lines), inputs)
        if plots:
            from qbfc.comparison.reports.plots import image_files

            for name, content in image_files(records):
                write_atomically(os.path.join(plots, name), [content], inputs)


def check_outputs(
    files: Sequence[FilePath | None], plots: FilePath | None, inputs: Sequence[str]
) -> None:
    """Raise any fault in the paths of the results and reports. Make the folder for the plots."""
    paths = [os.path.realpath(path) for path in (*files, plots) if path]
    if len(set(paths)) < len(paths):
        raise UsageError("--results and the reports need a file each")
    for path in filter(None, files):
        check_writable(path, inputs)
    if plots:
        require_extra("matplotlib", "plot", "--plots")
        try:
            os.makedirs(plots, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot make the folder '{plots}': {error.strerror}") from None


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
        self._options = options
        self._tasks = collect(paths, select)
        chosen = self._configurations()
        experiment = Experiment(options, plugins, command)
        self.inputs = [*paths, *filter(None, options.invariants)]
        self.inputs += [plugin.path for plugin in plugins if isinstance(plugin, Plugin)]
        for task in self._tasks:
            self.inputs += [str(task.domain), str(task.problem)]

        self._performer: Performer
        if options.scheduler:
            self._performer = partial(on_cluster, experiment.pack, options.scheduler)
        else:
            configurations.require_installed(chosen)
            self._performer = partial(on_cores, experiment.perform, options.jobs)
        self._runs = experiment.runs(self._tasks, chosen)

    def run(self, progress: SweepProgress) -> Comparison:
        results = self._options.results
        records = sweep(self._runs, self._performer, progress, results)
        inputs = (*self.inputs, results) if results else tuple(self.inputs)
        return Comparison(tuple(records), inputs, len(self._runs) - len(records))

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
        if options.opponent:
            # A SAT solver would get the credit for a game that BDDs have played in its place.
            all_have_forall = True
        elif options.question:
            # The controller formula has only the encoding's own ∀.
            all_have_forall = bool(options.k) and options.question == "strong"
        else:
            # A search can solve a conformant task by SAT, but its formula for a bound has a ∀.
            all_have_forall = bool(options.k) and all(task.is_conformant() for task in self._tasks)
        return configurations.with_solvers(
            unpaired,
            options.solver,
            options.preprocessor,
            is_quantified=lambda encoding: all_have_forall or configurations.has_forall(encoding),
        )
