"""The objects that can make a formula true, read off the tables of its atoms.

Binding the variable with the fewest candidates first makes the expansion of a quantifier a join,
whose work follows its result rather than the product of the variables' types.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from qbfc.analysis.reachability.grounding import relaxed_reachable
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import And, Domain, Equal, Exists, Formula, Literal, Member, Or, Term
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Row, Table

_MAX_GROUND_ACTIONS = 100_000
_MAX_DERIVED_DEPTH = 3
_FEW = 4

_Known = Mapping[str, int]


class Candidates:
    """Every answer errs on the side of too many objects. None stands for all."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._indices: dict[tuple[str, int, tuple[int, ...]], dict[Row, Domain]] = {}

    def of(self, name: str, formula: Formula, with_fluents: bool) -> Domain | None:
        """`with_fluents` also asks which fluent atoms are reachable, which takes a grounding."""
        return self._of(name, formula, {}, self._reachable if with_fluents else self._static, 0)

    @cached_property
    def _static(self) -> Mapping[str, Table]:
        return {name: self._task.initial[name].rows for name in self._task.static_predicates}

    @cached_property
    def _reachable(self) -> Mapping[str, Table]:
        try:
            return relaxed_reachable(self._task, _MAX_GROUND_ACTIONS).atoms
        except LimitError:
            return self._static

    def _of(
        self, name: str, formula: Formula, known: _Known, tables: Mapping[str, Table], depth: int
    ) -> Domain | None:
        match formula:
            case Literal(predicate, terms, True) if name in terms:
                values = [known.get(term) if isinstance(term, str) else term for term in terms]
                if predicate in tables:
                    return self._column(predicate, tables[predicate], terms.index(name), values)
                return self._derived(predicate, terms.index(name), values, tables, depth + 1)
            case Equal(left, right, True) if name in (left, right):
                other: Term = right if left == name else left
                value = known.get(other) if isinstance(other, str) else other
                return None if value is None else frozenset((value,))
            case Member(term, domain, True) if term == name:
                return domain
            case And(parts):
                fewest = None
                for part in parts:
                    some = self._of(name, part, known, tables, depth)
                    if some is not None and (fewest is None or len(some) < len(fewest)):
                        fewest = some
                        if len(fewest) <= _FEW:
                            break
                return fewest
            case Or(parts):
                return _union(self._of(name, part, known, tables, depth) for part in parts)
            case Exists(_, body):
                return self._of(name, body, known, tables, depth)
        return None

    def _derived(
        self,
        predicate: str,
        position: int,
        values: list[int | None],
        tables: Mapping[str, Table],
        depth: int,
    ) -> Domain | None:
        axioms = self._task.axioms_of.get(predicate)
        if not axioms or depth > _MAX_DERIVED_DEPTH:
            return None
        options = []
        for axiom in axioms:
            pairs = zip(axiom.parameters, values, strict=True)
            known = {parameter.name: value for parameter, value in pairs if value is not None}
            options.append(
                self._of(axiom.parameters[position].name, axiom.body, known, tables, depth)
            )
        return _union(options)

    def _column(self, name: str, rows: Table, position: int, values: list[int | None]) -> Domain:
        given = {place: value for place, value in enumerate(values) if value is not None}
        key = name, position, tuple(given)
        if key not in self._indices:
            index: dict[Row, set[int]] = defaultdict(set)
            for *row, value in rows[:, [*given, position]].tolist():
                index[tuple(row)].add(value)
            self._indices[key] = {row: frozenset(found) for row, found in index.items()}
        return self._indices[key].get(tuple(given.values()), frozenset())


def _union(options: Iterable[Domain | None]) -> Domain | None:
    found = []
    for option in options:
        if option is None:
            return None
        found.append(option)
    return frozenset().union(*found)
