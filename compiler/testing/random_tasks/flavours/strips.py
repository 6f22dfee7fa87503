"""The `strips` flavour: any types, predicates and literals."""

from random import Random

from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.vocabulary import add_predicates, random_universe
from qbfc.testing.random_tasks.walk import Walk, add_literals


def draft_strips(rng: Random) -> Draft:
    draft = Draft(rng, random_universe(rng, rng.choices(range(6), (2, 2, 5, 6, 4, 2))[0]))
    add_predicates(draft, fluents=rng.randint(2, 5), statics=draft.count(3, 4, 2))
    walk = Walk(draft)
    for _ in range(draft.count(4, 1, 3, 6, 9)):
        walk.begin()
        add_literals(walk)
        walk.finish()
    return draft
