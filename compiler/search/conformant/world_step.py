"""The step and the goal of one world, as templates that many worlds can copy cheaply.

They come from the transition system of the task with chance (see `lowering/chance.py`). The step's
circuit is cut in two. The *common* part is the same in all worlds: the choice of an action, and the
atoms that no uncertainty reaches. It is copied once for each step. The rest is copied once for each
step and world, and gets what it needs of the common part through its inputs.
"""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.world_dependence import world_dependent_predicates
from qbfc.ir.analyses import analysis
from qbfc.ir.circuit import FALSE, TRUE, Circuit, signed
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import Formula, Literal
from qbfc.ir.lifted import Task
from qbfc.ir.plan import PlanMap, StepMap
from qbfc.ir.template import Template
from qbfc.ir.transition_system import TransitionSystem
from qbfc.lowering.chance import CHANCE, task_with_chance
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.bounded.compiling import work_of_passes
from qbfc.search.conformant.causal_graph import CausalGraph
from qbfc.search.pipelines import GROUND_WITH_CHANCE
from qbfc.search.work import Computation, Work


class WorldStep(NamedTuple):
    """The port of an atom is the atom. Any other port is a literal of the uncut circuit."""

    common: Template
    per_world: Template
    goal: Template
    acting: int
    """The common part's output that is true unless the step is idle."""
    choices: StepMap
    """The common part's outputs that spell the action."""
    names: PlanMap


class GroundSystem:
    """The transition system of the task with chance, from which world steps are cut."""

    def __init__(self, task: Task, system: TransitionSystem) -> None:
        self._system = system
        atoms = [variable.atom for variable in system.variables if variable.atom is not None]
        self._circuit = Circuit()
        self._before = {atom: self._circuit.variable() for atom in atoms}
        self._step = system.add_step(self._circuit, list(self._before.values()))
        # Only the task's own state has successors. Outcomes and chance's other atoms are inputs.
        self._after = {
            atom: literal
            for atom, literal in zip(atoms, self._step.successor, strict=True)
            if atom.predicate in task.initial and atom.predicate not in task.uncertainty.outcomes
        }
        dependent = world_dependent_predicates(task)
        self.uncertain_atoms = {atom for atom in self._after if atom.predicate in dependent}
        """The atoms of the state that can differ between worlds."""

        self._goal = Template()
        system.add_goal(self._goal.circuit, [self._goal.input(atom) for atom in atoms])
        actions = enumerate(system.names.actions)
        self._by_chance = {number for number, (name, _) in actions if name == CHANCE}
        self.causal_graph = CausalGraph(system, ignored_actions=self._by_chance)
        self._steps: dict[frozenset[int], WorldStep] = {}

    def world_step(self, without: frozenset[int] = frozenset()) -> Computation[WorldStep]:
        """The step that takes neither an action of chance, nor one with these numbers."""
        if without not in self._steps:
            yield Work(tuning.WORK_PER_CUT_NODE * self._circuit.size)
            self._steps[without] = self._cut(without | self._by_chance)
        return self._steps[without]

    def _cut(self, forbidden: Collection[int]) -> WorldStep:
        step = self._step
        action = step.choices.action
        assert action.options is not None, "ground actions are one-hot"
        variables = zip(action.options, action.literals, strict=True)
        cut = _Cut(
            self._circuit,
            self._before,
            certain_atoms=[atom for atom in self._after if atom not in self.uncertain_atoms],
            common_variables=action.literals,
            false_variables={variable for number, variable in variables if number in forbidden},
        )
        for atom, literal in self._after.items():
            if atom in self.uncertain_atoms:
                cut.per_world.outputs[atom] = cut.in_world(literal)
            else:
                cut.common.outputs[atom] = cut.in_common(literal)
        for literal in (step.acting, *action.literals):
            cut.common.outputs[literal] = cut.in_common(literal)
        return WorldStep(
            common=cut.common,
            per_world=cut.per_world,
            goal=self._goal,
            acting=step.acting,
            choices=step.choices,
            names=self._system.names,
        )


def ground_system(task: Task, subgoals: tuple[Formula, ...]) -> Computation[GroundSystem]:
    """Compile the task with chance. Raises LimitError if it has too many ground actions."""
    yield work_of_passes(task)
    system = _shared_system(task, subgoals)
    yield Work(tuning.WORK_PER_GROUND_SYSTEM_NODE * system.transition.circuit.size)
    return GroundSystem(task, system)


@analysis
def _shared_system(task: Task, subgoals: tuple[Formula, ...]) -> TransitionSystem:
    driver = Driver(task_with_chance(task, subgoals), GROUND_WITH_CHANCE)
    if grounding_within(driver.lifted, tuning.MAX_GROUND_ACTIONS) is None:
        raise LimitError("the task has too many ground actions")
    return driver.transition_system()


class _Cut:
    """Copies a circuit into two templates. A gate or clause is common if all its inputs are."""

    def __init__(
        self,
        circuit: Circuit,
        atoms: dict[Literal, int],
        certain_atoms: Collection[Literal],
        common_variables: Sequence[int],
        false_variables: Collection[int],
    ) -> None:
        """`atoms` has each atom's variable. The `certain_atoms` and `common_variables` are common.

        Of the latter, the `false_variables` become constants, which forbids the actions of chance.
        """
        self.common = Template()
        self.per_world = Template()
        self._common_nodes = {TRUE: TRUE}
        self._world_nodes: dict[int, int] = {}
        for variable in common_variables:
            is_false = variable in false_variables
            self._common_nodes[variable] = FALSE if is_false else self.common.circuit.variable()
        for atom in certain_atoms:
            self._common_nodes[atoms[atom]] = self.common.input(atom)
        for atom, variable in atoms.items():
            if variable not in self._common_nodes:
                self._world_nodes[variable] = self.per_world.input(atom)
        for variable in circuit.variables:
            if variable not in self._common_nodes and variable not in self._world_nodes:
                self._world_nodes[variable] = self.per_world.circuit.variable()

        for gate, inputs in circuit.gates.items():
            template, renamed, nodes = self._side_of(inputs)
            nodes[gate] = template.circuit.and_(map(renamed, inputs))
        for clause in circuit.clauses:
            template, renamed, _ = self._side_of(clause)
            template.circuit.require(*map(renamed, clause))

    def in_common(self, literal: int) -> int:
        """The common template's literal for a common literal of the circuit."""
        return signed(self._common_nodes[abs(literal)], literal > 0)

    def in_world(self, literal: int) -> int:
        """The world's literal for one of the circuit. A common one is passed in by a port."""
        node = abs(literal)
        if node in self._world_nodes:
            return signed(self._world_nodes[node], literal > 0)
        if abs(self._common_nodes[node]) == TRUE:
            return self.in_common(literal)
        self.common.outputs[node] = self._common_nodes[node]
        return signed(self.per_world.input(node), literal > 0)

    def _side_of(
        self, literals: Sequence[int]
    ) -> tuple[Template, Callable[[int], int], dict[int, int]]:
        """The template that a gate or clause goes to, its renaming, and its table of nodes."""
        if all(abs(literal) in self._common_nodes for literal in literals):
            return self.common, self.in_common, self._common_nodes
        return self.per_world, self.in_world, self._world_nodes
