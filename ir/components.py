"""Strongly connected components, without recursion."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def components(successors: Mapping[Node, Sequence[Node]]) -> list[list[Node]]:
    """Kosaraju's algorithm. A component comes after all that it points to."""
    predecessors: dict[Node, list[Node]] = {node: [] for node in successors}
    for node, targets in successors.items():
        for target in targets:
            predecessors[target].append(node)
    finished = [node for tree in _postorders(successors, predecessors) for node in tree]
    return list(_postorders(reversed(finished), successors))


def _postorders(
    roots: Iterable[Node], edges: Mapping[Node, Sequence[Node]]
) -> Iterator[list[Node]]:
    seen: set[Node] = set()
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        tree, path = [], [(root, iter(edges[root]))]
        while path:
            for node in path[-1][1]:
                if node not in seen:
                    seen.add(node)
                    path.append((node, iter(edges[node])))
                    break
            else:
                tree.append(path.pop()[0])
        yield tree
