"""What an encoding hands to a back end."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.invariants import Invariant, ProofStatus
from qbfc.ir.plan import PlanMap


@dataclass(frozen=True)
class Encoded:
    """A circuit that is true if there is a plan within the bound, and the way back to that plan."""

    circuit: Circuit
    plan_map: PlanMap
    encoding: str
    bound: int
    exact: bool
    """Whether a plan has exactly `bound` steps, rather than at most."""
    sources: tuple[str, ...]
    """The PDDL text of the domain and of the problem."""
    invariants: tuple[Invariant, ...] = ()
    """Those that the encoding was given."""
    shown: tuple[int, ...] | None = None
    """For model counters: variables that have one assignment for each plan."""

    @property
    def trusted(self) -> tuple[str, ...]:
        """The sources of the invariants that are used unproved."""
        sources = (own.source for own in self.invariants if own.standing == ProofStatus.TRUSTED)
        return tuple(dict.fromkeys(sources))

    def rebuild(
        self,
        gate: Callable[[Circuit, list[int]], int] = Circuit.and_,
        clause: Callable[[Circuit, list[int]], Iterable[Iterable[int]]] = lambda _, own: [own],
        fixed: Mapping[int, bool] | None = None,
    ) -> "Encoded":
        """A copy, made gate by gate and clause by clause. The plan map follows.

        Both functions get the new circuit and literals of it. `gate` gives the literal that stands
        for their AND, and `clause` the clauses that stand for their OR. The variables in `fixed`
        become constants.
        """
        old, new = self.circuit, Circuit()
        nodes = {TRUE: TRUE} | {v: TRUE if value else -TRUE for v, value in (fixed or {}).items()}

        def renamed(literal: int) -> int:
            return nodes[literal] if literal > 0 else -nodes[-literal]

        for node, block in old.variables.items():
            if node not in nodes:
                nodes[node] = new.variable(block, old.names.get(node, ""))
        for node, inputs in old.gates.items():
            nodes[node] = gate(new, list(map(renamed, inputs)))
        for literals in old.clauses:
            for replacement in clause(new, list(map(renamed, literals))):
                new.require(*replacement)
        shown = self.shown and tuple(map(renamed, self.shown))
        return replace(self, circuit=new, plan_map=self.plan_map.renamed(renamed), shown=shown)
