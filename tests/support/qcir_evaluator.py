"""Decides a QCIR formula with at most one ∀ block, which it expands for a SAT solver."""

from collections.abc import Iterable

from pysat.solvers import Solver
from qcir_reader import read_qcir

TRUE = 1


def evaluate_qcir(text: str) -> bool:
    """Raises `qcir_reader.QcirError` if the text is not in the format that all solvers read."""
    formula = read_qcir(text)
    quantifiers = "".join(quantifier[0] for quantifier, _ in formula.prefix)
    if "e" in quantifiers.strip("e"):
        raise NotImplementedError("only the prefix ∃∀∃ and its parts can be expanded")
    graph = _Graph()
    nodes: dict[int, int] = {}
    universal: list[int] = []
    inner: list[int] = []
    for quantifier, names in formula.prefix:
        for name in names:
            is_outer = quantifier == "exists" and not universal
            nodes[name] = graph.variable(is_outer)
            if not is_outer:
                (universal if quantifier == "forall" else inner).append(nodes[name])
    for name, (kind, inputs) in formula.gates.items():
        sign = 1 if kind == "and" else -1
        nodes[name] = sign * graph.and_(sign * _signed(nodes, literal) for literal in inputs)

    # Branches that fold to the same formula need only one copy of the inner variables.
    branches = [nodes[formula.output]]
    for variable in universal:
        halves = (graph.substitute(branches, {variable: value}) for value in (TRUE, -TRUE))
        branches = sorted({branch for half in halves for branch in half})
    copies = [
        graph.substitute([branch], {variable: graph.variable(True) for variable in inner})[0]
        for branch in branches
    ]
    return graph.is_satisfiable(graph.and_(copies))


def _signed(nodes: dict[int, int], literal: int) -> int:
    return nodes[literal] if literal > 0 else -nodes[-literal]


class _Graph:
    """Shared AND gates with constants folded. A gate's number is higher than its inputs'."""

    def __init__(self) -> None:
        self._inputs: dict[int, frozenset[int]] = {}
        self._gates: dict[frozenset[int], int] = {}
        # For each node, a bit for each variable below it that will be substituted.
        self._support = [0, 0]
        self._next_bit = 1

    def variable(self, is_outer: bool) -> int:
        self._support.append(0 if is_outer else self._next_bit)
        self._next_bit <<= not is_outer
        return len(self._support) - 1

    def and_(self, literals: Iterable[int]) -> int:
        inputs = frozenset(literals) - {TRUE}
        if -TRUE in inputs:
            return -TRUE
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        if inputs not in self._gates:
            support = 0
            for literal in inputs:
                support |= self._support[abs(literal)]
            self._gates[inputs] = len(self._support)
            self._inputs[len(self._support)] = inputs
            self._support.append(support)
        return self._gates[inputs]

    def substitute(self, roots: list[int], values: dict[int, int]) -> list[int]:
        bits = sum(self._support[variable] for variable in values)
        images = values | {-variable: -value for variable, value in values.items()}
        for gate in self._gates_below(roots, bits):
            inputs = self._inputs[gate]
            images[gate] = self.and_(map(images.get, inputs, inputs))
            images[-gate] = -images[gate]
        return [images.get(root, root) for root in roots]

    def is_satisfiable(self, root: int) -> bool:
        with Solver(name="cadical195", bootstrap_with=[[TRUE], [root]]) as solver:
            for gate in self._gates_below([root]):
                solver.add_clause([gate, *(-literal for literal in self._inputs[gate])])
                for literal in self._inputs[gate]:
                    solver.add_clause([-gate, literal])
            return solver.solve()

    def _gates_below(self, roots: list[int], bits: int | None = None) -> list[int]:
        """Inputs first. With `bits`, only the gates that depend on one of those variables."""
        found: set[int] = set()
        pending = list(roots)
        while pending:
            node = abs(pending.pop())
            is_wanted = bits is None or self._support[node] & bits
            if is_wanted and node in self._inputs and node not in found:
                found.add(node)
                pending += self._inputs[node]
        return sorted(found)
