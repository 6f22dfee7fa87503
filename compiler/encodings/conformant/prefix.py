"""From the formula for one world to the formula for all of them.

With the variables of `Chance` fixed, an unrolling is the classical formula for that world and those
outcomes. It has a model with a given plan in it exactly if the plan works there. So a plan works
everywhere exactly if

    ∃ the plan   ∀ the world and the outcomes   [the unrolling's own prefix]:
        the world satisfies :init  →  the unrolling's clauses

Every other variable moves inside the new ∀, since its value may differ from world to world. That
includes the witness of an `exists`, which a plan does not show. Rintanen, "Constructing conditional
plans by a theorem-prover" (1999), has this ∃∀∃ form for ground actions.
"""

from dataclasses import replace
from itertools import chain

from qbfc.encodings.conformant.chance import Chance
from qbfc.ir.circuit import Block, Circuit, checked_block
from qbfc.ir.plan import PlanMap, StepMap

_NEW_BLOCKS = 2
"""The plan's and that of chance, which stand before the unrolling's own."""


def quantify_over_chance(
    circuit: Circuit, plan_map: PlanMap, chance: Chance
) -> tuple[Circuit, PlanMap]:
    """Return the conformant formula and its plan map. Every node keeps its number."""
    plan_map = _without_witnesses(plan_map)
    # A literal of the plan may be a gate over the variables that choose the action.
    plan_literals = plan_map.literals()
    support = map(abs, chain(plan_literals, *circuit.cone(plan_literals).values()))

    blocks = {
        variable: checked_block(block + _NEW_BLOCKS)
        for variable, block in circuit.variables.items()
    }
    blocks.update({node: Block.OUTER for node in support if node in blocks})
    blocks.update(dict.fromkeys(chance.variables, Block.UNIVERSAL))
    conformant = replace(circuit, variables=blocks, clauses=[])

    # There is at least one world, so a clause about the plan alone must hold in any case. Left
    # unguarded, it tells a solver so before the solver has found a world.
    block_of = conformant.blocks()
    for clause in circuit.clauses:
        if all(block_of[abs(literal)] == Block.OUTER for literal in clause):
            conformant.require(*clause)
        else:
            conformant.require(-chance.is_world, *clause)
    return conformant, plan_map


def _without_witnesses(plan_map: PlanMap) -> PlanMap:
    """Keep only the slots that hold arguments. In a conformant program, those hold nothing else."""
    arguments = {term for _, terms in plan_map.actions for term in terms}
    steps = []
    for step in plan_map.steps:
        slots = {slot: choice for slot, choice in step.slots.items() if slot in arguments}
        steps.append(StepMap(step.action, slots))
    return replace(plan_map, steps=tuple(steps))
