"""Invariants as clauses over the variables of ground atoms."""

from qbfc.analysis.invariants.instances import open_instances
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Literal, bind
from qbfc.ir.invariants import Clause

MAX_INSTANCES = 100_000


def ground_instances(clause: Clause, program: Program, atoms: AtomVariables) -> list[list[Literal]]:
    """The fluent literals of each instance that static facts leave open."""
    literals = [part for part in clause.parts if isinstance(part, Literal)]
    names = {literal.predicate for literal in literals}
    static = {name: program.initial[name].rows for name in names & program.static_predicates}
    possible = {
        name: atoms.possible(name)
        for name in names - static.keys()
        if program.predicates[name].outer
    }
    tables = static | {name: relation.rows for name, relation in possible.items()}

    def can_hold(x: Literal) -> bool:
        return x.predicate not in possible or x.terms in possible[x.predicate].tuples

    fluents = [literal for literal in literals if literal.predicate not in static]
    return [
        list(filter(can_hold, (x._replace(terms=bind(x.terms, binding)) for x in fluents)))
        for binding in open_instances(clause, tables, static, MAX_INSTANCES)
    ]
