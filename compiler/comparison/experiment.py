"""What all runs of a sweep have in common, and the runs that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from itertools import product

from qbfc.comparison.configurations import Configuration
from qbfc.comparison.isolation import failure_fields
from qbfc.comparison.jobs import Job, perform
from qbfc.comparison.labels import Label
from qbfc.comparison.measuring import Sources
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import Run
from qbfc.comparison.tasks import TaskEntry
from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import InputError
from qbfc.pipeline.registry import GivenObjects, Plugin


@dataclass(frozen=True)
class Experiment:
    """The question that each run asks, its limits, and the files that it needs beside its task."""

    time_limit: float | None
    """In seconds."""
    memory_limit: float | None
    """In megabytes."""
    mode: str = "shortest"
    """One of the modes in `record`."""
    bounds: Sequence[int | None] = (None,)
    """Each gives a run for every task and configuration. None stands for a search."""
    with_sizes: bool = True
    plugins: tuple[Plugin | GivenObjects, ...] = ()
    invariants: Mapping[str, Source] = field(default_factory=dict)
    """The files of invariants that configurations may name."""
    command: str = ""
    """The command line, for the records."""
    question: str = ""
    opponent: str = ""
    """This and `question` are as in a `Record`."""

    def runs(
        self, tasks: Sequence[TaskEntry], configurations: Sequence[Configuration]
    ) -> list[Run]:
        """List the runs task by task, so that a sweep cut short compares all configurations."""
        return [
            Run(self._settings(task, configuration, bound), task)
            for task, bound, configuration in product(tasks, self.bounds, configurations)
        ]

    def job(self, run: Run) -> Job | Record:
        """Read a run's files into a job. If they have changed, return a record of that failure."""
        try:
            domain, problem = run.task.sources()
        except InputError as error:
            return replace(run.settings, **failure_fields(error))
        sources = Sources(domain, problem, self.invariants.get(run.settings.invariants))
        return Job(run.settings, sources, self.plugins, self.with_sizes)

    def perform(self, run: Run) -> Record:
        """Do a run on this machine."""
        job = self.job(run)
        return perform(job) if isinstance(job, Job) else job

    def _settings(self, task: TaskEntry, configuration: Configuration, bound: int | None) -> Record:
        """Make the record of a run that is yet to be done."""
        label = Label(
            **configuration._asdict(),
            mode=self.mode,
            question=self.question,
            opponent=self.opponent,
        )
        settings = replace(
            task.new_record(str(label)),
            **label._asdict(),
            k=bound,
            time_limit=self.time_limit,
            memory_limit=self.memory_limit,
            command=self.command,
        )
        # The record does not hold these files, but a change in one must make it another run.
        contents = [sha256(plugin.code).hexdigest() for plugin in self.plugins]
        if configuration.invariants:
            source = self.invariants[configuration.invariants]
            contents.append(f"{source.name}\n{source.text}")
        return settings.with_id(self.with_sizes, *contents)
