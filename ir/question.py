"""What is asked of a task when a policy is wanted, rather than one fixed sequence of actions.

The planner sees the whole state before each move, and has won as soon as the goal holds.
"""

from dataclasses import dataclass

from qbfc.ir.diagnostics import counted


@dataclass(frozen=True)
class PolicyQuestion:
    """Which policies count. `api/arguments.py` makes one from the user's options."""

    is_strong: bool = False
    """Whether the goal must be reached whatever the outcomes, and not only if they are fair.

    A bound then counts our moves in the worst case. Otherwise it counts a controller's nodes.
    """
    opponent: frozenset[str] = frozenset()
    """The names of an opponent's actions. With any, the question is a strong one.

    We move first. After each move of ours that does not reach the goal, the opponent takes any of
    its applicable actions, and passes only if it has none.
    """

    @property
    def option(self) -> str:
        """The option that asks for this, for messages."""
        if self.opponent:
            return "--opponent"
        return "--strong" if self.is_strong else "--policy"

    @property
    def noun(self) -> str:
        """What an answer is called."""
        if self.opponent:
            return "winning policy"
        return "strong policy" if self.is_strong else "policy"

    def within(self, bound: int) -> str:
        """What a formula with this bound asks for, such as "strong policy of at most 3 moves"."""
        if self.is_strong:
            return f"{self.noun} of at most {counted(bound, 'move')}"
        return f"controller of at most {counted(bound, 'node')}"
