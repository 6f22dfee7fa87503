"""What `solve` returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from qbfc.ir.plan import Plan, as_number
from qbfc.pipeline.manager import Phase
from qbfc.search.findings import Progress

if TYPE_CHECKING:
    from qbfc.ir.policy import Policy

Status: TypeAlias = Literal["plan", "policy", "no-plan", "unsolvable", "limit"]


class Solution(NamedTuple):
    """A plan that has been validated, and its cost."""

    plan: Plan
    cost: Fraction

    def __repr__(self) -> str:
        return f"<Solution: length={self.length}, cost={as_number(self.cost)}>"

    @property
    def length(self) -> int:
        return len(self.plan)

    def as_json(self) -> dict[str, object]:
        return {
            "plan": list(map(str, self.plan)),
            "length": self.length,
            "cost": as_number(self.cost),
        }


@dataclass(frozen=True)
class Result:
    """What a search found and proved, also if a limit ended it."""

    status: Status
    """`no-plan` is about the lengths asked for, and `unsolvable` about every length.

    Where a policy is asked for, those two say that there is no such policy.
    """
    plan: Plan | None = None
    refuted_up_to: int | None = None
    """No plan has this many steps or fewer. None if not even the empty plan is ruled out."""
    cost: Fraction | None = None
    limit: str | None = None
    """What ended the search early: `time`, `memory`, `size`, `length` or `interrupted`."""
    message: str = ""
    """What was too large if the limit is `size`, or too short if it is `length`."""
    stats: tuple[Phase, ...] = ()
    cost_lower_bound: Fraction | None = None
    """No plan of any length costs less."""
    plans: tuple[Solution, ...] = ()
    """The plans that were asked for, the best first."""
    reason: str | None = None
    """Why there is no plan, if the status is `unsolvable`."""
    proof_checked: bool = False
    """Whether that proof has passed a check by code that had no part in finding it."""
    progress: Progress | None = None
    """How many subgoals a chain of short plans has reached, under `satisficing`."""
    policy: "Policy | None" = None
    moves: int | None = None
    """The most moves that a strong policy can take. It is the `length`."""
    hint: str | None = None
    """What else to ask for, if there is no plan."""
    certificate: str | None = None
    """The folder, if a certificate was written. If it could not be, a warning says why."""
    certifying: str = ""
    """While a certificate is being made, what is being done."""

    def __repr__(self) -> str:
        known = self.as_json()
        keys = ["refuted_up_to"] if self.plan is None else ["length", "cost", "shortest"]
        if self.policy is not None:
            keys = [] if self.moves is None else ["length", "shortest"]
        keys += [key for key in ("limit", "reason") if known[key]]
        shown = [f"{key}={known[key]!r}" for key in keys]
        if self.policy is not None:
            shown.insert(0, f"rules={len(self.policy.rules)}")
        return f"<Result {self.status}: {', '.join(shown)}>"

    @property
    def length(self) -> int | None:
        return self.moves if self.plan is None else len(self.plan)

    @property
    def shortest(self) -> bool:
        """Whether it is proved that no plan is shorter."""
        refuted = -1 if self.refuted_up_to is None else self.refuted_up_to
        return self.length == refuted + 1

    @property
    def cheapest(self) -> bool:
        """Whether it is proved that no plan is cheaper."""
        return self.cost is not None and self.cost == self.cost_lower_bound

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was supplied, and could not be used."""
        return tuple(dict.fromkeys(warning for phase in self.stats for warning in phase.warnings))

    @property
    def trusted(self) -> tuple[str, ...]:
        """The sources of the unproved invariants that any "no" here rests on."""
        if self.proof_checked:
            return ()
        return tuple(dict.fromkeys(source for phase in self.stats for source in phase.trusted))

    def as_json(self) -> dict[str, object]:
        """The object that `qbfc solve --json` prints."""
        bound = self.cost_lower_bound
        return {
            "status": self.status,
            "plan": None if self.plan is None else [str(step) for step in self.plan],
            "length": self.length,
            "cost": None if self.cost is None else as_number(self.cost),
            "shortest": self.shortest,
            "refuted_up_to": self.refuted_up_to,
            "limit": self.limit,
            "cheapest": self.cheapest,
            "cost_lower_bound": None if bound is None else as_number(bound),
            "plans": [solution.as_json() for solution in self.plans],
            "reason": self.reason,
            "proof_checked": self.proof_checked,
            "trusted": list(self.trusted),
            "policy": None if self.policy is None else self.policy.as_json(),
            "hint": self.hint,
            "certificate": self.certificate,
        }
