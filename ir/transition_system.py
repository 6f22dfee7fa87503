"""A task as a transition system: Boolean state variables, and circuits over them.

A plan is a path of steps from the initial state to a state in which the goal holds. The system does
not say how long the path is, or how many copies of a step stand for it. That is left to its user:
an encoding, which copies the parts into its formula with the methods here, or a back end.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from qbfc.ir.circuit import TRUE, Block, Circuit, is_universal, signed
from qbfc.ir.diagnostics import VerificationError, counted
from qbfc.ir.formula import Literal
from qbfc.ir.plan import PlanMap, PlanStep, Renaming, StateMap, StepMap
from qbfc.ir.template import copy_circuit

State: TypeAlias = Sequence[int]
"""A literal of some circuit for each state variable, in the order of `variables`."""


class StateVariable(NamedTuple):
    """One bit of the state."""

    name: str
    initial: bool
    atom: Literal | None = None
    """The ground atom whose truth it holds. A digit of the cost counter has none."""


@dataclass(frozen=True)
class StateCircuit:
    """A condition on a state: it holds if some values of the inputs satisfy all clauses."""

    circuit: Circuit
    state: tuple[int, ...]
    """The circuit's variable for each state variable."""

    @property
    def inputs(self) -> list[int]:
        """The circuit's other variables: an action, arguments, witnesses and auxiliaries."""
        state = set(self.state)
        return [variable for variable in self.circuit.variables if variable not in state]

    def copy_into(
        self, target: Circuit, state: State, block: int, label: str = "", when: int = TRUE
    ) -> Renaming:
        """Require the condition of a state of `target`, provided that the literal `when` is true.

        The inputs become new variables of `block`, with `@label` after their names. Returns the
        function that gives the target's literal for each of this circuit's.
        """
        if len(state) != len(self.state):
            raise VerificationError(
                f"a state has {counted(len(self.state), 'literal')}, not {len(state)}"
            )
        body = self.circuit
        if is_universal(block) and self.inputs:
            raise VerificationError(f"inputs need an ∃ block, but block {block} is a ∀")
        first_clause = len(target.clauses)
        renamed = copy_circuit(
            body, target, dict(zip(self.state, state, strict=True)), block, label
        )
        if when != TRUE:
            clauses = target.clauses[first_clause:]
            del target.clauses[first_clause:]
            for clause in clauses:
                target.require(-when, *clause)
        return renamed


@dataclass(frozen=True)
class Step:
    """The literals that describe one step, in the system's circuit or in a copy of it."""

    successor: tuple[int, ...]
    """The state after the step. It is a function of the state before, and of the inputs."""
    acting: int
    """True unless the step is idle. A step can always be idle, and then changes nothing."""
    choices: StepMap
    """How to read the action and its arguments."""
    cost: tuple[int, ...] = ()
    """A number in binary, lowest digit first, of the program's cost units.

    It is at least the action's cost, and some values of the auxiliary inputs make it equal. It is
    empty unless the program has costs.
    """

    def renamed(self, rename: Renaming) -> "Step":
        return Step(
            successor=tuple(map(rename, self.successor)),
            acting=rename(self.acting),
            choices=self.choices.renamed(rename),
            cost=tuple(map(rename, self.cost)),
        )


class GroundEffect(NamedTuple):
    """If the condition holds before the step, the atom gets the value. An add beats a delete."""

    atom: Literal
    value: bool
    condition: int


class GroundCost(NamedTuple):
    """If the condition holds before the step, that costs so many more of the program's units."""

    amount: int
    condition: int


class GroundAction(NamedTuple):
    """One action that has no arguments left to choose."""

    preconditions: Sequence[int]
    effects: Sequence[GroundEffect]
    costs: Sequence[GroundCost]


@dataclass(frozen=True)
class Partition:
    """The step action by action, and the goal conjunct by conjunct, for whoever needs no inputs.

    Each condition is a literal of the transition's circuit that depends on the state alone. The
    partition speaks only of atoms, and so knows no bound on the cost.
    """

    actions: tuple[GroundAction, ...]
    subgoals: tuple[int, ...]

    def conditions(self) -> set[int]:
        """Every literal that occurs in it."""
        conditions = set(self.subgoals)
        for action in self.actions:
            conditions.update(action.preconditions)
            conditions.update([effect.condition for effect in action.effects])
            conditions.update([cost.condition for cost in action.costs])
        return conditions


@dataclass(frozen=True)
class TransitionSystem:
    """Lifted actions over a ground state. `qbfc.transition_system` makes one from a program."""

    variables: tuple[StateVariable, ...]
    """The atoms that are read and may change, and under a cost bound the cost so far."""
    transition: StateCircuit
    """Holds if the inputs spell an idle step, or an action that can be taken in the state."""
    step: Step
    """What the step does, in the literals of `transition`."""
    goal: StateCircuit
    invariants: StateCircuit
    """Holds in every reachable state, so it only helps a solver. It has no inputs."""
    names: PlanMap
    """The objects and actions that the step's choices refer to, in a map without steps."""
    cost_bound: int | None = None
    """If given, no path costs more of the program's cost units."""
    partition: Partition | None = None
    """It is there if the program is ground, as under the `direct` encoding."""

    def __repr__(self) -> str:
        return f"<TransitionSystem: {counted(len(self.variables), 'state variable')}>"

    @property
    def initial_state(self) -> State:
        """The initial state, as constants."""
        return tuple(signed(TRUE, variable.initial) for variable in self.variables)

    def new_state(self, circuit: Circuit, block: int = Block.OUTER, label: str = "") -> State:
        """Make variables for a state. In an ∃ block, they must satisfy the invariants."""
        suffix = f"@{label}" if label else ""
        state = tuple(circuit.variable(block, each.name + suffix) for each in self.variables)
        if not is_universal(block):
            self.invariants.copy_into(circuit, state, block)
        return state

    def add_step(
        self,
        circuit: Circuit,
        before: State,
        block: int = Block.OUTER,
        label: str = "",
        when: int = TRUE,
    ) -> Step:
        """Add a step that starts in a state. Its clauses apply if the literal `when` is true."""
        step = self.step.renamed(self.transition.copy_into(circuit, before, block, label, when))
        self.invariants.copy_into(circuit, step.successor, block, when=when)
        return step

    def add_goal(
        self, circuit: Circuit, state: State, block: int = Block.OUTER, when: int = TRUE
    ) -> None:
        """Require the goal of a state, provided that the literal `when` is true."""
        self.goal.copy_into(circuit, state, block, "goal", when)

    def plan_map(self, steps: Iterable[Step], branches: Iterable[int] = ()) -> PlanMap:
        """The map that reads a plan from these steps. `PlanMap.branches` explains the branches."""
        choices = tuple(step.choices for step in steps)
        return replace(self.names, steps=choices, branches=tuple(branches))

    def state_map(self, state: State, time: int) -> StateMap:
        """The map that reads the atoms of the state after so many steps."""
        atoms = {}
        for variable, literal in zip(self.variables, state, strict=True):
            if variable.atom is not None:
                objects = tuple(self.names.objects[int(term)] for term in variable.atom.terms)
                # PDDL writes an atom as it writes a step.
                atoms[str(PlanStep(variable.atom.predicate, objects))] = literal
        return StateMap(time, atoms)


def require_same_state(circuit: Circuit, left: State, right: State, when: int = TRUE) -> None:
    """Require that two states are equal, provided that the literal `when` is true."""
    for in_left, in_right in zip(left, right, strict=True):
        circuit.require(-when, -in_left, in_right)
        circuit.require(-when, in_left, -in_right)
