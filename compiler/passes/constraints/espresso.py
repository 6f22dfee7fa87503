from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from qbfc.ir.constraints import Cover, Program
from qbfc.ir.extras import require_extra
from qbfc.ir.formula import Domain
from qbfc.ir.relation import Relation, Row
from qbfc.passes.base import ConstraintPass, Keeps

_ZERO, _ONE, _EITHER = 1, 2, 3
_TRUE, _DONT_CARE = (1,), (2,)


@dataclass(frozen=True)
class Espresso(ConstraintPass):
    """Minimise the tables of initial relations and of types, for binary slots. Needs PyEDA.

    Tables are taken from the smallest up, to `budget` rows in all and `max_bits` in a row.
    """

    name = "espresso"
    keeps = Keeps.EVERY_PLAN

    budget: int = 5000
    max_bits: int = 24

    def __post_init__(self) -> None:
        require_extra("pyeda", "eda", "the pass 'espresso'")

    def run(self, program: Program) -> Program:
        width = max(len(program.objects) - 1, 0).bit_length()
        selectors = (*program.step.selectors, *program.goal.selectors)
        domains = [*program.step.slots.values(), *(d for s in selectors for d in s.slots.values())]
        tables: list[Relation | Domain] = [*program.initial.values(), *domains]
        covers, rows_left = dict(program.covers), self.budget
        for table in sorted(dict.fromkeys(tables), key=len):
            is_relation = isinstance(table, Relation)
            arity = table.arity if isinstance(table, Relation) else 1
            if 0 < len(table) <= rows_left and 0 < arity * width <= self.max_bits:
                rows_left -= len(table)
                rows = table.tuples if isinstance(table, Relation) else zip(table)
                # A domain's test is what keeps spare codes away from the relations.
                spare = len(program.objects) if is_relation else 1 << width
                covers[table] = _minimised(sorted(rows), arity, width, spare)
        return replace(program, covers=covers)


def _minimised(rows: Iterable[Row], arity: int, width: int, first_spare: int) -> Cover:
    from pyeda.boolalg import espresso

    def bits(number: int) -> list[int]:
        return [_ONE if number >> bit & 1 else _ZERO for bit in range(width)]

    cubes = [(tuple(bit for number in row for bit in bits(number)), _TRUE) for row in rows]
    for position in range(arity):
        for start, free in _aligned_ranges(first_spare, width):
            cube = [_EITHER] * (arity * width)
            cube[position * width + free : (position + 1) * width] = bits(start)[free:]
            cubes.append((tuple(cube), _DONT_CARE))
    espresso.set_config(single_expand=0, remove_essential=1, force_irredundant=1, unwrap_onset=1)
    found = espresso.espresso(arity * width, 1, cubes, intype=espresso.FTYPE | espresso.DTYPE)
    return tuple(
        tuple(
            (*divmod(place, width), own == _ONE) for place, own in enumerate(cube) if own != _EITHER
        )
        for cube, _ in sorted(found)
    )


def _aligned_ranges(start: int, width: int) -> Iterator[tuple[int, int]]:
    """The codes from `start` up, as first codes with their numbers of free low bits."""
    while start < 1 << width:
        size = start & -start
        yield start, size.bit_length() - 1
        start += size
