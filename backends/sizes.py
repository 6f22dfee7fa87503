"""How large a circuit is."""

from functools import cache
from itertools import chain
from typing import NamedTuple

from qbfc.backends.dimacs import Dimacs
from qbfc.backends.qdimacs import Qdimacs
from qbfc.backends.reachability import reachable_gates
from qbfc.ir.circuit import Circuit


class Sizes(NamedTuple):
    """The first three count the (Q)DIMACS form; `gates` those that a clause depends on."""

    variables: int
    universals: int
    clauses: int
    gates: int


def measure(circuit: Circuit) -> Sizes:
    """Costs a conversion to CNF."""
    cnf = Qdimacs(circuit) if circuit.is_quantified else Dimacs(circuit)
    universals = cnf.universal_count if isinstance(cnf, Qdimacs) else 0

    @cache
    def count_gates(part: Circuit, exports: tuple[int, ...]) -> int:
        fed = (instance.renaming.tolist() for instance in part.instances)
        own = reachable_gates(part, chain(exports, *part.clauses, *fed))
        return len(own) + sum(count_gates(s.body, tuple(s.exports)) for s in part.instances)

    return Sizes(cnf.variable_count, universals, cnf.clause_count, count_gates(circuit, ()))
