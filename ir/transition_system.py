"""A task as a transition system: Boolean state variables, and circuits over them.

A plan is a path of steps from the initial state to a state in which the goal holds. The system does
not say how long the path is, or how many copies of a step stand for it. That is left to its user:
an encoding, which copies the parts into its formula with the methods here, or a back end.

A step has *inputs*, and each has a picker: the planner, chance, or a witness. With the planner's in
an ∃ block and chance's in a ∀, the system stands for a task with `oneof` effects.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeAlias

from qbfc.ir.circuit import TRUE, Block, Circuit, is_universal, signed
from qbfc.ir.diagnostics import UsageError, VerificationError, counted
from qbfc.ir.formula import Literal
from qbfc.ir.plan import PlanMap, PlanStep, Renaming, StateMap, StepMap
from qbfc.ir.template import copy_circuit
from qbfc.ir.uncertainty import Picker

State: TypeAlias = Sequence[int]
"""A literal of some circuit for each state variable, in the order of `variables`."""

Inputs: TypeAlias = Mapping[int, int]
"""A literal of some circuit for each of some inputs of the step."""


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
        self,
        target: Circuit,
        state: State,
        block: int,
        label: str = "",
        when: int = TRUE,
        given: Inputs | None = None,
    ) -> Renaming:
        """Require the condition of a state of `target`, provided that the literal `when` is true.

        The inputs that are not `given` become new variables of `block`, with `@label` after their
        names. Returns the function that gives the target's literal for each of this circuit's.
        """
        if len(state) != len(self.state):
            raise VerificationError(
                f"a state has {counted(len(self.state), 'literal')}, not {len(state)}"
            )
        known = {**(given or {}), **dict(zip(self.state, state, strict=True))}
        if not known.keys() <= self.circuit.variables.keys():
            raise VerificationError("what is given must be inputs, as from `new_inputs`")
        if is_universal(block) and len(known) < len(self.circuit.variables):
            raise VerificationError(f"inputs need an ∃ block, but block {block} is a ∀")
        first_clause = len(target.clauses)
        renamed = copy_circuit(self.circuit, target, known, block, label)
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


class Definition(NamedTuple):
    """A condition as a gate over all variables of a circuit, which has no clauses."""

    circuit: Circuit
    holds: int

    def copy_into(self, target: Circuit, values: Sequence[int]) -> int:
        """Return the condition's literal, given one of `target` for each variable in order."""
        if len(values) != len(self.circuit.variables):
            expected = counted(len(self.circuit.variables), "literal")
            raise VerificationError(f"the condition takes {expected}, not {len(values)}")
        renaming = dict(zip(self.circuit.variables, values, strict=True))
        return target.copy_from(self.circuit, renaming)(self.holds)


class Definitions(Protocol):
    """The conditions that may be negated. They can be large, so each is made on first use."""

    @property
    def initial(self) -> Definition:
        """Over the state."""

    @property
    def goal(self) -> Definition:
        """Over the state."""

    @property
    def applicable(self) -> Definition:
        """Over the state, and then the planner's inputs."""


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

    Each condition is a literal of the transition's circuit that depends on the state alone. That of
    an effect or a cost may also depend on the `outcomes`. The partition speaks only of atoms, and
    so knows no bound on the cost.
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
    pickers: Mapping[int, Picker] = field(default_factory=dict, kw_only=True)
    """Who picks each input of `transition`."""
    outcomes: Mapping[Literal, int] = field(default_factory=dict, kw_only=True)
    """Chance's inputs, by their outcome atoms. Any values of them pick one part of each `oneof`."""
    open_atoms: frozenset[Literal] = field(default=frozenset(), kw_only=True)
    """The atoms that `:init` leaves unknown. Their variables' `initial` says nothing."""
    definitions: Definitions | None = field(default=None, compare=False, kw_only=True)

    def __repr__(self) -> str:
        return f"<TransitionSystem: {counted(len(self.variables), 'state variable')}>"

    @property
    def initial_state(self) -> State:
        """The initial state, as constants."""
        if self.open_atoms:
            raise UsageError("the task has several initial states; use `is_initial`")
        return tuple(signed(TRUE, variable.initial) for variable in self.variables)

    def new_state(self, circuit: Circuit, block: int = Block.OUTER, label: str = "") -> State:
        """Make variables for a state. In an ∃ block, they must satisfy the invariants."""
        suffix = f"@{label}" if label else ""
        state = tuple(circuit.variable(block, each.name + suffix) for each in self.variables)
        if not is_universal(block):
            self.invariants.copy_into(circuit, state, block)
        return state

    def new_inputs(
        self, circuit: Circuit, picker: Picker, block: int = Block.OUTER, label: str = ""
    ) -> dict[int, int]:
        """Make variables, in any block, for those inputs of a step that the picker picks."""
        suffix = f"@{label}" if label else ""
        names = self.transition.circuit.names
        return {
            each: circuit.variable(block, names[each] + suffix if each in names else "")
            for each in self._inputs_of(picker)
        }

    def add_step(
        self,
        circuit: Circuit,
        before: State,
        block: int = Block.OUTER,
        label: str = "",
        when: int = TRUE,
        given: Inputs | None = None,
    ) -> Step:
        """Add a step that starts in a state. Its clauses apply if the literal `when` is true.

        The inputs that are not `given` go into `block`. Chance's must be given.
        """
        self._values_of(Picker.CHANCE, given or {})
        renamed = self.transition.copy_into(circuit, before, block, label, when, given)
        step = self.step.renamed(renamed)
        self.invariants.copy_into(circuit, step.successor, block, when=when)
        return step

    def add_goal(
        self, circuit: Circuit, state: State, block: int = Block.OUTER, when: int = TRUE
    ) -> None:
        """Require the goal of a state, provided that the literal `when` is true."""
        self.goal.copy_into(circuit, state, block, "goal", when)

    def is_initial(self, circuit: Circuit, state: State) -> int:
        """Return a literal that is equivalent to: the state is an initial one."""
        assert self.definitions
        return self.definitions.initial.copy_into(circuit, state)

    def is_goal(self, circuit: Circuit, state: State) -> int:
        """Return a literal that is equivalent to: the goal holds in the state."""
        assert self.definitions
        return self.definitions.goal.copy_into(circuit, state)

    def is_applicable(self, circuit: Circuit, state: State, move: Inputs) -> int:
        """Return a literal that is equivalent to: the move is an action whose precondition holds.

        The move has the planner's inputs. They may have any values, such as those of a ∀.
        """
        assert self.definitions
        values = [*state, *self._values_of(Picker.PLANNER, move)]
        return self.definitions.applicable.copy_into(circuit, values)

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

    def _inputs_of(self, picker: Picker) -> list[int]:
        return [each for each, its_picker in self.pickers.items() if its_picker is picker]

    def _values_of(self, picker: Picker, given: Inputs) -> list[int]:
        inputs = self._inputs_of(picker)
        if not all(each in given for each in inputs):
            raise VerificationError(f"the inputs of {picker} must be given, as from `new_inputs`")
        return [given[each] for each in inputs]


def require_same_state(circuit: Circuit, left: State, right: State, when: int = TRUE) -> None:
    """Require that two states are equal, provided that the literal `when` is true."""
    for in_left, in_right in zip(left, right, strict=True):
        circuit.require(-when, -in_left, in_right)
        circuit.require(-when, in_left, -in_right)
