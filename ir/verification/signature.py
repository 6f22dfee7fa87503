"""Checks that terms and formulas use only the objects, predicates and variables that exist."""

from collections.abc import Collection, Container, Iterable, Mapping

from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.formula import (
    And,
    Exists,
    Forall,
    Formula,
    Leaf,
    Literal,
    Or,
    Term,
    Variable,
    own_terms,
)


class Signature:
    """The objects and predicates of an IR. A scope holds the names of variables and slots."""

    def __init__(self, object_count: int, arities: Mapping[str, int]) -> None:
        self._object_count = object_count
        self._arities = arities

    def check_terms(self, terms: Iterable[Term], scope: Container[str] = ()) -> None:
        for term in terms:
            is_known = term in scope if isinstance(term, str) else 0 <= term < self._object_count
            if not is_known:
                raise VerificationError(f"the term {term!r} is neither in scope nor an object")

    def inner_scope(self, variables: Iterable[Variable], scope: Collection[str] = ()) -> set[str]:
        """Check the variables that a binder declares, and return the scope inside it."""
        inner = set(scope)
        for variable in variables:
            if variable.name in inner:
                raise VerificationError(f"{variable.name} is bound twice")
            if variable.domain:
                self.check_terms((min(variable.domain), max(variable.domain)))
            inner.add(variable.name)
        return inner

    def check_formula(self, formula: Formula, scope: Collection[str] = ()) -> None:
        if isinstance(formula, Literal):
            predicate, terms, _ = formula
            if terms:
                self.check_terms(terms, scope)
            if self._arities.get(predicate) != len(terms):
                raise VerificationError(f"there is no predicate {predicate}/{len(terms)}")
        elif isinstance(formula, And | Or):
            for part in formula.parts:
                self.check_formula(part, scope)
        elif isinstance(formula, Exists | Forall):
            self.check_formula(formula.body, self.inner_scope(formula.variables, scope))
        elif isinstance(formula, Leaf):
            self.check_terms(own_terms(formula), scope)
        else:
            raise VerificationError(f"{formula!r} is not a formula")
