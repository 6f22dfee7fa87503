"""A plan for the task without its deletes, as in the FF planner."""

from collections import defaultdict

from qbfc.analysis.strips import Strips


def relaxed_plan(strips: Strips) -> set[int]:
    """The actions that first reach the goal's atoms, and in turn what those require."""
    readers = defaultdict(list)
    for action, atoms in enumerate(strips.requires):
        for atom in set(atoms):
            readers[atom].append(action)
    missing = [len(set(atoms)) for atoms in strips.requires]
    achievers: dict[int, int | None] = dict.fromkeys(strips.initial)
    reached = list(achievers)

    def apply(action: int) -> None:
        for atom in strips.adds[action]:
            if atom not in achievers:
                achievers[atom] = action
                reached.append(atom)

    for action in (action for action, count in enumerate(missing) if not count):
        apply(action)
    for atom in reached:
        for action in readers[atom]:
            missing[action] -= 1
            if not missing[action]:
                apply(action)
    plan, needed = set[int](), list(strips.goal)
    for atom in needed:
        if (first := achievers.get(atom)) is not None and first not in plan:
            plan.add(first)
            needed += strips.requires[first]
    return plan
