"""The pipelines that strategies run for their own ends, whatever the user has chosen."""

from collections.abc import Sequence

from qbfc.encodings.auto import AUTO
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import PRUNING_PASSES
from qbfc.encodings.terms import TERMS
from qbfc.ir.lifted import Task
from qbfc.passes.base import Keeps, Pass
from qbfc.pipeline.driver import Driver, Settings

PRUNE_AND_FIND_INVARIANTS = Settings(
    TERMS, level=0, passes=f"{PRUNING_PASSES},invariants", shares_results=True
)
"""For ordering subgoals. The default pipeline starts with the same passes, and shares them."""

FIND_INVARIANTS = Settings(TERMS, level=0, passes="invariants", shares_results=True)
"""The task as it was read, with its mutex groups."""

GROUND_FOR_PROOFS = Settings(
    DIRECT,
    level=0,
    passes="invariants,static{outer=true},ground-mutexes",
    needs=Keeps.EVERY_PLAN,
    shares_results=True,
)
"""Ground actions and their mutexes. No reachable step is dropped, so a proof holds of the task."""

DEFAULT_PIPELINE = Settings(AUTO, level=2, shares_results=True)
"""What `solve` uses where the user has chosen nothing."""


def after_passes(task: Task, passes: Sequence[Pass[Task]]) -> Task:
    """The task after just these lifted passes."""
    return Driver(task, Settings(TERMS, level=0, passes=passes)).lifted
