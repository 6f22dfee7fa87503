"""A plan for the task without its deletes, as in FF (Hoffmann and Nebel 2001).

It is no plan for the task itself. It only suggests which actions and objects a plan will need.
"""

from collections import defaultdict, deque

from qbfc.analysis.strips import ActionNumber, AtomNumber, Strips


def relaxed_plan(strips: Strips) -> set[ActionNumber]:
    """Return the actions that first reach the goal's atoms, and in turn what those require."""
    first_achievers = _first_achievers(strips)
    plan: set[ActionNumber] = set()
    subgoals = deque(strips.goal)
    while subgoals:
        achiever = first_achievers.get(subgoals.popleft())
        if achiever is not None and achiever not in plan:
            plan.add(achiever)
            subgoals.extend(strips.requires[achiever])
    return plan


def _first_achievers(strips: Strips) -> dict[AtomNumber, ActionNumber | None]:
    """Find breadth first the action that first adds each atom. An initial atom needs none."""
    readers = defaultdict(list)
    for action, atoms in enumerate(strips.requires):
        for atom in set(atoms):
            readers[atom].append(action)
    missing_preconditions = [len(set(atoms)) for atoms in strips.requires]
    achievers: dict[AtomNumber, ActionNumber | None] = dict.fromkeys(strips.initial)
    queue = deque(achievers)

    def apply(action: ActionNumber) -> None:
        for atom in strips.adds[action]:
            if atom not in achievers:
                achievers[atom] = action
                queue.append(atom)

    for action, missing in enumerate(missing_preconditions):
        if missing == 0:
            apply(action)
    while queue:
        for action in readers[queue.popleft()]:
            missing_preconditions[action] -= 1
            if missing_preconditions[action] == 0:
                apply(action)
    return achievers
