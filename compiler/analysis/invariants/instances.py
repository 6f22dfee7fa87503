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
    """Return the bindings of the clause's variables under which it may be false.

    A clause is false where all its negated parts hold, so these are the answers to a join. The
    tables have the atoms that may be true and those that are. Raises TooManyRowsError.
    """
    domains = {variable.name: variable.domain for variable in clause.variables}
    negated_parts = [negate(part) for part in clause.parts]
    found = extend(
        UNIT, domains, negated_parts, tables=maybe_true, excluded=surely_true, max_rows=max_rows
    )
    rows = unique_rows(found.columns(list(domains)))
    return [dict(zip(domains, row, strict=True)) for row in rows.tolist()]


def group_instances(
    group: MutexGroup, atoms: Mapping[str, Iterable[Literal]], symmetric: frozenset[str]
) -> list[list[Literal]]:
    """Sort the given atoms of each predicate into the instances of a mutex group.

    An atom of a `symmetric` predicate also stands for its mirror image, so it can be in two.
    """
    instances: dict[tuple[Term, ...], dict[Literal, None]] = defaultdict(dict)
    for pattern in group.patterns:
        for atom in atoms.get(pattern.predicate, ()):
            readings = [atom.terms]
            if atom.predicate in symmetric:
                readings.append(atom.terms[::-1])
            for terms in readings:
                parameters = tuple(terms[position] for position in pattern.positions)
                pairs = zip(parameters, group.domains, strict=True)
                if all(value in domain for value, domain in pairs):
                    instances[parameters][atom] = None
    return [list(members) for members in instances.values()]
