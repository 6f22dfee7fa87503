"""A circuit that grows one step at a time."""

from collections.abc import Hashable, Mapping
from typing import cast

from qbfc.encodings.parts.landmark_counters import limit_spare_steps
from qbfc.encodings.parts.latches import BEFORE
from qbfc.encodings.parts.lifted_state import NEED
from qbfc.encodings.parts.stage import StageCircuit
from qbfc.encodings.parts.time_frame import TimeFrame
from qbfc.encodings.templates import GOAL, READER, WRITER, Templates
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.plan import PlanMap, StepMap
from qbfc.ir.template import Ports, Template


class Unrolling:
    """With `by_reference`, the circuit can only go to CNF, but gets there many times faster."""

    def __init__(self, templates: Templates, by_reference: bool, bound: int) -> None:
        self.circuit = Circuit()
        self._templates = templates
        self._by_reference = by_reference
        self._state = templates.initial
        self._steps: list[Ports] = []
        encoding = templates.encoding
        self._coding = encoding.slots(self.circuit, templates.program)
        stages = templates.step, templates.goal
        self._lifted = encoding.state(self._coding, stages, templates.invariants.inside, bound)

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
            return template.instantiate(self.circuit, source)
        return template.inline(self.circuit, source, str(len(self)))
