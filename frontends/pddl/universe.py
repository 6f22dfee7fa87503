"""Reads types and objects. The IR has no type hierarchy: a type becomes the set of its objects."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from qbfc.frontends.pddl.brackets import COMMENT_MARKER, comment_advice
from qbfc.frontends.pddl.foreign_words import TYPE_ADVICE, TYPE_SEPARATORS
from qbfc.frontends.pddl.mistakes import NUMERIC_FLUENTS, Mistake, suggestion, unsupported
from qbfc.frontends.pddl.report import ErrorReport
from qbfc.frontends.pddl.requirements import Requirements
from qbfc.frontends.pddl.shapes import PLAIN_NAME, ROOT_TYPE, TypedGroup, name_at, typed_list
from qbfc.frontends.pddl.syntax import Form
from qbfc.ir.formula import Domain
from qbfc.ir.origins import EmptyType


class Universe:
    """The types and objects of a task.

    Declare the types, then the objects, and only then ask for domains, since those are cached.
    """

    def __init__(self, requirements: Requirements, report: ErrorReport) -> None:
        self.object_numbers: dict[str, int] = {}
        """Objects are numbered from 0, in the order of their declarations."""
        self.requirements = requirements
        self.report = report
        self._parents: dict[str, list[str]] = {ROOT_TYPE: []}
        """Every type has an entry. The root is above all types, and is not listed as a parent."""
        self._children: dict[str, list[str]] = {}
        self._type_of_object: list[str] = []
        """The narrowest type that each object is declared with, by its number."""
        self._direct_members: dict[str, list[int]] = {}
        """The objects that are declared with each type, without those of its subtypes."""
        self._domain_cache: dict[tuple[str, ...], Domain] = {}

    # Declarations

    def declare_types(self, section: Form) -> None:
        self.requirements.note_use(":typing", section)
        for index, item in section.operands():
            # `--` and `->` pass for a dash that is glued to a parent type.
            if isinstance(item, str) and item.startswith("-"):
                self.warn_if_foreign(item, section, index)
        for group in typed_list(section, 1):
            parent = _single_type(section, group, "a type")
            self._parents.setdefault(parent, [])
            for index in group.name_indices:
                name = self._read_name(section, index, "a type")
                self._parents.setdefault(name, [])
                if parent not in (ROOT_TYPE, name):
                    self._parents[name].append(parent)
                    self._children.setdefault(parent, []).append(name)
        try:
            TopologicalSorter(self._parents).prepare()
        except CycleError as error:
            _, cycle = error.args
            message = f"the types form a cycle: {' - '.join(reversed(cycle))}"
            raise Mistake(message, section) from None

    def declare_objects(self, section: Form) -> None:
        # Generators write `- type` even when they have no object of that type.
        for group in typed_list(section, 1, allow_empty_groups=True):
            with self.report:
                if not group.name_indices:
                    message = f"no object stands before '- {group.types[0]}'"
                    self.report.warn("empty group", message, section, group.type_index)
                self._check_types_declared(section, group)
                type_name = _single_type(section, group, "an object")
                for index in group.name_indices:
                    self._declare_object(section, index, type_name)

    def adopt(self, objects: Sequence[str], types: Mapping[str, Domain]) -> None:
        """Take over the declarations of a task that was read before."""
        self.object_numbers = {name: number for number, name in enumerate(objects)}
        all_objects = frozenset(self.object_numbers.values())
        for name, domain in {**types, ROOT_TYPE: all_objects}.items():
            self._parents[name] = []
            self._direct_members[name] = list(domain)
            self._domain_cache[(name,)] = domain

    def _declare_object(self, section: Form, index: int, type_name: str) -> None:
        name = self._read_name(section, index, "an object")
        number = self.object_numbers.setdefault(name, len(self.object_numbers))
        if number == len(self._type_of_object):  # The object is new.
            self._type_of_object.append(type_name)
        else:
            earlier_type = self._type_of_object[number]
            if self._is_subtype(type_name, earlier_type):
                self._type_of_object[number] = type_name
            elif not self._is_subtype(earlier_type, type_name):
                types = f"'{earlier_type}' and '{type_name}'"
                message = f"'{name}' is declared with two unrelated types, {types}"
                raise Mistake(message, section, index)
            message = f"'{name}' is declared twice, and taken as one object"
            self.report.warn("repeated object", message, section, index)
        self._direct_members.setdefault(type_name, []).append(number)

    def _read_name(self, section: Form, index: int, what: str) -> str:
        name = section.items[index]
        if isinstance(name, str) and PLAIN_NAME.fullmatch(name):
            return name
        name = name_at(section, index, what)
        # Read as written, `a- block` would silently declare two names of no type.
        if name.endswith("-") and section.item(index + 1) in self._parents:
            message = f"'{name}' ends in '-'; put a space before the dash of a type"
            raise Mistake(message, section, index, kind="dash glued to a name")
        self.warn_if_foreign(name, section, index)
        return name

    # The habits of other languages

    def warn_if_foreign(self, name: str, form: Form, index: int) -> None:
        """Warn of a declared name that is legal, but looks like a comment or a type annotation."""
        marker = COMMENT_MARKER.match(name)
        _, colon, after_colon = name.rpartition(":")
        has_annotation = bool(colon) and (not after_colon or after_colon in self._parents)
        if marker:
            message = f"{comment_advice(marker[0])}, so these words are read as names"
            self.report.warn("foreign comment", message, form, index)
        elif has_annotation or name in TYPE_SEPARATORS:
            message = f"'{name}' is read as a name; {TYPE_ADVICE}"
            self.report.warn("foreign annotation", message, form, index)

    def spellings_with_type(self, name: str) -> Iterator[str]:
        """Yield the single words that an attempt to give `name` a type may have declared."""
        yield f"{name}:"
        for type_name in self._parents:
            for separator in (":", "::", "-"):
                yield f"{name}{separator}{type_name}"

    # Domains

    def domain_of(self, form: Form, group: TypedGroup) -> Domain:
        """Return the objects that the names of a group range over."""
        self._check_types_declared(form, group)
        return self._objects_of(group.types)

    def domains_by_type(self) -> dict[str, Domain]:
        return {name: self._objects_of((name,)) for name in self._parents}

    def _check_types_declared(self, form: Form, group: TypedGroup) -> None:
        for name in group.types:
            if name in self._parents:
                continue
            if name == "number":
                raise unsupported(NUMERIC_FLUENTS, form, group.type_index)
            hint = suggestion(name, self._parents)
            raise Mistake(f"undeclared type '{name}'{hint}", form, group.type_index)

    def _objects_of(self, types: tuple[str, ...]) -> Domain:
        """Return the objects of any of these types. All variables of one type share one set."""
        if types not in self._domain_cache:
            subtypes: Iterable[str] = _reachable(types, self._children)
            if ROOT_TYPE in subtypes:
                subtypes = self._direct_members
            members = [self._direct_members.get(name, ()) for name in subtypes]
            objects: Domain = frozenset().union(*members)
            self._domain_cache[types] = objects or EmptyType.named(" or ".join(types))
        return self._domain_cache[types]

    def _is_subtype(self, name: str, ancestor: str) -> bool:
        return ancestor == ROOT_TYPE or ancestor in _reachable((name,), self._parents)


def _reachable(types: tuple[str, ...], edges: Mapping[str, list[str]]) -> list[str]:
    """List these types and all that the edges lead to, in an order that is the same every run."""
    reached = dict.fromkeys(types)
    pending = list(types)
    while pending:
        for name in edges.get(pending.pop(), ()):
            if name not in reached:
                reached[name] = None
                pending.append(name)
    return list(reached)


def _single_type(section: Form, group: TypedGroup, what: str) -> str:
    if len(group.types) > 1:
        advice = "to make it both, declare a type under each parent"
        raise Mistake(f"'either' is ambiguous for {what}; {advice}", section, group.type_index)
    return group.types[0]
