"""The pieces of a formula, which are built once and then copied for any horizon.

A template is a circuit with named inputs and outputs. A *stage* is a step or the goal: both read
the state, and a step also writes it. A formula is made of these templates:

    step, goal         one stage. It takes the latches of the step before it, such as the ground
                       atoms, and a step hands on their new values.
    to_previous_step   what ties a stage to the step just before it
    to_earlier_step    what ties a stage to any step further back
    to_initial_state   what ties a stage to the initial state
    following_step     what a step adds in each further world, if it runs in several

The three ties carry the reads of lifted predicates, for which there are no latches. The encoding's
`LiftedState` fills them. `Unrolling` does the copying.
"""

from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from qbfc.encodings.codings.coding import constant
from qbfc.encodings.encoding import Encoding
from qbfc.encodings.invariants.placement import PlacedInvariants
from qbfc.encodings.orderings.landmark_counters import count_spare_steps
from qbfc.encodings.orderings.parallel import forbid_interference, running_order
from qbfc.encodings.orderings.symmetry import order_first_uses, order_steps, put_idle_steps_last
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.encodings.step.costs import step_cost
from qbfc.encodings.step.ports import Port, Role
from qbfc.encodings.step.stage import StageBuilder, StageCircuit
from qbfc.encodings.step.time_frame import reader_and_writer
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Literal
from qbfc.ir.invariants import Invariant
from qbfc.ir.lifted import SWITCH
from qbfc.ir.relation import Relation
from qbfc.ir.template import Template


class Stepping(NamedTuple):
    """What a step may hold, other than exactly one action."""

    may_idle: bool = False
    """Whether it may hold no action, so that the horizon is an upper bound on the length."""
    parallel: bool = False
    """Whether it may hold any set of ground actions that can run one after another."""


class Templates:
    """All templates for one program, encoding and kind of step.

    The invariants in `forced_ground` are stated over ground atoms, even if their predicates are
    lifted. If the steps are to run in several worlds, `varying` names the predicates whose atoms
    can differ between those.
    """

    def __init__(
        self,
        program: Program,
        encoding: Encoding,
        stepping: Stepping,
        forced_ground: Collection[Invariant] = (),
        varying: Collection[str] | None = None,
    ) -> None:
        self.program = program
        self.encoding = encoding
        self.stepping = stepping
        self.lifted_state = encoding.state(program)
        builder = StageBuilder(program, encoding.slots, has_forall=encoding.quantifiers)
        self.initial_latches = builder.initial_latches
        """What each latch holds before the first step."""
        self._atoms = builder.atoms

        if stepping.parallel:
            self.step = builder.parallel_step(running_order(program.step))
        else:
            self.step = builder.step(encoding.actions, stepping.may_idle)
        self.cost_digits = step_cost(self.step)
        self.goal = builder.goal(has_switch=True)
        self._check_that_reads_are_encoded()

        self.invariants = PlacedInvariants(
            program,
            fits_forall=self.lifted_state.can_state,
            forced_ground=forced_ground,
            has_forall=encoding.quantifiers,
        )
        self._advance_ground_atoms()
        self._order_actions()

        stages = (self.step, self.goal)
        self.to_earlier_step = {stage: self._tie_to_step(stage) for stage in stages}
        self.to_previous_step = dict(self.to_earlier_step)
        if program.hints.ordered_steps and not stepping.parallel:
            # This template stands in for the other, so its clauses must not be counted again.
            with self.invariants.over_accesses.not_counting():
                self.to_previous_step[self.step] = self._tie_to_step(self.step, in_order=True)
        self.to_initial_state = {stage: self._tie_to_initial_state(stage) for stage in stages}

        for digit in self.cost_digits:
            self.step.template.export(digit)
        for stage in stages:
            self._export_choices_and_accesses(stage)
        if varying is not None:
            self.varying = [atom for atom in self.ground_atoms() if atom.predicate in varying]
            self.following_step = self.step.template.follower(self._same_in_all_worlds())

    @property
    def has_lifted_reads(self) -> bool:
        return bool(self.step.lifted_reads or self.goal.lifted_reads)

    def starting_from(self, state: Mapping[str, Relation]) -> "Templates":
        """Return the same templates with another initial state, which must be reachable.

        `state` has the relations that differ. Invariants hold in every reachable state, so they
        stay valid. Landmarks and object symmetry do not, and the program must have neither.
        """
        if not state:
            return self
        predicates = {
            name: replace(predicate, initial=state.get(name, predicate.initial))
            for name, predicate in self.program.predicates.items()
        }
        moved = copy(self)
        moved.program = replace(self.program, predicates=predicates)
        moved.initial_latches = dict(self.initial_latches)
        for atom in self.ground_atoms():
            is_true = atom.terms in predicates[atom.predicate].initial.tuples
            moved.initial_latches[atom] = constant(is_true)
        moved.to_initial_state = {
            stage: moved._tie_to_initial_state(stage) for stage in (self.step, self.goal)
        }
        return moved

    def ground_atoms(self) -> list[Literal]:
        """List the atoms of the state that have a latch."""
        atoms = (key for key in self.initial_latches if isinstance(key, Literal))
        return [atom for atom in atoms if not atom.predicate.startswith(SWITCH)]

    def _same_in_all_worlds(self) -> set[int]:
        """Collect the step's variables for the planner's choices, and for the other latches."""
        assert not self.has_lifted_reads, "a further world follows only ground atoms"
        template = self.step.template
        shared = set(self.step.choices)
        for key in self.initial_latches.keys() - self.varying:
            shared.update((template.inputs[Port(Role.LATCH, key)], template.outputs[key]))
        return shared

    def _check_that_reads_are_encoded(self) -> None:
        """Refuse a plug-in's encoding under which some precondition would be ignored."""
        lifted_reads = [*self.step.lifted_reads, *self.goal.lifted_reads]
        if lifted_reads and self.lifted_state is LiftedState:
            name = lifted_reads[0].predicate
            raise UsageError(f"it neither grounds '{name}', nor has a `state` that keeps it")

    def _advance_ground_atoms(self) -> None:
        """Define the ground atoms after the step, and state the invariants over them."""
        step, invariants = self.step, self.invariants.over_atoms
        # Only atoms that were asked for get variables, so the invariants must ask first.
        invariants.track_atoms(self._atoms, step.template)
        atoms_after = self._atoms.advance(step.template, step.evaluator, step.writes)
        invariants.add_clauses(step.circuit, atoms_after)

    def _order_actions(self) -> None:
        """Add those parts of `orderings/` that fit into the step's own template."""
        if self.stepping.parallel:
            forbid_interference(self.step)
            return
        order_first_uses(self.step)
        count_spare_steps(self.step)
        if self.stepping.may_idle:
            put_idle_steps_last(self.step)

    def _tie_to_step(self, stage: StageCircuit, in_order: bool = False) -> Template:
        """Build what ties a stage to a step before it. `in_order` is for adjacent steps only."""
        template = Template()
        coding = self.encoding.slots(template.circuit, self.program)
        reader, writer = reader_and_writer(template, coding, stage, self.step)
        self.lifted_state.tie_to_step(template, reader, writer, self.invariants.over_accesses)
        if in_order:
            order_steps(earlier=writer, later=reader)
        return template

    def _tie_to_initial_state(self, stage: StageCircuit) -> Template:
        template = Template()
        coding = self.encoding.slots(template.circuit, self.program)
        reader, _ = reader_and_writer(template, coding, stage, self.step)
        self.lifted_state.tie_to_initial_state(template, reader)
        return template

    def _export_choices_and_accesses(self, stage: StageCircuit) -> None:
        """Export the literals that the plan map and the lifted state look up in each copy."""
        literals = list(stage.selection.choice.literals)
        for vector in stage.slots.values():
            literals += vector.literals
        literals += [read.active for read in stage.lifted_reads]
        if self.encoding.quantifiers:
            literals += [write.active for write in stage.writes]
        for literal in literals:
            stage.template.export(literal)


def build_templates(program: Program, encoding: Encoding, stepping: Stepping) -> Templates:
    """Build the templates, and try hard to make use of each invariant that a user supplied.

    If one gives no clause, the templates are built again with that one over ground atoms.
    """
    templates = Templates(program, encoding, stepping)
    unused = {
        usage.invariant
        for usage in templates.invariants.report()
        if usage.invariant.is_supplied and usage.clauses == 0
    }
    if unused:
        return Templates(program, encoding, stepping, forced_ground=unused)
    return templates
