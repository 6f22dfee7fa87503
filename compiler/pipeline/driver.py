"""One task's way down the pipeline. Every formula, for a file or for a solver, is made here.

task ─lifted passes→ `lifted` ─lowering, constraint passes→ `program` ─encoding→ `encode`
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from qbfc._version import VERSION
from qbfc.analysis.reachability.grounding import relaxed_reachable
from qbfc.analysis.sizes import Estimate, refusal
from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.encoding import Delegation, Encoding
from qbfc.encodings.invariants.placement import Usage, describe_usage
from qbfc.encodings.orderings.parallel import allows_parallel_steps
from qbfc.encodings.templates import Stepping, Templates, build_templates
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.circuit import Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import UsageError, counted, did_you_mean, require_known
from qbfc.ir.encoded import Encoded
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanMap
from qbfc.ir.printing.circuits import gate_lines, system_lines
from qbfc.ir.question import PolicyQuestion
from qbfc.ir.verification.circuits import verify_circuit, verify_plan_map
from qbfc.lowering.instantiate import instantiate
from qbfc.lowering.to_constraints import lower_task
from qbfc.passes.base import Keeps
from qbfc.pipeline.kinds import Classical, kind_of
from qbfc.pipeline.manager import PassManager, Report
from qbfc.pipeline.registry import ENCODINGS, PASSES
from qbfc.pipeline.specification import (
    PassSpec,
    build_pipeline,
    just,
    named_passes,
    spec_of,
    without,
)
from qbfc.pipeline.transformation import Transformation, transforming_passes, way_back

# Few runs build a transition system or ask for a policy, so the methods for those import them.
if TYPE_CHECKING:
    from qbfc.encodings.controller import ControllerTemplates
    from qbfc.encodings.system import BuiltSystem
    from qbfc.ir.transition_system import TransitionSystem

_LOWERINGS = ("claims", "to-direct", "to-constraints", "to-encoding", "to-templates", "to-circuit")
"""The phases that are no passes, in their order."""


@dataclass(frozen=True)
class Settings:
    """How a task is to be compiled."""

    encoding: Encoding
    level: int = 2
    passes: PassSpec = ""
    needs: Keeps = Keeps.SHORTEST
    """The plans that every pass must keep."""
    dump_after: Sequence[str] = ()
    for_any_plan: bool = False
    """Whether any plan will do, which bears on the encoding that `auto` picks."""
    with_costs: bool = False
    """Whether the program is to have the actions' costs."""
    shares_results: bool = False
    """Whether the passes' results stay with the task, for other drivers. That takes memory."""
    question: PolicyQuestion | None = None
    """Which policy is asked for, if it is not a plan."""


class Driver:
    """Compiles one task under one set of settings. Each IR is made when it is first asked for."""

    def __init__(self, task: Task, settings: Settings, report: Report | None = None) -> None:
        question = settings.question
        if question and question.opponent:
            # Few runs are about a game.
            from qbfc.lowering.games import task_of_game

            task = task_of_game(task, question.opponent)
        self.task = task
        """The task that was given, or for a game the one in which chance plays the opponent."""
        self.settings = settings
        encoding = settings.encoding
        passes = build_pipeline(settings.level, settings.passes, encoding, settings.needs)
        self.passes = passes
        _check_dump_names(settings.dump_after, [each.name for each in passes])
        self.has_circuit_pass = any(each.ir == "circuit" for each in passes)
        kind = kind_of(task, question)
        self._is_plain_unrolling = kind.is_plain and not (encoding.build or self.has_circuit_pass)
        self.is_incremental = self._is_plain_unrolling and not encoding.quantifiers
        """Whether one circuit can grow from bound to bound, rather than be made whole for each."""
        skipped = kind.passes_standing_aside(passes, named_passes(settings.passes))
        kind.check_encoding(encoding)
        if settings.with_costs:
            kind.check_costs(task)
        self.transforming = transforming_passes([p for p in passes if p.name not in skipped])
        """The first passes, up to the last one that transforms the task."""
        others = without(passes, self.transforming)
        self._manager = PassManager(
            others, report, settings.dump_after, settings.shares_results, skipped
        )
        self._templates: dict[Stepping, Templates] = {}
        self._has_reported_templates = False

    @cached_property
    def transformation(self) -> Transformation:
        """What the `transforming` passes make of the task. The user's claims are proved first."""
        tasks = [self._manager.admit_claims(self.task)]
        for each in self.transforming:
            tasks.append(self._manager.run_pass(each, tasks[-1]))
        return Transformation(self.transforming, tasks)

    @cached_property
    def lifted(self) -> Task:
        """The task after all the lifted passes."""
        return self._manager.run("lifted", self.transformation.task)

    def split_settings(self) -> tuple[Settings | None, Settings]:
        """The settings that only transform the task, if any pass does, and those for its result."""
        settings = self.settings
        if not self.transforming:
            return None, settings
        others = without(self.passes, self.transforming)
        names = {each.name for each in self.transforming}
        dumps = [name for name in settings.dump_after if name in names or name == "all"]
        keeps = min(each.keeps for each in self.transforming)
        first = replace(
            settings, level=0, passes=just(self.transforming), needs=keeps, dump_after=dumps
        )
        dumps = [name for name in settings.dump_after if name not in names]
        rest = replace(settings, passes="", dump_after=dumps)
        if others != build_pipeline(rest.level, "", rest.encoding, rest.needs):
            rest = replace(rest, level=0, passes=just(others))
        return first, rest

    @property
    def encoding(self) -> Encoding:
        """The encoding that was asked for, or the one that it picks for this task."""
        return self._delegation.encoding

    @cached_property
    def program(self) -> Program:
        """The constraint IR after its passes, marked with how each predicate is to be encoded."""
        program = self._manager.run("constraints", self._lowered())
        program = self._with_ground_predicates(program)
        program, warnings = kind_of(program, self.settings.question).usable(program)
        if program.covers and self.encoding.slots is not Binary:
            warnings.append("the covers of tables, as from espresso, need binary slots")
        with self._blaming_encoding():
            note = self.encoding.explain(program)
        self._manager.record("to-encoding", program, note, warnings)
        return program

    def fits(self, steps: int) -> bool:
        """Whether the formula for so many steps is small enough to build."""
        return self._estimate is None or self._estimate.fits(steps)

    def check_size(self, steps: int) -> None:
        """Raise LimitError unless the formula `fits`."""
        if self._estimate and not self.fits(steps):
            raise refusal(self.program, self._estimate, self.encoding.name, steps)

    def templates(self, stepping: Stepping) -> Templates:
        """The circuits of one step and of the goal, which an unrolling copies."""
        program = self.program
        if stepping.parallel:
            self._kind.require("parallel")
            if not allows_parallel_steps(program):
                raise UsageError("parallel steps need ground actions, and no derived predicate")
        if stepping not in self._templates:
            self.check_size(0)
            with self._blaming_encoding():
                self._kind.check_state(self.encoding, program)
                templates = build_templates(program, self.encoding, stepping)
            self._templates[stepping] = templates
            self._report_templates(templates.invariants.report(), _template_text(templates))
        return self._templates[stepping]

    def grows_under_expansion(self, stepping: Stepping) -> bool:
        """Like `is_incremental`, for a solver that also follows a circuit with a ∀."""
        if not self._is_plain_unrolling or self.settings.dump_after:
            return False
        return self.is_incremental or self.templates(stepping).lifted_state.can_grow

    def report_solver(self, name: str, note: str) -> None:
        """Report what a solver has done. Its time counts as that of the search."""
        self._manager.restart_clock()
        self._manager.record(name, self.program, note)

    def transition_system(
        self, max_cost: Fraction | None = None, warnings: Sequence[str] = ()
    ) -> "TransitionSystem":
        """The step and the goal over a ground state, for a back end that needs no bound.

        The warnings, about what the caller could not use, are reported with this phase.
        """
        from qbfc.encodings.system import build_system

        program = self._with_cost_bound(max_cost)
        with self._blaming_encoding():
            built = build_system(program, self.encoding.actions, self.encoding.slots)
        self._report_system(built, warnings)
        return built.system

    def unroll(self, steps: int, stepping: Stepping, by_reference: bool = True) -> Unrolling:
        """A circuit with so many steps and no goal yet, which can grow further.

        With `by_reference`, each step only refers to the template, and is not copied gate by gate.
        That is much faster, but only qbfc's own conversion to CNF can read it.

        The circuit of a conformant task is about one world, which a solver is free to choose.
        """
        self.check_size(steps)
        templates = self.templates(stepping)
        with self._blaming_encoding():
            unrolling = Unrolling(templates, by_reference)
            for _ in range(steps):
                unrolling.add_step()
        return unrolling

    def encode(
        self,
        steps: int,
        exact: bool,
        parallel: bool = False,
        to_cnf: bool = False,
        max_cost: Fraction | None = None,
        to_expansion: bool = False,
    ) -> Encoded:
        """The whole formula for one bound.

        With `to_cnf`, it need not exist as gates. With `to_expansion`, that goes for a QBF too.
        """
        program = self.program
        self._manager.restart_clock()
        question = self.settings.question
        asked = (
            f"a {question.within(steps)}" if question else _question_text(steps, exact, parallel)
        )
        if question:
            circuit, plan_map = self._for_policy(question, steps)
        elif self.encoding.build:
            circuit, plan_map = self._built_by_encoding(steps, exact, max_cost)
        else:
            stepping = Stepping(may_idle=not exact, parallel=parallel)
            by_reference = (
                self._is_plain_unrolling if to_expansion else to_cnf and self.is_incremental
            )
            circuit, plan_map = self._unrolled(steps, stepping, by_reference, max_cost)
        encoded = Encoded(
            circuit=circuit,
            plan_map=plan_map,
            encoding=self.encoding.name,
            bound=steps,
            exact=exact,
            sources=self.task.sources,
            invariants=program.facts.invariants,
            made_by=self.made_by(asked, max_cost),
            way_back=way_back(self.transforming),
            question=question,
            max_cost=max_cost,
        )
        self._manager.record("to-circuit", encoded)
        return self._manager.run("circuit", encoded)

    def made_by(self, question: str, max_cost: Fraction | None) -> tuple[str, ...]:
        """The lines with which a file says what it asks, and what it takes to make it again."""
        if max_cost is not None:
            question += f" that costs at most {max_cost}"
        way = way_back(self.transforming)
        if way and not way.keeps_lengths:
            question += f", in {way.task_name}"
        passes = [*self.transforming, *self._manager.running]
        plugins = ENCODINGS.plugins_of([self.settings.encoding.name])
        plugins += PASSES.plugins_of(each.name for each in passes)
        return (
            f"made by qbfc {VERSION}, encoding {self.encoding.name}, level {self.settings.level}",
            f"asks for {question}",
            *(f"pass {spec_of(each)}" for each in passes),
            *(f"plug-in {name}" for name in dict.fromkeys(plugins)),
        )

    @property
    def _kind(self) -> Classical:
        """That of the program. A pass may have made a conformant task classical."""
        return kind_of(self.program, self.settings.question)

    def _lowered(self) -> Program:
        """The constraint IR before its passes. The first phase here tells why `auto` chose so."""
        task = self.lifted
        encoding, reason = self._delegation
        if encoding.grounds_actions:
            task = instantiate(task, relaxed_reachable(task).arguments)
            self._manager.record("to-direct", task, reason)
            reason = ""
        program = lower_task(task, encoding.grounds_actions, self.settings.with_costs)
        self._manager.record("to-constraints", program, reason)
        return program

    def _with_ground_predicates(self, program: Program) -> Program:
        """Mark as `outer` the predicates that the encoding keeps out of any ∀."""
        predicates = dict(program.predicates)
        with self._blaming_encoding():
            for name in self.encoding.ground_predicates(program):
                require_known("predicate", name, predicates)
                predicates[name] = replace(predicates[name], outer=True)
        return replace(program, predicates=predicates)

    def _unrolled(
        self, steps: int, stepping: Stepping, by_reference: bool, max_cost: Fraction | None
    ) -> tuple[Circuit, PlanMap]:
        # Steps that are copied by reference have no gates, so they could not be dumped.
        unrolling = self.unroll(steps, stepping, by_reference and not self.settings.dump_after)
        unrolling.add_goal()
        if max_cost is not None:
            unrolling.circuit.require(unrolling.costs_at_most(max_cost - self.task.initial_cost))
        return self._kind.formula(unrolling)

    def _for_policy(self, question: PolicyQuestion, bound: int) -> tuple[Circuit, PlanMap]:
        from qbfc.encodings.alternating import alternating_formula
        from qbfc.encodings.controller import controller_formula
        from qbfc.lowering.games import STEPS_PER_MOVE

        if not question.is_strong:
            self.check_size(bound)
            with self._blaming_encoding():
                return controller_formula(self._controller_templates, bound)
        stepping = Stepping(may_idle=True)
        steps = bound * STEPS_PER_MOVE if question.opponent else bound
        unrolling = self.unroll(steps, stepping, by_reference=False)
        unrolling.add_goal()
        return alternating_formula(unrolling, self.templates(stepping), question.opponent)

    @cached_property
    def _controller_templates(self) -> "ControllerTemplates":
        from qbfc.encodings.controller import ControllerTemplates

        self._kind.check_state(self.encoding, self.program)
        self._report_unused_invariants("a controller's nodes have no state")
        return ControllerTemplates(self.program, self.encoding)

    def _built_by_encoding(
        self, steps: int, exact: bool, max_cost: Fraction | None
    ) -> tuple[Circuit, PlanMap]:
        from qbfc.encodings.system import recording_systems

        assert self.encoding.build
        program = self._with_cost_bound(max_cost)
        # Invariants and a bound on the cost reach `build` only through a transition system. So
        # those that it asks for are recorded, to tell the user what was used.
        with self._blaming_encoding(), recording_systems() as systems:
            circuit, plan_map = self.encoding.build(program, steps, exact)
            verify_circuit(circuit)
            verify_plan_map(circuit, plan_map)
            # Whoever needs every plan counts or lists them, and must not meet one twice.
            if not exact and self.settings.needs == Keeps.EVERY_PLAN and not plan_map.branches:
                _put_idle_steps_last(circuit, plan_map)
        is_cost_bounded = any(built.system.cost_bound == program.cost_bound for built in systems)
        if max_cost is not None and not is_cost_bounded:
            raise UsageError(
                f"the encoding '{self.encoding.name}' cannot bound costs, "
                "since it is not built on the program's transition system"
            )
        if systems:
            self._report_system(systems[0])
        else:
            self._report_unused_invariants("the encoding builds its own circuit")
        return circuit, plan_map

    def _report_unused_invariants(self, reason: str) -> None:
        supplied = [known for known in self.program.facts.invariants if known.is_supplied]
        if supplied:
            self._report_templates([Usage(known, 0, reason) for known in supplied], text=iter(()))

    def _with_cost_bound(self, max_cost: Fraction | None) -> Program:
        program = self.program
        if max_cost is None:
            return replace(program, cost_bound=None)
        return replace(program, cost_bound=(max_cost - self.task.initial_cost) // program.cost_unit)

    @cached_property
    def _delegation(self) -> Delegation:
        task = self.lifted
        asked = self.settings.encoding
        if not asked.delegate:
            return Delegation(asked, "")
        with self._blaming_encoding():
            picked, reason = asked.delegate(task, self.settings.for_any_plan)
        # A user who has derived an encoding from `auto` has chosen these three.
        merged = replace(picked, actions=asked.actions, slots=asked.slots, build=asked.build)
        return Delegation(merged, reason)

    @cached_property
    def _estimate(self) -> Estimate | None:
        program = self.program
        with self._blaming_encoding():
            return self.encoding.size(program)

    def _report_system(self, built: "BuiltSystem", warnings: Sequence[str] = ()) -> None:
        from qbfc.encodings.system import unused_orderings

        # An encoding that is derived from another inherits passes that nobody has asked for.
        inherited = self.encoding.passes.split(",") if self.settings.level == 2 else []
        unused = [
            f"what '{name}' finds is not used: a transition system has no order of steps"
            for name in unused_orderings(self.program)
            if name not in inherited
        ]
        text = (f"{line}\n" for line in system_lines(built.system))
        self._report_templates(built.usages, text, [*unused, *warnings])

    def _report_templates(
        self, usages: Iterable[Usage], text: Iterator[str], warnings: Sequence[str] = ()
    ) -> None:
        """Report how the invariants were used. A search makes many formulas, and reports one."""
        usages = list(usages)
        has_news = usages or warnings or self._manager.is_dumped("to-templates")
        if has_news and not self._has_reported_templates:
            self._has_reported_templates = True
            note, unused = describe_usage(usages, self.program)
            self._manager.record("to-templates", self.program, note, [*unused, *warnings], text)

    def _blaming_encoding(self) -> AbstractContextManager[None]:
        """A context in which any failure of a user's encoding is reported under its name."""
        asked = self.settings.encoding
        is_users = asked.has_foreign_code or ENCODINGS.is_plugin(asked.name)
        return ENCODINGS.running(asked.name) if is_users else nullcontext()


def _question_text(steps: int, exact: bool, parallel: bool) -> str:
    length = counted(steps, "parallel step" if parallel else "step")
    return f"a plan of {'exactly' if exact else 'at most'} {length}"


def _check_dump_names(dump_after: Sequence[str], pass_names: Sequence[str]) -> None:
    phases = ("all", *pass_names, *_LOWERINGS)
    for name in dump_after:
        if name not in phases:
            hint = did_you_mean(name, phases)
            raise UsageError(f"cannot dump after '{name}', which does not run{hint}")


def _template_text(templates: Templates) -> Iterator[str]:
    for title, stage in (("step", templates.step), ("goal", templates.goal)):
        yield f"template of the {title}\n"
        for line in gate_lines(stage.template.circuit):
            yield f"  {line}\n"


def _put_idle_steps_last(circuit: Circuit, plan_map: PlanMap) -> None:
    """Forbid an action after an idle step, so that each plan has only one spelling."""
    is_acting = []
    for step in plan_map.steps:
        spellings = (step.action.spelling(action) for action in range(len(plan_map.actions)))
        is_acting.append(circuit.or_(circuit.and_(spelling) for spelling in spellings))
    for earlier, later in pairwise(is_acting):
        circuit.require(earlier, -later)
