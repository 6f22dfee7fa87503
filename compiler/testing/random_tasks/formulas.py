"""Random conditions and effects, with connectives, quantifiers and `when`.

Throughout, `scope` holds the variables that a formula may use, and `depth` is about the most
connectives on a way from its root to an atom. `about` is a variable that it should mention, since
a quantifier whose body ignores its variable tests little.
"""

from collections.abc import Sequence
from functools import partial

from qbfc.testing.model import (
    OBJECT,
    And,
    Atom,
    Exists,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Variables,
    When,
)
from qbfc.testing.random_tasks.draft import Draft, random_type


class FormulaGenerator:
    """Draws formulas that read the predicates `readable` with any sign, and `positive` unnegated.

    The body of a rule needs the second kind for the predicates of its own stratum.
    """

    def __init__(self, draft: Draft, readable: Sequence[str], positive: Sequence[str] = ()) -> None:
        self._draft = draft
        self._readable = readable
        self._positive = positive

    def condition(
        self, scope: Variables, depth: int, about: str | None = None, is_negated: bool = False
    ) -> Formula:
        """Draw a condition. `is_negated` says that it will stand under an odd number of `not`s."""
        draft = self._draft
        if depth == 0:
            return self._literal_condition(scope, about, is_negated)
        operand = partial(self._operand, scope, depth, about)
        kind = draft.pick({"or": 4, "and": 2, "imply": 2, "not": 1.5, "exists": 4, "forall": 4})
        if kind in ("or", "and"):
            count = draft.pick({0: 0.1, 1: 0.2, 2: 8, 3: 2})
            parts = tuple(operand(is_negated) for _ in range(count))
            return Or(parts) if kind == "or" else And(parts)
        if kind == "imply":
            return Imply(operand(not is_negated), operand(is_negated))
        if kind == "not":
            inner_depth = draft.pick({depth: 1, depth - 1: 1})
            return Not(self.condition(scope, inner_depth, about, not is_negated))
        variables = self._quantified_variables(scope)
        first = next(iter(variables))
        body = self.condition({**scope, **variables}, depth - 1, first, is_negated)
        return Exists(variables, body) if kind == "exists" else Forall(variables, body)

    def effect(self, scope: Variables, depth: int, about: str | None = None) -> Formula:
        """Draw an effect."""
        draft = self._draft
        if depth == 0:
            return self._literal_effect(scope, about)
        is_under_forall = about is not None
        kind = draft.pick({"when": 6, "forall": 2 if is_under_forall else 6, "and": 1.5})
        if kind == "and":
            return And(tuple(self.effect(scope, depth - 1, about) for _ in range(2)))
        if kind == "when":
            condition_depth = draft.pick({0: 6, 1: 3, 2: 1})
            condition = self.condition(scope, condition_depth, about)
            return When(condition, self.effect(scope, draft.rng.randrange(depth), about))
        variables = self._quantified_variables(scope)
        first = next(iter(variables))
        return Forall(variables, self.effect({**scope, **variables}, depth - 1, first))

    def _operand(
        self, scope: Variables, depth: int, about: str | None, is_negated: bool
    ) -> Formula:
        """Draw an operand for a connective of this depth. It is often just a literal."""
        operand_depth = depth - 1 if self._draft.chance(0.6) else 0
        return self.condition(scope, operand_depth, about, is_negated)

    def _literal_condition(self, scope: Variables, about: str | None, is_negated: bool) -> Formula:
        draft = self._draft
        is_positive = draft.chance(0.7)
        if self._positive and draft.chance(0.5):
            recursive = draft.atom(scope, self._positive, about)
            if recursive is not None:
                # A second negation cancels the one around it.
                return Not(recursive) if is_negated else recursive
        terms = [*scope, *draft.universe.constants]
        if len(terms) > 1 and draft.chance(0.12):
            is_equal = draft.chance(0.5)
            equality = draft.equality(terms)
            return equality if is_equal else Not(equality)
        if not draft.chance(0.85):
            about = None
        atom = draft.atom(scope, self._readable, about) or And()
        return atom if is_positive else Not(atom)

    def _literal_effect(self, scope: Variables, about: str | None) -> Formula:
        draft = self._draft
        atom = draft.atom(scope, draft.fluents, about if draft.chance(0.75) else None)
        if atom is None:
            return And()
        if atom.terms and atom.terms[0] == about and draft.chance(0.2):
            atom = self._diagonal(scope, atom)
        return atom if draft.chance(0.6) else Not(atom)

    def _diagonal(self, scope: Variables, atom: Atom) -> Atom:
        """Repeat the atom's first term in every position whose type allows it."""
        first = atom.terms[0]
        terms = []
        for term, kind in zip(atom.terms, self._draft.predicates[atom.predicate], strict=True):
            terms.append(first if first in self._draft.terms(scope, kind) else term)
        return Atom(atom.predicate, tuple(terms))

    def _quantified_variables(self, scope: Variables) -> Variables:
        """Draw one or two variables, which now and then shadow a name in scope."""
        draft = self._draft
        count = draft.pick({1: 6, 2: 1})
        names = [f"?v{len(scope) + offset}" for offset in range(count)]
        if scope and draft.chance(0.2):
            names[0] = draft.rng.choice(list(scope))
        # A variable is of use only if its type fits an argument of some predicate.
        argument_types = [kind for name in self._readable for kind in draft.predicates[name]]
        if not argument_types:
            argument_types = [OBJECT]
        return {name: random_type(draft, within=draft.rng.choice(argument_types)) for name in names}
