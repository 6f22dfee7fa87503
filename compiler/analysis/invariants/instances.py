"""The ground instances of invariants."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from qbfc.analysis.relations.joins import UNIT, extend
from qbfc.ir.formula import Literal, Term, negate
from qbfc.ir.invariants import Clause, MutexGroup
from qbfc.ir.relation import Table, unique_rows


def open_instances(
    clause: Clause, maybe_true: Mapping[str, Table], surely_true: Mapping[str, Table], max_rows: int
) -> list[dict[str, int]]:
    """Those that the tables do not already make true. Raises TooManyRowsError past `max_rows`."""
    domains = {variable.name: variable.domain for variable in clause.variables}
    denials = list(map(negate, clause.parts))
    rows = extend(UNIT, domains, denials, maybe_true, surely_true, max_rows).columns(list(domains))
    return [dict(zip(domains, row, strict=True)) for row in unique_rows(rows).tolist()]


def group_instances(
    group: MutexGroup, atoms: Mapping[str, Iterable[Literal]], symmetric: frozenset[str]
) -> list[list[Literal]]:
    """Of the given atoms of each predicate, those in each instance of the group."""
    instances: dict[tuple[Term, ...], dict[Literal, None]] = defaultdict(dict)
    for pattern in group.patterns:
        for atom in atoms.get(pattern.predicate, ()):
            for terms in [atom.terms, atom.terms[::-1]][: 1 + (atom.predicate in symmetric)]:
                key = tuple(terms[position] for position in pattern.positions)
                if all(map(frozenset.__contains__, group.domains, key)):
                    instances[key][atom] = None
    return list(map(list, instances.values()))
