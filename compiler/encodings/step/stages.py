"""The one place where a program's step and goal become circuits.

The templates of an unrolling and the transition system both start from these. They differ in what
they add: how the atoms get their next values, where invariants go, and how actions are ordered.
"""

from qbfc.encodings.codings.coding import Coding, Selection, select_any_set
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.encodings.step.ports import GOAL_IS_REQUIRED, SequentialTemplate
from qbfc.encodings.step.stage import StageCircuit
from qbfc.ir.circuit import TRUE
from qbfc.ir.constraints import Program, Stage
from qbfc.ir.plan import Choice, PlanMap, StepMap
from qbfc.ir.template import Ports


class StageBuilder:
    """Builds the stages of one program, which share their latches and their ground atoms."""

    def __init__(self, program: Program, slots: type[Coding], has_forall: bool) -> None:
        self._program = program
        self._slots = slots
        self.initial_latches: Ports = {}
        """What each latch holds before the first step. It grows as the stages are built."""
        self.atoms = AtomVariables(program, has_forall)

    def step(self, actions: type[Coding], may_idle: bool) -> StageCircuit:
        """Build a step that takes one action, or with `may_idle` at most one."""
        template = SequentialTemplate(self.initial_latches)
        selection = actions(template.circuit, self._program).select_action(may_idle)
        return self._stage(self._program.step, template, selection)

    def parallel_step(self, order: list[int]) -> StageCircuit:
        """Build a step that takes any set of actions, which run in the given order."""
        template = SequentialTemplate(self.initial_latches)
        selection = select_any_set(template.circuit, self._program, order)
        return self._stage(self._program.step, template, selection)

    def goal(self, has_switch: bool) -> StageCircuit:
        """Build the goal as a stage with one action, which is taken if the goal is required.

        With `has_switch` an input says whether it is, and otherwise it always is.
        """
        template = SequentialTemplate(self.initial_latches)
        is_required = template.input(GOAL_IS_REQUIRED) if has_switch else TRUE
        if not self._program.goal.selectors:
            # A pass has shown that the goal is out of reach.
            template.circuit.require(-is_required)
        selection = Selection(taken=[is_required], acting=is_required, choice=Choice(()))
        return self._stage(self._program.goal, template, selection)

    def _stage(
        self, stage: Stage, template: SequentialTemplate, selection: Selection
    ) -> StageCircuit:
        coding = self._slots(template.circuit, self._program)
        return StageCircuit(stage, template, coding, selection, self.atoms)


def step_map(step: StageCircuit) -> StepMap:
    """Return how to read the step's action and arguments, in the literals of its template."""
    slots = {name: step.coding.choice(vector) for name, vector in step.slots.items()}
    return StepMap(step.selection.choice, slots)


def plan_names(program: Program) -> PlanMap:
    """Return a plan map that has the program's objects and actions, and no steps yet."""
    actions = tuple((action.name, action.arguments) for action in program.step.selectors)
    return PlanMap(program.objects, actions, steps=())
