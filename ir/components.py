"""The strongly connected components of a directed graph, by Kosaraju's algorithm.

A depth-first search of the reversed graph finishes last in a component that points to no other.
A search of the graph itself from there reaches just that component. Going on in the reverse order
of finishing, each further search reaches one more.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def components(successors: Mapping[Node, Sequence[Node]]) -> list[list[Node]]:
    """The components, each after all those that it points to."""
    predecessors: dict[Node, list[Node]] = {node: [] for node in successors}
    for node, targets in successors.items():
        for target in targets:
            predecessors[target].append(node)
    finishing_order = []
    for tree in _depth_first_trees(successors, predecessors):
        finishing_order += tree
    return list(_depth_first_trees(reversed(finishing_order), successors))


def _depth_first_trees(
    roots: Iterable[Node], edges: Mapping[Node, Sequence[Node]]
) -> Iterator[list[Node]]:
    """For each root not yet seen, the new nodes that it reaches, in postorder."""
    seen: set[Node] = set()
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        tree = []
        # An explicit stack, since a path may be longer than Python's recursion limit.
        stack = [(root, iter(edges[root]))]
        while stack:
            node, untried = stack[-1]
            for target in untried:
                if target not in seen:
                    seen.add(target)
                    stack.append((target, iter(edges[target])))
                    break
            else:
                stack.pop()
                tree.append(node)
        yield tree
