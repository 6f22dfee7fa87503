"""First-order formulas in negation normal form, shared by the lifted and the constraint IR.

Build compound formulas with `conjoin`, `disjoin`, `exists` and `forall`: they fold constants.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, cast

from qbfc.ir.origins import FalseCondition

Term: TypeAlias = int | str
"""An object's number, or the name of a variable or slot."""

Domain: TypeAlias = frozenset[int]
"""A set of objects, by their numbers."""


@dataclass(frozen=True, slots=True)
class Variable:
    """A parameter or a quantified variable, and the objects that it ranges over."""

    name: str
    domain: Domain


class Literal(NamedTuple):
    """An atom or its negation. A tuple, since grounding makes and hashes millions."""

    predicate: str
    terms: tuple[Term, ...]
    positive: bool = True

    @property
    def atom(self) -> "Literal":
        """The same predicate and terms, with a positive sign."""
        return self if self.positive else Literal(self.predicate, self.terms)

    @property
    def negated(self) -> "Literal":
        """The same atom, with the other sign."""
        return Literal(self.predicate, self.terms, not self.positive)


@dataclass(frozen=True, slots=True)
class Equal:
    """`left = right`, or `left ≠ right` unless `positive`."""

    left: Term
    right: Term
    positive: bool = True


@dataclass(frozen=True, slots=True)
class Member:
    """`term ∈ domain`, or `term ∉ domain` unless `positive`."""

    term: Term
    domain: Domain
    positive: bool = True


@dataclass(frozen=True, slots=True)
class Ordered:
    """`left <= right` by object number. Only for breaking symmetry, and never negated."""

    left: Term
    right: Term


class _Connective:
    """Keeps its hash, since formulas are the keys of many tables, and can be large.

    The hash is no field of the dataclasses. So it is not pickled, and cannot reach a process
    that hashes strings differently.
    """

    __slots__ = ("_hash",)
    parts: tuple["Formula", ...]
    _hash: int

    def __hash__(self) -> int:
        try:
            return self._hash
        except AttributeError:
            object.__setattr__(self, "_hash", hash(self.parts))
            return self._hash


@dataclass(frozen=True, slots=True)
class And(_Connective):
    """All parts hold. Without parts it is `TRUE`."""

    parts: tuple["Formula", ...]

    __hash__ = _Connective.__hash__


@dataclass(frozen=True, slots=True)
class Or(_Connective):
    """Some part holds. Without parts it is `FALSE`."""

    parts: tuple["Formula", ...]
    origin: FalseCondition | None = field(default=None, compare=False, repr=False, kw_only=True)
    """For a `FALSE` that was read from a file, the condition that stood there."""

    __hash__ = _Connective.__hash__


@dataclass(frozen=True, slots=True)
class Exists:
    """The body holds for some values of the variables."""

    variables: tuple[Variable, ...]
    body: "Formula"


@dataclass(frozen=True, slots=True)
class Forall:
    """The body holds for all values of the variables."""

    variables: tuple[Variable, ...]
    body: "Formula"


Leaf: TypeAlias = Literal | Equal | Member | Ordered
Formula: TypeAlias = Leaf | And | Or | Exists | Forall

TRUE = And(())
FALSE = Or(())


def truth(value: bool) -> Formula:
    """The constant `TRUE` or `FALSE`."""
    return TRUE if value else FALSE


def _connect(connective: type[And] | type[Or], parts: Iterable[Formula]) -> Formula:
    """Join the parts, splicing in those of the same connective, and folding constants."""
    distinct: dict[Formula, None] = {}
    for part in parts:
        if not isinstance(part, _Connective):
            distinct[part] = None
        elif isinstance(part, connective):
            distinct.update(dict.fromkeys(part.parts))
        elif part.parts:
            distinct[part] = None
        else:
            # This is `FALSE` in a conjunction, or `TRUE` in a disjunction.
            return part
    if len(distinct) == 1:
        return next(iter(distinct))
    return connective(tuple(distinct))


def conjoin(parts: Iterable[Formula]) -> Formula:
    """The conjunction, flattened and without repeats."""
    return _connect(And, parts)


def disjoin(parts: Iterable[Formula]) -> Formula:
    """The disjunction, flattened and without repeats."""
    return _connect(Or, parts)


def _quantify(
    quantifier: type[Exists] | type[Forall], variables: Iterable[Variable], body: Formula
) -> Formula:
    free = free_names(body)
    used = []
    for variable in variables:
        if not variable.domain:
            # Over an empty domain, a `forall` is true and an `exists` is false.
            return truth(quantifier is Forall)
        if variable.name in free:
            used.append(variable)
    return quantifier(tuple(used), body) if used else body


def exists(variables: Iterable[Variable], body: Formula) -> Formula:
    """An `Exists` over those of the variables that the body uses."""
    return _quantify(Exists, variables, body)


def forall(variables: Iterable[Variable], body: Formula) -> Formula:
    """A `Forall` over those of the variables that the body uses."""
    return _quantify(Forall, variables, body)


def equal(left: Term, right: Term, positive: bool = True) -> Formula:
    """An `Equal`, or a constant where the terms decide it."""
    if left == right:
        return truth(positive)
    if isinstance(left, int) and isinstance(right, int):
        return truth(not positive)
    # With the terms in a fixed order, `x = y` and `y = x` are the same formula.
    left, right = sorted((left, right), key=term_order)
    return Equal(left, right, positive)


def member(term: Term, domain: Domain, positive: bool = True) -> Formula:
    """A `Member`, or a constant if the term is an object."""
    if isinstance(term, int):
        return truth((term in domain) == positive)
    return Member(term, domain, positive)


def term_order(term: Term) -> tuple[bool, Term]:
    """A sort key: variables by name, then objects by number."""
    return isinstance(term, int), term


def negate(formula: Formula) -> Formula:
    """The negation, pushed down to the leaves."""
    match formula:
        case Literal():
            return formula.negated
        case Equal(left, right, positive):
            return Equal(left, right, not positive)
        case Member(term, domain, positive):
            return Member(term, domain, not positive)
        case Ordered():
            raise ValueError("an order constraint cannot be negated")
        case And(parts):
            return Or(tuple(map(negate, parts)))
        case Or(parts):
            return And(tuple(map(negate, parts)))
        case Exists(variables, body):
            return Forall(variables, negate(body))
        case Forall(variables, body):
            return Exists(variables, negate(body))


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    """The parts of an `And`; of anything else, itself."""
    return formula.parts if isinstance(formula, And) else (formula,)


def disjuncts(formula: Formula) -> tuple[Formula, ...]:
    """The parts of an `Or`; of anything else, itself."""
    return formula.parts if isinstance(formula, Or) else (formula,)


def subformulas(formula: Formula) -> Iterator[Formula]:
    """The formula itself and every formula within it, each before its parts."""
    # With a stack, a leaf is not handed up through a generator for each level above it.
    stack = [formula]
    while stack:
        part = stack.pop()
        yield part
        if isinstance(part, Literal):
            continue
        if isinstance(part, _Connective):
            stack += reversed(part.parts)
        elif isinstance(part, Exists | Forall):
            stack.append(part.body)


def literals(formula: Formula) -> Iterator[Literal]:
    """Every `Literal` within the formula, under quantifiers too."""
    return (part for part in subformulas(formula) if isinstance(part, Literal))


def own_terms(formula: Formula) -> tuple[Term, ...]:
    """The terms of a leaf; none for any other formula."""
    match formula:
        case Literal():
            return formula.terms
        case Equal() | Ordered():
            return formula.left, formula.right
        case Member():
            return (formula.term,)
    return ()


def free_names(formula: Formula) -> set[str]:
    """The variables and slots that no quantifier within the formula binds."""
    if isinstance(formula, _Connective):
        terms: set[Term] = set()
        for part in formula.parts:
            terms.update(part.terms if isinstance(part, Literal) else free_names(part))
        return {term for term in terms if isinstance(term, str)}
    if isinstance(formula, Exists | Forall):
        return free_names(formula.body) - {variable.name for variable in formula.variables}
    return {term for term in own_terms(formula) if isinstance(term, str)}


def rewrite(formula: Formula, replace_leaf: Callable[[Leaf], Formula]) -> Formula:
    """Replace every leaf, and fold the constants that appear."""
    if isinstance(formula, _Connective):
        # Most parts are literals, and are spared a call.
        parts = (
            replace_leaf(part) if isinstance(part, Literal) else rewrite(part, replace_leaf)
            for part in formula.parts
        )
        return _connect(type(formula), parts)
    if isinstance(formula, Exists | Forall):
        return _quantify(type(formula), formula.variables, rewrite(formula.body, replace_leaf))
    return replace_leaf(formula)


def bind(terms: Iterable[Term], binding: Mapping[str, Term]) -> tuple[Term, ...]:
    """The terms, with those that `binding` names replaced."""
    return tuple([binding.get(term, term) if isinstance(term, str) else term for term in terms])


def ground_row(terms: tuple[Term, ...]) -> tuple[int, ...] | None:
    """The terms as a row of objects, or None if one is a variable or slot."""
    # This runs for every literal of every ground action, so the loop is left to `map`.
    if str in map(type, terms):
        return None
    return cast("tuple[int, ...]", terms)


def bind_leaf(leaf: Leaf, binding: Mapping[str, Term]) -> Formula:
    """The leaf with the terms of `binding` filled in, or a constant where they decide it."""
    if isinstance(leaf, Literal):
        return Literal(leaf.predicate, bind(leaf.terms, binding), leaf.positive)
    if isinstance(leaf, Member):
        (term,) = bind((leaf.term,), binding)
        return member(term, leaf.domain, leaf.positive)
    left, right = bind((leaf.left, leaf.right), binding)
    if isinstance(leaf, Equal):
        return equal(left, right, leaf.positive)
    if isinstance(left, int) and isinstance(right, int):
        return truth(left <= right)
    return Ordered(left, right)


def substitute(formula: Formula, binding: Mapping[str, Term]) -> Formula:
    """Replace free variables. Nothing is captured, since no binder shadows another."""
    return rewrite(formula, lambda leaf: bind_leaf(leaf, binding))
