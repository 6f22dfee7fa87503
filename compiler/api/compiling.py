"""`compile`: from a task and the caller's options to a formula, or to the text of an IR."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from qbfc.api import arguments
from qbfc.api.tasks import InvariantFiles, with_claims
from qbfc.backends import aiger
from qbfc.backends.backend import Backend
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
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import FilePath, UsageError
from qbfc.ir.encoded import Encoded
from qbfc.ir.invariants import trust_caveats
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import invariant_lines
from qbfc.passes.base import Keeps
from qbfc.passes.circuit.project_plans import ProjectPlans
from qbfc.pipeline.changes import AnyIR
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.manager import Phase, text_of
from qbfc.pipeline.registry import BACKENDS, find_encoding
from qbfc.pipeline.solver_choice import guarded_backend
from qbfc.pipeline.specification import PassSpec, spec_items
from qbfc.processes.garbage import collector_paused

# What AIGER needs is imported only when it is asked for, which spares every other run.
if TYPE_CHECKING:
    from qbfc.backends.aiger.writing import Aiger
    from qbfc.ir.transition_system import TransitionSystem

IR_FORMS = ("lifted", "constraints", "circuit", "invariants", "pddl")
"""What can be emitted besides the formats of the back ends."""

_WITH_GUESSES = "+invariants{guesses=200}"
"""Whoever asks for the invariants will also wait for those that do not pay in a formula."""


@dataclass(frozen=True)
class Compiled:
    """A formula, or an IR, ready to be written."""

    encoding: str
    """The encoding's name. Under `auto`, this is `direct` if the actions were grounded."""
    stats: tuple[Phase, ...] = field(repr=False)
    chunks: Callable[[], Iterable[str]] = field(repr=False)
    """Gives the text, piece by piece."""
    inputs: tuple[str, ...] = field(repr=False)
    """The files that were read, which `write` refuses to replace."""
    _ir: "AnyIR | Aiger" = field(repr=False)
    """What is written. If it is no `AnyIR`, it is a sequential circuit."""
    _as_gates: Callable[[], Encoded] | None = field(default=None, repr=False)
    """Encodes again, where `_ir` has only references to its steps, which users never see."""
    _listing: type[Listing] | None = field(default=None, repr=False)
    _notes: tuple[str, ...] = field(default=(), repr=False)
    """The notes on an output that is no formula."""
    _for_bound: Callable[[int], "Compiled"] | None = field(default=None, repr=False)

    @cached_property
    def ir(self) -> "AnyIR | TransitionSystem":
        """A `Task`, a `Program`, an `Encoded`, or for AIGER a `TransitionSystem`."""
        if not isinstance(self._ir, AnyIR):
            return self._ir.system
        return self._as_gates() if self._as_gates else self._ir

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was supplied, and could not be used."""
        return tuple(warning for phase in self.stats for warning in phase.warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know before running a solver on the output."""
        if not isinstance(self._ir, AnyIR):
            return tuple(trust_caveats(self._ir.question.trusted))
        if not isinstance(self._ir, Encoded):
            return self._notes
        notes = []
        value = constant_value(self._ir.circuit)
        if value is not None:
            meaning = "true: there is a plan" if value else "false: there is no plan"
            notes.append(
                f"the formula is constantly {meaning} within the bound, so it tests no solver"
            )
        return (*notes, *trust_caveats(self._ir.trusted))

    @property
    def text(self) -> str:
        """The whole file. The bytes of AIGER are `text.encode(errors="surrogateescape")`."""
        return "".join(self.chunks())

    @cached_property
    def legend(self) -> dict[int, str]:
        """What each variable stands for, by its number in the file."""
        if not (self._listing and isinstance(self._ir, Encoded)):
            raise UsageError(f"only the formats {', '.join(FORMATS)} have a legend")
        return self._listing.legend(self._ir)

    def with_bound(self, k: int) -> "Compiled":
        """The formula for another bound. It shares the passes and the encoded step with this one.

        Its `stats` and `warnings` tell only of the phases that ran anew.
        """
        if self._for_bound is None:
            raise UsageError("this output does not depend on the bound, so it has no family")
        return self._for_bound(arguments.whole_number("k", k, least=0))

    def to_pyeda(self) -> Expressions:
        """The formula's `prefix`, `matrix` and `names`, as PyEDA expressions."""
        if not isinstance(self.ir, Encoded):
            raise UsageError("only a formula can be made into expressions")
        return to_pyeda(self.ir.circuit)

    def sizes(self) -> dict[str, int]:
        """A formula's `variables`, `universals`, `clauses` and `gates`; empty for an earlier IR.

        AIGER has `inputs`, `latches` and `gates`.
        """
        if not isinstance(self._ir, AnyIR):
            return self._ir.sizes()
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
    k = None if k is None else arguments.whole_number("k", k, least=0)
    cost_bound = None if max_cost is None else arguments.exact_number("max_cost", max_cost)
    # A plug-in may have taken the name before qbfc had the format.
    is_sequential = emit == aiger.FORMAT and emit not in BACKENDS.all()
    if is_sequential and (exact or parallel):
        raise UsageError("aiger takes one action a step, without a bound: no --exact or --parallel")
    backend = None if emit in IR_FORMS or is_sequential else guarded_backend(emit)
    if task.uncertainty:
        _check_conformant_request(emit, backend, parallel)
    if is_sequential:
        from qbfc.api.sequential import sequential_encoding

        chosen = sequential_encoding(encoding)
    else:
        chosen = _encoding_for(task, backend, encoding, parallel)
    if parallel and (not chosen.grounds_actions or chosen.build or exact):
        raise UsageError("--parallel needs --encoding direct, and does not go with --exact")
    if parallel and (count or cost_bound is not None):
        raise UsageError("--parallel goes with neither --count nor --max-cost")
    if legend and emit not in FORMATS:
        raise UsageError(f"--legend needs one of the formats {', '.join(FORMATS)}")
    if count and emit not in ("dimacs", "qdimacs", "circuit"):
        raise UsageError("--count needs dimacs or qdimacs")
    if emit == "pddl" and (exact or parallel or cost_bound is not None):
        raise UsageError("--emit pddl goes with none of --exact, --parallel and --max-cost")

    needs = Keeps.EVERY_LENGTH if exact else Keeps.SHORTEST
    # What is proved after a pass has dropped plans need not hold of the task as it was.
    if count or cost_bound is not None or emit == "invariants":
        needs = Keeps.EVERY_PLAN
    if count:
        passes = [*spec_items(passes), ProjectPlans()]
    if emit == "invariants" and level == 2 and not passes:
        passes = _WITH_GUESSES
    settings = Settings(
        encoding=chosen,
        level=level,
        passes=passes,
        needs=needs,
        dump_after=arguments.names(dump_after),
        with_costs=cost_bound is not None,
    )
    if emit == "pddl":
        return _as_pddl(task, settings, k)
    stats: list[Phase] = []
    driver = Driver(task, settings, stats.append)
    if emit in ("lifted", "constraints", "invariants"):
        return _before_encoding(driver, emit, stats)
    if is_sequential:
        from qbfc.api.sequential import build_aiger

        circuit = build_aiger(driver, cost_bound, k)
        return Compiled(chosen.name, tuple(stats), circuit.chunks, task.files, _ir=circuit)

    if k is None:
        raise UsageError("a formula needs a bound on the steps: give -k N")
    render: Callable[[Encoded], Iterable[str]] = backend.render if backend else text_of
    if legend:
        render = partial(FORMATS[emit].render, with_legend=True)

    def for_bound(bound: int) -> Compiled:
        stats.clear()
        encode = partial(driver.encode, bound, exact=exact, parallel=parallel, max_cost=cost_bound)
        encoded = encode(to_cnf=backend is not None and backend.takes_instances)
        return Compiled(
            encoding=encoded.encoding,
            stats=tuple(stats),
            chunks=partial(render, encoded),
            inputs=task.files,
            _ir=encoded,
            _as_gates=encode if encoded.circuit.instances else None,
            _listing=FORMATS.get(emit),
            _for_bound=for_bound,
        )

    return for_bound(k)


def _check_conformant_request(emit: str, backend: Backend | None, parallel: bool) -> None:
    if backend and not backend.quantifiers:
        raise UsageError(
            f"{backend.name} has no quantifiers, but a conformant task needs a ∀ over its initial "
            "states and outcomes; use --emit qcir or qdimacs"
        )
    if parallel:
        raise UsageError("a conformant task cannot have parallel steps")
    if emit == "invariants":
        raise UsageError("invariants are not proved for a conformant task")


def _encoding_for(
    task: Task, backend: Backend | None, asked: str | Encoding | None, parallel: bool
) -> Encoding:
    """The encoding that was asked for, or else the one that suits the format."""
    takes_forall = backend is None or backend.quantifiers
    if not asked:
        if parallel:
            return DIRECT
        if task.uncertainty and backend and not backend.any_prefix:
            # The one ∀ that such a back end knows is needed for the worlds.
            return GROUND
        return QBF if takes_forall else GROUND
    encoding = find_encoding(asked)
    if backend and encoding.quantifiers and not takes_forall:
        raise UsageError(
            f"{backend.name} has no quantifiers; use --emit qdimacs, or another --encoding"
        )
    return encoding


def _before_encoding(driver: Driver, emit: str, stats: Sequence[Phase]) -> Compiled:
    """One of the outputs that need no bound. `stats` grows as the driver runs."""
    ir: Task | Program
    if emit == "lifted":
        ir, encoding = driver.lifted, driver.settings.encoding
    else:
        ir, encoding = driver.program, driver.encoding
    chunks: Callable[[], Iterable[str]] = partial(text_of, ir)
    if emit == "invariants":
        chunks = partial(_invariants_text, driver.program)
    return Compiled(
        encoding=encoding.name, stats=tuple(stats), chunks=chunks, inputs=driver.task.files, _ir=ir
    )


def _as_pddl(task: Task, settings: Settings, k: int | None) -> Compiled:
    from qbfc.backends.pddl.writer import pddl_text
    from qbfc.pipeline.pddl_passes import run_expressible_passes

    stats: list[Phase] = []
    written, notes = run_expressible_passes(task, settings, stats.append)
    if k is not None:
        notes.append("-k is not used: PDDL has no bound on the steps")
    return Compiled(
        encoding=settings.encoding.name,
        stats=tuple(stats),
        chunks=partial(pddl_text, written),
        inputs=task.files,
        _ir=written,
        _notes=tuple(notes),
    )


def _invariants_text(program: Program) -> list[str]:
    return [f"{line}\n" for line in invariant_lines(program)]
