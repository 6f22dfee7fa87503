"""The alternating formula, which asks for a policy that reaches the goal whatever the outcomes.

It is the unrolling that asks for a plan, under another prefix:

    ∃ move   ∀ outcome   ∃ move   ∀ outcome   …   ∃ witnesses, [the encoding's own prefix]

Each move may depend on the outcomes before it, and so on the state. Once all are picked, the rest
is a classical formula, which is true just if these steps run and reach the goal. A run that gets
there early idles. Under `qbf` the rest is the paper's ∀ y ∃ q, so nothing is grounded.

A game has been made a task with outcomes by then (`lowering/games.py`). The outcome of our move
spells the reply, and a second step plays it, or ends the game if it is illegal.
"""

from collections.abc import Collection
from dataclasses import replace

from qbfc.encodings.templates import Templates
from qbfc.encodings.unrolling import Unrolling
from qbfc.ir.circuit import Block, Circuit
from qbfc.ir.formula import Literal, literals
from qbfc.ir.plan import PlanMap
from qbfc.ir.uncertainty import Picker


def alternating_formula(
    unrolling: Unrolling, templates: Templates, opponent: Collection[str]
) -> tuple[Circuit, PlanMap]:
    """Quantify an unrolling that has its goal. Only the first move is in the outermost block."""
    circuit, plan_map = unrolling.quantified(
        lambda picker, time: 2 * time + (picker is Picker.CHANCE)
    )
    if opponent:
        # Every second step is a reply. An outcome that no reply reads needs no ∀ there.
        read = _read_by_effects(templates, opponent)
        for time in range(1, len(unrolling), 2):
            variables = unrolling.picked_by(Picker.CHANCE, time)
            for atom, variable in zip(templates.step.outcomes, variables, strict=True):
                if atom not in read:
                    circuit.variables[variable] = Block.OUTER
                    circuit.require(-variable)
    return circuit, replace(plan_map, steps=plan_map.steps[:1])


def _read_by_effects(templates: Templates, names: Collection[str]) -> set[Literal]:
    """The atoms in the conditions of the effects of these actions."""
    step = templates.program.step
    actions = {number for number, each in enumerate(step.selectors) if each.name in names}
    return {
        literal.atom
        for write, guard in step.writes.items()
        if not actions.isdisjoint(guard)
        for literal in literals(write.condition)
    }
