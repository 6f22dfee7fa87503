"""Measures a circuit, for `--stats` and `compare`."""

from functools import cache
from itertools import chain
from typing import NamedTuple

from qbfc.backends.dimacs import Dimacs
from qbfc.backends.qdimacs import Qdimacs
from qbfc.ir.circuit import Circuit


class Sizes(NamedTuple):
    """The first three count the (Q)DIMACS form; `gates` those that a clause depends on."""

    variables: int
    universals: int
    clauses: int
    gates: int


def measure(circuit: Circuit) -> Sizes:
    """The circuit's sizes. This costs a conversion to CNF."""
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
