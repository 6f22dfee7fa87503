"""Why a condition can never hold: the chain from it back to a fact that is missing."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from qbfc.analysis.relations.boxes import Domains, PossibleAtoms, box_of, domains_of, fit_into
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
from qbfc.ir.lifted import Action, Task
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.relation import Table

_MAX_ROWS = 200_000
_MAX_LINES = 7
_MAX_ACHIEVERS = 20
_MAX_ONE_WAY = 3


class Obstacle(NamedTuple):
    parts: tuple[Formula, ...]
    """What cannot hold, or cannot hold together. Empty if a variable has no object."""
    domains: Domains
    """What the variables can be without those parts."""

    @property
    def binding(self) -> dict[str, int]:
        return {name: min(own) for name, own in self.domains.items() if len(own) == 1}


class Obstacles:
    """`possible` has at least the reachable atoms: as tables, or else as boxes."""

    def __init__(
        self,
        task: Task,
        possible: Mapping[str, Table] | PossibleAtoms,
        cliques: Sequence[Collection[Literal]] = (),
    ) -> None:
        self._task, self._possible, self._cliques = task, possible, cliques

    def of(self, condition: Formula, domains: Domains) -> Obstacle | None:
        """None, unless the condition is seen never to hold."""
        if isinstance(condition, Exists):
            return self.of(condition.body, domains | domains_of(condition.variables))
        if condition == FALSE or not all(domains.values()):
            return Obstacle((), domains)
        parts = [part for part in conjuncts(condition) if isinstance(part, Literal | Equal)]
        if stuck := next(filter(self._is_stuck, parts), None):
            return Obstacle((stuck,), domains)
        if self._narrowed(parts, domains) is not None:
            return self._clash(parts, domains)
        taken: list[Formula] = []
        while True:
            # What is most pinned down goes first, so that the blame falls where it belongs.
            part = min(parts, key=lambda own: self._looseness(own, domains))
            parts.remove(part)
            if (narrowed := self._narrowed([*taken, part], domains)) is None:
                return Obstacle((part,), self._pinned(taken, domains, free_names(part)))
            taken, domains = [*taken, part], narrowed

    def explain(self, subject: str, obstacle: Obstacle) -> list[str]:
        """Lines that follow the obstacle back to its root. `subject` is what it stops."""
        lines, seen = [], set[Formula]()
        while True:
            lines.append(f"{subject} needs {self._needs(obstacle)}")
            if len(obstacle.parts) != 1 or not isinstance(literal := obstacle.parts[0], Literal):
                break
            literal = literal._replace(terms=bind(literal.terms, obstacle.binding))
            if literal in seen:
                lines[-1] += ", which closes a circle"
                break
            seen.add(literal)
            options = list(self._achievers(literal, obstacle.domains))
            if not options:
                lines[-1] += f", {self._root(literal)}"
                break
            action, obstacle = min(options, key=lambda option: self._is_seen(option[1], seen))
            step = self._text(Literal(action.name, action.arguments), obstacle.binding)
            place = self.at(":action", action.name)
            subject = f"{self._text(literal)} needs a step such as {step}{place}, which"
        if len(lines) > _MAX_LINES:
            lines[2 : 3 - _MAX_LINES] = ["..."]
        return lines

    def at(self, keyword: str, name: str = "") -> str:
        place = self._task.places.get((keyword, name))
        return f" ({place})" if place else ""

    def one_way_facts(self) -> Iterator[str]:
        """A likely slip: a static relation that is given both ways, but for a few facts."""
        for name in sorted(self._task.static_predicates):
            rows = self._task.initial[name].tuples if self._task.arities[name] == 2 else frozenset()
            lone = sorted(row for row in rows if row[::-1] not in rows)
            if 0 < len(lone) <= min(_MAX_ONE_WAY, sum(a != b for a, b in rows) - len(lone)):
                given = " ".join(self._text(Literal(name, row)) for row in lone)
                lacking = " ".join(self._text(Literal(name, row[::-1])) for row in lone)
                yield f"perhaps a slip: :init{self.at(':init')} has {given}, but not {lacking}"

    def _narrowed(self, parts: Sequence[Formula], domains: Domains) -> Domains | None:
        if isinstance(self._possible, PossibleAtoms):
            return self._possible.narrow(domains, conjoin(parts))
        used = {name: domains[name] for name in sorted(free_names(conjoin(parts)))}
        static = {name: self._possible[name] for name in self._task.static_predicates}
        try:
            found = extend(UNIT, used, parts, self._possible, static, _MAX_ROWS)
        except TooManyRowsError:
            return domains
        columns = {name: frozenset(found.column(name).tolist()) for name in used}
        return domains | columns if len(found.rows) else None

    def _pinned(self, parts: Sequence[Formula], domains: Domains, names: set[str]) -> Domains:
        """One example of objects for those of the variables that the parts restrict."""
        for name in sorted(names & free_names(conjoin(parts))):
            example = domains | {name: frozenset((min(domains[name]),))}
            domains = self._narrowed(parts, example) or domains
        return domains

    def _looseness(self, part: Formula, domains: Domains) -> tuple[bool, bool, int]:
        is_fluent = isinstance(part, Literal) and part.predicate not in self._task.static_predicates
        sizes = [len(domains[name]) for name in free_names(part)]
        is_anchored = 1 in sizes or not sizes
        return not is_anchored, is_fluent, sum(size > 1 for size in sizes)

    def _clash(self, parts: Sequence[Formula], domains: Domains) -> Obstacle | None:
        if not self._cliques:
            return None
        example = Obstacle((), self._pinned(parts, domains, set(domains)))
        atoms = {
            p._replace(terms=bind(p.terms, example.binding))
            for p in parts
            if isinstance(p, Literal)
        }
        pairs = (sorted(atoms.intersection(clique)) for clique in self._cliques)
        return next((example._replace(parts=tuple(own[:2])) for own in pairs if own[1:]), None)

    def _is_stuck(self, part: Formula) -> bool:
        """Whether it denies an atom that is true at first, and that no action deletes."""
        if (
            not isinstance(part, Literal)
            or part.positive
            or part.predicate not in self._task.initial
        ):
            return False
        is_true = part.terms in self._task.initial[part.predicate].tuples
        return is_true and next(self._writers(part, {}), None) is None

    @cached_property
    def _by_effect(self) -> dict[tuple[str, bool], list[tuple[Action, int]]]:
        index = defaultdict(list)
        for action in self._task.actions:
            for number, effect in enumerate(action.effects):
                index[effect.literal.predicate, effect.literal.positive].append((action, number))
        return index

    def _writers(
        self, literal: Literal, domains: Domains
    ) -> Iterator[tuple[Action, Formula, Domains]]:
        box = box_of(literal.terms, domains)
        for action, number in self._by_effect[literal.predicate, literal.positive]:
            effect = action.effects[number]
            scope = domains_of(action.parameters + effect.variables)
            if (fit := fit_into(box, effect.literal.terms, scope)) is not None:
                yield action, conjoin((action.precondition, effect.condition)), scope | fit

    def _achievers(self, literal: Literal, domains: Domains) -> Iterator[tuple[Action, Obstacle]]:
        for action, condition, scope in islice(self._writers(literal, domains), _MAX_ACHIEVERS):
            yield action, self.of(condition, scope) or Obstacle((condition,), scope)

    def _is_seen(self, obstacle: Obstacle, seen: set[Formula]) -> bool:
        return any(substitute(part, obstacle.binding) in seen for part in obstacle.parts)

    def _needs(self, obstacle: Obstacle) -> str:
        texts = [self._text(part, obstacle.binding) for part in obstacle.parts]
        if texts:
            return " and ".join(texts) + ", which never hold together" * (len(texts) > 1)
        if empty := [name for name, own in self._task.types.items() if not own]:
            kinds = " and no ".join(empty)
            return f"an object that :objects{self.at(':objects')} lacks: there is no {kinds}"
        return "a condition that is false whatever the state"

    def _root(self, literal: Literal) -> str:
        name, terms, positive = literal
        declared, start = self.at(":predicates", name), f":init{self.at(':init')}"
        if not positive:
            return f"but {start} has that atom, and no action deletes it{declared}"
        root = f"which no action adds{declared} and {start} lacks"
        is_pair = len(terms) == 2 and int in map(type, terms)
        for row in sorted(self._task.initial[name].tuples) if is_pair else ():
            if all(x == y or isinstance(x, str) for x, y in zip(terms, row[::-1], strict=True)):
                return f"{root}, though it has {self._text(Literal(name, row))}"
        return root

    def _text(self, formula: Formula, binding: Mapping[str, int] | None = None) -> str:
        return formula_text(formula, self._task.objects, binding)[:200]
