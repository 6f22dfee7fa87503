"""What an encoding hands to a back end: a circuit, with what it asks and how to read its answer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from qbfc.ir.circuit import TRUE, Circuit, signed
from qbfc.ir.diagnostics import counted
from qbfc.ir.invariants import Invariant, trusted_sources
from qbfc.ir.plan import PlanMap
from qbfc.ir.question import PolicyQuestion

GateBuilder: TypeAlias = Callable[[Circuit, list[int]], int]
"""Gives a literal of the circuit that stands for the AND of some of its literals."""

ClauseBuilder: TypeAlias = Callable[[Circuit, list[int]], Iterable[Iterable[int]]]
"""Gives clauses that together stand for the OR of some of the circuit's literals."""


def _same_clause(circuit: Circuit, literals: list[int]) -> list[list[int]]:
    return [literals]


class WayBack(NamedTuple):
    """The passes that have transformed a task. A plan must be restored through them."""

    passes: tuple[tuple[str, Mapping[str, bool | int | float | str]], ...]
    """The name and the options of each, in the order in which they ran."""
    keeps_lengths: bool
    """If not, a bound counts the steps of the transformed task, and rules out no other plan."""

    @property
    def task_name(self) -> str:
        return f"the task after {', '.join(repr(name) for name, _ in self.passes)}"

    def without_plan(self, length: str) -> str:
        """All that a "no" shows if lengths are not kept. `length` is such as `up to 3 steps`."""
        return f"{self.task_name} has no plan of {length}; that rules out no plan of the original"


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
    """The invariants that the encoding was given."""
    shown: tuple[int, ...] | None = None
    """For model counters: variables that have one assignment for each plan."""
    made_by: tuple[str, ...] = ()
    """Lines for a reader: qbfc's version, the question, the level, the passes and the plug-ins."""
    way_back: WayBack | None = None
    """If set, the plan map spells plans of a transformed task."""
    question: PolicyQuestion | None = None
    """If set, the circuit asks for such a policy, and `bound` counts its moves or nodes."""
    max_cost: Fraction | None = None
    """If set, the circuit asks for a plan that costs at most this."""

    def __repr__(self) -> str:
        if self.question:
            return f"<Encoded by {self.encoding}: a {self.question.within(self.bound)}>"
        steps = f"{'exactly' if self.exact else 'at most'} {counted(self.bound, 'step')}"
        return f"<Encoded by {self.encoding}: {steps}>"

    @property
    def trusted(self) -> tuple[str, ...]:
        """The sources of the invariants that are used unproved."""
        return trusted_sources(self.invariants)

    def rebuild(
        self,
        gate: GateBuilder = Circuit.and_,
        clause: ClauseBuilder = _same_clause,
        fixed: Mapping[int, bool] | None = None,
    ) -> "Encoded":
        """A copy, made gate by gate and clause by clause. The plan map follows.

        Both functions get the new circuit and literals of it. `gate` gives the literal that stands
        for their AND, and `clause` the clauses that stand for their OR. The variables in `fixed`
        become constants. If one is a branch variable, the new map spells that branch alone.
        """
        fixed = fixed or {}
        old = self.circuit
        new = Circuit()
        copies = {TRUE: TRUE}

        def renamed(literal: int) -> int:
            return copies[literal] if literal > 0 else -copies[-literal]

        for variable, block in old.variables.items():
            if variable in fixed:
                copies[variable] = signed(TRUE, fixed[variable])
            else:
                copies[variable] = new.variable(block, old.names.get(variable, ""))
        for node, inputs in old.gates.items():
            copies[node] = gate(new, list(map(renamed, inputs)))
        for literals in old.clauses:
            for replacement in clause(new, list(map(renamed, literals))):
                new.require(*replacement)

        branches = tuple(branch for branch in self.plan_map.branches if branch not in fixed)
        plan_map = replace(self.plan_map, branches=branches).renamed(renamed)
        shown = None if self.shown is None else tuple(map(renamed, self.shown))
        return replace(self, circuit=new, plan_map=plan_map, shown=shown)
