"""Why a condition can never hold: the chain from it back to what is missing.

`Obstacles.of` is a proof. It is given a superset of the reachable atoms, so a condition that those
cannot satisfy holds in no reachable state. It then picks the conjunct to blame.

`Obstacles.explain` only tells the story. It goes from the blamed literal to an action that would
achieve it, to what stops that action, and so on. The chain ends at a literal that nothing achieves,
at a condition that is plainly false, at a type without objects, or where it closes a circle.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from qbfc.analysis.reachability.achievers import Achiever, Achievers
from qbfc.analysis.reachability.grounding import is_underivable
from qbfc.analysis.reachability.phrases import Phrases
from qbfc.analysis.relations.boxes import Box, Domains, PossibleAtoms, box_of, domains_of
from qbfc.analysis.relations.joins import UNIT, TooManyRowsError, extend
from qbfc.ir.formula import (
    FALSE,
    Equal,
    Exists,
    Formula,
    Literal,
    bind,
    conjoin,
    conjuncts,
    free_names,
    substitute,
)
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Table

_MAX_JOIN_ROWS = 200_000
"""A conjunction whose join is larger than this is taken to be satisfiable."""
_MAX_ACHIEVERS = 20
"""How many achievers of a literal are examined. Each costs joins, and only one is shown."""
_FIRST_LINES, _LAST_LINES = 2, 4
"""Of a long chain, only the start and the root are shown."""


class Obstacle(NamedTuple):
    """The part of a condition that keeps it from ever holding."""

    parts: tuple[Formula, ...]
    """What cannot hold, or cannot hold together. Empty if a variable has no object."""
    domains: Domains
    """What the variables can be without those parts."""

    @property
    def binding(self) -> dict[str, int]:
        """The values of the variables that have only one."""
        return {name: min(domain) for name, domain in self.domains.items() if len(domain) == 1}


class _Blocked(NamedTuple):
    """A way to achieve a literal, and what stops it."""

    achiever: Achiever
    obstacle: Obstacle


class Obstacles:
    """Finds and explains the obstacles to a task's conditions.

    `possible` has at least the reachable atoms, as tables or as boxes. Each of the `cliques` is a
    set of atoms of which no two are ever true together.
    """

    def __init__(
        self,
        task: Task,
        possible: Mapping[str, Table] | PossibleAtoms,
        cliques: Sequence[Collection[Literal]] = (),
    ) -> None:
        self._task = task
        self._possible = possible
        self._cliques = cliques
        self._phrases = Phrases(task)

    def of(self, condition: Formula, domains: Domains) -> Obstacle | None:
        """Return why the condition holds for no values from `domains`, or None if it may hold."""
        if isinstance(condition, Exists):
            return self.of(condition.body, domains | domains_of(condition.variables))
        if not all(domains.values()):
            return Obstacle((), domains)
        if condition == FALSE:
            return Obstacle((condition,), domains)
        parts = [part for part in conjuncts(condition) if isinstance(part, Literal | Equal)]
        for part in parts:
            if self._denies_permanent_atom(part) or is_underivable(part, self._task):
                return Obstacle((part,), domains)
        if self._narrow(parts, domains) is None:
            return self._blame_one_of(parts, domains)
        return self._mutex_among(parts, domains)

    def explain(self, subject: str, obstacle: Obstacle) -> list[str]:
        """Return lines that follow the obstacle back to its root. `subject` is what it stops."""
        phrases = self._phrases
        lines = [f"{subject} needs {self._describe(obstacle)}"]
        asides = []
        visited: set[Formula] = set()
        while True:
            literal = self._literal_to_follow(obstacle)
            if literal is None:
                break
            if literal in visited:
                lines[-1] += ", which closes a circle"
                break
            visited.add(literal)
            box = box_of(literal.terms, obstacle.domains)
            options = self._blocked_achievers(literal, box)
            if not options:
                mismatch = self._achievers.type_mismatch(literal, box)
                lines[-1] += f", {phrases.no_achiever(literal, mismatch)}"
                break
            # An achiever that leads somewhere new tells more than one that closes a circle.
            chosen = min(options, key=lambda option: _leads_back(option.obstacle, visited))
            achiever, obstacle = chosen
            lines.append(f"{phrases.formula(literal)} needs {self._describe_blocked(*chosen)}")
            dead = [option for option in options if option.achiever.is_dead]
            if dead and not achiever.is_dead:
                alternative = self._describe_blocked(*dead[0])
                asides.append(f"{phrases.formula(literal)} could also come from {alternative}")
        if len(lines) > _FIRST_LINES + 1 + _LAST_LINES:
            lines[_FIRST_LINES:-_LAST_LINES] = ["..."]
        # A dead achiever off the chain is as likely to be the mistake, so the first one is named.
        return lines + asides[:1]

    def one_way_facts(self) -> Iterator[str]:
        """Point at each static relation that is given in both directions, but for a few facts."""
        return self._phrases.one_way_facts()

    @cached_property
    def _achievers(self) -> Achievers:
        return Achievers(self._task)

    # Finding an obstacle

    def _denies_permanent_atom(self, part: Formula) -> bool:
        """Say whether the part denies an atom of the initial state that no action can delete."""
        if not isinstance(part, Literal) or part.positive:
            return False
        initial = self._task.initial.get(part.predicate)
        if initial is None or part.terms not in initial.tuples:
            return False
        deleters = self._achievers.of(part, box_of(part.terms, {}))
        return all(deleter.is_dead for deleter in deleters)

    def _narrow(self, parts: Sequence[Formula], domains: Domains) -> Domains | None:
        """Return the values with which the parts may hold together, or None if there are none."""
        if isinstance(self._possible, PossibleAtoms):
            return self._possible.narrow(domains, conjoin(parts))
        used = {name: domains[name] for name in sorted(free_names(conjoin(parts)))}
        static = {name: self._possible[name] for name in self._task.static_predicates}
        try:
            found = extend(
                UNIT, used, parts, tables=self._possible, excluded=static, max_rows=_MAX_JOIN_ROWS
            )
        except TooManyRowsError:
            return domains
        if len(found.rows) == 0:
            return None
        return domains | {name: frozenset(found.column(name).tolist()) for name in used}

    def _blame_one_of(self, parts: Sequence[Formula], domains: Domains) -> Obstacle:
        """Take parts that cannot hold together one by one, and blame the first to fail."""
        remaining = list(parts)
        satisfiable: list[Formula] = []
        while True:
            part = min(remaining, key=lambda candidate: self._blame_order(candidate, domains))
            remaining.remove(part)
            narrowed = self._narrow([*satisfiable, part], domains)
            if narrowed is None:
                return Obstacle((part,), self._example(satisfiable, domains, free_names(part)))
            satisfiable.append(part)
            domains = narrowed

    def _blame_order(self, part: Formula, domains: Domains) -> tuple[bool, bool, int]:
        """Sort first what is about a known object, then what is static, then what is least open.

        Those parts say best which objects are meant, so the blame falls on a specific atom.
        """
        sizes = [len(domains[name]) for name in free_names(part)]
        has_known_object = not sizes or 1 in sizes
        is_fluent = isinstance(part, Literal) and part.predicate not in self._task.static_predicates
        open_variables = len([size for size in sizes if size > 1])
        return not has_known_object, is_fluent, open_variables

    def _example(self, parts: Sequence[Formula], domains: Domains, names: set[str]) -> Domains:
        """Pick one object for each of the named variables that the parts restrict."""
        for name in sorted(names & free_names(conjoin(parts))):
            first_object = frozenset({min(domains[name])})
            domains = self._narrow(parts, domains | {name: first_object}) or domains
        return domains

    def _mutex_among(self, parts: Sequence[Formula], domains: Domains) -> Obstacle | None:
        """Find two parts that exclude each other, for one example of the variables' values.

        With variables that is no proof. So cliques are given only to explain what h² has proved.
        """
        if not self._cliques:
            return None
        example = Obstacle((), self._example(parts, domains, set(domains)))
        atoms = {_bound(part, example.binding) for part in parts if isinstance(part, Literal)}
        for clique in self._cliques:
            exclusive = sorted(atoms.intersection(clique))
            if len(exclusive) >= 2:
                return Obstacle((exclusive[0], exclusive[1]), example.domains)
        return None

    # Following it back

    def _literal_to_follow(self, obstacle: Obstacle) -> Literal | None:
        """Return the obstacle's literal, if it is a single one that something could achieve."""
        match obstacle.parts:
            case [Literal() as literal]:
                if literal.positive or literal.predicate in self._task.initial:
                    return _bound(literal, obstacle.binding)
        return None

    def _blocked_achievers(self, literal: Literal, box: Box) -> list[_Blocked]:
        """Return some achievers of the literal, each with what stops it. Dead ones come last."""
        live = (achiever for achiever in self._achievers.of(literal, box) if not achiever.is_dead)
        dead = (achiever for achiever in self._achievers.of(literal, box) if achiever.is_dead)
        options = []
        for achiever in (*islice(live, _MAX_ACHIEVERS), *islice(dead, 1)):
            obstacle = self.of(achiever.condition, achiever.domains)
            whole_condition = Obstacle((achiever.condition,), achiever.domains)
            options.append(_Blocked(achiever, obstacle or whole_condition))
        return options

    def _describe(self, obstacle: Obstacle) -> str:
        if obstacle.parts:
            return self._phrases.conditions(obstacle.parts, obstacle.binding)
        return self._phrases.missing_object(obstacle.domains)

    def _describe_blocked(self, achiever: Achiever, obstacle: Obstacle) -> str:
        subject = self._phrases.achiever(achiever, obstacle.binding)
        return f"{subject} needs {self._describe(obstacle)}"


def _bound(literal: Literal, binding: Mapping[str, int]) -> Literal:
    return literal._replace(terms=bind(literal.terms, binding))


def _leads_back(obstacle: Obstacle, visited: set[Formula]) -> bool:
    return any(substitute(part, obstacle.binding) in visited for part in obstacle.parts)
