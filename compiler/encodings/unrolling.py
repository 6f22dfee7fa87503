"""A circuit that grows one step at a time."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import cast

from qbfc.encodings.orderings.landmark_counters import limit_spare_steps
from qbfc.encodings.state.lifted_state import NEED
from qbfc.encodings.step.costs import add, at_most
from qbfc.encodings.step.latches import BEFORE
from qbfc.encodings.step.stage import StageCircuit
from qbfc.encodings.step.time_frame import TimeFrame
from qbfc.encodings.templates import GOAL, READER, WRITER, Templates
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.formula import Literal
from qbfc.ir.plan import PlanMap, StepMap
from qbfc.ir.template import Ports, Template

_MAX_COMPARED_ATOMS = 100


class Unrolling:
    """With `by_reference`, the circuit can only go to CNF, but gets there many times faster."""

    def __init__(self, templates: Templates, by_reference: bool) -> None:
        self.circuit = Circuit()
        self._templates = templates
        self._by_reference = by_reference
        self._state = templates.initial
        self._steps: list[Ports] = []
        self._sums: list[list[int]] = [[]]
        self._all_distinct = [TRUE]
        encoding = templates.encoding
        self._coding = encoding.slots(self.circuit, templates.program)
        stages = templates.step, templates.goal
        self._lifted = templates.state(self._coding, stages, templates.invariants)

    def __len__(self) -> int:
        return len(self._steps)

    def add_step(self) -> None:
        step = self._templates.step
        self._state = self._copy(step.template, {BEFORE: self._state})
        self._lifted.add_step(self._connect(step, self._state))
        self._steps.append(self._state)

    def add_goal(self, demanded: int = TRUE) -> None:
        """Require the goal after the steps so far, if `demanded` is true."""
        goal = self._templates.goal
        ports = self._copy(goal.template, {BEFORE: self._state, GOAL: {GOAL: demanded}})
        self._lifted.add_goal(self._connect(goal, ports))
        if not self._templates.stepping.parallel:
            limit_spare_steps(goal.program, self.circuit, self._state, len(self), demanded)

    def free_atom(self, atom: Literal) -> int:
        """Before the first step: a variable in place of the atom's initial value."""
        self._state = {**self._state, atom: (variable := self.circuit.variable())}
        return variable

    def acting(self) -> int:
        """True if no step so far is idle."""
        return self._state["acted"]

    def costs_at_most(self, bound: Fraction) -> int:
        """True only if the steps so far cost no more."""
        digits = self._templates.cost
        for ports in self._steps[len(self._sums) - 1 :]:
            width = (len(self._sums) * ((1 << len(digits)) - 1)).bit_length()
            step = list(map(ports.__getitem__, digits))
            self._sums.append(add(self.circuit, self._sums[-1], step, width))
        return at_most(self.circuit, self._sums[-1], bound // self._templates.program.cost_unit)

    def visits_no_state_twice(self) -> int:
        """Just TRUE, unless the state is a few variables."""
        templates, circuit = self._templates, self.circuit
        atoms = [key for key in templates.initial if isinstance(key, Literal)]
        if templates.step.reads or templates.goal.reads or len(atoms) > _MAX_COMPARED_ATOMS:
            return TRUE
        states = [templates.initial, *self._steps]
        for time in range(len(self._all_distinct), len(states)):
            repeats = (
                circuit.and_(circuit.iff(states[time][atom], earlier[atom]) for atom in atoms)
                for earlier in states[:time]
            )
            self._all_distinct.append(circuit.and_((self._all_distinct[-1], -circuit.or_(repeats))))
        return self._all_distinct[-1]

    def plan_map(self) -> PlanMap:
        step = self._templates.step
        slots = {name: step.coding.choice(vector) for name, vector in step.slots.items()}
        choices = StepMap(step.selection.choice, slots)
        return PlanMap(
            step.program.objects,
            tuple((selector.name, selector.arguments) for selector in step.stage.selectors),
            tuple(choices.renamed(ports.__getitem__) for ports in self._steps),
        )

    def _connect(self, stage: StageCircuit, ports: Ports) -> TimeFrame:
        """Tie a new copy of a stage to the steps before it."""
        templates = self._templates
        needs: Ports = {index: ports[read.active] for index, read in enumerate(stage.reads)}
        block = templates.adjacent if stage is templates.step else templates.across[stage]
        for writer in reversed(self._steps):
            needs = self._copy(block, {READER: ports, WRITER: writer, NEED: needs})
            block = templates.across[stage]
            if not needs:
                break
        self._copy(templates.origin[stage], {READER: ports, NEED: needs})
        return TimeFrame(stage, self._coding, ports.__getitem__)

    def _copy(self, template: Template, roles: Mapping[str, Ports]) -> Ports:
        def source(port: Hashable) -> int:
            role, key = cast("tuple[str, Hashable]", port)
            return roles[role][key]

        if self._by_reference:
            return template.instantiate(self.circuit, source, str(len(self)))
        return template.inline(self.circuit, source, str(len(self)))
