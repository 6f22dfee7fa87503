"""qbfc as a one-shot and anytime planner of Unified Planning. It needs the `up` extra."""

from unified_planning.environment import Environment, get_environment

from qbfc.unified_planning.engine import NAME, Planner

__all__ = ["Planner", "register"]


def register(environment: Environment | None = None) -> None:
    """Make `OneshotPlanner(name="qbfc")` work. Unified Planning finds no engines by itself."""
    factory = get_environment(environment).factory
    if NAME not in factory.engines:
        factory.add_engine(NAME, __name__, Planner.__name__)
