"""Disjoint landmarks without grounding: the steps that add a goal atom, or prepare one that does.

A set of steps is held as achievers, each an action with a domain for each of its slots.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cache
from math import prod
from typing import NamedTuple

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
"""In units of the budget, one of which is a look at a ground action."""

_Atoms = dict[str, list[Box]]


class _Achiever(NamedTuple):
    action: int
    domains: Domains


def lifted_families(program: Program, families: int, budget: int) -> Iterator[list[Landmark]]:
    finder = _Finder(program, budget // _COST_OF_NARROWING)
    found = sorted(finder.landmarks(), key=len)

    @cache
    def are_disjoint(first: int, second: int) -> bool:
        return finder.are_disjoint(found[first], found[second])

    unused = list(range(len(found)))
    for _ in range(families):
        # A later family starts from the landmarks that the earlier ones had no room for.
        chosen: list[int] = []
        for number in dict.fromkeys((*unused, *range(len(found)))):
            if all(are_disjoint(min(number, other), max(number, other)) for other in chosen):
                chosen.append(number)
        unused = [number for number in unused if number not in chosen]
        yield [finder.as_landmark(found[number]) for number in sorted(chosen)]


class _Finder:
    def __init__(self, program: Program, narrowings: int) -> None:
        self._program = program
        self._narrowings_left = narrowings
        self._actions = program.step.rules()
        self._required = [
            [read.literal for read in rules.reads if read.condition == TRUE and not read.variables]
            for rules in self._actions
        ]
        self._conditions = [
            conjoin((*required, *rules.constraints))
            for required, rules in zip(self._required, self._actions, strict=True)
        ]
        self._possible = PossibleAtoms({n: p.initial for n, p in program.predicates.items()})
        self._adders: dict[str, BoxIndex[int]] = defaultdict(BoxIndex)
        for action, rules in enumerate(self._actions):
            for (name, terms, positive), _, variables, _ in rules.writes:
                if positive:
                    scope = {**rules.selector.slots, **domains_of(variables)}
                    self._possible.boxes[name].cover(box := box_of(terms, scope))
                    self._adders[name].file(box, action)

    def landmarks(self) -> Iterator[list[_Achiever]]:
        goals = (read.literal for read in self._program.goal.reads if read.condition == TRUE)
        pending = deque(
            {goal.predicate: [box_of(goal.terms, {})]}
            for goal in map(self._oriented, goals)
            if ground_row(goal.terms) is not None and self._is_missing(goal, {})
        )
        seen: list[_Atoms] = []
        # Half of the budget is left for telling which landmarks are disjoint.
        reserve = self._narrowings_left // 2
        while pending and self._narrowings_left > reserve:
            atoms = pending.popleft()
            if atoms not in seen:
                seen.append(atoms)
                achievers = list(self._achievers(atoms))
                yield achievers
                if earlier := self._prerequisites(achievers):
                    pending.append(earlier)

    def are_disjoint(self, first: list[_Achiever], second: list[_Achiever]) -> bool:
        for action, domains in first:
            for other in second:
                if other.action == action and not any(
                    domain.isdisjoint(other.domains[slot]) for slot, domain in domains.items()
                ):
                    common = {slot: d & other.domains[slot] for slot, d in domains.items()}
                    if (
                        self._narrowings_left <= 0
                        or self._narrow(action, domains, common) is not None
                    ):
                        return False
        return True

    def as_landmark(self, achievers: list[_Achiever]) -> Landmark:
        options = []
        for action, domains in achievers:
            declared = self._actions[action].selector.slots
            tests = (Member(slot, d) for slot, d in domains.items() if d != declared[slot])
            options.append((frozenset((action,)), conjoin(tests)))
        return tuple(options)

    def _oriented(self, atom: Literal) -> Literal:
        is_symmetric = atom.predicate in self._program.facts.symmetric
        return atom._replace(terms=tuple(sorted(atom.terms, key=str))) if is_symmetric else atom

    def _is_missing(self, literal: Literal, domains: Domains) -> bool:
        """Whether it is positive, and every atom that it can stand for is false initially."""
        own = {term: domains[term] for term in literal.terms if isinstance(term, str)}
        initial = self._program.predicates[literal.predicate].initial
        return literal.positive and not len(select(initial.rows, literal.terms, own))

    def _narrow(self, action: int, old: Domains, new: Domains) -> Domains | None:
        self._narrowings_left -= 1
        changed = {
            slot: new[slot] for slot in old if len(new.get(slot, old[slot])) < len(old[slot])
        }
        return self._possible.narrow(old | changed, self._conditions[action], changed)

    def _achievers(self, atoms: _Atoms) -> Iterator[_Achiever]:
        adders = (self._adders[name].meeting(box) for name in atoms for box in atoms[name])
        for action in sorted(set[int]().union(*adders)):
            rules = self._actions[action]
            declared, found = dict(rules.selector.slots), BoxIndex[None]()
            for (name, terms, positive), _, variables, _ in rules.writes:
                for box in atoms.get(name, ()) if positive else ():
                    fit = fit_into(box, terms, declared | domains_of(variables))
                    if fit is not None:
                        domains = self._narrow(action, declared, fit)
                        if domains is not None:
                            found.cover(tuple(domains.values()))
            yield from (
                _Achiever(action, dict(zip(declared, box, strict=True))) for box in found.items
            )

    def _prerequisites(self, achievers: list[_Achiever]) -> _Atoms | None:
        """AtomVariables of which one must be added before any of the achievers can be taken."""
        atoms: dict[str, BoxIndex[None]] = defaultdict(BoxIndex)
        for action, domains in achievers:
            missing = [
                (literal.predicate, box_of(literal.terms, domains))
                for literal in self._required[action]
                if self._is_missing(literal, domains)
            ]
            if not missing:
                return None
            name, box = min(missing, key=lambda option: prod(map(len, option[1])))
            atoms[name].cover(box)
        return {name: list(boxes.items) for name, boxes in atoms.items()}
