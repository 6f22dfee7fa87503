"""Disjoint action landmarks without grounding, by chaining back from the goal.

If a goal atom is false in the initial state, every plan has a step that adds it. So its achievers
are a landmark. If each of those requires an atom that is false in the initial state, then one of
these atoms must be added as well, and their achievers are another landmark. And so on.

Sets of atoms are held as boxes, and sets of steps as an action with a domain for each slot. Both
err on the large side, and a superset of a landmark is a landmark. The chaining is that of Hoffmann,
Porteous and Sebastia, "Ordered landmarks in planning" (2004).
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cache
from math import prod
from typing import NamedTuple, TypeAlias

from qbfc.analysis.relations.boxes import (
    Box,
    BoxIndex,
    Domains,
    PossibleAtoms,
    box_of,
    domains_of,
    fit_into,
)
from qbfc.analysis.relations.tables import select
from qbfc.ir.constraints import Landmark, Program
from qbfc.ir.formula import TRUE, Literal, Member, conjoin, ground_row

_COST_OF_NARROWING = 500
"""What it costs to narrow an action's slots, in units of one look at a ground action."""

_Subgoal: TypeAlias = dict[str, list[Box]]
"""Atoms of which every plan must add one, as boxes for each predicate."""


class _Steps(NamedTuple):
    """The steps that take one action with its slots in these domains."""

    action: int
    domains: Domains


def lifted_families(program: Program, families: int, budget: int) -> Iterator[list[Landmark]]:
    """Yield families of disjoint landmarks, each picked greedily from all that were found.

    `budget` bounds the work. An empty landmark means that there is no plan.
    """
    finder = _Finder(program, narrowings=budget // _COST_OF_NARROWING)
    # A small landmark leaves room for more others.
    landmarks = sorted(finder.landmarks(), key=len)

    @cache
    def are_disjoint(first: int, second: int) -> bool:
        return finder.are_disjoint(landmarks[first], landmarks[second])

    every_number = range(len(landmarks))
    unused = list(every_number)
    for _ in range(families):
        # A later family starts from the landmarks that the earlier ones had no room for.
        chosen: list[int] = []
        for number in dict.fromkeys((*unused, *every_number)):
            if all(are_disjoint(min(number, other), max(number, other)) for other in chosen):
                chosen.append(number)
        unused = [number for number in unused if number not in chosen]
        yield [finder.as_landmark(landmarks[number]) for number in sorted(chosen)]


class _Finder:
    """Finds landmarks and compares them, narrowing slots at most about `narrowings` times."""

    def __init__(self, program: Program, narrowings: int) -> None:
        self._program = program
        self._narrowings_left = narrowings
        self._actions = program.step.rules()
        self._required = [
            [read.literal for read in action.reads if read.condition == TRUE and not read.variables]
            for action in self._actions
        ]
        self._preconditions = [
            conjoin((*required, *action.constraints))
            for required, action in zip(self._required, self._actions, strict=True)
        ]
        # An atom is taken to be possible if it is true initially, or if any write can add it.
        self._possible = PossibleAtoms(program.initial)
        self._adders: dict[str, BoxIndex[int]] = defaultdict(BoxIndex)
        for number, action in enumerate(self._actions):
            for write in action.writes:
                name, terms, positive = write.literal
                if positive:
                    box = box_of(terms, {**action.selector.slots, **domains_of(write.variables)})
                    self._possible.boxes[name].cover(box)
                    self._adders[name].file(box, number)

    def landmarks(self) -> Iterator[list[_Steps]]:
        """Yield landmarks breadth first, starting from the goal. They may overlap."""
        pending = deque(self._goal_subgoals())
        seen: list[_Subgoal] = []
        # Half of the budget is left for telling which landmarks are disjoint.
        reserve = self._narrowings_left // 2
        while pending and self._narrowings_left > reserve:
            subgoal = pending.popleft()
            if subgoal in seen:
                continue
            seen.append(subgoal)
            achievers = list(self._achievers(subgoal))
            yield achievers
            earlier_subgoal = self._needed_before(achievers)
            if earlier_subgoal:
                pending.append(earlier_subgoal)

    def are_disjoint(self, first: list[_Steps], second: list[_Steps]) -> bool:
        """Say whether it is sure that no applicable step is in both landmarks."""
        for steps in first:
            for other in second:
                if steps.action == other.action and self._may_share_a_step(steps, other):
                    return False
        return True

    def as_landmark(self, achievers: list[_Steps]) -> Landmark:
        """Put a landmark in the form that the constraint IR has for it."""
        options = []
        for action, domains in achievers:
            declared = self._actions[action].selector.slots
            tests = [Member(slot, d) for slot, d in domains.items() if d != declared[slot]]
            options.append((frozenset((action,)), conjoin(tests)))
        return tuple(options)

    def _goal_subgoals(self) -> Iterator[_Subgoal]:
        for read in self._program.goal.reads:
            atom = read.literal
            if read.condition != TRUE or ground_row(atom.terms) is None:
                continue
            if atom.predicate in self._program.facts.symmetric:
                # An atom and its mirror image are one subgoal.
                atom = atom._replace(terms=tuple(sorted(atom.terms, key=str)))
            if self._must_be_added(atom, {}):
                yield {atom.predicate: [box_of(atom.terms, {})]}

    def _must_be_added(self, literal: Literal, domains: Domains) -> bool:
        """Say whether the literal is an atom whose instances are all false in the initial state."""
        if not literal.positive:
            return False
        variables = {term: domains[term] for term in literal.terms if isinstance(term, str)}
        initial = self._program.initial[literal.predicate]
        return len(select(initial.rows, literal.terms, variables)) == 0

    def _achievers(self, subgoal: _Subgoal) -> Iterator[_Steps]:
        """Yield sets of steps that include every step that can add an atom of the subgoal."""
        adders: set[int] = set()
        for name, boxes in subgoal.items():
            for box in boxes:
                adders.update(self._adders[name].meeting(box))
        for action in sorted(adders):
            yield from self._steps_adding(action, subgoal)

    def _steps_adding(self, action: int, subgoal: _Subgoal) -> Iterator[_Steps]:
        slots = dict(self._actions[action].selector.slots)
        found = BoxIndex[None]()  # Of boxes over the slots, so that only the largest are kept.
        for write in self._actions[action].writes:
            name, terms, positive = write.literal
            if not positive:
                continue
            for box in subgoal.get(name, ()):
                fit = fit_into(box, terms, slots | domains_of(write.variables))
                if fit is None:
                    continue
                domains = self._narrow(_Steps(action, slots), fit)
                if domains is not None:
                    found.cover(tuple(domains.values()))
        for box in found.items:
            yield _Steps(action, dict(zip(slots, box, strict=True)))

    def _needed_before(self, achievers: list[_Steps]) -> _Subgoal | None:
        """Return atoms of which one must be added before any of the achievers can apply."""
        atoms: dict[str, BoxIndex[None]] = defaultdict(BoxIndex)
        for action, domains in achievers:
            missing = [
                atom for atom in self._required[action] if self._must_be_added(atom, domains)
            ]
            if not missing:
                return None
            # Any one of them would do. The most specific gives the smallest landmark.
            sizes = [prod(len(side) for side in box_of(atom.terms, domains)) for atom in missing]
            chosen = missing[sizes.index(min(sizes))]
            atoms[chosen.predicate].cover(box_of(chosen.terms, domains))
        return {name: list(boxes.items) for name, boxes in atoms.items()}

    def _may_share_a_step(self, first: _Steps, second: _Steps) -> bool:
        if any(domain.isdisjoint(second.domains[slot]) for slot, domain in first.domains.items()):
            return False
        if self._narrowings_left <= 0:
            return True
        common = {slot: domain & second.domains[slot] for slot, domain in first.domains.items()}
        return self._narrow(first, common) is not None

    def _narrow(self, steps: _Steps, restriction: Domains) -> Domains | None:
        """Restrict some slots, and return what the precondition then leaves of all, if anything."""
        self._narrowings_left -= 1
        shrunk = {
            slot: restriction[slot]
            for slot, domain in steps.domains.items()
            if slot in restriction and len(restriction[slot]) < len(domain)
        }
        precondition = self._preconditions[steps.action]
        return self._possible.narrow(steps.domains | shrunk, precondition, narrowed=shrunk)
