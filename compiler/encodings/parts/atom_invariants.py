"""Invariants as clauses over the variables of ground atoms."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from qbfc.analysis.instances import open_instances
from qbfc.encodings.parts.atom_variables import AtomVariables
from qbfc.ir.constraints import Program
from qbfc.ir.facts import Clause, MutexGroup
from qbfc.ir.formula import Literal, Term, bind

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
