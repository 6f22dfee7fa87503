"""The `static-axioms` pass, which turns derived predicates that never change into tables.

A derived predicate that depends only on static facts has the same atoms in every state. So those
are computed once, as the least fixed point of its axioms, and become facts of the initial state.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qbfc.analysis.relations.joins import UNIT, TooManyRowsError, extend
from qbfc.analysis.relations.static_facts import Expander
from qbfc.ir.components import components
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import TRUE, Exists, Leaf, conjoin, conjuncts, disjuncts, literals
from qbfc.ir.lifted import Axiom, Task
from qbfc.ir.relation import Relation, Table
from qbfc.passes.base import Assumes, Keeps, LiftedPass


@dataclass(frozen=True)
class StaticAxioms(LiftedPass):
    """Replace each derived predicate that depends only on static facts by a table.

    A predicate stays derived if computing its table takes a join of more than `max_rows` rows.
    """

    name = "static-axioms"
    keeps = Keeps.EVERY_PLAN
    assumes = Assumes.NOTHING

    max_rows: int = 100_000

    def run(self, task: Task) -> Task:
        reads = {
            predicate: {read.predicate for axiom in axioms for read in literals(axiom.body)}
            for predicate, axioms in task.axioms_of.items()
        }
        derived_reads = {name: sorted(read & reads.keys()) for name, read in reads.items()}
        # Each group of predicates that depend on each other comes after those that it reads.
        for group in components(derived_reads):
            known = task.static_predicates.union(group)
            if all(reads[predicate] <= known for predicate in group):
                try:
                    task = self._with_tables(task, group)
                except (TooManyRowsError, LimitError):
                    continue
        return task

    def _with_tables(self, task: Task, group: Sequence[str]) -> Task:
        """Start with empty tables, and apply the axioms until they derive nothing new."""
        axioms = [axiom for axiom in task.axioms if axiom.predicate in group]
        other_axioms = tuple(axiom for axiom in task.axioms if axiom.predicate not in group)
        is_recursive = any(read.predicate in group for a in axioms for read in literals(a.body))
        tables = {axiom.predicate: Relation.of(len(axiom.parameters), ()) for axiom in axioms}
        while True:
            so_far = replace(task, initial={**task.initial, **tables}, axioms=other_axioms)
            for axiom in axioms:
                rows = [tables[axiom.predicate].rows, *self._derived_rows(so_far, axiom)]
                tables[axiom.predicate] = Relation(np.concatenate(rows))
            has_grown = any(tables[name] != so_far.initial[name] for name in group)
            if not (is_recursive and has_grown):
                return replace(so_far, initial={**task.initial, **tables})

    def _derived_rows(self, task: Task, axiom: Axiom) -> Iterator[Table]:
        """Yield the atoms that each disjunct of the axiom derives from the static facts."""
        facts = {name: task.initial[name].rows for name in task.static_predicates}
        expander = Expander(task)
        for body in disjuncts(axiom.body):
            variables = axiom.parameters
            while isinstance(body, Exists):
                variables, body = variables + body.variables, body.body
            domains = {variable.name: variable.domain for variable in variables}
            joined = extend(UNIT, domains, conjuncts(body), facts, facts, self.max_rows)
            # The join decides only the conjuncts that are leaves. Others are tried row by row.
            rest = conjoin(part for part in conjuncts(body) if not isinstance(part, Leaf))
            rows = joined.columns([parameter.name for parameter in axiom.parameters])
            if rest != TRUE:
                bindings = (dict(zip(joined.names, r, strict=True)) for r in joined.rows.tolist())
                holds = [expander.expand(expander.bind(rest, each)) == TRUE for each in bindings]
                rows = rows[np.array(holds, dtype=bool)]
            yield rows
