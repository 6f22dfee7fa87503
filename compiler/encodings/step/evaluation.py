"""From formulas to literals."""

from collections.abc import Callable, Mapping

from qbfc.encodings.codings.coding import Coding, Value
from qbfc.ir.circuit import FALSE, TRUE
from qbfc.ir.constraints import Access, Program
from qbfc.ir.formula import (
    And,
    Equal,
    Formula,
    Literal,
    Member,
    Or,
    Ordered,
    Term,
    literals,
    negate,
)


class Evaluator:
    """Evaluates formulas over slots and static predicates."""

    def __init__(self, program: Program, coding: Coding, value: Callable[[Term], Value]) -> None:
        self.program = program
        self.coding = coding
        self.circuit = coding.circuit
        self.value = value

    def holds(self, formula: Formula) -> int:
        """A literal that can be true exactly if the formula is. It may be false regardless."""
        match formula:
            case Literal():
                return self._literal(formula)
            case And(parts):
                return self.circuit.and_(map(self.holds, parts))
            case Or(parts):
                return self.circuit.or_(map(self.holds, parts))
            case Equal(left, right, positive):
                result = self.coding.equal(self.value(left), self.value(right))
            case Member(term, domain, positive):
                result = self.coding.member(self.value(term), domain)
            case Ordered(left, right):
                return self.coding.ordered(self.value(left), self.value(right))
            case _:
                raise AssertionError("the constraint IR has no quantifiers")
        return result if positive else -result

    def exactly(self, formula: Formula, guard: int) -> int:
        """A literal that is equivalent to `guard` and the formula."""
        if guard == FALSE:
            return FALSE
        yes, no = self.holds(formula), self.holds(negate(formula))
        if yes == -no:
            return self.circuit.and_((guard, yes))
        result = self.circuit.variable()
        self.circuit.require(-result, guard)
        self.circuit.require(-result, yes)
        self.circuit.require(result, -guard, no)
        return result

    def matches(self, access: Access, target: tuple[Value, ...], guard: int = TRUE) -> int:
        """A literal that is equivalent to: `guard`, and the access touches the atom at `target`."""
        if not access.variables:
            values = map(self.value, access.literal.terms)
            return self.circuit.and_((guard, *map(self.coding.equal, values, target)))
        domains = {variable.name: variable.domain for variable in access.variables}
        bound: dict[str, Value] = {}
        tests = [guard]
        for term, value in zip(access.literal.terms, target, strict=True):
            if isinstance(term, str) and term in domains and term not in bound:
                bound[term] = value
                tests.append(self.coding.member(value, domains[term]))
            else:
                tests.append(self.coding.equal(self.binding(bound).value(term), value))
        return self.binding(bound).exactly(access.where, self.circuit.and_(tests))

    def binding(self, bound: Mapping[str, Value]) -> "Evaluator":
        def value(term: Term) -> Value:
            return bound[term] if isinstance(term, str) and term in bound else self.value(term)

        return Evaluator(self.program, self.coding, value)

    def _literal(self, literal: Literal) -> int:
        initial = self.program.predicates[literal.predicate].initial
        return self.coding.lookup(initial, list(map(self.value, literal.terms)), literal.positive)


class StateEvaluator(Evaluator):
    """Also reads the state, through `read`, and the atoms derived from it."""

    def __init__(
        self,
        program: Program,
        coding: Coding,
        value: Callable[[Term], Value],
        read: Callable[[Literal], int],
    ) -> None:
        super().__init__(program, coding, value)
        self._read = read
        self._known: dict[Literal, int] = {}

    def _literal(self, literal: Literal) -> int:
        if literal not in self._known:
            if literal.predicate in self.program.predicates:
                self._known[literal] = self._read(literal)
            else:
                self._derive(literal)
        return self._known[literal]

    def _derive(self, root: Literal) -> None:
        # Chains of definitions are longer than Python's stack is deep.
        pending = [root]
        while pending:
            literal = pending[-1]
            body = self.program.definitions[literal._replace(positive=True)]
            body = body if literal.positive else negate(body)
            missing = [
                part
                for part in literals(body)
                if part.predicate not in self.program.predicates and part not in self._known
            ]
            if missing:
                pending += missing
            else:
                self._known[pending.pop()] = self.holds(body)
