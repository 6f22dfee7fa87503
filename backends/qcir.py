"""QCIR-G14, in the subset that the circuit-based QBF solvers all read."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from qbfc.backends.backend import Backend
from qbfc.backends.listing import Listing
from qbfc.backends.variable_map import FileLiteral
from qbfc.ir.circuit import TRUE, Block, Circuit
from qbfc.ir.diagnostics import VerificationError

_GATES_PER_CHUNK = 4096


class Qcir(Listing):
    """Numbers the variables in prefix order, then the gates. The output is the last gate.

    No gate has a variable twice among its inputs: Qute takes `and(1, -1)` to be true.
    """

    format = "qcir"
    quantifiers = True

    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        if circuit.instances:
            raise VerificationError("a circuit with instances cannot be written as QCIR")
        self._size = circuit.size
        variables = circuit.variables
        outer, universal, inner = ([v for v in variables if variables[v] == b] for b in Block)
        clauses = list(circuit.clauses)
        # Solvers tell the values of variables only, so a wanted gate gets an equivalent one.
        wanted_gates = sorted(circuit.gates.keys() & map(abs, wanted))
        self._proxies = {gate: self._new_node() for gate in wanted_gates}
        for gate, proxy in self._proxies.items():
            outer.append(proxy)
            clauses += [(-proxy, gate), (proxy, -gate)]

        ors: dict[int, tuple[int, ...]] = {}
        conjuncts = self._conjuncts(clauses, ors)
        if not conjuncts:
            # Not every solver reads a gate without inputs, so constants are spelled with a dummy.
            dummy = self._new_node()
            outer.append(dummy)
            is_true = conjuncts is not None
            ors = {} if is_true else {self._new_node(): (-dummy,)}
            conjuncts = (dummy, *ors)
        ands = circuit.cone(chain(conjuncts, *ors.values()))
        self._gates = [("and", ands), ("or", ors), ("and", {self._new_node(): conjuncts})]

        blocks = [("exists", outer), ("forall", universal), ("exists", inner)]
        self._prefix = [b for b in blocks if b[1]] if universal else [("exists", outer + inner)]
        nodes = list(chain(outer, universal, inner, *(gates for _, gates in self._gates)))
        self._count = len(nodes)
        # Negative literals index from the end.
        self._names = [""] * (2 * self._size + 1)
        for number, node in enumerate(nodes, start=1):
            self._names[node], self._names[-node] = f"{number}", f"-{number}"

    def _new_node(self) -> int:
        self._size += 1
        return self._size

    def _conjuncts(
        self, clauses: list[tuple[int, ...]], ors: dict[int, tuple[int, ...]]
    ) -> tuple[int, ...] | None:
        """A literal for each clause, with new gates put in `ors`. None if plainly false."""
        conjuncts: dict[int, None] = {}
        for clause in dict.fromkeys(clauses):
            if len(set(map(abs, clause))) < len(clause):
                clause = tuple(dict.fromkeys(clause))
                if len(set(map(abs, clause))) < len(clause):
                    continue
            if len(clause) > 1:
                ors[self._new_node()] = clause
                conjuncts[self._size] = None
            elif not clause or -clause[0] in conjuncts:
                return None
            else:
                conjuncts[clause[0]] = None
        return tuple(conjuncts)

    @property
    def line_count(self) -> int:
        return len(self._prefix) + 1 + sum(len(gates) for _, gates in self._gates)

    def literal(self, wanted: int) -> FileLiteral:
        if abs(wanted) == TRUE:
            return wanted == TRUE
        number = int(self._names[self._proxies.get(abs(wanted), abs(wanted))])
        return number if wanted > 0 else -number

    def numbering(self) -> tuple[dict[int, int], int]:
        names = enumerate(self._names[: self._size + 1])
        return {node: int(name) for node, name in names if name}, self._count

    def text(self, comments: Iterable[str] = ()) -> Iterator[str]:
        name, join = self._names.__getitem__, ", ".join
        yield f"#QCIR-G14 {self._count}\n"
        yield "".join(f"# {comment}\n" for comment in comments)
        for quantifier, variables in self._prefix:
            yield f"{quantifier}({join(map(name, variables))})\n"
        yield f"output({self._count})\n"
        lines = (
            f"{name(gate)} = {kind}({join(map(name, inputs))})\n"
            for kind, gates in self._gates
            for gate, inputs in gates.items()
        )
        while chunk := "".join(islice(lines, _GATES_PER_CHUNK)):
            yield chunk


QCIR = Backend(
    name=Qcir.format,
    description="a quantified circuit (QCIR-G14) for QBF solvers",
    suffixes=(".qcir",),
    quantifiers=Qcir.quantifiers,
    render=Qcir.render,
)
