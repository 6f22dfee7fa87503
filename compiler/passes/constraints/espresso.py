"""The `espresso` pass, which finds small OR-of-ANDs forms for tables over binary slots.

A table is a Boolean function of the bits of its arguments. Espresso (Brayton, Hachtel, McMullen and
Sangiovanni-Vincentelli 1984) covers that function with few cubes. The cover agrees with the table
on all objects, so the plans are the same. It is free on the *spare* codes, which name no object.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from qbfc.ir.constraints import Cover, Cube, Program
from qbfc.ir.diagnostics import require_extra
from qbfc.ir.formula import Domain
from qbfc.ir.relation import Relation, Row
from qbfc.passes.base import Assumes, ConstraintPass, Keeps

# How PyEDA writes what a cube demands of a bit, and what the function is on a cube.
_ZERO, _ONE, _EITHER = 1, 2, 3
_TRUE, _DONT_CARE = (1,), (2,)


@dataclass(frozen=True)
class Espresso(ConstraintPass):
    """Minimise the tables of initial relations and of types, for binary slots. Needs PyEDA.

    Tables are taken from the smallest up, to `budget` rows in all and `max_bits` in a row.
    """

    name = "espresso"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    budget: int = 5000
    max_bits: int = 24

    def __post_init__(self) -> None:
        require_extra("pyeda", "eda", "the pass 'espresso'")

    def run(self, program: Program) -> Program:
        width = max(len(program.objects) - 1, 0).bit_length()
        covers = dict(program.covers)
        rows_left = self.budget
        for table in sorted(_tables(program), key=len):
            arity = table.arity if isinstance(table, Relation) else 1
            if not (0 < len(table) <= rows_left and 0 < arity * width <= self.max_bits):
                continue
            rows_left -= len(table)
            if isinstance(table, Relation):
                rows = sorted(table.tuples)
                first_spare = len(program.objects)
            else:
                rows = [(number,) for number in sorted(table)]
                # A domain's test is what keeps the spare codes out of the slots, so it has none.
                first_spare = 1 << width
            covers[table] = _minimised(rows, arity, width, first_spare)
        return program if covers == program.covers else replace(program, covers=covers)


def _tables(program: Program) -> Iterable[Relation | Domain]:
    """Return the distinct initial relations and domains of slots."""
    tables: list[Relation | Domain] = [*program.initial.values(), *program.step.slots.values()]
    for selector in (*program.step.selectors, *program.goal.selectors):
        tables += selector.slots.values()
    return dict.fromkeys(tables)


def _minimised(rows: Iterable[Row], arity: int, width: int, first_spare: int) -> Cover:
    """Cover the rows, and any rows at will that have a code from `first_spare` up."""
    from pyeda.boolalg import espresso

    def bits(number: int) -> list[int]:
        return [_ONE if number >> bit & 1 else _ZERO for bit in range(width)]

    cubes = [(tuple(bit for number in row for bit in bits(number)), _TRUE) for row in rows]
    for position in range(arity):
        for start, free_bits in _aligned_ranges(first_spare, width):
            cube = [_EITHER] * (arity * width)
            cube[position * width + free_bits : (position + 1) * width] = bits(start)[free_bits:]
            cubes.append((tuple(cube), _DONT_CARE))
    espresso.set_config(single_expand=0, remove_essential=1, force_irredundant=1, unwrap_onset=1)
    found = espresso.espresso(arity * width, 1, cubes, intype=espresso.FTYPE | espresso.DTYPE)
    return tuple(_as_cube(demands, width) for demands, _ in sorted(found))


def _as_cube(demands: Sequence[int], width: int) -> Cube:
    """Translate a cube from PyEDA's form, which has an entry for every bit of every position."""
    cube = []
    for index, demand in enumerate(demands):
        if demand != _EITHER:
            position, bit = divmod(index, width)
            cube.append((position, bit, demand == _ONE))
    return tuple(cube)


def _aligned_ranges(start: int, width: int) -> Iterator[tuple[int, int]]:
    """Split the codes from `start` up into cubes: a first code, and its number of free low bits."""
    while start < 1 << width:
        lowest_set_bit = start & -start
        yield start, lowest_set_bit.bit_length() - 1
        start += lowest_set_bit
