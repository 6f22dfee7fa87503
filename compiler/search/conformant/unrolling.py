"""One sequence of actions that runs in several worlds, as a formula that only grows.

It can gain a step or a world at any time, so one incremental solver follows it throughout.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace

from qbfc.backends.solvers.pysat_solver import DEFAULT_ENGINE
from qbfc.encodings.codings.one_hot import at_most_one
from qbfc.ir.circuit import FALSE, TRUE, Circuit, signed
from qbfc.ir.formula import Formula, Literal
from qbfc.ir.plan import Plan
from qbfc.ir.template import Ports
from qbfc.lowering.chance import is_wanted
from qbfc.search.bounded.sliced_solver import SlicedSolver
from qbfc.search.conformant.pool import Pool, has_member
from qbfc.search.conformant.world_step import WorldStep
from qbfc.search.work import Computation
from qbfc.simulation.conformant.beliefs import Belief, Value


@dataclass
class _World:
    """A copy of the state. The solver may have a choice of scenarios that the copy follows."""

    picks: Mapping[int, int]
    """For the number of each of those scenarios, the literal that picks it."""
    wanted: Collection[Formula]
    """What must hold at the end: subgoals of the task, and literals that depend on the world."""
    atoms: Ports = field(default_factory=dict)
    """The atoms that depend on the world, after the steps so far."""


class SampledUnrolling:
    """The steps that follow a belief, in some of the pool's scenarios."""

    def __init__(self, step: WorldStep, pool: Pool, start: Belief, may_idle: bool) -> None:
        self._step = step
        self._pool = pool
        self._start = start
        self._may_idle = may_idle
        self._switches = {each: is_wanted(number) for number, each in enumerate(pool.subgoals)}
        self._circuit = Circuit()
        self._solver = SlicedSolver(self._circuit, DEFAULT_ENGINE)
        self._worlds: list[_World] = []
        # A certain atom is true in all scenarios or in none.
        certain = (atom for atom in step.common.inputs if isinstance(atom, Literal))
        self._common: list[Ports] = [
            {atom: TRUE if start.value(atom) else FALSE for atom in certain}
        ]
        """Entry t has the certain atoms after t steps, and the other outputs of step t."""
        self._at_goal = self._circuit.variable()
        """Demands the goal after the steps so far."""

    @property
    def horizon(self) -> int:
        return len(self._common) - 1

    def restart_from(self, start: Belief) -> None:
        """Take the same starting belief again, now that the pool has more scenarios."""
        self._start = start

    def add_world(self, scenarios: list[int], subgoals: Collection[Formula]) -> None:
        """Demand that the steps apply and reach these subgoals, in one of these scenarios."""
        picks = {scenarios[0]: TRUE}
        if len(scenarios) > 1:
            picks = {number: self._circuit.variable() for number in scenarios}
            at_most_one(self._circuit, list(picks.values()))
            self._circuit.require(*picks.values())
        world = _World(picks, wanted=subgoals)
        for atom in self._step.per_world.outputs:
            assert isinstance(atom, Literal)
            world.atoms[atom] = self._literal_in(world, self._start.value(atom))
        self._worlds.append(world)
        for time in range(self.horizon):
            self._add_step_of(world, time)
        self._add_goal_of(world)

    def extend_to(self, horizon: int) -> None:
        if horizon == self.horizon:
            return
        # The old goal is never asked for again, so the solver may drop its clauses.
        self._circuit.require(-self._at_goal)
        self._at_goal = self._circuit.variable()
        for time in range(self.horizon, horizon):
            self._add_common_step()
            for world in self._worlds:
                self._add_step_of(world, time)
        for world in self._worlds:
            self._add_goal_of(world)

    def solve(self, conflicts: int | None = None) -> Computation[bool | None]:
        """Whether there is a plan of the current horizon. None after so many conflicts."""
        return self._solver.solve(self.horizon, [self._at_goal], conflicts)

    def plan(self) -> Plan:
        """The plan that `solve` has just found."""
        choices = self._step.choices
        steps = tuple(choices.renamed(outputs.__getitem__) for outputs in self._common[1:])
        return replace(self._step.names, steps=steps).decode(self._solver.model())

    def _add_common_step(self) -> None:
        before = self._common[-1]
        after = self._step.common.instantiate(self._circuit, before.__getitem__)
        acting = self._step.acting
        if not self._may_idle:
            self._circuit.require(after[acting])
        elif self.horizon > 0:
            # Idle steps come last, so that the outcomes of a scenario meet the right steps.
            self._circuit.require(-after[acting], before[acting])
        self._common.append(after)

    def _add_step_of(self, world: _World, time: int) -> None:
        inputs = {**self._common[time + 1], **world.atoms}

        def source(port: Hashable) -> int:
            if port in inputs:
                return inputs[port]
            # What is left are outcome atoms, and other atoms of chance, which are false by now.
            assert isinstance(port, Literal)
            return self._literal_in(world, self._pool.outcome(port, self._start.time + time))

        world.atoms = self._step.per_world.instantiate(self._circuit, source)

    def _add_goal_of(self, world: _World) -> None:
        """Add a copy of the goal, whose switches are on while this horizon is asked about."""
        inputs = {**self._common[-1], **world.atoms}
        for formula in world.wanted:
            if formula in self._switches:
                inputs[self._switches[formula]] = self._at_goal
            else:
                assert isinstance(formula, Literal)
                holds = signed(world.atoms[formula.atom], formula.positive)
                self._circuit.require(-self._at_goal, holds)
        self._step.goal.instantiate(self._circuit, lambda port: inputs.get(port, FALSE))

    def _literal_in(self, world: _World, value: Value) -> int:
        """The literal that says that the world's scenario is among those of a bit set."""
        picks = [pick for number, pick in world.picks.items() if has_member(value, number)]
        return TRUE if len(picks) == len(world.picks) else self._circuit.or_(picks)
