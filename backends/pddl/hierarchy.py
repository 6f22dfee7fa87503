"""Arranges a task's types in a tree, which is the only kind of hierarchy that all planners read.

In the IR a type is just a set of objects. Sets form a tree if any two are nested or disjoint. So
the types are placed from the largest down, and one that straddles two earlier ones is left out.
"""

from collections.abc import Mapping

from qbfc.ir.formula import Domain

ROOT = "object"


class Hierarchy:
    """The types that have an object and fit into one tree."""

    def __init__(self, types: Mapping[str, Domain], object_count: int) -> None:
        self.parents: dict[str, str] = {}
        """The parent of each type but the root."""
        self.members: dict[str, Domain] = {ROOT: frozenset(range(object_count))}
        self.type_of_object = [ROOT] * object_count
        """The narrowest type of each object, by its number."""
        for name, members in sorted(types.items(), key=lambda item: -len(item[1])):
            enclosing = {self.type_of_object[number] for number in members}
            if name != ROOT and len(enclosing) == 1:
                self.parents[name] = enclosing.pop()
                self.members[name] = members
                for number in members:
                    self.type_of_object[number] = name

    def narrowest_type(self, domain: Domain) -> str:
        """Name the narrowest type that has all of these objects."""
        if not domain:
            return ROOT
        name = self.type_of_object[min(domain)]
        while not domain <= self.members[name]:
            name = self.parents[name]
        return name
