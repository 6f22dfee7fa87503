"""Arranges a task's types in a tree, which is the only kind of hierarchy that all planners read.

In the IR a type is just a set of objects. Sets form a tree if any two are nested or disjoint. So
the types are placed from the largest down, and one that straddles two earlier ones is left out.
"""

from collections.abc import Mapping

from qbfc.ir.formula import Domain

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
