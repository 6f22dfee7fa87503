"""What a search is asked for, and with what."""

from dataclasses import dataclass
from enum import Enum, auto

from qbfc.ir.lifted import Task
from qbfc.pipeline.driver import Settings
from qbfc.search.bounded import Tools
from qbfc.search.strategy import EVERY_LENGTH


class Objective(Enum):
    SHORTEST = auto()
    CHEAPEST = auto()
    ANY = auto()


@dataclass(frozen=True)
class Request:
    task: Task
    settings: Settings
    tools: Tools | None
    """None for BDDs alone."""
    objective: Objective = Objective.SHORTEST
    max_length: int = EVERY_LENGTH
    stride: int | None = None
    plans: int | None = None
    """How many to list, if they are to be listed."""
    may_use_bdds: bool = False
    """To find plans beside the solver. Not if the user has chosen how plans are to be found."""
    proves: bool = True
    """Whether some of the time goes to showing that there is no plan."""
    jobs: int = 1
    seconds: float | None = None
    memory: int | None = None
    """In bytes."""

    @property
    def by_cost(self) -> bool:
        """Without a metric, the cheapest plans are the shortest."""
        return self.objective is Objective.CHEAPEST and self.task.has_costs
