"""From the constraint IR to a circuit that grows one step at a time."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import cast

from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.plan import Choice, PlanMap, StepMap
from qbfc.ir.template import Ports, Template
from qbfc.lowering.atoms import Atoms
from qbfc.lowering.binary import Binary
from qbfc.lowering.coding import Coding
from qbfc.lowering.first_use import order_first_uses
from qbfc.lowering.forall import SymbolicState
from qbfc.lowering.frames import Frame
from qbfc.lowering.history import NEED, meet_needs_initially, pass_needs
from qbfc.lowering.latches import BEFORE, Clocked
from qbfc.lowering.mutexes import exclude_atoms
from qbfc.lowering.one_hot import OneHot
from qbfc.lowering.ordering import order_steps
from qbfc.lowering.parallel import forbid_interference, running_order
from qbfc.lowering.selection import Selection, select_any, select_binary, select_one
from qbfc.lowering.slack import count_spare_steps, limit_spare_steps
from qbfc.lowering.stage import StageCircuit

_READER, _WRITER, _GOAL = "reader", "writer", "goal"


@dataclass(frozen=True)
class Shape:
    has_forall: bool = False
    """Keep the ∀, with objects in binary. Otherwise instantiate it, with objects one-hot."""
    may_idle: bool = False
    parallel: bool = False


class Blueprint:
    """The templates from which circuits of every length are copied."""

    def __init__(self, program: Program, shape: Shape) -> None:
        self.program = program
        self.shape = shape
        self.initial: Ports = {}
        atoms = Atoms(program, shape.has_forall)
        self.step = step = self._step(atoms)
        self.goal = self._goal(atoms)
        atoms.advance(step)
        exclude_atoms(step.circuit, program.facts, atoms.after)
        if shape.parallel:
            forbid_interference(step)
        else:
            order_first_uses(step)
            count_spare_steps(step)
        if shape.may_idle and not shape.parallel:
            # Idle steps come last, so that a plan has one spelling.
            step.circuit.require(-step.selection.acting, step.template.latch("acted", TRUE))
            step.template.store("acted", step.selection.acting)
        is_ordered = program.hints.ordered_steps and not shape.parallel
        self.across = {stage: self._pair(stage, False) for stage in (step, self.goal)}
        self.adjacent = self._pair(step, True) if is_ordered else self.across[step]
        self.origin = {stage: self._origin(stage) for stage in (step, self.goal)}
        for stage in (step, self.goal):
            slots = (literal for vector in stage.slots.values() for literal in vector.literals)
            links = (
                link.active for link in (*stage.reads, *(stage.writes if shape.has_forall else ()))
            )
            for literal in (*stage.selection.choice.literals, *slots, *links):
                stage.template.export(literal)

    def coding(self, circuit: Circuit) -> Coding:
        if self.shape.has_forall:
            return Binary(circuit, len(self.program.objects), self.program.layout.narrow_bits)
        return OneHot(circuit)

    def _step(self, atoms: Atoms) -> StageCircuit:
        template, stage = Clocked(self.initial), self.program.step
        circuit, count = template.circuit, len(stage.selectors)
        if self.shape.parallel:
            selection = select_any(circuit, running_order(stage))
        else:
            select = select_binary if self.shape.has_forall else select_one
            selection = select(circuit, count, self.shape.may_idle)
        return StageCircuit(self.program, stage, template, self.coding(circuit), selection, atoms)

    def _goal(self, atoms: Atoms) -> StageCircuit:
        template, stage = Clocked(self.initial), self.program.goal
        circuit, demanded = template.circuit, template.input((_GOAL, _GOAL))
        if not stage.selectors:
            circuit.require(-demanded)
        selection = Selection([demanded], demanded, Choice(()))
        return StageCircuit(self.program, stage, template, self.coding(circuit), selection, atoms)

    def _pair(self, stage: StageCircuit, is_ordered: bool) -> Template:
        block = Template()
        coding = self.coding(block.circuit)
        reader = Frame.imported(stage, coding, block, _READER)
        writer = Frame.imported(self.step, coding, block, _WRITER)
        if not self.shape.has_forall:
            pass_needs(block, reader, writer)
        if is_ordered:
            order_steps(writer, reader)
        return block

    def _origin(self, stage: StageCircuit) -> Template:
        block = Template()
        if not self.shape.has_forall:
            reader = Frame.imported(stage, self.coding(block.circuit), block, _READER)
            meet_needs_initially(block, reader)
        return block


class Unrolling:
    """With `stamps`, the circuit can only go to CNF, but gets there many times faster."""

    def __init__(self, blueprint: Blueprint, stamps: bool) -> None:
        self.circuit = Circuit()
        self._blueprint = blueprint
        self._stamps = stamps
        self._state = blueprint.initial
        self._steps: list[Ports] = []
        self._coding = blueprint.coding(self.circuit)
        self._symbolic = None
        if isinstance(self._coding, Binary):
            stages = (blueprint.step, blueprint.goal)
            self._symbolic = SymbolicState(blueprint.program, self._coding, stages)

    def __len__(self) -> int:
        return len(self._steps)

    def add_step(self) -> None:
        step = self._blueprint.step
        self._state = self._copy(step.template, {BEFORE: self._state})
        self._connect(step, self._state)
        self._steps.append(self._state)

    def add_goal(self, demanded: int = TRUE) -> None:
        """Require the goal after the steps so far, if `demanded` is true."""
        goal = self._blueprint.goal
        self._connect(
            goal, self._copy(goal.template, {BEFORE: self._state, _GOAL: {_GOAL: demanded}})
        )
        if not self._blueprint.shape.parallel:
            limit_spare_steps(goal.program, self.circuit, self._state, len(self), demanded)

    def plan_map(self) -> PlanMap:
        step = self._blueprint.step
        slots = {name: step.coding.choice(vector) for name, vector in step.slots.items()}

        def copied(choice: Choice, ports: Ports) -> Choice:
            return Choice(tuple(ports[literal] for literal in choice.literals), choice.options)

        return PlanMap(
            step.program.objects,
            tuple((selector.name, selector.arguments) for selector in step.stage.selectors),
            tuple(
                StepMap(
                    copied(step.selection.choice, ports),
                    {name: copied(choice, ports) for name, choice in slots.items()},
                )
                for ports in self._steps
            ),
        )

    def _connect(self, stage: StageCircuit, ports: Ports) -> None:
        """Tie a new copy of a stage to the steps before it."""
        blueprint = self._blueprint
        needs: Ports = {index: ports[link.active] for index, link in enumerate(stage.reads)}
        block = blueprint.adjacent if stage is blueprint.step else blueprint.across[stage]
        for writer in reversed(self._steps):
            needs = self._copy(block, {_READER: ports, _WRITER: writer, NEED: needs})
            block = blueprint.across[stage]
            if not needs:
                break
        self._copy(blueprint.origin[stage], {_READER: ports, NEED: needs})
        if self._symbolic:
            frame = Frame(stage, self._coding, ports.__getitem__)
            self._symbolic.read(frame)
            if stage is blueprint.step:
                self._symbolic.write(frame)

    def _copy(self, template: Template, roles: Mapping[str, Ports]) -> Ports:
        def source(port: Hashable) -> int:
            role, key = cast("tuple[str, Hashable]", port)
            return roles[role][key]

        if self._stamps:
            return template.stamp(self.circuit, source)
        return template.inline(self.circuit, source, str(len(self)))
