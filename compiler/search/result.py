"""What `solve` returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from qbfc.ir.plan import Plan, as_number
from qbfc.pipeline.manager import Phase


@dataclass(frozen=True)
class Result:
    """What a search found and proved, also if a limit ended it."""

    status: Literal["plan", "no-plan", "unsolvable", "limit"]
    plan: Plan | None = None
    refuted_up_to: int | None = None
    """No plan has this many steps or fewer. None if not even the empty plan is ruled out."""
    cost: Fraction | None = None
    limit: str | None = None
    """With status `limit`: `time`, `memory`, `size` or `interrupted`."""
    message: str = ""
    """With the limit `size`: what was too large."""
    stats: tuple[Phase, ...] = ()

    @property
    def length(self) -> int | None:
        return None if self.plan is None else len(self.plan)

    @property
    def shortest(self) -> bool:
        """Whether it is proved that no plan is shorter."""
        refuted = -1 if self.refuted_up_to is None else self.refuted_up_to
        return self.length == refuted + 1

    def as_json(self) -> dict[str, object]:
        return {
            "status": self.status,
            "plan": None if self.plan is None else [str(step) for step in self.plan],
            "length": self.length,
            "cost": None if self.cost is None else as_number(self.cost),
            "shortest": self.shortest,
            "refuted_up_to": self.refuted_up_to,
            "limit": self.limit,
        }
