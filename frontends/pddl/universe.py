"""Types and objects."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from qbfc.frontends.pddl.report import Mistake, Report, suggestion
from qbfc.frontends.pddl.requirements import Requirements
from qbfc.frontends.pddl.shapes import PLAIN_NAME, ROOT_TYPE, Group, name_at, typed_list
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.unsupported import NUMERIC, unsupported
from qbfc.ir.formula import Domain
from qbfc.ir.origins import EmptyType


class Universe:
    """Declare the types, then the objects, and only then ask for domains."""

    def __init__(self, requirements: Requirements, report: Report) -> None:
        self.numbers: dict[str, int] = {}
        self._requirements = requirements
        self._report = report
        self._parents: dict[str, list[str]] = {ROOT_TYPE: []}
        self._children: dict[str, list[str]] = {}
        self._object_types: list[str] = []
        self._members: dict[str, list[int]] = {}
        self._domains: dict[tuple[str, ...], Domain] = {}

    def declare_types(self, section: Form) -> None:
        self._requirements.use(":typing", section)
        for group in typed_list(section, 1):
            parent = _single_type(section, group, "a type")
            self._parents.setdefault(parent, [])
            for index in group.names:
                name = self._name_at(section, index, "a type")
                parents = self._parents.setdefault(name, [])
                if parent not in (ROOT_TYPE, name):
                    parents.append(parent)
                    self._children.setdefault(parent, []).append(name)
        try:
            TopologicalSorter(self._parents).prepare()
        except CycleError as error:
            cycle = " - ".join(reversed(error.args[1]))
            raise Mistake(f"the types form a cycle: {cycle}", section) from None

    def declare_objects(self, section: Form) -> None:
        # Generators write `- type` even when they have no object of that type.
        for group in typed_list(section, 1, needs_names=False):
            with self._report:
                if not group.names:
                    message = f"no object stands before '- {group.types[0]}'"
                    self._report.warn("empty group", message, section, group.type_index)
                self._check_declared(section, group)
                kind = _single_type(section, group, "an object")
                for index in group.names:
                    self._declare_object(section, index, kind)

    def adopt(self, objects: Sequence[str], types: Mapping[str, Domain]) -> None:
        """Take the declarations from a task that was read before."""
        self.numbers = {name: number for number, name in enumerate(objects)}
        for name, domain in {**types, ROOT_TYPE: frozenset(self.numbers.values())}.items():
            self._parents[name], self._domains[name,] = [], domain
            self._members[name] = list(domain)

    def domain(self, form: Form, group: Group) -> Domain:
        """The objects that the names of a group range over."""
        self._check_declared(form, group)
        return self._domain(group.types)

    def types(self) -> dict[str, Domain]:
        return {name: self._domain((name,)) for name in self._parents}

    def _declare_object(self, section: Form, index: int, kind: str) -> None:
        name = self._name_at(section, index, "an object")
        number = self.numbers.setdefault(name, len(self.numbers))
        if number == len(self._object_types):
            self._object_types.append(kind)
        else:
            earlier = self._object_types[number]
            if self._is_subtype(kind, earlier):
                self._object_types[number] = kind
            elif not self._is_subtype(earlier, kind):
                message = f"'{name}' is declared with two unrelated types, '{earlier}' and '{kind}'"
                raise Mistake(message, section, index)
            message = f"'{name}' is declared twice, and taken as one object"
            self._report.warn("repeated object", message, section, index)
        self._members.setdefault(kind, []).append(number)

    def _name_at(self, section: Form, index: int, what: str) -> str:
        name = section.items[index]
        if isinstance(name, str) and PLAIN_NAME.fullmatch(name):
            return name
        name = name_at(section, index, what)
        # Read as written, `a- block` would silently declare two names of no type.
        following = section.items[index + 1 : index + 2]
        if name.endswith("-") and following and following[0] in self._parents:
            message = f"'{name}' ends in '-'; put a space before the dash of a type"
            raise Mistake(message, section, index)
        return name

    def _check_declared(self, form: Form, group: Group) -> None:
        for name in group.types:
            if name in self._parents:
                continue
            if name == "number":
                raise unsupported(NUMERIC, form, group.type_index)
            hint = suggestion(name, self._parents)
            raise Mistake(f"undeclared type '{name}'{hint}", form, group.type_index)

    def _domain(self, types: tuple[str, ...]) -> Domain:
        if types not in self._domains:
            below = _closure(types, self._children)
            kinds = self._members if ROOT_TYPE in below else below
            members: Domain = frozenset().union(*(self._members.get(k, ()) for k in kinds))
            self._domains[types] = members or EmptyType.named(" or ".join(types))
        return self._domains[types]

    def _is_subtype(self, kind: str, other: str) -> bool:
        return other == ROOT_TYPE or other in _closure((kind,), self._parents)


def _closure(types: tuple[str, ...], edges: dict[str, list[str]]) -> dict[str, None]:
    reached = dict.fromkeys(types)
    pending = list(types)
    while pending:
        for name in edges.get(pending.pop(), ()):
            if name not in reached:
                reached[name] = None
                pending.append(name)
    return reached


def _single_type(section: Form, group: Group, what: str) -> str:
    if len(group.types) > 1:
        message = (
            f"'either' is ambiguous for {what}; to make it both, declare a type under each parent"
        )
        raise Mistake(message, section, group.type_index)
    return group.types[0]
