"""Reads the declarations of predicates, functions and variables, and the atoms made from them."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple, TypeAlias

from qbfc.frontends.pddl.foreign_words import TYPE_ADVICE, foreign_operator
from qbfc.frontends.pddl.mistakes import (
    NUMERIC_FLUENTS,
    KnownMistake,
    Mistake,
    refuse_if_unsupported,
    suggestion,
    unsupported,
)
from qbfc.frontends.pddl.shapes import (
    CONNECTIVES,
    form_at,
    name_at,
    typed_list,
    variable_at,
    word_at,
)
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.universe import Universe
from qbfc.ir.diagnostics import counted
from qbfc.ir.formula import Domain, Literal, Term, Variable
from qbfc.ir.lifted import Effect
from qbfc.ir.origins import RENAMED

Signature: TypeAlias = tuple[Domain, ...]
"""The objects that each argument of a predicate or function is declared to take."""

_KEYWORDS = (*CONNECTIVES, "=")
_OPERATORS = (*CONNECTIVES, "increase")
_TYPE_MARK = re.compile(r"-(?:$|[^\W\d])")
"""Matches `-` and `-bed`, but no negative number."""
_NUMERIC_TYPES = (("number",), ("int",), ("float",))
_SPELLING_OF_CONSTANT = {"true": "(and)", "false": "(or)"}
_HINT_IF_MISPLACED = {
    "when": "; it makes an effect conditional, and a condition has (imply A B)",
    "imply": "; it joins conditions, and an effect has (when CONDITION EFFECT)",
    "oneof": "; it stands in :init or in an effect",
    "nondet": "; it stands in an effect",
    "unknown": "; it stands in :init",
}


class Scope(NamedTuple):
    """The variables that a condition or an effect may use.

    In PDDL a variable may shadow another, and in the IR it may not. So the inner one is renamed.
    """

    variables: Mapping[str, Variable] = {}
    """The keys are the names in the file, and the values have the names in the IR."""
    taken_names: frozenset[str] = frozenset()
    """Names in the IR that a new variable must not have."""

    @property
    def key(self) -> Hashable:
        """A value that two scopes share only if a literal means the same in both."""
        return tuple(self.variables.items())

    def avoiding(self, names: Iterable[str]) -> "Scope":
        return Scope(self.variables, self.taken_names.union(names))


class Vocabulary:
    """The symbol table of a task. It carries the report too, since every reader needs both."""

    def __init__(self, universe: Universe, constant_count: int) -> None:
        self.universe = universe
        self.requirements = universe.requirements
        self.report = universe.report
        self.predicates: dict[str, Signature] = {}
        self.functions: dict[str, Signature] = {}
        self.derived_predicates: set[str] = set()
        self.cost_counter: str | None = None
        """The function that adds up the costs. None until it is known which that is."""
        self.lacks_problem = False
        """Whether a domain is checked alone. Any name may then be an object of some problem."""
        self.known_literals: dict[Hashable, dict[str, Literal]] = defaultdict(dict)
        """For each `Scope.key` and sign, the literals that conditions have had, by their text."""
        self.known_effects: dict[Hashable, dict[str, Effect]] = defaultdict(dict)
        """For each `Scope.key`, the unconditional effects that actions have had, by their text."""
        self._assumed_objects: dict[str, int] = {}
        """The undeclared names that are taken for objects, with negative numbers of their own."""
        self._object_hint = cache(lambda name: suggestion(name, universe.object_numbers))
        self._predicate_hint = cache(lambda name: suggestion(name, self.predicates))
        """A hint is slow to find, and one wrong name may stand in thousands of facts."""
        self._visible_object_count = constant_count
        """How many objects the file being read should name. The constants are numbered first."""

    def enter_problem(self) -> None:
        """Let all objects be named from now on, and not only the domain's constants."""
        self._visible_object_count = len(self.universe.object_numbers)

    # Declarations

    def declare_predicates(self, section: Form) -> None:
        for index, _ in section.operands():
            with self.report:
                declaration = form_at(section, index, "a predicate")
                if declaration.head == "=":
                    self.report.warn("declared =", "'=' is built in; this is ignored", declaration)
                else:
                    self.declare_predicate(declaration)

    def declare_predicate(self, declaration: Form) -> None:
        self._declare(declaration, self.predicates, "predicate")

    def declare_functions(self, section: Form) -> None:
        for group in typed_list(section, 1):
            with self.report:
                if group.type_index is not None and group.types not in _NUMERIC_TYPES:
                    raise unsupported("object fluents", section, group.type_index)
                for index in group.name_indices:
                    self._declare(form_at(section, index, "a function"), self.functions, "function")

    def _declare(self, form: Form, signatures: dict[str, Signature], noun: str) -> None:
        if form.head.startswith(":"):
            refuse_if_unsupported(form.head, form, 0)
        name = name_at(form, 0, f"the name of a {noun}")
        if name in _KEYWORDS:
            raise Mistake(f"'{name}' is a keyword, and cannot name a {noun}", form, 0)
        signature = tuple(variable.domain for _, variable in self._typed_variables(form, 1))
        if name in signatures:
            earlier = signatures[name]
            message = f"the {noun} '{name}' is declared twice"
            if len(earlier) != len(signature):
                raise Mistake(f"{message}, with different arities", form, 0)
            self.report.warn("repeated symbol", message, form, 0)
            signature = tuple(old | new for old, new in zip(earlier, signature, strict=True))
        signatures[name] = signature

    def read_variables(
        self, form: Form, scope: Scope, start: int = 0
    ) -> tuple[tuple[Variable, ...], Scope]:
        """Read the typed list from item `start` on. Return its variables and the inner scope."""
        if len(form.items) <= start:
            return (), scope
        declared: dict[str, Variable] = {}
        taken_names = set(scope.taken_names)
        for index, variable in self._typed_variables(form, start):
            name = variable.name
            if name in declared:
                raise Mistake(f"the variable '{name}' is declared twice", form, index)
            if name in taken_names:
                variable = Variable(_numbered_name(name, taken_names), variable.domain)
            taken_names.add(variable.name)
            declared[name] = variable
        inner_scope = Scope({**scope.variables, **declared}, frozenset(taken_names))
        return tuple(declared.values()), inner_scope

    def _typed_variables(self, form: Form, start: int) -> Iterator[tuple[int, Variable]]:
        """Yield each variable of a typed list as it is written, with its index in the form."""
        for group in typed_list(form, start):
            names = [variable_at(form, index) for index in group.name_indices]
            domain = self.universe.domain_of(form, group)
            for index, name in zip(group.name_indices, names, strict=True):
                if ":" in name:
                    self.universe.warn_if_foreign(name, form, index)
                yield index, Variable(name, domain)

    # Atoms and terms

    def read_literal(self, form: Form, scope: Scope, positive: bool = True) -> Literal:
        """Read an atom, and give it this sign."""
        predicate = form.head
        signature = self.predicates.get(predicate)
        if signature is None:
            raise self.not_a_predicate(form)
        return Literal(predicate, self.read_arguments(form, signature, scope), positive)

    def is_atom(self, form: Form) -> bool:
        """Tell an atom of a predicate that is named, say, `oneof` from the keyword."""
        return form.head in self.predicates and form.is_flat

    def accept_constant(self, form: Form, word: str) -> bool:
        """Tell whether the form is the constant `(true)` or `(false)` that `word` names.

        PDDL has neither, but some tools write them. They are accepted with a warning, unless a
        predicate has that name.
        """
        if form.items != [word] or word in self.predicates:
            return False
        message = f"PDDL has no ({word}); it is read as {_SPELLING_OF_CONSTANT[word]}"
        self.report.warn("truth constant", message, form)
        return True

    def read_arguments(self, form: Form, signature: Signature, scope: Scope) -> tuple[Term, ...]:
        """Read the terms after a predicate or function. One of a wrong type gives a warning."""
        items = form.items
        if len(items) - 1 != len(signature):
            if not form.is_flat:
                # A predicate may be called `assign`, and this be the numeric effect all the same.
                refuse_if_unsupported(form.head, form, 0)
            for index, _ in form.operands():
                self._refuse_type(form, index)
            expected = counted(len(signature), "argument")
            raise Mistake(f"'{form.head}' takes {expected}, but has {len(items) - 1}", form)
        terms: list[Term] = []
        for index, allowed in enumerate(signature, 1):
            item = items[index]
            variable = scope.variables.get(item) if isinstance(item, str) else None
            if variable is None:
                number = self._read_object(form, index, scope)
                terms.append(number)
                is_well_typed = number in allowed or item in self._assumed_objects
            else:
                terms.append(variable.name)
                # A variable of a wider type is fine, as long as some of its objects fit.
                is_well_typed = not variable.domain or not allowed.isdisjoint(variable.domain)
            if not is_well_typed:
                message = f"'{item}' is not of the type that '{form.head}' is declared to take here"
                self.report.warn("ill-typed atom", message, form, index)
        return tuple(terms)

    def read_term(self, form: Form, index: int, scope: Scope) -> Term:
        item = form.items[index]
        if isinstance(item, str) and item in scope.variables:
            return scope.variables[item].name
        return self._read_object(form, index, scope)

    def _read_object(self, form: Form, index: int, scope: Scope) -> int:
        """Return the number of the object named by an item that is no variable of the scope."""
        name = word_at(form, index, "an object or a variable")
        number = self.universe.object_numbers.get(name)
        if number is not None:
            if number >= self._visible_object_count:
                message = f"'{name}' is not among the :constants; the problem's object is used"
                self.report.warn("undeclared constant", message, form, index)
            return number
        self._refuse_type(form, index)
        if name.startswith("?"):
            raise self._undeclared("variable", form, index, scope.variables)
        if f"?{name}" in scope.variables:
            hint = suggestion(name, [f"?{name}"])
            message = f"undeclared object '{name}'{hint}"
            raise Mistake(message, form, index, kind="variable without '?'")
        if not self.lacks_problem:
            raise self._undeclared("object", form, index, self.universe.object_numbers)
        message = f"'{name}' is not among the :constants, so each problem must declare it"
        self.report.warn(f"undeclared constant {name}", message, form, index)
        return self._assumed_objects.setdefault(name, -1 - len(self._assumed_objects))

    # Messages

    def _refuse_type(self, form: Form, index: int) -> None:
        """Raise at the `-` of an atom that was pasted from its declaration."""
        item = form.items[index]
        if isinstance(item, str) and _TYPE_MARK.match(item):
            message = "a type belongs where a name is declared, and not in an atom; remove it"
            raise Mistake(message, form, index)

    def _undeclared(self, noun: str, form: Form, index: int, declared: Collection[str]) -> Mistake:
        """Explain an unknown object or variable. Its declaration may be what is at fault."""
        name = word_at(form, index, noun)
        message = f"undeclared {noun} '{name}'"
        for spelling in self.universe.spellings_with_type(name):
            if spelling in declared:
                message += f": '{spelling}' is read as one name; {TYPE_ADVICE}"
                return KnownMistake(message, form, index, kind=TYPE_ADVICE)
        for spelling in (f"'{name}'", f"\u2018{name}\u2019", f"\u201c{name}\u201d"):
            if spelling in declared:
                message += f": the quotation marks of {spelling} are read as part of its name"
                return KnownMistake(message, form, index, kind="quoted declaration")
        hint = self._object_hint(name) if noun == "object" else suggestion(name, declared)
        return Mistake(message + hint, form, index)

    def not_a_predicate(self, form: Form) -> Mistake:
        """Explain a form that stands where an atom is expected, but starts with no predicate."""
        first = form.item(0)
        if isinstance(first, Form):
            message = f"expected a predicate or a connective, found '({first.head}'"
            hint = "is an 'and' missing, or a pair of brackets too many?"
            return Mistake(f"{message}; {hint}", form, 0, kind="list without a connective")
        name = word_at(form, 0, "a predicate or a connective")
        if name in _KEYWORDS or name in _HINT_IF_MISPLACED or form.items in (["true"], ["false"]):
            hint = _HINT_IF_MISPLACED.get(name, "")
            return Mistake(f"'{name}' is not allowed here{hint}", form, 0)
        if name in self.functions:
            return unsupported(NUMERIC_FLUENTS, form)
        refuse_if_unsupported(name, form, 0)
        foreign = foreign_operator(form, self.predicates)
        if foreign is not None:
            return foreign
        # Only a connective has forms as its operands.
        hint = self._predicate_hint(name) if form.is_flat else suggestion(name, _OPERATORS)
        return Mistake(f"undeclared predicate '{name}'{hint}", form, 0)


def _numbered_name(name: str, taken_names: Collection[str]) -> str:
    """Return the first of `name|2`, `name|3` and so on that is not taken."""
    number = 2
    while f"{name}{RENAMED}{number}" in taken_names:
        number += 1
    return f"{name}{RENAMED}{number}"
