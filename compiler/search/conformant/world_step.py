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


def compile_world_step(task: Task, subgoals: tuple[Formula, ...]) -> Computation[WorldStep]:
    """Build the templates, or raise LimitError if the task has too many ground actions."""
    yield work_of_passes(task)
    step = _world_step(task, subgoals)
    node_count = step.common.circuit.size + step.per_world.circuit.size
    yield Work(tuning.WORK_PER_WORLD_STEP_NODE * node_count)
    return step


@analysis
def _world_step(task: Task, subgoals: tuple[Formula, ...]) -> WorldStep:
    driver = Driver(task_with_chance(task, subgoals), GROUND_WITH_CHANCE)
    if grounding_within(driver.lifted, tuning.MAX_GROUND_ACTIONS) is None:
        raise LimitError("the task has too many ground actions")
    system = driver.transition_system()
    atoms = [variable.atom for variable in system.variables if variable.atom is not None]

    circuit = Circuit()
    before = {atom: circuit.variable() for atom in atoms}
    step = system.add_step(circuit, list(before.values()))
    chance = _literals_of_chance(system, step.choices)
    dependent = world_dependent_predicates(task)
    # Only the task's own state has successors. Outcomes and chance's other atoms are inputs.
    after = {
        atom: literal
        for atom, literal in zip(atoms, step.successor, strict=True)
        if atom.predicate in task.initial and atom.predicate not in task.uncertainty.outcomes
    }
    certain = [atom for atom in after if atom.predicate not in dependent]
    cut = _Cut(
        circuit,
        before,
        certain,
        common_variables=step.choices.action.literals,
        false_variables=chance,
    )
    for atom, literal in after.items():
        if atom.predicate in dependent:
            cut.per_world.outputs[atom] = cut.in_world(literal)
        else:
            cut.common.outputs[atom] = cut.in_common(literal)
    for literal in (step.acting, *step.choices.action.literals):
        cut.common.outputs[literal] = cut.in_common(literal)

    goal = Template()
    system.add_goal(goal.circuit, [goal.input(atom) for atom in atoms])
    return WorldStep(
        common=cut.common,
        per_world=cut.per_world,
        goal=goal,
        acting=step.acting,
        choices=step.choices,
        names=system.names,
    )


def _literals_of_chance(system: TransitionSystem, choices: StepMap) -> set[int]:
    """The variables that pick an action of chance. Actions are one-hot here."""
    numbers = [number for number, (name, _) in enumerate(system.names.actions) if name == CHANCE]
    return {literal for number in numbers for literal in choices.action.spelling(number)}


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
