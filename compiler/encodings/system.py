"""From the constraint IR to a transition system, for encodings of any shape and for back ends.

The step and the goal are those that an unrolling copies under the `ground` encoding. But an atom's
next value is a gate, the invariants have a circuit of their own, and a bound on the cost becomes a
counter in the state. So whoever copies the step gets all of these, wherever the copies stand.

The orderings are left out. They rely on a step knowing its neighbours, or how many steps there are.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

from qbfc.analysis.sizes import check_ground_state
from qbfc.analysis.strips import is_ground
from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.codings.coding import Coding, compact_text
from qbfc.encodings.exact import ExactConditions, demand, precondition
from qbfc.encodings.invariants.placement import PlacedInvariants, Usage
from qbfc.encodings.step.costs import add, at_most, step_cost
from qbfc.encodings.step.stage import StageBuilder, StageCircuit, plan_names, step_map
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.formula import Formula, Literal, conjuncts, disjoin
from qbfc.ir.transition_system import (
    GroundAction,
    GroundCost,
    GroundEffect,
    Partition,
    StateCircuit,
    StateVariable,
    Step,
    TransitionSystem,
)
from qbfc.ir.uncertainty import Picker
from qbfc.ir.verification.circuits import verify_system

ORDERING_PASSES: Mapping[str, Callable[[Program], object]] = {
    "object-symmetry": lambda program: program.facts.interchangeable,
    "landmarks": lambda program: program.hints.landmarks,
    "order-steps": lambda program: program.hints.ordered_steps,
}
"""The passes that serve only the orderings, each with where it leaves its findings."""


class BuiltSystem(NamedTuple):
    """A transition system, and what became of each of the program's invariants in it."""

    system: TransitionSystem
    usages: Sequence[Usage]


_recorded: ContextVar[list[BuiltSystem]] = ContextVar("recorded_systems")


def transition_system(
    program: Program, *, actions: type[Coding] = Binary, slots: type[Coding] = Binary
) -> TransitionSystem:
    """The program's transition system, with a step's action and arguments coded as given.

    Raises LimitError if the state is too large to ground.
    """
    if not isinstance(program, Program):
        raise UsageError(f"a transition system is made from a Program, not {program!r:.60}")
    built = build_system(program, actions, slots)
    _recorded.get([]).append(built)
    return built.system


@contextmanager
def recording_systems() -> Iterator[list[BuiltSystem]]:
    """A context that lists the systems which `transition_system` makes within it.

    An encoding's `build` returns only a circuit. This tells whether that rests on a system, and so
    has the cost bound and the invariants.
    """
    systems: list[BuiltSystem] = []
    token = _recorded.set(systems)
    try:
        yield systems
    finally:
        _recorded.reset(token)


def unused_orderings(program: Program) -> list[str]:
    """Name the passes whose findings are in the program, but have no place in a system."""
    return [name for name, findings in ORDERING_PASSES.items() if findings(program)]


def build_system(program: Program, actions: type[Coding], slots: type[Coding]) -> BuiltSystem:
    """Do the work of `transition_system`."""
    program = _with_ground_state(program)
    is_already_ground = is_ground(program)
    if not is_already_ground:
        check_ground_state(program)
    builder = StageBuilder(program, slots, has_forall=False)
    step = builder.step(actions, may_idle=True)
    cost = step_cost(step)
    goal = builder.goal(has_switch=False)
    placed = PlacedInvariants(
        program, fits_forall=lambda _: False, forced_ground=(), has_forall=False
    )
    placed.over_atoms.track_atoms(builder.atoms, step.template)
    for atom in program.uncertainty.open_atoms:
        builder.atoms.track(step.template, atom)
    atoms_after = builder.atoms.advance(step.template, step.evaluator, step.writes, as_gates=True)

    variables = []
    for atom in atoms_after:
        name = compact_text(atom.predicate, atom.terms, program)
        variables.append(StateVariable(name, builder.initial_latches[atom] == TRUE, atom))
    successor = list(atoms_after.values())
    if program.cost_bound is not None:
        counter = _count_cost(step, cost, program.cost_bound)
        variables += counter.keys()
        successor += counter.values()
        if program.cost_bound < 0:
            # Not even the empty plan is cheap enough.
            goal.circuit.require(FALSE)

    invariants = Circuit()
    state = tuple(invariants.variable(name=variable.name) for variable in variables)
    # The atoms come first among the state variables.
    placed.over_atoms.add_clauses(invariants, dict(zip(atoms_after, state, strict=False)))

    transition = _over_state(step, variables)
    ground_actions = _partition(step, atoms_after) if is_already_ground else None
    outcomes = {atom: step.outcomes[atom] for atom in step.outcomes if isinstance(atom, Literal)}
    for atom, variable in outcomes.items():
        name = compact_text(atom.predicate, atom.terms, program)
        step.circuit.names[variable] = name.lstrip(":")
    pickers = dict.fromkeys(transition.inputs, Picker.WITNESS)
    pickers |= dict.fromkeys(step.choices, Picker.PLANNER)
    pickers |= dict.fromkeys(outcomes.values(), Picker.CHANCE)
    system = TransitionSystem(
        variables=tuple(variables),
        transition=transition,
        step=Step(
            tuple(successor),
            step.selection.acting,
            step_map(step, not program.uncertainty),
            tuple(cost),
        ),
        goal=_over_state(goal, variables),
        invariants=StateCircuit(invariants, state),
        names=plan_names(program),
        cost_bound=program.cost_bound,
        partition=ground_actions,
        pickers=pickers,
        outcomes=outcomes,
        open_atoms=frozenset(program.uncertainty.open_atoms),
        definitions=ExactConditions(program, variables, actions, slots),
    )
    verify_system(system)
    return BuiltSystem(system, list(placed.report()))


def _with_ground_state(program: Program) -> Program:
    """Mark each predicate as ground, and as a table if it never changes."""
    predicates = {
        name: replace(predicate, static=name in program.static_predicates, outer=True)
        for name, predicate in program.predicates.items()
    }
    return replace(program, predicates=predicates)


def _count_cost(step: StageCircuit, cost: Sequence[int], bound: int) -> dict[StateVariable, int]:
    """Add the step's cost to a counter that may not pass the bound. Return its next digits."""
    bound = max(bound, 0)
    digits = [StateVariable(f"cost.{place}", initial=False) for place in range(bound.bit_length())]
    total = add(step.circuit, [_latch(step, digit) for digit in digits], cost)
    # The sum has more digits than the counter. Within the bound, those are zero.
    step.circuit.require(at_most(step.circuit, total, bound))
    return dict(zip(digits, total, strict=False))


def _over_state(stage: StageCircuit, variables: Sequence[StateVariable]) -> StateCircuit:
    return StateCircuit(stage.circuit, tuple(_latch(stage, variable) for variable in variables))


def _latch(stage: StageCircuit, variable: StateVariable) -> int:
    """Return the stage's variable for a state variable, which is made if nothing has read it."""
    initial = TRUE if variable.initial else FALSE
    latch = stage.template.latch(variable.atom or variable.name, initial)
    stage.circuit.names[latch] = variable.name
    return latch


def ground_goal(program: Program) -> Formula:
    """Return the goal of a program without slots as one formula."""
    return disjoin(precondition(rules) for rules in program.goal.rules())


def _partition(step: StageCircuit, state_atoms: Collection[Literal]) -> Partition:
    """Take a step with ground actions apart into what each action requires, does and costs.

    Without slots, every condition is made of gates, most of which the stage has built already.
    Effects on atoms outside the state are left out.
    """
    stage, holds = step.stage, step.evaluator.holds
    preconditions: list[list[int]] = [[] for _ in stage.selectors]
    effects: list[list[GroundEffect]] = [[] for _ in stage.selectors]
    costs: list[list[GroundCost]] = [[] for _ in stage.selectors]

    demands = [*stage.constraints.items()]
    demands += [(demand(read), actions) for read, actions in stage.reads.items()]
    for formula, actions in demands:
        precondition = holds(formula)
        for action in actions:
            preconditions[action].append(precondition)
    for write, actions in stage.writes.items():
        if write.literal.atom in state_atoms:
            effect = GroundEffect(
                write.literal.atom, write.literal.positive, holds(write.condition)
            )
            for action in actions:
                effects[action].append(effect)
    for charge, actions in stage.costs.items():
        cost = GroundCost(charge.amount, holds(charge.condition))
        for action in actions:
            costs[action].append(cost)

    return Partition(
        actions=tuple(map(GroundAction, preconditions, effects, costs)),
        subgoals=tuple(map(holds, conjuncts(ground_goal(step.program)))),
    )
