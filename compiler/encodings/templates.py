"""The circuits for one step and for the goal, from which those of every length are copied."""

from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from qbfc.encodings.codings.coding import constant
from qbfc.encodings.codings.selection import Selection, select_any_set
from qbfc.encodings.encoding import Encoding
from qbfc.encodings.invariants.placement import InvariantClauses
from qbfc.encodings.orderings.landmark_counters import count_spare_steps
from qbfc.encodings.orderings.object_order import order_first_uses
from qbfc.encodings.orderings.parallel import forbid_interference, running_order
from qbfc.encodings.orderings.step_order import order_steps
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.encodings.step.costs import step_cost
from qbfc.encodings.step.latches import SequentialTemplate
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.ir.circuit import TRUE
from qbfc.ir.constraints import Program, Stage
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Literal
from qbfc.ir.invariants import Invariant
from qbfc.ir.plan import Choice
from qbfc.ir.relation import Relation
from qbfc.ir.template import Ports, Template

READER, WRITER, GOAL = "reader", "writer", "goal"


class Stepping(NamedTuple):
    """What a step may hold besides one action."""

    may_idle: bool = False
    parallel: bool = False


class Templates:
    def __init__(
        self,
        program: Program,
        encoding: Encoding,
        stepping: Stepping,
        as_atoms: Collection[Invariant] = (),
    ) -> None:
        self.program = program
        self.encoding = encoding
        self.stepping = stepping
        self.state = encoding.state(program)
        self.initial: Ports = {}
        self._atoms = atoms = AtomVariables(program, encoding.quantifiers)
        self.step = step = self._step()
        self.cost = step_cost(step)
        self.goal = self._goal()
        if self.state is LiftedState and (step.reads or self.goal.reads):
            name = (*step.reads, *self.goal.reads)[0].predicate
            raise UsageError(f"it neither grounds '{name}', nor has a `state` that keeps it")
        self.invariants = InvariantClauses(program, self.state.takes, as_atoms, atoms.has_forall)
        self.invariants.track_atoms(atoms, step.template)
        atoms.advance(step.template, step.evaluator, step.writes)
        self.invariants.constrain_atoms(atoms, step.template)
        if stepping.parallel:
            forbid_interference(step)
        else:
            order_first_uses(step)
            count_spare_steps(step)
        if stepping.may_idle and not stepping.parallel:
            # Idle steps come last, so that a plan has one spelling.
            step.circuit.require(-step.selection.acting, step.template.latch("acted", TRUE))
            step.template.store("acted", step.selection.acting)
        is_ordered = program.hints.ordered_steps and not stepping.parallel
        self.across = {stage: self._pair(stage, False) for stage in (step, self.goal)}
        """Between a stage and any step before it."""
        counted = self.invariants.accesses.counts.copy()
        self.adjacent = self._pair(step, True) if is_ordered else self.across[step]
        """Between a step and the one just before it."""
        self.invariants.accesses.counts = counted
        self.origin = {stage: self._origin(stage) for stage in (step, self.goal)}
        """Between a stage and the initial state."""
        for stage in (step, self.goal):
            slots = (literal for vector in stage.slots.values() for literal in vector.literals)
            uses = (*stage.reads, *(stage.writes if encoding.quantifiers else ()))
            for literal in (
                *self.cost * (stage is step),
                *stage.selection.choice.literals,
                *slots,
                *(u.active for u in uses),
            ):
                stage.template.export(literal)

    def starting_from(self, state: Mapping[str, Relation]) -> "Templates":
        """The same step and goal, from another reachable state. No hint may depend on the first."""
        moved = copy(self)
        own = self.program.predicates
        predicates = {
            name: replace(p, initial=state.get(name, p.initial)) for name, p in own.items()
        }
        moved.program = replace(self.program, predicates=predicates)
        moved.initial = self.initial | {
            key: constant(key.terms in predicates[key.predicate].initial.tuples)
            for key in self.initial
            if isinstance(key, Literal)
        }
        moved.origin = {stage: moved._origin(stage) for stage in self.origin}
        return moved

    def _step(self) -> StageCircuit:
        template, stage = SequentialTemplate(self.initial), self.program.step
        if self.stepping.parallel:
            selection = select_any_set(template.circuit, self.program, running_order(stage))
        else:
            coding = self.encoding.actions(template.circuit, self.program)
            selection = coding.select(len(stage.selectors), self.stepping.may_idle)
        return self._stage(stage, template, selection)

    def _goal(self) -> StageCircuit:
        template, stage = SequentialTemplate(self.initial), self.program.goal
        demanded = template.input((GOAL, GOAL))
        if not stage.selectors:
            template.circuit.require(-demanded)
        return self._stage(stage, template, Selection([demanded], demanded, Choice(())))

    def _stage(
        self, stage: Stage, template: SequentialTemplate, selection: Selection
    ) -> StageCircuit:
        coding = self.encoding.slots(template.circuit, self.program)
        return StageCircuit(self.program, stage, template, coding, selection, self._atoms)

    def _pair(self, stage: StageCircuit, is_ordered: bool) -> Template:
        block = Template()
        coding = self.encoding.slots(block.circuit, self.program)
        reader = TimeFrame.imported(stage, coding, block, READER)
        writer = TimeFrame.imported(self.step, coding, block, WRITER)
        self.state.relate(block, reader, writer, self.invariants.accesses)
        if is_ordered:
            order_steps(writer, reader)
        return block

    def _origin(self, stage: StageCircuit) -> Template:
        block = Template()
        coding = self.encoding.slots(block.circuit, self.program)
        reader = TimeFrame.imported(stage, coding, block, READER)
        reader.evaluator.program = self.program
        self.state.relate_to_start(block, reader)
        return block


def build_templates(program: Program, encoding: Encoding, stepping: Stepping) -> Templates:
    """A supplied invariant that gives no clause gets a second chance, over its ground atoms."""
    templates = Templates(program, encoding, stepping)
    idle = {
        own for own, clauses, _ in templates.invariants.report() if own.is_supplied and not clauses
    }
    return Templates(program, encoding, stepping, idle) if idle else templates
