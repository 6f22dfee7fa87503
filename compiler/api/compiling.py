"""`compile`: from a task and the caller's options to a formula, or to the text of an IR."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, cast

from qbfc.api import arguments
from qbfc.api.tasks import InvariantFiles, with_claims
from qbfc.backends import aiger
from qbfc.backends.backend import Backend
from qbfc.backends.constants import constant_value
from qbfc.backends.expressions import Expressions, to_pyeda
from qbfc.backends.files import write_atomically
from qbfc.backends.formats import FORMATS, measure
from qbfc.backends.listing import Listing
from qbfc.backends.variable_map.writing import Question, pddl_map_comments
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
from qbfc.ir.question import PolicyQuestion
from qbfc.passes.base import Keeps
from qbfc.passes.circuit.project_plans import ProjectPlans
from qbfc.pipeline.changes import AnyIR
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.kinds import Conformant, kind_of
from qbfc.pipeline.manager import Phase, text_of
from qbfc.pipeline.registry import BACKENDS, find_encoding
from qbfc.pipeline.solver_choice import guarded_backend
from qbfc.pipeline.specification import PassSpec, named_passes, spec_items
from qbfc.pipeline.transformation import transforming_passes, way_back
from qbfc.processes.garbage import collector_paused

if TYPE_CHECKING:
    from qbfc.ir.transition_system import TransitionSystem

IR_FORMS = ("lifted", "constraints", "circuit", "invariants", "pddl")
"""What can be emitted besides the formats of the back ends."""

_WITH_GUESSES = "+invariants{guesses=200}"
"""Whoever asks for the invariants will also wait for those that do not pay in a formula."""


@dataclass(frozen=True, repr=False)
class Compiled:
    """A formula, or an IR, ready to be written."""

    encoding: str
    """The encoding's name. Under `auto`, this is `direct` if the actions were grounded."""
    stats: tuple[Phase, ...]
    chunks: Callable[[], Iterable[str]]
    """Gives the text, piece by piece."""
    inputs: tuple[str, ...]
    """The files that were read, which `write` refuses to replace."""
    _ir: "Callable[[], AnyIR | TransitionSystem]"
    notes: tuple[str, ...] = ()
    """What a user should know before running a solver on the output."""
    _sizes: Callable[[], dict[str, int]] = dict

    def __repr__(self) -> str:
        return f"Compiled(encoding={self.encoding!r})"

    @cached_property
    def ir(self) -> "AnyIR | TransitionSystem":
        """A `Task`, a `Program`, an `Encoded`, or for AIGER a `TransitionSystem`."""
        return self._ir()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was supplied, and could not be used."""
        return tuple(warning for phase in self.stats for warning in phase.warnings)

    @property
    def text(self) -> str:
        """The whole file. The bytes of AIGER are `text.encode(errors="surrogateescape")`."""
        return "".join(self.chunks())

    @cached_property
    def legend(self) -> dict[int, str]:
        """What each variable stands for, by its number in the file."""
        raise UsageError(f"only the formats {', '.join(FORMATS)} have a legend")

    def with_bound(self, k: int) -> "Compiled":
        """The formula for another bound. It shares the passes and the encoded step with this one.

        Its `stats` and `warnings` tell only of the phases that ran anew.
        """
        raise UsageError("this output does not depend on the bound, so it has no family")

    def to_pyeda(self) -> Expressions:
        """The formula's `prefix`, `matrix` and `names`, as PyEDA expressions."""
        raise UsageError("only a formula can be made into expressions")

    def sizes(self) -> dict[str, int]:
        """A formula's `variables`, `universals`, `clauses` and `gates`; empty for an earlier IR.

        AIGER has `inputs`, `latches` and `gates`.
        """
        return self._sizes()

    def write(self, path: FilePath) -> None:
        """Write the file atomically, compressed if its name ends in .gz, .xz or .bz2."""
        write_atomically(path, self.chunks(), self.inputs)


@dataclass(frozen=True, kw_only=True, repr=False)
class CompiledFormula(Compiled):
    """The formula for one bound."""

    _encoded: Encoded
    """What is written. Unlike `ir`, it may have only references to its steps."""
    _listing: type[Listing] | None
    _for_bound: Callable[[int], Compiled]

    @cached_property
    def legend(self) -> dict[int, str]:
        return self._listing.legend(self._encoded) if self._listing else super().legend

    def with_bound(self, k: int) -> Compiled:
        return self._for_bound(arguments.whole_number("k", k, least=0))

    def to_pyeda(self) -> Expressions:
        return to_pyeda(cast("Encoded", self.ir).circuit)


@dataclass(frozen=True, kw_only=True)
class _Options:
    """The options of `compile` that are no `Settings` of the driver, checked."""

    emit: str
    k: int | None
    exact: bool
    parallel: bool
    legend: bool
    max_cost: Fraction | None
    question: PolicyQuestion | None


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
    policy: bool = False,
    strong: bool = False,
    opponent: Sequence[str] | None = None,
) -> Compiled:
    """The formula that is true if there is a plan of at most (or exactly) k steps.

    With `policy`, k bounds the nodes of a controller. With `strong` or `opponent`, it bounds our
    moves in the worst case.
    """
    task = with_claims(task, invariants)
    question = arguments.policy_question(task, policy, strong, opponent)
    k = None if k is None else arguments.whole_number("k", k, least=0)
    cost_bound = None if max_cost is None else arguments.exact_number("max_cost", max_cost)
    options = _Options(
        emit=emit,
        k=k,
        exact=exact,
        parallel=parallel,
        legend=legend,
        max_cost=cost_bound,
        question=question,
    )
    if question:
        _check_policy_request(question, options, count)
    output = _output_named(emit)
    chosen = output.encoding(task, encoding, options)
    if parallel and (not chosen.grounds_actions or chosen.build or exact):
        raise UsageError("--parallel needs --encoding direct, and does not go with --exact")
    if parallel and (count or cost_bound is not None):
        raise UsageError("--parallel goes with neither --count nor --max-cost")
    if legend and emit not in FORMATS:
        raise UsageError(f"--legend needs one of the formats {', '.join(FORMATS)}")
    if count and emit not in ("dimacs", "qdimacs", "circuit"):
        raise UsageError("--count needs dimacs or qdimacs")

    needs = Keeps.EVERY_LENGTH if exact else Keeps.SOLVABILITY
    # What is proved after a pass has dropped plans need not hold of the task as it was.
    if count or cost_bound is not None or emit == "invariants":
        needs = Keeps.EVERY_PLAN
    if count and ProjectPlans.name not in named_passes(passes):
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
        question=question,
    )
    return output.build(task, settings, options)


class _Output(NamedTuple):
    """A kind of output."""

    encoding: Callable[[Task, str | Encoding | None, _Options], Encoding]
    """Refuses the options that do not fit, and gives the encoding that was asked for or suits."""
    build: Callable[[Task, Settings, _Options], Compiled]


def _output_named(emit: str) -> _Output:
    outputs = {
        "lifted": _Output(_encoding_for, _as_early_ir),
        "constraints": _Output(_encoding_for, _as_early_ir),
        "invariants": _Output(_encoding_for, _as_early_ir),
        "pddl": _Output(_encoding_for_pddl, _as_pddl),
    }
    # A plug-in may have taken the name before qbfc had the format.
    if emit == aiger.FORMAT and emit not in BACKENDS.all():
        return _Output(_encoding_for_aiger, _as_aiger)
    return outputs.get(emit, _Output(_encoding_for, _as_formula))


def _backend(emit: str) -> Backend | None:
    return None if emit in IR_FORMS else guarded_backend(emit)


def _check_policy_request(question: PolicyQuestion, options: _Options, count: bool) -> None:
    about_plans = {
        "--exact": options.exact,
        "--parallel": options.parallel,
        "--max-cost": options.max_cost is not None,
        "--count": count,
        f"--emit {options.emit}": options.emit in ("pddl", "invariants", aiger.FORMAT),
    }
    for option, is_given in about_plans.items():
        if is_given:
            raise UsageError(f"{option} is about plans, and does not go with {question.option}")
    backend = _backend(options.emit)
    if question.is_strong and backend and not backend.quantifiers:
        raise UsageError(
            f"{backend.name} has no quantifiers, but {question.option} needs a ∀ after each move; "
            "use --emit qcir or qdimacs"
        )


def _encoding_for(task: Task, asked: str | Encoding | None, options: _Options) -> Encoding:
    backend, parallel = _backend(options.emit), options.parallel
    takes_forall = backend is None or backend.quantifiers
    kind = kind_of(task, options.question)
    is_conformant = isinstance(kind, Conformant)
    if backend and is_conformant and not takes_forall:
        raise UsageError(
            f"{backend.name} has no quantifiers, but a conformant task needs a ∀ over its initial "
            "states and outcomes; use --emit qcir or qdimacs"
        )
    if parallel:
        kind.require("parallel")
    if options.emit == "invariants":
        kind.require("invariants")
    if not asked:
        if parallel:
            return DIRECT
        if is_conformant and backend and not backend.any_prefix:
            # The one ∀ that such a back end knows is needed for the worlds.
            return GROUND
        return QBF if takes_forall else GROUND
    encoding = find_encoding(asked)
    if backend and encoding.quantifiers and not takes_forall:
        raise UsageError(
            f"{backend.name} has no quantifiers; use --emit qdimacs, or another --encoding"
        )
    return encoding


def _as_formula(task: Task, settings: Settings, options: _Options) -> Compiled:
    stats: list[Phase] = []
    driver = Driver(task, settings, stats.append)
    if options.k is None:
        raise UsageError("a formula needs a bound on the steps: give -k N")
    backend = _backend(options.emit)
    render: Callable[[Encoded], Iterable[str]] = backend.render if backend else text_of
    if options.legend:
        render = partial(FORMATS[options.emit].render, with_legend=True)

    def for_bound(bound: int) -> Compiled:
        stats.clear()
        encode = partial(
            driver.encode, bound, options.exact, options.parallel, max_cost=options.max_cost
        )
        encoded = encode(to_cnf=backend is not None and backend.takes_instances)
        return CompiledFormula(
            encoding=encoded.encoding,
            stats=tuple(stats),
            chunks=partial(render, encoded),
            inputs=task.files,
            notes=tuple(_formula_notes(encoded)),
            # Users never see references to steps, so for them the formula is made again, of gates.
            _ir=encode if encoded.circuit.instances else lambda: encoded,
            _sizes=lambda: measure(encoded.circuit)._asdict(),
            _encoded=encoded,
            _listing=FORMATS.get(options.emit),
            _for_bound=for_bound,
        )

    return for_bound(options.k)


def _formula_notes(encoded: Encoded) -> Iterator[str]:
    way_back = encoded.way_back
    if way_back and not way_back.keeps_lengths:
        yield f"k counts the steps of {way_back.task_name}, and not those of the original"
    value = constant_value(encoded.circuit)
    if value is not None:
        noun = "plan"
        if encoded.question:
            noun = encoded.question.noun if encoded.question.is_strong else "controller"
        meaning = f"true: there is a {noun}" if value else f"false: there is no {noun}"
        bounds = "bound" if encoded.max_cost is None else "bounds on length and cost"
        yield f"the formula is constantly {meaning} within the {bounds}, so it tests no solver"
    yield from trust_caveats(encoded.trusted)


def _as_early_ir(task: Task, settings: Settings, options: _Options) -> Compiled:
    """One of the outputs from before the circuit, which need no bound."""
    stats: list[Phase] = []
    driver = Driver(task, settings, stats.append)
    ir: Task | Program
    if options.emit == "lifted":
        ir, encoding = driver.lifted, settings.encoding
    else:
        ir, encoding = driver.program, driver.encoding
    chunks: Callable[[], Iterable[str]] = partial(text_of, ir)
    if options.emit == "invariants":
        if driver.transforming:
            raise UsageError("the invariants of a transformed task are not those of the original")
        chunks = partial(_invariants_text, driver.program)
    return Compiled(encoding.name, tuple(stats), chunks, task.files, _ir=lambda: ir)


def _invariants_text(program: Program) -> list[str]:
    return [f"{line}\n" for line in invariant_lines(program)]


def _encoding_for_pddl(task: Task, asked: str | Encoding | None, options: _Options) -> Encoding:
    if options.exact or options.parallel or options.max_cost is not None:
        raise UsageError("--emit pddl goes with none of --exact, --parallel and --max-cost")
    return _encoding_for(task, asked, options)


def _as_pddl(task: Task, settings: Settings, options: _Options) -> Compiled:
    # Each of the rare outputs imports what only it needs, which spares every other run.
    from qbfc.backends.pddl.writer import pddl_text
    from qbfc.pipeline.pddl_passes import run_expressible_passes

    stats: list[Phase] = []
    written, notes, passes = run_expressible_passes(task, settings, stats.append)
    if options.k is not None:
        notes.append("-k is not used: PDDL has no bound on the steps")
    comments: Iterable[str] = ()
    if way := way_back(transforming_passes(passes)):
        advice = f"this is {way.task_name}; `qbfc decode` turns its plans into the original's"
        notes.append(advice)
        question = Question("", task.sources, trusted=(), made_by=(advice,), way_back=way)
        names = (action.name for action in written.actions)
        comments = [f"; {line}\n" for line in pddl_map_comments(question, names)]
    return Compiled(
        encoding=settings.encoding.name,
        stats=tuple(stats),
        chunks=lambda: chain(comments, pddl_text(written)),
        inputs=task.files,
        notes=tuple(notes),
        _ir=lambda: written,
    )


def _encoding_for_aiger(task: Task, asked: str | Encoding | None, options: _Options) -> Encoding:
    from qbfc.api.sequential import sequential_encoding

    if options.exact or options.parallel:
        raise UsageError("aiger takes one action a step, without a bound: no --exact or --parallel")
    return sequential_encoding(asked)


def _as_aiger(task: Task, settings: Settings, options: _Options) -> Compiled:
    from qbfc.api.sequential import build_aiger

    stats: list[Phase] = []
    circuit = build_aiger(Driver(task, settings, stats.append), options.max_cost, options.k)
    return Compiled(
        encoding=settings.encoding.name,
        stats=tuple(stats),
        chunks=circuit.chunks,
        inputs=task.files,
        notes=tuple(trust_caveats(circuit.question.trusted)),
        _ir=lambda: circuit.system,
        _sizes=circuit.sizes,
    )
