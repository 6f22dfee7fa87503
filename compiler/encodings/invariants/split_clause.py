"""A clause of an invariant, split into the parts that depend on the state and those that do not."""

from collections.abc import Sequence
from typing import NamedTuple

from qbfc.encodings.codings.coding import Value
from qbfc.encodings.step.evaluation import Evaluator
from qbfc.ir.circuit import TRUE
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Domain, Formula, Literal
from qbfc.ir.invariants import Clause, Invariant


class SplitClause(NamedTuple):
    """For all values of the variables, one of the fluents or one of the static parts holds.

    In "not at(?x, ?a) or not at(?x, ?b) or ?a = ?b", the first two parts are the fluents.
    """

    invariant: Invariant
    """The invariant that the clause belongs to."""
    domains: dict[str, Domain]
    """The variables, and the objects that each ranges over."""
    fluents: list[Literal]
    """The literals whose predicates some action changes."""
    static_parts: list[Formula]
    """Equalities, tests of membership, and literals of static predicates."""

    @classmethod
    def of(cls, invariant: Invariant, clause: Clause, program: Program) -> "SplitClause":
        fluents: list[Literal] = []
        static_parts: list[Formula] = []
        for part in clause.parts:
            if isinstance(part, Literal) and part.predicate not in program.static_predicates:
                fluents.append(part)
            else:
                static_parts.append(part)
        domains = {variable.name: variable.domain for variable in clause.variables}
        return cls(invariant, domains, fluents, static_parts)

    @property
    def fluents_bind_all_variables(self) -> bool:
        """Whether the arguments of the fluents decide which instance of the clause is meant."""
        fluent_terms = {term for fluent in self.fluents for term in fluent.terms}
        return self.domains.keys() <= fluent_terms

    def escapes(self, evaluator: Evaluator, arguments: Sequence[Sequence[Value]]) -> list[int]:
        """List the circuit literals that excuse the fluents from holding, with these arguments.

        `arguments` has the values for each fluent's terms, and must bind all variables. The
        invariant says that one of those fluents holds, unless

        - the arguments are no instance of the clause, because one differs from a constant, lies
          outside its variable's domain, or differs from another for the same variable; or
        - a static part of that instance holds.
        """
        coding = evaluator.coding
        binding: dict[str, Value] = {}
        mismatches = []
        for fluent, values in zip(self.fluents, arguments, strict=True):
            for term, value in zip(fluent.terms, values, strict=True):
                if isinstance(term, int):
                    mismatches.append(-coding.equal(term, value))
                elif term in binding:
                    mismatches.append(-coding.equal(binding[term], value))
                else:
                    binding[term] = value
                    mismatches.append(-coding.member(value, self.domains[term]))
        if TRUE in mismatches:
            # The arguments are never an instance, so the static parts need no gates.
            return [TRUE]
        instance = evaluator.with_binding(binding)
        return mismatches + [instance.holds(part) for part in self.static_parts]
