"""What all runs of a sweep have in common, and the runs that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256

from qbfc.comparison.configurations import Configuration
from qbfc.comparison.isolation import failure
from qbfc.comparison.jobs import Job, perform
from qbfc.comparison.record import Record
from qbfc.comparison.sweep import Run
from qbfc.comparison.tasks import Entry
from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import InputError
from qbfc.pipeline.registry import Plugin


@dataclass(frozen=True)
class Experiment:
    time_limit: float
    memory_limit: float
    mode: str = "shortest"
    bounds: Sequence[int | None] = (None,)
    with_sizes: bool = True
    plugins: tuple[Plugin, ...] = ()
    claims: Mapping[str, Source] = field(default_factory=dict)
    """The files of invariants, by name."""
    command: str = ""

    def runs(self, entries: Sequence[Entry], configurations: Sequence[Configuration]) -> list[Run]:
        """Task by task, so that a sweep cut short still compares all configurations."""
        return [
            Run(self._blank(entry, configuration, k), entry)
            for entry in entries
            for k in self.bounds
            for configuration in configurations
        ]

    def job(self, run: Run) -> Job | Record:
        """A record, if the task's files can no longer be read as they were."""
        try:
            return Job(
                run.blank,
                (*run.entry.sources(), *self._claims(run.blank)),
                self.plugins,
                self.with_sizes,
            )
        except InputError as error:
            return replace(run.blank, **failure(error))

    def perform(self, run: Run) -> Record:
        job = self.job(run)
        return perform(job) if isinstance(job, Job) else job

    def _blank(self, entry: Entry, configuration: Configuration, k: int | None) -> Record:
        mode = f" {self.mode}" if self.mode in ("satisficing", "cheapest", "exact") else ""
        blank = replace(
            entry.blank(f"{configuration}{mode}"),
            **configuration._asdict(),
            mode=self.mode,
            k=k,
            time_limit=self.time_limit,
            memory_limit=self.memory_limit,
            command=self.command,
        )
        digests = (sha256(plugin.code).hexdigest() for plugin in self.plugins)
        claims = (f"{own.name}\n{own.text}" for own in self._claims(blank))
        return blank.identified(self.with_sizes, *digests, *claims)

    def _claims(self, blank: Record) -> list[Source]:
        return [self.claims[blank.invariants]] if blank.invariants else []
