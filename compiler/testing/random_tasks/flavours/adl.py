"""The `adl` flavour: connectives, quantifiers, and conditional and quantified effects."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

from qbfc.testing.model import (
    OBJECT,
    And,
    Exists,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Variables,
    When,
)
from qbfc.testing.random_tasks.draft import Draft
from qbfc.testing.random_tasks.vocabulary import add_predicates, random_type, random_universe
from qbfc.testing.random_tasks.walk import Walk, add_literals


def draft_adl(rng: Random) -> Draft:
    draft = Draft(rng, random_universe(rng, rng.choices(range(5), (1, 2, 8, 9, 3))[0]))
    add_predicates(draft, fluents=rng.randint(3, 5), statics=draft.count(3, 5, 1))
    add_adl_schemas(draft, Inventor(draft, list(draft.predicates)), richness=0.6)
    return draft


class Inventor:
    """Makes formulas that read the predicates `free` anyhow, and `positive` never negated."""

    def __init__(self, draft: Draft, free: Sequence[str], positive: Sequence[str] = ()) -> None:
        self._draft = draft
        self._free = free
        self._positive = positive

    def condition(
        self, scope: Variables, depth: int, about: str = "", is_negated: bool = False
    ) -> Formula:
        """At most `depth` connectives deep, and likely to mention the variable `about`."""
        draft = self._draft

        def part(flips: bool = False) -> Formula:
            lower = depth - 1 if draft.chance(0.6) else 0
            return self.condition(scope, lower, about, is_negated != flips)

        if not depth:
            return self._literal(scope, about, is_negated)
        kind = draft.rng.choices((Or, And, Imply, Not, Exists, Forall), (4, 2, 2, 1.5, 4, 4))[0]
        if kind is Or or kind is And:
            return kind(tuple(part() for _ in range(draft.count(0.1, 0.2, 8, 2))))
        if kind is Imply:
            return Imply(part(flips=True), part())
        if kind is Not:
            return Not(self.condition(scope, depth - draft.count(1, 1), about, not is_negated))
        variables = self._variables(scope)
        body = self.condition({**scope, **variables}, depth - 1, next(iter(variables)), is_negated)
        return Exists(variables, body) if kind is Exists else Forall(variables, body)

    def effect(self, scope: Variables, depth: int, about: str = "") -> Formula:
        draft = self._draft
        if not depth:
            atom = draft.atom(scope, draft.fluents, about if draft.chance(0.75) else "")
            if atom is None:
                return And()
            if about in atom.terms[:1] and draft.chance(0.2):
                # The diagonal of a relation, where the types allow it.
                kinds = zip(atom.terms, draft.predicates[atom.predicate], strict=True)
                terms = (about if about in draft.terms(scope, kind) else t for t, kind in kinds)
                atom = replace(atom, terms=tuple(terms))
            return atom if draft.chance(0.6) else Not(atom)
        kind = draft.rng.choices((When, Forall, And), (6, 2 if about else 6, 1.5))[0]
        if kind is And:
            return And(tuple(self.effect(scope, depth - 1, about) for _ in range(2)))
        if kind is When:
            condition = self.condition(scope, draft.count(6, 3, 1), about)
            return When(condition, self.effect(scope, draft.rng.randrange(depth), about))
        variables = self._variables(scope)
        body = self.effect({**scope, **variables}, depth - 1, next(iter(variables)))
        return Forall(variables, body)

    def _literal(self, scope: Variables, about: str, is_negated: bool) -> Formula:
        draft = self._draft
        terms = [*scope, *draft.universe.constants]
        is_plain = draft.chance(0.7)
        if (
            self._positive
            and draft.chance(0.5)
            and (own := draft.atom(scope, self._positive, about))
        ):
            return Not(own) if is_negated else own
        if len(terms) > 1 and draft.chance(0.12):
            return draft.equality(terms) if draft.chance(0.5) else Not(draft.equality(terms))
        atom = draft.atom(scope, self._free, about if draft.chance(0.85) else "") or And()
        return atom if is_plain else Not(atom)

    def _variables(self, scope: Variables) -> Variables:
        """One or two, which now and then shadow a name in scope."""
        draft = self._draft
        names = [f"?v{len(scope) + offset}" for offset in range(draft.count(0, 6, 1))]
        if scope and draft.chance(0.2):
            names[0] = draft.rng.choice(list(scope))
        kinds = [kind for name in self._free for kind in draft.predicates[name]] or [OBJECT]
        return {name: random_type(draft, draft.rng.choice(kinds)) for name in names}


def add_adl_schemas(
    draft: Draft, inventor: Inventor, richness: float, favourites: Sequence[str] = ()
) -> None:
    """`richness` is the chance of a compound precondition, and that of a compound effect."""
    walk = Walk(draft)
    for _ in range(draft.count(0, 1, 4, 6, 4)):
        walk.begin(favourites)
        add_literals(walk)
        if draft.chance(richness):
            walk.require(inventor.condition(walk.parameters, draft.count(0, 4, 5, 1)))
        if draft.chance(richness):
            if walk.effect and draft.chance(0.4):
                walk.effect.pop()
            walk.add_effect(lambda: inventor.effect(walk.parameters, draft.count(0, 3, 6, 2)))
        walk.finish()
    for _ in range(3):
        idea = inventor.condition({}, draft.count(0, 2, 5, 2))
        draft.goal_ideas += [idea, Not(idea)]
