"""The options that all runs of a sweep have in common, and the runs that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from itertools import product
from typing import NamedTuple

from qbfc.comparison.isolation import PackedRun, failure_fields, perform
from qbfc.comparison.measuring import Sources
from qbfc.comparison.record import Configuration, Record
from qbfc.comparison.tasks import TaskEntry
from qbfc.frontends.text import read_source
from qbfc.ir.diagnostics import InputError, UsageError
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


def is_results_file(path: str) -> bool:
    return path.endswith(_RESULTS_SUFFIX)


class PlannedRun(NamedTuple):
    """A run that is yet to be done."""

    settings: Record
    """Its record, so far without an outcome."""
    task: TaskEntry


class Experiment:
    """Makes the runs that ask the options' question under their limits, and performs them."""

    def __init__(
        self, options: Options, plugins: Sequence[Plugin | GivenObjects] = (), command: str = ""
    ) -> None:
        """`command` is the command line, for the records."""
        self._options = options
        self._plugins = tuple(plugins)
        self._command = command
        self._invariants = {path: read_source(path) for path in options.invariants if path}

    def runs(
        self, tasks: Sequence[TaskEntry], configurations: Sequence[Configuration]
    ) -> list[PlannedRun]:
        """List the runs task by task, so that a sweep cut short compares all configurations."""
        bounds: Sequence[int | None] = self._options.k or (None,)  # None stands for a search.
        return [
            PlannedRun(self._settings(task, configuration, bound), task)
            for task, bound, configuration in product(tasks, bounds, configurations)
        ]

    def pack(self, run: PlannedRun) -> PackedRun | Record:
        """Read a run's files. If they have changed, return a record of that failure."""
        try:
            domain, problem = run.task.sources()
        except InputError as error:
            return replace(run.settings, **failure_fields(error))
        sources = Sources(domain, problem, self._invariants.get(run.settings.invariants))
        return PackedRun(run.settings, sources, self._plugins, not self._options.no_sizes)

    def perform(self, run: PlannedRun) -> Record:
        """Do a run on this machine."""
        packed = self.pack(run)
        return perform(packed) if isinstance(packed, PackedRun) else packed

    def _settings(self, task: TaskEntry, configuration: Configuration, bound: int | None) -> Record:
        """Make the record of a run that is yet to be done."""
        options = self._options
        opponent = {name.strip().lower() for names in options.opponent for name in names.split(",")}
        configuration = configuration._replace(
            mode=options.mode, question=options.question, opponent=",".join(sorted(opponent))
        )
        settings = replace(
            task.new_record(str(configuration)),
            **configuration._asdict(),
            k=bound,
            time_limit=options.time_limit,
            memory_limit=options.memory_limit,
            command=self._command,
        )
        # The record does not hold these files, but a change in one must make it another run.
        contents = [sha256(plugin.code).hexdigest() for plugin in self._plugins]
        if configuration.invariants:
            source = self._invariants[configuration.invariants]
            contents.append(f"{source.name}\n{source.text}")
        return settings.with_id(not options.no_sizes, *contents)
