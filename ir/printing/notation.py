"""How terms, formulas and invariants are written in the text of every IR."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from qbfc.ir.constraints import Program
from qbfc.ir.diagnostics import printable
from qbfc.ir.formula import (
    TRUE,
    And,
    Domain,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Member,
    Or,
    Ordered,
    Term,
    Variable,
    disjoin,
)
from qbfc.ir.invariants import (
    Clause,
    Exclusive,
    Invariant,
    MutexGroup,
    Pattern,
    Statement,
    Symmetric,
    TaskProperties,
)
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Relation
from qbfc.ir.uncertainty import Uncertainty


class Notation:
    """Writes the parts of one IR, with objects by name and a domain as its type if it is one."""

    def __init__(self, objects: Sequence[str], types: Mapping[str, Domain]) -> None:
        self._objects = objects
        self._type_names = {domain: name for name, domain in types.items() if domain}

    @classmethod
    def untyped(cls, objects: Sequence[str]) -> "Notation":
        """A notation that lists every domain, except that of all objects."""
        return cls(objects, {"object": frozenset(range(len(objects)))})

    def term(self, term: Term) -> str:
        return term if isinstance(term, str) else self._objects[term]

    def call(self, name: str, terms: Iterable[Term]) -> str:
        """A predicate, function or action with its arguments, such as `on(b1, ?x)`."""
        return f"{name}({', '.join(map(self.term, terms))})"

    def object_set(self, objects: Iterable[int]) -> str:
        return f"{{{', '.join(map(self.term, sorted(objects)))}}}"

    def domain(self, domain: Domain) -> str:
        return self._type_names.get(domain) or self.object_set(domain)

    def variables(self, variables: Iterable[Variable]) -> str:
        typed = (f"{variable.name}: {self.domain(variable.domain)}" for variable in variables)
        return ", ".join(typed)

    def relation(self, relation: Relation) -> str:
        return " ".join(self.call("", row) for row in relation.rows.tolist()) or "none"

    def formula(self, formula: Formula) -> str:
        match formula:
            case Literal(predicate, terms, positive):
                atom = self.call(predicate, terms)
                return atom if positive else f"not {atom}"
            case Equal(left, right, positive):
                operator = "=" if positive else "!="
                return f"{self.term(left)} {operator} {self.term(right)}"
            case Ordered(left, right):
                return f"{self.term(left)} <= {self.term(right)}"
            case Member(term, domain, positive):
                operator = "in" if positive else "not in"
                return f"{self.term(term)} {operator} {self.domain(domain)}"
            case And(parts):
                return " and ".join(map(self._operand, parts)) or "true"
            case Or(parts):
                return " or ".join(map(self._operand, parts)) or "false"
            case Exists(variables, body):
                return f"exists {self.variables(variables)}. {self.formula(body)}"
            case Forall(variables, body):
                return f"forall {self.variables(variables)}. {self.formula(body)}"

    def _operand(self, formula: Formula) -> str:
        """A part of an `and` or an `or`, in brackets unless it is a leaf or a constant."""
        has_parts = isinstance(formula, And | Or) and bool(formula.parts)
        if has_parts or isinstance(formula, Exists | Forall):
            return f"({self.formula(formula)})"
        return self.formula(formula)

    def qualified(
        self,
        text: str,
        variables: Sequence[Variable] = (),
        *,
        where: Formula = TRUE,
        when: Formula = TRUE,
    ) -> str:
        """The text, followed by those of `for`, `where` and `when` that say something.

        `where` picks values of the variables by static facts, and `when` depends on the state.
        """
        if variables:
            text += f" for {self.variables(variables)}"
        if where != TRUE:
            text += f" where {self.formula(where)}"
        if when != TRUE:
            text += f" when {self.formula(when)}"
        return text

    def statement(self, statement: Statement) -> str:
        match statement:
            case Symmetric(predicate):
                return f"symmetric {predicate}"
            case Exclusive(literals):
                return f"at most one of {', '.join(map(self.formula, literals))}"
            case MutexGroup(patterns, domains):
                parameters = [
                    Variable(f"?g{number}", domain) for number, domain in enumerate(domains, 1)
                ]
                text = f"at most one of {', '.join(map(_pattern_text, patterns))}"
                return self.qualified(text, parameters)
            case Clause(variables, parts):
                return self.qualified(f"always {self.formula(disjoin(parts))}", variables)

    def objects_line(self) -> str:
        """All objects in the order of their numbers, which decides their binary codes."""
        return f"objects {self.object_set(range(len(self._objects)))}"

    def type_lines(self, types: Mapping[str, Domain]) -> Iterator[str]:
        for name, domain in types.items():
            yield f"type {name} = {self.object_set(domain)}"

    def uncertainty_lines(self, uncertainty: Uncertainty) -> Iterator[str]:
        if uncertainty.open_atoms:
            yield f"initially unknown {', '.join(map(self.formula, uncertainty.open_atoms))}"
        for formula in uncertainty.constraints:
            yield f"initially {self.formula(formula)}"
        for parts in uncertainty.exactly_one:
            yield f"initially exactly one of {', '.join(map(self._operand, parts))}"
        for name, domains in uncertainty.outcomes.items():
            yield f"unknown at each step {name}({', '.join(map(self.domain, domains))})"

    def invariant_lines(self, invariants: Iterable[Invariant]) -> Iterator[str]:
        for invariant in invariants:
            proof_status = invariant.standing
            remark = f"{proof_status}, from {printable(invariant.source)}"
            if invariant.is_supplied:
                remark += ", supplied"
            yield f"{self.statement(invariant.statement)}  # {remark}"

    def property_lines(self, properties: TaskProperties) -> Iterator[str]:
        yield from self.invariant_lines(properties.invariants)
        # What a pass adds to the other fields becomes an invariant only once it is proved.
        entered = {invariant.statement for invariant in properties.invariants}
        stated: list[Statement] = [Symmetric(name) for name in sorted(properties.symmetric)]
        stated += properties.mutex_groups
        stated += [Exclusive(literals) for literals in properties.exclusive]
        for statement in stated:
            if statement not in entered:
                yield f"{self.statement(statement)}  # not yet proved"
        for objects in properties.interchangeable:
            yield f"interchangeable {self.object_set(objects)}"


def statement_text(statement: Statement, ir: Task | Program) -> str:
    """An invariant's statement, for a message."""
    return Notation(ir.objects, ir.types).statement(statement)


def _pattern_text(pattern: Pattern) -> str:
    """Which argument, counting from 1, holds each of a group's parameters: `at[2: ?g1]`."""
    places = [
        f"{position + 1}: ?g{number}" for number, position in enumerate(pattern.positions, start=1)
    ]
    return f"{pattern.predicate}[{', '.join(places)}]"
