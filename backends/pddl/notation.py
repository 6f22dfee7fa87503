"""Spells conditions, variables and numbers in PDDL, and notes what they need declared.

A variable of the IR ranges over any set of objects, and one of PDDL over a type. So a variable
gets the narrowest type that holds its domain. If that type has further objects, the variable also
gets a *guard*: an atom of a new static predicate, which holds of just the domain.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from qbfc.ir.formula import (
    And,
    Domain,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Member,
    Or,
    Term,
    Variable,
    conjoin,
    disjoin,
    negate,
)
from qbfc.ir.lifted import TOTAL_COST, Task
from qbfc.ir.origins import RENAMED

_USABLE_NAME = re.compile(r"[^\s();?:-][^\s();]*")
"""Matches every name that a file can declare, and none of those that the compiler makes up."""


class Notation:
    """Spells the parts of one task. Its attributes grow with what has been spelt."""

    def __init__(self, task: Task) -> None:
        self.named_objects: set[int] = set()
        self.guard_predicates: dict[Domain, str] = {}
        self.false_predicate = ""
        """The name of the atom that never holds, once it has been needed."""
        self._variable_names: dict[str, str] = {}
        self._task = task
        predicates = [name for name in task.initial if name not in task.uncertainty.outcomes]
        predicates += task.axioms_of
        # Some readers keep all kinds of name in one table.
        self._taken_names = {*predicates, *task.functions, *task.types, *task.objects}
        self._taken_names.update(action.name for action in task.actions)
        self._taken_names.add(TOTAL_COST)
        self.hierarchy = Hierarchy(task.types, len(task.objects), self.fresh("thing"))
        self.requirements = {":strips", ":typing"} if self.hierarchy.parents else {":strips"}
        self.predicate_names = {name: self._usable(name) for name in predicates}
        """Each of the task's predicates, with its name in PDDL."""
        prices = {cost.amount for action in task.actions for cost in action.costs}
        self.function_names = {
            name: self._usable(name) for name in sorted(p for p in prices if isinstance(p, str))
        }
        """Likewise each function that gives a cost."""

    def condition(self, formula: Formula) -> str:
        match formula:
            case Literal() | Equal() | Member():
                if not formula.positive:
                    self.requirements.add(":negative-preconditions")
                return self.literal(formula)
            case And(parts):
                return form("and", *map(self.condition, parts))
            case Or(()):  # VAL reads no empty `or`.
                self.false_predicate = self.false_predicate or self.fresh("never")
                return form(self.false_predicate)
            case Or(parts):
                self.requirements.add(":disjunctive-preconditions")
                return form("or", *map(self.condition, parts))
            case Exists(variables, body):
                self.requirements.add(":existential-preconditions")
                guarded = conjoin((self.guards(variables), body))
                return form("exists", form(*self.typed(variables)), self.condition(guarded))
            case Forall(variables, body):
                self.requirements.add(":universal-preconditions")
                guarded = disjoin((negate(self.guards(variables)), body))
                return form("forall", form(*self.typed(variables)), self.condition(guarded))
        raise ValueError(f"PDDL cannot express {formula}")

    def literal(self, literal: Literal | Equal | Member) -> str:
        match literal:
            case Literal(predicate, terms):
                atom = form(self.predicate_names[predicate], *self.terms(terms))
            case Equal(left, right):
                self.requirements.add(":equality")
                atom = form("=", *self.terms((left, right)))
            case Member(term, domain):
                atom = form(self._guard_predicate(domain), *self.terms((term,)))
        return atom if literal.positive else form("not", atom)

    def terms(self, terms: Iterable[Term]) -> list[str]:
        names = []
        for term in terms:
            if isinstance(term, str):
                names.append(self._variable(term))
            else:
                self.named_objects.add(term)
                names.append(self._task.objects[term])
        return names

    def typed(self, variables: Sequence[Variable]) -> list[str]:
        """Declare each variable. The declaration is exact only together with the `guards`."""
        narrowest_type = self.hierarchy.narrowest_type
        return [self.of_type(self._variable(v.name), narrowest_type(v.domain)) for v in variables]

    def of_type(self, names: str, type_name: str) -> str:
        """VAL wants a type everywhere if the domain has `:types`, and otherwise nowhere."""
        return f"{names} - {type_name}" if self.hierarchy.parents else names

    def guards(self, variables: Sequence[Variable]) -> Formula:
        """Make the condition that the variables are in their domains, given their types."""
        guards = []
        for variable in variables:
            type_name = self.hierarchy.narrowest_type(variable.domain)
            if variable.domain != self.hierarchy.members[type_name]:
                guards.append(Member(variable.name, variable.domain))
        return conjoin(guards)

    def _variable(self, name: str) -> str:
        """Spell `?x|2` as `?x-2`, and keep it apart from a variable of that name."""
        if name not in self._variable_names:
            self._variable_names[name] = self.fresh(name.replace(RENAMED, "-"))
        return self._variable_names[name]

    def _guard_predicate(self, domain: Domain) -> str:
        if domain not in self.guard_predicates:
            type_name = self.hierarchy.narrowest_type(domain)
            number = len(self.guard_predicates) + 1
            self.guard_predicates[domain] = self.fresh(f"some-{type_name}-{number}")
        return self.guard_predicates[domain]

    def _usable(self, name: str) -> str:
        """Keep a name from a file, and turn one like `:has-value:toll` into `has-value-toll`.

        Fast Downward knows the cost counter only as `total-cost`, so nothing else keeps that name.
        """
        if _USABLE_NAME.fullmatch(name) and name != TOTAL_COST:
            return name
        return self.fresh("-".join(re.findall(r"\w+", name)) or "predicate")

    def fresh(self, name: str) -> str:
        """Take this name, or the like of it if it is in use."""
        while name in self._taken_names:
            name += "_"
        self._taken_names.add(name)
        return name


def form(*items: str) -> str:
    return f"({' '.join(items)})"


def decimal_places(number: Fraction) -> int | None:
    """Count the digits that the number has after the point. None if they never end."""
    # A denominator of 2^a 5^b needs max(a, b) places, which is less than its number of bits.
    for places in range(number.denominator.bit_length()):
        if 10**places % number.denominator == 0:
            return places
    return None


def number_text(number: Fraction) -> str:
    """Spell a decimal number exactly, with no exponent."""
    places = decimal_places(number)
    if places is None:
        raise ValueError(f"PDDL cannot express {number}")
    if places == 0:
        return str(number)
    whole, decimals = divmod(int(abs(number) * 10**places), 10**places)
    sign = "-" if number < 0 else ""
    return f"{sign}{whole}.{decimals:0{places}}"


# Arranges a task's types in a tree, which is the only kind of hierarchy that all planners read.
#
# In the IR a type is just a set of objects. Sets form a tree if any two are nested or disjoint. So
# the types are placed from the largest down, and one that straddles two earlier ones is left out.


ROOT = "object"


class Hierarchy:
    """The types that have an object and fit into one tree."""

    def __init__(self, types: Mapping[str, Domain], object_count: int, spare_name: str) -> None:
        self.parents: dict[str, str] = {}
        """The parent of each type but the root."""
        self.members: dict[str, Domain] = {ROOT: frozenset(range(object_count))}
        self.type_of_object = [ROOT] * object_count
        """The narrowest type of each object, by its number."""
        placed = [(name, members) for name, members in types.items() if members and name != ROOT]
        placed.sort(key=lambda item: -len(item[1]))
        if placed and len(placed[0][1]) < object_count:
            placed.insert(0, (spare_name, self.members[ROOT]))
        self.top = placed[0][0] if placed else ROOT
        """A type of all objects. VAL wants one on each argument, and `pddl` refuses `object`."""
        for name, members in placed:
            enclosing = {self.type_of_object[number] for number in members}
            if len(enclosing) == 1:
                self.parents[name] = enclosing.pop()
                self.members[name] = members
                for number in members:
                    self.type_of_object[number] = name

    def narrowest_type(self, domain: Domain) -> str:
        """Name the narrowest type that has all of these objects."""
        if not domain:
            return self.top
        name = self.type_of_object[min(domain)]
        while not domain <= self.members[name]:
            name = self.parents[name]
        return name
