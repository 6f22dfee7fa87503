"""What passes have proved about a task. Lowering may use these facts, or ignore them."""

from dataclasses import dataclass

from qbfc.ir.formula import Domain, Literal


@dataclass(frozen=True, slots=True)
class Pattern:
    """The atoms of `predicate` that have a group's parameters at `positions`."""

    predicate: str
    positions: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class MutexGroup:
    """For each choice of parameters from `domains`, at most one matching atom is ever true."""

    patterns: tuple[Pattern, ...]
    domains: tuple[Domain, ...]


@dataclass(frozen=True)
class Facts:
    """What holds in every reachable state, and which objects are alike."""

    symmetric: frozenset[str] = frozenset()
    """Binary predicates with p(x, y) ⇔ p(y, x) in every reachable state."""
    mutex_groups: tuple[MutexGroup, ...] = ()
    exclusive: tuple[tuple[Literal, ...], ...] = ()
    """Sets of ground atoms of which at most one is ever true."""
    interchangeable: tuple[tuple[int, ...], ...] = ()
    """Ascending objects, any two of which can be swapped in a plan to give another."""
