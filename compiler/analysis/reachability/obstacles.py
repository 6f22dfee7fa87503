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

from qbfc.analysis.reachability.achievers import Achiever, Achievers, TypeMismatch
from qbfc.analysis.reachability.grounding import is_underivable
from qbfc.analysis.relations.boxes import Box, Domains, PossibleAtoms, box_of, domains_of
from qbfc.analysis.relations.joins import UNIT, TooManyRowsError, extend
from qbfc.ir.formula import (
    FALSE,
    Domain,
    Equal,
    Exists,
    Formula,
    Literal,
    Or,
    bind,
    conjoin,
    conjuncts,
    free_names,
    substitute,
)
from qbfc.ir.lifted import HAS_VALUE, Task
from qbfc.ir.origins import EmptyType, as_written
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.relation import Row, Table

_MAX_JOIN_ROWS = 200_000
"""A conjunction whose join is larger than this is taken to be satisfiable."""
_MAX_ACHIEVERS = 20
"""How many achievers of a literal are examined. Each costs joins, and only one is shown."""
_FIRST_LINES, _LAST_LINES = 2, 4
"""Of a long chain, only the start and the root are shown."""

_MAX_FORMULA_LENGTH = 200
"""In characters. A generated condition can fill pages."""
_MAX_ONE_WAY_FACTS = 3
"""With more facts than this that lack their reverse, a relation is probably meant to be one-way."""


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
        self.phrases = Phrases(task)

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
        phrases = self.phrases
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
            return self.phrases.conditions(obstacle.parts, obstacle.binding)
        return self.phrases.missing_object(obstacle.domains)

    def _describe_blocked(self, achiever: Achiever, obstacle: Obstacle) -> str:
        subject = self.phrases.achiever(achiever, obstacle.binding)
        return f"{subject} needs {self._describe(obstacle)}"


def _bound(literal: Literal, binding: Mapping[str, int]) -> Literal:
    return literal._replace(terms=bind(literal.terms, binding))


def _leads_back(obstacle: Obstacle, visited: set[Formula]) -> bool:
    return any(substitute(part, obstacle.binding) in visited for part in obstacle.parts)


class Phrases:
    """Puts the parts of a reason into words, with the names, files and lines of one task."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def formula(self, formula: Formula, binding: Mapping[str, int] | None = None) -> str:
        return formula_text(formula, self._task.objects, binding)[:_MAX_FORMULA_LENGTH]

    def conditions(self, parts: Sequence[Formula], binding: Mapping[str, int]) -> str:
        """Name what something needs: one condition that cannot hold, or two that cannot both."""
        first, *others = parts
        # `FALSE` is an empty `Or`, which remembers the condition in the file that it stands for.
        if isinstance(first, Or) and first == FALSE:
            return self._false_condition(first)
        text = " and ".join(self.formula(part, binding) for part in parts)
        return f"{text}, which never hold together" if others else text

    def missing_object(self, domains: Domains) -> str:
        """Name what something needs if one of its variables has no object."""
        variable = next(name for name, domain in domains.items() if not domain)
        return f"an object for {as_written(variable)}, but {self._no_object_of(domains[variable])}"

    def achiever(self, achiever: Achiever, binding: Mapping[str, int]) -> str:
        """Name an achiever, ending so that "needs ..." can follow."""
        action = achiever.action
        if action is None:
            return "a :derived rule, which"
        step = self.formula(Literal(action.name, action.arguments), binding)
        pronoun = "whose effect" if achiever.is_dead_effect else "which"
        return f"a step such as {step}{self._place(':action', action.signature)}, {pronoun}"

    def no_achiever(self, literal: Literal, mismatch: TypeMismatch | None) -> str:
        """Say of a literal that it is false in the initial state, and that nothing changes that."""
        declaration = self._place(":predicates", literal.predicate)
        init = f":init{self._place(':init')}"
        if literal.predicate in self._task.axioms_of:
            return f"which no rule derives{declaration}"
        if literal.predicate.startswith(HAS_VALUE):
            # The front end adds this precondition where an action's cost is a partial function.
            return f"but {init} gives that cost no value"
        if literal.positive:
            text = f"which no action adds{declaration} and {init} lacks"
            reverse = self._reverse_fact(literal)
            if reverse:
                text += f", though it has {self.formula(reverse)}"
        else:
            text = f"but {init} has that atom, and no action deletes it{declaration}"
        if mismatch:
            action, variable, value = mismatch
            wrong_object, variable = self._task.objects[value], as_written(variable)
            text += f"; {action.name} would, but {wrong_object} is not of the type of {variable}"
        return text

    def one_way_facts(self) -> Iterator[str]:
        """Point at each static relation that is given in both directions, but for a few facts."""
        for name in sorted(self._task.static_predicates):
            if self._task.arities[name] != 2 or name.startswith(HAS_VALUE):
                continue
            pairs = self._task.initial[name].tuples
            one_way = sorted(pair for pair in pairs if pair[::-1] not in pairs)
            two_way = [(a, b) for a, b in pairs if a != b and (b, a) in pairs]
            if 0 < len(one_way) <= min(_MAX_ONE_WAY_FACTS, len(two_way)):
                given = self._facts(name, one_way)
                lacking = self._facts(name, [pair[::-1] for pair in one_way])
                yield f"perhaps a slip: :init{self._place(':init')} has {given}, but not {lacking}"

    def _facts(self, predicate: str, rows: Sequence[Row]) -> str:
        return " ".join(self.formula(Literal(predicate, row)) for row in rows)

    def _false_condition(self, condition: Or) -> str:
        origin = condition.origin
        if origin is None:
            return "a condition that is false whatever the state"
        written = f"{origin.text[:_MAX_FORMULA_LENGTH]} ({origin.place})"
        if origin.empty_type:
            return f"{written}, but {self._no_object_of(EmptyType.named(origin.empty_type))}"
        if origin.text == "(or)":
            # Some tools write it for "no precondition", so the user may never have typed it.
            return (
                f"{written}, but an empty (or) is false; the condition that always holds is (and)"
            )
        return f"{written}, which is false whatever the state"

    def _no_object_of(self, domain: Domain) -> str:
        kind = domain.name if isinstance(domain, EmptyType) else "object of its type"
        return f"there is no {kind} in :objects{self._place(':objects')}"

    def _reverse_fact(self, atom: Literal) -> Literal | None:
        """Find an initial fact that is the binary atom with its arguments the other way round."""
        if len(atom.terms) != 2 or all(isinstance(term, str) for term in atom.terms):
            return None
        for pair in sorted(self._task.initial[atom.predicate].tuples):
            compared = zip(atom.terms, reversed(pair), strict=True)
            if all(isinstance(term, str) or term == value for term, value in compared):
                return Literal(atom.predicate, pair)
        return None

    def _place(self, keyword: str, name: str = "") -> str:
        place = self._task.places.get((keyword, name))
        return f" ({place})" if place else ""
