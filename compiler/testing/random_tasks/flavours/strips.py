"""The `strips` flavour: any types and predicates, and schemas made of literals."""

from random import Random

from qbfc.testing.random_tasks.draft import Draft, pick
from qbfc.testing.random_tasks.vocabulary import add_predicates, random_universe
from qbfc.testing.random_tasks.walk import Walk


def draft_strips(rng: Random) -> Draft:
    object_count = pick(rng, {0: 2, 1: 2, 2: 5, 3: 6, 4: 4, 5: 2})
    draft = Draft(rng, random_universe(rng, object_count))
    add_predicates(draft, fluents=rng.randint(2, 5), statics=draft.pick({0: 3, 1: 4, 2: 2}))
    walk = Walk(draft)
    schema_count = draft.pick({0: 4, 1: 1, 2: 3, 3: 6, 4: 9})
    for _ in range(schema_count):
        walk.begin_schema()
        walk.add_literals()
        walk.finish_schema()
    return draft
