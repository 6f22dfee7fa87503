"""Decides whether a plan works in every scenario, without listing them.

Each open atom, and each outcome atom of each step, is a variable of a SAT solver. Simulating the
plan on them gives a literal for each precondition and for the goal. A model of `:init` that makes
one of those false is a scenario that defeats the plan. Without such a model the plan is valid.
"""

from collections.abc import Sequence

from qbfc.ir.formula import Literal
from qbfc.ir.plan import PlanStep
from qbfc.ir.propositions import Propositions
from qbfc.ir.uncertainty import Scenario, Uncertainty
from qbfc.simulation.conformant.actions import PlanGrounder
from qbfc.simulation.conformant.beliefs import Belief, Value
from qbfc.simulation.simulator import UnknownStep


class AllScenarios(Propositions):
    """The logic whose values are literals. The solver's models are just the scenarios.

    With `steady`, they are only those that have the same outcomes at every step.
    """

    def __init__(self, uncertainty: Uncertainty, steady: bool = False) -> None:
        super().__init__()
        self._steady = steady
        self._open_atoms = {atom: self.of_formula(atom) for atom in uncertainty.open_atoms}
        self._outcomes: dict[tuple[Literal, int], Value] = {}
        for formula in uncertainty.constraints:
            self.require_exactly_one([self.of_formula(formula)])
        for parts in uncertainty.exactly_one:
            self.require_exactly_one([self.of_formula(part) for part in parts])

    def initially(self, open_atom: Literal) -> Value:
        return self._open_atoms[open_atom]

    def outcome(self, atom: Literal, time: int) -> Value:
        if self._steady:
            time = 0
        if (atom, time) not in self._outcomes:
            self._outcomes[atom, time] = self.new_variable()
        return self._outcomes[atom, time]

    def scenario_with(self, *values: Value) -> Scenario | None:
        """A scenario in which all these values are true, if there is one."""
        if self.false in values or not self.is_satisfiable(*values):
            return None
        world = tuple(atom for atom, value in self._open_atoms.items() if self.holds(value))
        last_time = max((time for _, time in self._outcomes), default=0)
        outcomes: list[list[Literal]] = [[] for _ in range(last_time + 1)]
        for (atom, time), value in self._outcomes.items():
            if self.holds(value):
                outcomes[time].append(atom)
        return Scenario(world, tuple(tuple(sorted(atoms)) for atoms in outcomes))


def defeating_scenario(
    grounder: PlanGrounder, plan: Sequence[PlanStep], steady: bool = False
) -> Scenario | None:
    """A scenario in which the plan fails as early as it can, or None if there is none."""
    with AllScenarios(grounder.task.uncertainty, steady) as scenarios:
        belief = Belief.initial(grounder, scenarios)
        for step in plan:
            try:
                action = grounder.action(step)
            except UnknownStep:
                return scenarios.scenario_with()
            defeat = scenarios.scenario_with(-belief.value(action.precondition))
            if defeat is not None:
                return defeat
            belief = belief.after(action)
        return scenarios.scenario_with(-belief.value(grounder.goal))


def any_scenario(uncertainty: Uncertainty) -> Scenario:
    with AllScenarios(uncertainty) as scenarios:
        scenario = scenarios.scenario_with()
    assert scenario is not None, "the front end refuses an :init that no state satisfies"
    return scenario
