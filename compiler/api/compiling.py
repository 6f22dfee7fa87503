"""From a task to a formula."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial

from qbfc.api import arguments
from qbfc.api.tasks import InvariantFiles, with_claims
from qbfc.backends.constants import constant_value
from qbfc.backends.expressions import Expressions, to_pyeda
from qbfc.backends.files import write_atomically
from qbfc.backends.listing import Listing
from qbfc.backends.sizes import measure
from qbfc.backends.solvers.solver import FORMATS
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import Encoding
from qbfc.encodings.ground import GROUND
from qbfc.encodings.qbf import QBF
from qbfc.ir.diagnostics import FilePath, UsageError
from qbfc.ir.encoded import Encoded
from qbfc.ir.invariants import trust_caveats
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import invariant_lines
from qbfc.passes.base import Keeps
from qbfc.passes.circuit.project_plans import ProjectPlans
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import AnyIR, Phase, text_of
from qbfc.pipeline.registry import find_encoding
from qbfc.pipeline.solver_choice import guarded_backend
from qbfc.pipeline.specification import PassSpec
from qbfc.processes.garbage import collector_paused

IR_FORMS = ("lifted", "constraints", "circuit", "invariants")


@dataclass(frozen=True)
class Compiled:
    """A formula, or an IR, ready to be written."""

    encoding: str
    """With `auto`, this is `direct` if it grounded the actions."""
    stats: tuple[Phase, ...]
    chunks: Callable[[], Iterable[str]] = field(repr=False)
    """The text, piece by piece."""
    inputs: tuple[str, ...] = field(repr=False)
    _ir: AnyIR = field(repr=False)
    _as_gates: Callable[[], Encoded] | None = field(default=None, repr=False)
    _listing: type[Listing] | None = field(default=None, repr=False)

    @cached_property
    def ir(self) -> AnyIR:
        """A `Task`, a `Program` or an `Encoded`."""
        return self._as_gates() if self._as_gates else self._ir

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was supplied, and could not be used."""
        return tuple(warning for phase in self.stats for warning in phase.warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know before running a solver on the formula."""
        if not isinstance(self._ir, Encoded):
            return ()
        notes, value = trust_caveats(self._ir.trusted), constant_value(self._ir.circuit)
        meaning = "true: there is a plan" if value else "false: there is no plan"
        constant = f"the formula is constantly {meaning} within the bound, so it tests no solver"
        return tuple(notes) if value is None else (constant, *notes)

    @property
    def text(self) -> str:
        return "".join(self.chunks())

    @cached_property
    def legend(self) -> dict[int, str]:
        """What each variable stands for, by its number in the file."""
        if not (self._listing and isinstance(self._ir, Encoded)):
            raise UsageError(f"only the formats {', '.join(FORMATS)} have a legend")
        return self._listing.legend(self._ir)

    def to_pyeda(self) -> Expressions:
        """The formula's `prefix`, `matrix` and `names`, as PyEDA expressions."""
        if not isinstance(self.ir, Encoded):
            raise UsageError("only a formula can be made into expressions")
        return to_pyeda(self.ir.circuit)

    def sizes(self) -> dict[str, int]:
        """A formula's `variables`, `universals`, `clauses` and `gates`; empty for an earlier IR."""
        return measure(self._ir.circuit)._asdict() if isinstance(self._ir, Encoded) else {}

    def write(self, path: FilePath) -> None:
        """Write the file atomically, compressed if its name ends in .gz, .xz or .bz2."""
        write_atomically(path, self.chunks(), self.inputs)


@collector_paused()
def compile(
    task: Task,
    k: int | None = None,
    *,
    emit: str = "qcir",
    encoding: str | Encoding | None = None,
    level: int = 2,
    passes: PassSpec = "",
    exact: bool = False,
    parallel: bool = False,
    dump_after: Sequence[str] = (),
    invariants: InvariantFiles = None,
    legend: bool = False,
    count: bool = False,
    max_cost: float | Fraction | str | None = None,
) -> Compiled:
    """The formula that is true if there is a plan of at most (or exactly) k steps."""
    task = with_claims(task, invariants)
    k = None if k is None else arguments.whole("k", k, 0)
    backend = None if emit in IR_FORMS else guarded_backend(emit)
    takes_forall = backend is None or backend.quantifiers
    chosen = find_encoding(encoding or (DIRECT if parallel else QBF if takes_forall else GROUND))
    if chosen.quantifiers and not takes_forall:
        raise UsageError(f"{emit} has no quantifiers; use --emit qdimacs, or another --encoding")
    if parallel and (not chosen.grounds_actions or chosen.build or exact):
        raise UsageError("--parallel needs --encoding direct, and does not go with --exact")
    listing = FORMATS.get(emit)
    for is_wrong, reason in (
        (
            parallel and (count or max_cost is not None),
            "--parallel goes with neither --count nor --max-cost",
        ),
        (legend and not listing, f"--legend needs one of the formats {', '.join(FORMATS)}"),
        (count and not emit.endswith(("dimacs", "circuit")), "--count needs dimacs or qdimacs"),
    ):
        if is_wrong:
            raise UsageError(reason)
    bound = None if max_cost is None else arguments.exact_number("max_cost", max_cost)
    stats: list[Phase] = []
    needs = Keeps.EVERY_LENGTH if exact else Keeps.SHORTEST
    needs = Keeps.EVERY_PLAN if count or bound is not None else needs
    if count:
        passes = [*([passes or ""] if isinstance(passes, str | None) else passes), ProjectPlans()]
    if emit == "invariants":
        # What is proved after a pass has dropped plans need not hold of the task as it was.
        needs, passes = Keeps.EVERY_PLAN, _with_guesses(level, passes)
    driver = Driver(
        task,
        Settings(
            chosen, level, passes, needs, arguments.names(dump_after), with_costs=bound is not None
        ),
        stats.append,
    )
    if emit == "invariants":
        program = driver.program
        lines = [f"{line}\n" for line in invariant_lines(program)]
        return Compiled(driver.encoding.name, tuple(stats), lines.copy, task.files, program)
    if emit in ("lifted", "constraints"):
        ir = driver.lifted if emit == "lifted" else driver.program
        name = chosen.name if emit == "lifted" else driver.encoding.name
        return Compiled(name, tuple(stats), partial(text_of, ir), task.files, ir)
    if k is None:
        raise UsageError("a formula needs a bound on the steps: give -k N")
    encoded = driver.encode(k, exact, parallel, bool(backend and backend.takes_instances), bound)
    chunks: Callable[[], Iterable[str]] = partial(backend.render if backend else text_of, encoded)
    if listing and legend:
        chunks = partial(listing.render, encoded, with_legend=True)
    as_gates = (
        partial(driver.encode, k, exact, parallel, max_cost=bound)
        if encoded.circuit.instances
        else None
    )
    return Compiled(encoded.encoding, tuple(stats), chunks, task.files, encoded, as_gates, listing)


def _with_guesses(level: int, passes: PassSpec) -> PassSpec:
    """Whoever asks for the invariants will wait for those that do not pay in a formula."""
    return "+invariants{guesses=200}" if level == 2 and not passes else passes
