"""For which values of some variables can a formula hold? The join engine answers.

The engine joins *sources*, so a formula is first relaxed to a list of them. An atom gives the table
of its instances that may be true. A conjunction gives the sources of its parts. A disjunction gives
one source, the union of its parts' answers. A derived atom is the disjunction of its rules.
Variables that are not asked about, such as slots, can have any value in each atom. Whatever else
the formula says gives no source.

Each step only weakens the formula, so the answer has every binding under which it can hold.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from qbfc.analysis.relations.joins import Bindings, TooManyRowsError, join
from qbfc.analysis.relations.tables import IndexedTable, as_array, select
from qbfc.ir.formula import (
    And,
    Domain,
    Equal,
    Exists,
    Formula,
    Literal,
    Member,
    Or,
    Term,
    Variable,
    conjuncts,
)
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Table, unique_rows

_MAX_UNFOLDINGS = 3
"""How many levels of derived predicates are looked into. This also ends their recursion."""
_FEW_ROWS = 4
"""Once a variable is in a source this small, further sources would cost more than they prune."""
_WORTH_TESTING = 1000
"""If the sources allow fewer bindings than this, tests would cost more than they prune."""

_Argument: TypeAlias = int | Variable | None
"""What a term stands for: an object, a variable that is asked about, or (None) anything."""

_Sources: TypeAlias = tuple[Bindings, ...]
"""Tables without repeated rows. A binding that satisfies the formula agrees with each of them."""


class _Scope(NamedTuple):
    """How to read the terms of a formula, which may be the body of a derived predicate's rule."""

    arguments: Mapping[str, _Argument]
    asked: tuple[Variable, ...]
    """The variables among the arguments."""
    unfoldings: int

    @classmethod
    def of(cls, arguments: Mapping[str, _Argument], unfoldings: int) -> "_Scope":
        variables = (value for value in arguments.values() if isinstance(value, Variable))
        return cls(arguments, tuple(dict.fromkeys(variables)), unfoldings)

    def resolve(self, terms: Sequence[Term]) -> tuple[_Argument, ...]:
        return tuple([t if isinstance(t, int) else self.arguments.get(t) for t in terms])


class Queries:
    """Answers queries about one task, given the atoms of some predicates that may be true."""

    def __init__(self, task: Task, maybe_true: Mapping[str, Table], max_rows: int) -> None:
        self._axioms = task.axioms_of
        self._max_rows = max_rows
        self._static = {name: task.initial[name].rows for name in task.static_predicates}
        self._tables = {name: IndexedTable(rows) for name, rows in maybe_true.items()}
        # A quantifier is asked about once for each instance of what encloses it, and mostly comes
        # down to the same few small tables. So each table is made once, and known by its identity.
        self._atom = cache(self._make_atom)
        self._equality = cache(_equality)
        self._membership = cache(_membership)
        self._union = cache(self._make_union)
        self._small_answer = cache(self._answer)

    def bindings(self, variables: Sequence[Variable], formula: Formula) -> list[list[int]]:
        """Return in ascending order the variables' values with which the formula may hold.

        Raises TooManyRowsError if there are too many.
        """
        scope = _Scope({v.name: v for v in variables}, tuple(variables), unfoldings=0)
        sources = self._sources(formula, scope)
        most_rows = _most_rows(scope.asked, sources)
        if most_rows < _WORTH_TESTING:
            return self._small_answer(scope.asked, sources)
        if not sources and most_rows > self._max_rows:
            raise TooManyRowsError(most_rows)
        # Tests see what the sources miss: negations, and disjunctions over different variables.
        return self._answer(scope.asked, sources, tests=conjuncts(formula))

    def _answer(
        self, variables: Sequence[Variable], sources: _Sources, tests: Sequence[Formula] = ()
    ) -> list[list[int]]:
        domains = {variable.name: variable.domain for variable in variables}
        found = join(
            sources,
            domains,
            self._max_rows,
            tests=tests,
            maybe_true=self._static,
            surely_true=self._static,
        )
        return sorted(found.columns(list(domains)).tolist())

    def _sources(self, formula: Formula, scope: _Scope) -> _Sources:
        match formula:
            case Literal() if formula.positive:
                return self._atom(formula.predicate, scope.resolve(formula.terms), scope.unfoldings)
            case And():
                return self._conjunction(formula.parts, scope)
            case Or(parts):
                return self._disjunction((self._sources(part, scope) for part in parts), scope)
            case Exists():
                return self._sources(formula.body, scope)
            case Equal(left, right, positive=True):
                return self._equality(*scope.resolve((left, right)))
            case Member(term, domain, positive=True):
                return self._membership(*scope.resolve((term,)), domain)
        return ()

    def _conjunction(self, parts: Sequence[Formula], scope: _Scope) -> _Sources:
        sources: list[Bindings] = []
        narrow_variables: set[str] = set()
        for part in parts:
            for source in self._sources(part, scope):
                sources.append(source)
                if len(source.rows) <= _FEW_ROWS:
                    narrow_variables.update(source.names)
            if len(narrow_variables) == len(scope.asked):
                break
        return tuple(sources)

    def _disjunction(self, options: Iterable[_Sources], scope: _Scope) -> _Sources:
        restrictions = []
        for sources in options:
            if not sources:
                return ()  # This option may hold for any values, and so may the whole.
            restrictions.append(sources)
        if len(restrictions) == 1:
            return restrictions[0]
        return self._union(tuple(restrictions), scope.asked)

    def _make_union(self, options: tuple[_Sources, ...], asked: tuple[Variable, ...]) -> _Sources:
        """Unite the options' answers, over those variables that every option restricts."""
        domains = {variable.name: variable.domain for variable in asked}
        common = list(domains)
        answers = []
        for sources in options:
            restricted = {name: domains[name] for source in sources for name in source.names}
            try:
                answer = join(sources, restricted, self._max_rows)
            except TooManyRowsError:
                return ()
            if len(answer.rows) > 0:
                answers.append(answer)
                common = [name for name in common if name in restricted]
        if not common:
            return ()
        no_rows = np.zeros((0, len(common)), dtype=np.int32)
        rows = np.concatenate([no_rows, *(answer.columns(common) for answer in answers)])
        return (Bindings(tuple(common), unique_rows(rows)),)

    def _make_atom(
        self, predicate: str, arguments: tuple[_Argument, ...], unfoldings: int
    ) -> _Sources:
        if not any(isinstance(argument, Variable) for argument in arguments):
            return ()
        if predicate in self._tables:
            return (_look_up(self._tables[predicate], arguments),)
        if predicate not in self._axioms or unfoldings == _MAX_UNFOLDINGS:
            return ()
        options = []
        for axiom in self._axioms[predicate]:
            names = [parameter.name for parameter in axiom.parameters]
            scope = _Scope.of(dict(zip(names, arguments, strict=True)), unfoldings + 1)
            options.append(self._sources(axiom.body, scope))
        return self._disjunction(options, scope)


def _look_up(table: IndexedTable, arguments: Sequence[_Argument]) -> Bindings:
    """Return the values that the variables among an atom's arguments have in its table."""
    objects = {n: value for n, value in enumerate(arguments) if isinstance(value, int)}
    variables = {n: value for n, value in enumerate(arguments) if isinstance(value, Variable)}
    rows = table.rows_with(objects)[:, list(variables)]
    domains = {variable.name: variable.domain for variable in variables.values()}
    rows = select(rows, [variable.name for variable in variables.values()], domains)
    if None in arguments:
        rows = unique_rows(rows)  # Rows may have differed only in a column that is now gone.
    return Bindings(tuple(domains), rows)


def _equality(left: _Argument, right: _Argument) -> _Sources:
    match left, right:
        case (Variable() as variable, int() as value) | (int() as value, Variable() as variable):
            return _membership(variable, frozenset({value}))
        case Variable() as first, Variable() as second if first != second:
            values = as_array(first.domain & second.domain)
            return (Bindings((first.name, second.name), np.column_stack((values, values))),)
    return ()


def _membership(argument: _Argument, domain: Domain) -> _Sources:
    if isinstance(argument, Variable):
        return (Bindings.of_domain(argument.name, argument.domain & domain),)
    return ()


def _most_rows(variables: Sequence[Variable], sources: _Sources) -> int:
    """Bound the size of a join by the product of its sources and of the other domains."""
    most = 1
    covered: set[str] = set()
    for source in sources:
        most *= len(source.rows)
        covered.update(source.names)
    for variable in variables:
        if variable.name not in covered:
            most *= len(variable.domain)
    return most
