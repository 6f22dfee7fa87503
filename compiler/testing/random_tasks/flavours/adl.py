"""The `adl` flavour: connectives, quantifiers, and conditional and quantified effects."""

from collections.abc import Sequence
from random import Random

from qbfc.testing.model import Formula, Not
from qbfc.testing.random_tasks.draft import Draft, add_predicates, pick, random_universe
from qbfc.testing.random_tasks.flavours.strips import Walk
from qbfc.testing.random_tasks.formulas import FormulaGenerator

_COMPOUND_GOALS = 3
"""This many compound conditions, and their negations, are offered as parts of the goal."""


def draft_adl(rng: Random) -> Draft:
    object_count = pick(rng, {0: 1, 1: 2, 2: 8, 3: 9, 4: 3})
    draft = Draft(rng, random_universe(rng, object_count))
    add_predicates(draft, fluents=rng.randint(3, 5), statics=draft.pick({0: 3, 1: 5, 2: 1}))
    add_adl_schemas(draft, FormulaGenerator(draft, list(draft.predicates)), compound_share=0.6)
    return draft


def add_adl_schemas(
    draft: Draft, formulas: FormulaGenerator, compound_share: float, preferred: Sequence[str] = ()
) -> None:
    """Add schemas, and compound candidates for the goal.

    A schema gets a compound precondition with the probability `compound_share`, and a compound
    effect likewise. It depends on the schema before it through a `preferred` predicate if it can.
    """
    walk = Walk(draft)

    def draw_effect() -> Formula:
        return formulas.effect(walk.parameters, depth=draft.pick({1: 3, 2: 6, 3: 2}))

    schema_count = draft.pick({1: 1, 2: 4, 3: 6, 4: 4})
    for _ in range(schema_count):
        walk.begin_schema(preferred)
        walk.add_literals()
        if draft.chance(compound_share):
            walk.require(formulas.condition(walk.parameters, depth=draft.pick({1: 4, 2: 5, 3: 1})))
        if draft.chance(compound_share):
            # With a literal effect less, a plan is more likely to need the compound one.
            if walk.effect and draft.chance(0.4):
                walk.effect.pop()
            walk.add_effect(draw_effect)
        walk.finish_schema()
    for _ in range(_COMPOUND_GOALS):
        candidate = formulas.condition(scope={}, depth=draft.pick({1: 2, 2: 5, 3: 2}))
        draft.goal_candidates += [candidate, Not(candidate)]
