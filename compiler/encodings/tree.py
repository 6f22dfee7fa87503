"""The `tree` encoding, which is logarithmic in the horizon.

It is the Compact Tree Encoding of Cashmore, Fox and Giunchiglia, "Planning as Quantified Boolean
Formula" (2012), with lifted actions:

    ∃ state 0  ∀ bit 0  ∃ state 1  ∀ bit 1  …  ∃ one step

State 0 is the state halfway through the plan. Bit 0 picks the first or the second half, state 1 is
halfway through that, and so on. So the bits spell the position of one step, highest digit first.
That step starts in the state of the last level at which the bits chose the second half, and ends in
the state of the last level at which they chose the first.

Two steps in a row agree on the state between them: it stands at the level where their positions
first differ, and so is chosen before the ∀ bit that tells them apart. The steps of all positions
therefore form one path. Conversely, a plan gives the states for every value of the bits.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qbfc.analysis.sizes import MAX_CLAUSES
from qbfc.encodings.codings.binary import Binary, bit_count
from qbfc.encodings.encoding import PRUNING_PASSES, SLOT_PASSES, Encoding
from qbfc.encodings.step.costs import at_most
from qbfc.encodings.system import transition_system
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import LimitError, counted
from qbfc.ir.plan import PlanMap
from qbfc.ir.transition_system import State, TransitionSystem, require_same_state

_CLAUSES_PER_LEVEL_AND_VARIABLE = 4
"""A level's state may equal the state before the step or after it, and an equality takes two."""


class _Level(NamedTuple):
    """One level of the tree, which halves the steps that the levels above it have picked."""

    middle: State
    in_second_half: int
    """The ∀ bit."""


def _build(program: Program, horizon: int, exact: bool) -> tuple[Circuit, PlanMap]:
    system = transition_system(program)
    depth = bit_count(horizon)
    _check_size(system, depth)
    circuit = Circuit()
    levels = []
    for number in range(depth):
        middle = system.new_state(circuit, block=2 * number, label=f"level{number}")
        in_second_half = circuit.variable(2 * number + 1, f"branch.{number}")
        levels.append(_Level(middle, in_second_half))
    bits = [level.in_second_half for level in levels]

    innermost = 2 * depth
    before = system.new_state(circuit, innermost, "leaf") if levels else system.initial_state
    step = system.add_step(circuit, before, innermost, "leaf")
    is_first = _tie_to_boundary(circuit, before, levels, side=bits)
    is_last = _tie_to_boundary(circuit, step.successor, levels, side=[-bit for bit in bits])
    if levels:
        require_same_state(circuit, before, system.initial_state, when=is_first)
    system.add_goal(circuit, step.successor, innermost, when=is_last)

    # There are 2 ** depth positions. Those from the horizon on are idle.
    is_within_horizon = at_most(circuit, bits[::-1], horizon - 1)
    circuit.require(is_within_horizon, -step.acting)
    if exact:
        circuit.require(-is_within_horizon, step.acting)

    plan_map = system.plan_map([step], branches=bits)
    if levels:
        halfway = system.state_map(levels[0].middle, time=2 ** (depth - 1))
        plan_map = replace(plan_map, state=halfway)
    return circuit, plan_map


def _tie_to_boundary(
    circuit: Circuit, state: State, levels: Sequence[_Level], side: Sequence[int]
) -> int:
    """Equate a state with the middle of the last level whose literal in `side` is true.

    Return a literal that says that there is no such level: the step is at that end of the plan.
    """
    none_below = TRUE
    for level, is_on_side in zip(reversed(levels), reversed(side), strict=True):
        is_boundary = circuit.and_((is_on_side, none_below))
        require_same_state(circuit, state, level.middle, when=is_boundary)
        none_below = circuit.and_((-is_on_side, none_below))
    return none_below


def _check_size(system: TransitionSystem, depth: int) -> None:
    per_level = _CLAUSES_PER_LEVEL_AND_VARIABLE * len(system.variables)
    per_level += len(system.invariants.circuit.clauses)
    if depth * per_level > MAX_CLAUSES:
        raise LimitError(
            f"the tree would take about {depth * per_level:,} clauses for its "
            f"{counted(depth, 'level')}; the limit is {MAX_CLAUSES:,}. Use --encoding qbf"
        )


TREE = Encoding(
    name="tree",
    description="lifted actions over ground state, with a ∀ that makes it logarithmic in the steps",
    quantifiers=True,
    actions=Binary,
    slots=Binary,
    size=lambda _: None,
    passes=f"{PRUNING_PASSES},renumber,invariants,parameter-symmetry,{SLOT_PASSES}",
    build=_build,
)
