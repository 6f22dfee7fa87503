"""What a search is asked for, and what it may use."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Settings
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import UNBOUNDED


class Objective(Enum):
    """Which plan is asked for."""

    SHORTEST = auto()
    CHEAPEST = auto()
    ANY = auto()


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `solve`, checked and resolved."""

    task: Task
    settings: Settings
    """How the user wants the task compiled."""
    transforming: Settings | None = None
    """The passes that transform the task, if any. `settings` are then for their result."""
    solver: SolverSetup | None
    """None if BDDs are to search alone."""
    objective: Objective = Objective.SHORTEST
    max_length: int = UNBOUNDED
    stride: int | None = None
    """The distance between horizons, if the user has set one."""
    plans: int | None = None
    """How many plans to list. None asks for just the best one."""
    uses_defaults: bool = False
    """Whether the user has left the solver and the pipeline to qbfc.

    Only then may BDDs, or other strategies with a pipeline of their own, find plans.
    """
    proves: bool = True
    """Whether some of the time goes to proving that there is no plan."""
    is_certified: bool = False
    """Whether the answer is to get a certificate, for which such a proof must be kept."""
    jobs: int = 1
    seconds: float | None = None
    memory: int | None = None
    """The limit in bytes."""
    warnings: tuple[str, ...] = ()
    """One for each thing that the user has supplied, and that the search will not use."""

    @property
    def by_cost(self) -> bool:
        """Whether costs are minimised. Without a metric, the cheapest plans are the shortest."""
        return self.objective is Objective.CHEAPEST and self.task.has_costs

    @property
    def is_bounded(self) -> bool:
        return self.max_length < UNBOUNDED

    @property
    def is_bdds_alone(self) -> bool:
        """Whether no solver has a part. A game is for BDDs or for a QBF solver."""
        question = self.settings.question
        if self.solver is None:
            return True
        return bool(question and question.opponent) and not self.solver.solver.quantifiers

    @property
    def is_bdds_own_pipeline(self) -> bool:
        """Whether BDDs search alone, and the user has left the passes to them."""
        return self.solver is None and self.settings.level == 2 and not self.settings.passes

    @property
    def main_settings(self) -> Settings:
        """The settings of the strategy that answers the request.

        They allow no pass that could drop a plan which is asked for.
        """
        if self.by_cost or self.plans:
            return replace(self.settings, needs=Keeps.EVERY_PLAN, with_costs=self.by_cost)
        return self.settings
