"""The formats in which qbfc can read a solver's values, and a circuit's sizes in them."""

from collections.abc import Mapping
from functools import cache
from itertools import chain
from typing import NamedTuple

from qbfc.backends.dimacs import Dimacs
from qbfc.backends.listing import Listing
from qbfc.backends.qcir import Qcir
from qbfc.backends.qdimacs import Qdimacs
from qbfc.ir.circuit import Circuit

FORMATS: Mapping[str, type[Listing]] = {kind.format: kind for kind in (Qcir, Qdimacs, Dimacs)}
"""Each format's listing, by the format's name."""


class Sizes(NamedTuple):
    """The first three count the (Q)DIMACS form; `gates` those that a clause depends on."""

    variables: int
    universals: int
    clauses: int
    gates: int


def measure(circuit: Circuit) -> Sizes:
    """The circuit's sizes, for `--stats` and `compare`. This costs a conversion to CNF."""
    cnf = Qdimacs(circuit) if circuit.is_quantified else Dimacs(circuit)
    return Sizes(
        variables=cnf.variable_count,
        universals=cnf.universal_count,
        clauses=cnf.clause_count,
        gates=_count_gates(circuit),
    )


def _count_gates(circuit: Circuit) -> int:
    # Many instances share one body, which is then walked once.
    @cache
    def count(part: Circuit, outputs: tuple[int, ...]) -> int:
        instance_inputs = [instance.renaming.tolist() for instance in part.instances]
        total = len(part.cone(chain(outputs, *part.clauses, *instance_inputs)))
        for instance in part.instances:
            total += count(instance.body, tuple(instance.exports))
        return total

    return count(circuit, ())
