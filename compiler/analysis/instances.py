"""The instances of a clause that facts do not already make true, found by a join."""

from collections.abc import Mapping

from qbfc.analysis.joins import UNIT, extend
from qbfc.ir.facts import Clause
from qbfc.ir.formula import negate
from qbfc.ir.relation import Table, unique_rows


def open_instances(
    clause: Clause, maybe_true: Mapping[str, Table], surely_true: Mapping[str, Table], max_rows: int
) -> list[dict[str, int]]:
    """Raises TooManyRowsError past `max_rows`. A predicate without a table may be anything."""
    domains = {variable.name: variable.domain for variable in clause.variables}
    denials = list(map(negate, clause.parts))
    rows = extend(UNIT, domains, denials, maybe_true, surely_true, max_rows).columns(list(domains))
    return [dict(zip(domains, row, strict=True)) for row in unique_rows(rows).tolist()]
