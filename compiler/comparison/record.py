"""The record of one run: its settings and, once it has ended, its outcome."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from qbfc._version import VERSION

Key = TypeVar("Key", bound=Hashable)

SEARCH_MODES = ("shortest", "satisficing", "cheapest")
BOUND_MODES = ("at-most", "exact")
"""The modes of a run that has a bound `k`."""
_UNNAMED_MODES = ("shortest", "at-most")
"""The defaults of a search and of a bound, which a configuration's name leaves out."""

_SUCCESSES = ("plan", "no-plan", "policy", "no-policy", "unsolvable", "compiled")
_FAILURES = ("error", "bad-input")
STATUSES = (*_SUCCESSES, "limit", *_FAILURES)

SIZE_FIELDS = ("sized_at", "variables", "universals", "clauses", "gates", "bytes")
DECIMALS = 4
"""Measured numbers are rounded to this many places."""

_DIGEST_LENGTH = 24
"""In hexadecimal digits: 96 bits, too many for two runs to collide by chance."""


class Configuration(NamedTuple):
    """One way to treat a task. It is *unpaired* while it has no solver.

    It prints as its name, such as `qbf -O2 -landmarks with facts.txt bloqqer+caqe exact`.
    """

    encoding: str = ""
    level: int | None = None
    passes: str = ""
    solver: str = ""
    preprocessor: str = ""
    invariants: str = ""
    """The name of a file."""
    mode: str = ""
    question: str = ""
    opponent: str = ""

    def __str__(self) -> str:
        words = [
            self.encoding,
            "" if self.level is None else f"-O{self.level}",
            self.passes,
            f"with {self.invariants}" if self.invariants else "",
            "+".join(filter(None, (self.preprocessor, self.solver))),
            "" if self.mode in _UNNAMED_MODES else self.mode,
            self.question,
            f"against {self.opponent}" if self.opponent else "",
        ]
        return " ".join(filter(None, words))


@dataclass(frozen=True)
class BoundRecord:
    """What one strategy has asked of the solver at one bound."""

    strategy: str
    """Empty outside a search."""
    k: int
    calls: int = 0
    seconds: float = 0.0
    recovery_calls: int = 0
    """The further calls that it took to read a plan from a true formula."""
    recovery_seconds: float = 0.0


@dataclass(frozen=True)
class Record:
    """A line of the results file. Fields are stored by name, so none may ever be renamed."""

    # The settings.
    task: str
    family: str
    digest: str
    """A hash of the text of the domain and the problem."""
    configuration: str
    """Its full name, of which the next fields are the parts."""
    encoding: str = ""
    level: int | None = None
    passes: str = ""
    solver: str = ""
    """Empty if the formula is only measured."""
    preprocessor: str = ""
    mode: str = "shortest"
    k: int | None = None
    """The bound, or None for a search."""
    time_limit: float | None = None
    """In seconds."""
    memory_limit: float | None = None
    """In megabytes."""
    qbfc: str = VERSION
    """The version that set up the run."""
    expected: int | None = None
    """The shortest length, according to the task list."""

    # The outcome. The fields of a search mean what those of its `Result` mean.
    status: str = ""
    limit: str = ""
    """Which limit struck, if the status is `limit`: `time`, `memory` or `size`."""
    message: str = ""
    length: int | None = None
    shortest: bool | None = None
    refuted_up_to: int | None = None

    seconds: float | None = None
    load_seconds: float | None = None
    compile_seconds: float | None = None
    solve_seconds: float | None = None
    peak_megabytes: float | None = None

    sized_at: int | None = None
    """The bound of the formula that the sizes describe."""
    variables: int | None = None
    universals: int | None = None
    clauses: int | None = None
    gates: int | None = None
    bytes: int | None = None

    id: str = ""
    """A hash of the settings, by which a resumed sweep knows the runs that are done."""

    # Fields of later releases. They come last, so that the CSV's columns keep their places.
    invariants: str = ""
    """The file of invariants that the run was given."""
    cost: float | None = None
    cheapest: bool | None = None
    """Whether the cost is proved least. None unless that was asked for and a plan was found."""
    least_cost: float | None = None
    """The least cost, according to the task list."""
    machine: str = ""
    versions: str = ""
    """The versions of Python and of the libraries that solve."""
    command: str = ""
    pipeline: str | None = None
    """The specification of all the passes that `level` and `passes` come to."""
    solver_version: str = ""
    preprocessor_version: str = ""
    calls: int | None = None
    """This and the next two are the sums over `bounds`."""
    recovery_calls: int | None = None
    recovery_seconds: float | None = None
    bounds: tuple[BoundRecord, ...] = ()
    question: str = ""
    """`policy` or `strong`, after the option. Empty if the run asks for a plan."""
    opponent: str = ""
    """The opponent's actions, with commas between them."""
    rules: int | None = None
    """The size of the policy that a search found."""

    def __repr__(self) -> str:
        bound = "" if self.k is None else f", k = {self.k}"
        return f"<Record {self.task}, {self.configuration}{bound}: {self.verdict}>"

    def with_id(self, *more_settings: str | bool) -> "Record":
        """Set an `id` that changes with all that can change the outcome, and with nothing else."""
        question = [self.task, self.digest, self.mode, self.k]
        if self.question:
            question += [self.question, self.opponent]
        pipeline = (self.encoding, self.level, self.passes, self.solver, self.preprocessor)
        # A limit of 60 and one of 60.0 must give the same JSON.
        limits = [
            float(limit) if limit else limit for limit in (self.time_limit, self.memory_limit)
        ]
        settings = json.dumps([question, pipeline, limits, self.qbfc, more_settings])
        return replace(self, id=digest_of([settings]))

    @property
    def is_done(self) -> bool:
        """Whether the run did what it was asked to, within the limits."""
        is_cost_unproved = self.cheapest is False
        return self.status in _SUCCESSES and not is_cost_unproved

    @property
    def has_failed(self) -> bool:
        """Whether the run ended in an error. Reaching a limit is none."""
        return self.status in _FAILURES

    @property
    def verdict(self) -> str:
        """The status as it is shown, such as `plan` or `time limit`."""
        return f"{self.limit} limit" if self.status == "limit" else self.status


def digest_of(texts: Iterable[str]) -> str:
    """Hash some texts. Each is hashed alone first, so that their boundaries count too."""
    parts = (hashlib.sha256(text.encode(errors="surrogatepass")).digest() for text in texts)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:_DIGEST_LENGTH]


def grouped(records: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    """Group records by a key. Groups and their members keep the order of the records."""
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)
