"""A formula that grows one step at a time, by copying the templates.

Nothing is ever taken back, so an incremental SAT solver can follow the circuit from one horizon to
the next. The goal can be added after any number of steps, under a literal that switches it on.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from qbfc.encodings.conformant.chance import Chance
from qbfc.encodings.orderings.idle_steps import ACTING
from qbfc.encodings.orderings.landmark_counters import limit_spare_steps
from qbfc.encodings.step.costs import add, at_most
from qbfc.encodings.step.ports import GOAL_IS_REQUIRED, Role, wire
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.stages import plan_names, step_map
from qbfc.encodings.step.time_frame import CopiedFrame
from qbfc.encodings.templates import Templates
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.formula import Literal
from qbfc.ir.plan import PlanMap
from qbfc.ir.template import Ports, Template

_MAX_COMPARED_ATOMS = 100
"""States of more atoms are not compared, since each pair of states takes gates for every atom."""


class Unrolling:
    """The circuit for the steps that have been added so far.

    With `by_reference`, the circuit only records where each template is copied. It can then be
    turned into nothing but CNF, but gets there many times faster.
    """

    def __init__(self, templates: Templates, by_reference: bool) -> None:
        self.circuit = Circuit()
        self._templates = templates
        self._by_reference = by_reference
        self.chance = Chance(self.circuit, templates.program)
        """The world and the outcomes of a conformant task. The circuit is about one such choice."""
        self._latches = templates.initial_latches | self.chance.world
        """The latches' values after the last step."""
        self._steps: list[Ports] = []
        """The outputs of each step's copy: its latches, and the literals that it exports."""
        self._cost_after: list[list[int]] = [[]]
        """Entry t has the binary digits of the cost of the first t steps. It grows on demand."""
        self._distinct_until = [TRUE]
        """Entry t says that the states at times 0 to t all differ. It grows on demand."""
        self._coding = templates.encoding.slots(self.circuit, templates.program)
        self._coding.world = self.chance.world
        self._lifted_state = templates.lifted_state(
            self._coding, templates.step, templates.goal, templates.invariants
        )

    def __len__(self) -> int:
        return len(self._steps)

    def add_step(self) -> None:
        """Append one step."""
        step = self._templates.step
        outcomes = self.chance.new_outcomes(step.outcomes, time=len(self))
        outputs = self._copy(step.template, {Role.LATCH: self._latches, Role.OUTCOME: outcomes})
        self._tie_to_the_past(step, outputs)
        self._lifted_state.add_step(CopiedFrame(step, self._coding, outputs))
        self._steps.append(outputs)
        self._latches = outputs

    def add_goal(self, is_required: int = TRUE) -> None:
        """Require the goal after the steps so far, provided that the given literal is true."""
        goal = self._templates.goal
        switch = {GOAL_IS_REQUIRED.key: is_required}
        outputs = self._copy(goal.template, {Role.LATCH: self._latches, Role.GOAL: switch})
        self._tie_to_the_past(goal, outputs)
        self._lifted_state.add_goal(CopiedFrame(goal, self._coding, outputs))
        if not self._templates.stepping.parallel:
            limit_spare_steps(goal.program, self.circuit, self._latches, len(self), is_required)

    def free_atom(self, atom: Literal) -> int:
        """Replace a ground atom's initial value by a new variable. Call this before any step."""
        variable = self.circuit.variable()
        self._latches = {**self._latches, atom: variable}
        return variable

    def atom(self, atom: Literal) -> int | None:
        """Return a ground atom's value after the steps so far, or None if it has no latch."""
        return self._latches.get(atom)

    def no_step_is_idle(self) -> int:
        """Return a literal that says that no step is idle. Steps must be able to idle."""
        # Idle steps come last, so it is enough that the last step acts.
        return self._latches[ACTING]

    def costs_at_most(self, bound: Fraction) -> int:
        """Return a literal that can be true exactly if the steps so far cost at most `bound`."""
        digits = self._templates.cost_digits
        max_step_cost = (1 << len(digits)) - 1
        for time in range(len(self._cost_after), len(self) + 1):
            outputs = self._steps[time - 1]
            step_cost = [outputs[digit] for digit in digits]
            width = (time * max_step_cost).bit_length()
            self._cost_after.append(add(self.circuit, self._cost_after[-1], step_cost, width))
        bound_in_units = bound // self._templates.program.cost_unit
        return at_most(self.circuit, self._cost_after[-1], bound_in_units)

    def visits_no_state_twice(self) -> int:
        """Return a literal that says that all states differ, or TRUE if that cannot be said.

        It can be said only if all that is read of the state is a few ground atoms.
        """
        templates, circuit = self._templates, self.circuit
        atoms = templates.ground_atoms()
        has_lifted_reads = templates.step.lifted_reads or templates.goal.lifted_reads
        if has_lifted_reads or len(atoms) > _MAX_COMPARED_ATOMS:
            return TRUE
        states = [templates.initial_latches, *self._steps]
        for time in range(len(self._distinct_until), len(states)):
            repeats = []
            for earlier in states[:time]:
                agreements = [circuit.iff(states[time][atom], earlier[atom]) for atom in atoms]
                repeats.append(circuit.and_(agreements))
            is_new = -circuit.or_(repeats)
            self._distinct_until.append(circuit.and_((self._distinct_until[-1], is_new)))
        return self._distinct_until[-1]

    def plan_map(self) -> PlanMap:
        """Return the map from a model of the circuit to the plan of the steps so far."""
        in_template = step_map(self._templates.step)
        steps = tuple(in_template.renamed(outputs.__getitem__) for outputs in self._steps)
        return replace(plan_names(self._templates.program), steps=steps)

    def _tie_to_the_past(self, stage: StageCircuit, outputs: Ports) -> None:
        """Tie a new copy of a stage to the steps before it, latest first, and to the initial state.

        Each template is told which reads must hold after its step, and outputs which must hold
        before it. These *needs* are keyed by the read's index in `stage.lifted_reads`.
        """
        templates = self._templates
        needs: Ports = {i: outputs[read.active] for i, read in enumerate(stage.lifted_reads)}
        template = templates.to_previous_step[stage]
        for writer in reversed(self._steps):
            inputs = {Role.READER: outputs, Role.WRITER: writer, Role.NEED: needs}
            needs = self._copy(template, inputs)
            if not needs:
                # Nothing is traced further back. `LiftedState.tie_to_step` promises this stop.
                break
            template = templates.to_earlier_step[stage]
        inputs = {Role.READER: outputs, Role.NEED: needs, Role.WORLD: self.chance.world}
        self._copy(templates.to_initial_state[stage], inputs)

    def _copy(self, template: Template, inputs: Mapping[Role, Ports]) -> Ports:
        """Add a copy of a template to the circuit, and return the copy's outputs."""
        label = str(len(self))
        if self._by_reference:
            return template.instantiate(self.circuit, wire(inputs), label)
        return template.inline(self.circuit, wire(inputs), label)
