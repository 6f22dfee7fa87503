"""Predicates, functions and variables: their declarations, and the atoms made from them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from qbfc.frontends.pddl.report import Mistake, Report, suggestion
from qbfc.frontends.pddl.requirements import Requirements
from qbfc.frontends.pddl.shapes import form_at, name_at, typed_list, variable_at, word_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.universe import Universe
from qbfc.frontends.pddl.unsupported import NUMERIC, refuse_if_unsupported, unsupported
from qbfc.ir.formula import Domain, Literal, Term, Variable

CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall", "when")

Signature: TypeAlias = tuple[Domain, ...]


class Scope(NamedTuple):
    variables: Mapping[str, Variable] = {}
    """By the name in the file."""
    taken: frozenset[str] = frozenset()
    """Names in the IR that a new variable must not have."""

    def avoiding(self, names: Iterable[str]) -> "Scope":
        return Scope(self.variables, self.taken.union(names))


class Vocabulary:
    def __init__(
        self, universe: Universe, constants: int, requirements: Requirements, report: Report
    ) -> None:
        self.universe = universe
        self.requirements = requirements
        self.report = report
        self.predicates: dict[str, Signature] = {}
        self.functions: dict[str, Signature] = {}
        self.derived: set[str] = set()
        self.counter: str | None = None
        """The function that adds up the costs. None until it is known which that is."""
        self.takes_any_object = False
        """Without a problem, a name that is no constant may yet be one of its objects."""
        self._stand_ins: dict[str, int] = {}
        self.visible_objects = constants
        """How many objects the file being read should name: for a domain, its constants."""

    def declare_predicates(self, section: Form) -> None:
        for index, _ in section.operands():
            with self.report:
                form = form_at(section, index, "a predicate")
                if form.head == "=":
                    self.report.warn("declared =", "'=' is built in; this is ignored", form)
                else:
                    self.declare(form, self.predicates, "predicate")

    def declare_functions(self, section: Form) -> None:
        for group in typed_list(section, 1):
            with self.report:
                if group.type_index and group.types not in (("number",), ("int",), ("float",)):
                    raise unsupported("object fluents", section, group.type_index)
                for index in group.names:
                    self.declare(form_at(section, index, "a function"), self.functions, "function")

    def declare(self, form: Form, table: dict[str, Signature], kind: str) -> None:
        if form.head.startswith(":"):
            refuse_if_unsupported(form.head, form, 0)
        name = name_at(form, 0, f"the name of a {kind}")
        if name in CONNECTIVES or name == "=":
            raise Mistake(f"'{name}' is a keyword, and cannot name a {kind}", form, 0)
        signature = tuple(domain for _, _, domain in self._typed_variables(form, 1))
        if name in table:
            if len(table[name]) != len(signature):
                message = f"the {kind} '{name}' is declared twice, with different arities"
                raise Mistake(message, form, 0)
            self.report.warn("repeated symbol", f"the {kind} '{name}' is declared twice", form, 0)
            signature = tuple(map(frozenset.union, table[name], signature))
        table[name] = signature

    def bind(self, form: Form, start: int, scope: Scope) -> tuple[tuple[Variable, ...], Scope]:
        """The variables that a typed list declares, and the scope within them."""
        own: dict[str, Variable] = {}
        taken = set(scope.taken)
        for index, name, domain in self._typed_variables(form, start):
            if name in own:
                raise Mistake(f"the variable '{name}' is declared twice", form, index)
            fresh, copy = name, 1
            while fresh in taken:
                copy += 1
                fresh = f"{name}-{copy}"
            taken.add(fresh)
            own[name] = Variable(fresh, domain)
        return tuple(own.values()), Scope({**scope.variables, **own}, frozenset(taken))

    def literal(self, form: Form, scope: Scope, positive: bool = True) -> Literal:
        name = form.head
        signature = self.predicates.get(name)
        if signature is None:
            raise self._not_a_predicate(form)
        return Literal(name, self.arguments(form, signature, scope), positive)

    def arguments(self, form: Form, signature: Signature, scope: Scope) -> tuple[Term, ...]:
        items = form.items
        if len(items) - 1 != len(signature):
            if any(isinstance(item, Form) for item in items):
                refuse_if_unsupported(form.head, form, 0)
            expected = f"{len(signature)} argument{'s' * (len(signature) != 1)}"
            raise Mistake(f"'{form.head}' takes {expected}, but has {len(items) - 1}", form)
        terms: list[Term] = []
        for index, allowed in enumerate(signature, 1):
            item = items[index]
            variable = scope.variables.get(item) if isinstance(item, str) else None
            if variable is None:
                terms.append(self._object(form, index, scope))
                fits = terms[-1] in allowed or item in self._stand_ins
            else:
                terms.append(variable.name)
                fits = not variable.domain or not allowed.isdisjoint(variable.domain)
            if not fits:
                message = f"'{item}' is not of the type that '{form.head}' is declared to take here"
                self.report.warn("ill-typed atom", message, form, index)
        return tuple(terms)

    def term(self, form: Form, index: int, scope: Scope) -> Term:
        item = form.items[index]
        variable = scope.variables.get(item) if isinstance(item, str) else None
        return self._object(form, index, scope) if variable is None else variable.name

    def _object(self, form: Form, index: int, scope: Scope) -> int:
        name = word_at(form, index, "an object or a variable")
        number = self.universe.numbers.get(name)
        if number is None and name.startswith("?"):
            hint = suggestion(name, scope.variables)
            raise Mistake(f"undeclared variable '{name}'{hint}", form, index)
        if number is None and self.takes_any_object and f"?{name}" not in scope.variables:
            message = f"'{name}' is not among the :constants, so each problem must declare it"
            self.report.warn(f"undeclared constant {name}", message, form, index)
            return self._stand_ins.setdefault(name, -1 - len(self._stand_ins))
        if number is None:
            hint = suggestion(name, [f"?{name}"] if f"?{name}" in scope.variables else [])
            hint = hint or suggestion(name, self.universe.numbers)
            raise Mistake(f"undeclared object '{name}'{hint}", form, index)
        if number >= self.visible_objects:
            message = f"'{name}' is not among the :constants; the problem's object is used"
            self.report.warn("undeclared constant", message, form, index)
        return number

    def _typed_variables(self, form: Form, start: int) -> Iterator[tuple[int, str, Domain]]:
        for group in typed_list(form, start):
            names = [variable_at(form, index) for index in group.names]
            domain = self.universe.domain(form, group)
            for index, name in zip(group.names, names, strict=True):
                yield index, name, domain

    def _not_a_predicate(self, form: Form) -> Mistake:
        name = word_at(form, 0, "a predicate or a connective")
        if name in CONNECTIVES or name == "=":
            return Mistake(f"'{name}' is not allowed here", form, 0)
        if name in self.functions:
            return unsupported(NUMERIC, form)
        refuse_if_unsupported(name, form, 0)
        hint = suggestion(name, [*self.predicates, *CONNECTIVES])
        return Mistake(f"undeclared predicate '{name}'{hint}", form, 0)
