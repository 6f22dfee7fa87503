"""What is known of one run: first what it should do, then also how it went."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace

from qbfc._version import VERSION

SEARCHES = ("shortest", "satisficing", "cheapest")
BOUNDS = ("at-most", "exact")

ANSWERS = ("plan", "no-plan", "unsolvable")
FAILURES = ("error", "bad-input")
STATUSES = (*ANSWERS, "compiled", "limit", *FAILURES)

SIZES = ("sized_at", "variables", "universals", "clauses", "gates", "bytes")


@dataclass(frozen=True)
class Record:
    """The fields are stored by name, so one may be added but never renamed."""

    task: str
    family: str
    digest: str
    """Of the text of the domain and the problem."""
    configuration: str
    encoding: str = ""
    level: int | None = None
    passes: str = ""
    solver: str = ""
    """Empty if the formula is only measured."""
    preprocessor: str = ""
    mode: str = "shortest"
    k: int | None = None
    time_limit: float | None = None
    memory_limit: float | None = None
    qbfc: str = VERSION
    expected: int | None = None
    """The shortest length, according to the task list."""

    status: str = ""
    limit: str = ""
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

    invariants: str = ""
    """The file of claims that the run was given."""
    cost: float | None = None
    cheapest: bool | None = None
    least_cost: float | None = None
    """According to the task list."""
    machine: str = ""
    versions: str = ""
    """Of Python and of the libraries that solve."""
    command: str = ""

    def identified(self, *more_settings: str | bool) -> "Record":
        """With an `id` that changes with all that can change the outcome, and with nothing else."""
        pipeline = self.encoding, self.level, self.passes, self.solver, self.preprocessor
        limits = [limit and float(limit) for limit in (self.time_limit, self.memory_limit)]
        question = self.task, self.digest, self.mode, self.k
        settings = json.dumps([question, pipeline, limits, self.qbfc, more_settings])
        return replace(self, id=digest_of([settings]))

    @property
    def is_done(self) -> bool:
        """Whether it did what it was asked to, within the limits."""
        return self.cheapest is not False and self.status in (*ANSWERS, "compiled")

    @property
    def verdict(self) -> str:
        return f"{self.limit} limit" if self.status == "limit" else self.status


def digest_of(texts: Iterable[str]) -> str:
    parts = (hashlib.sha256(text.encode(errors="surrogatepass")).digest() for text in texts)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:24]
