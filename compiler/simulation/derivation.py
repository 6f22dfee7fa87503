"""Derived facts for the simulator, computed on demand."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple, TypeAlias

from qbfc.ir.lifted import Axiom
from qbfc.ir.relation import Row
from qbfc.simulation.matching import Pattern, World, solutions
from qbfc.simulation.queries import Query

Rules: TypeAlias = dict[str, list[tuple[Axiom, Query]]]
"""For each derived predicate, its axioms with their bodies prepared."""


class Question(NamedTuple):
    predicate: str
    pattern: Pattern


class Derivation:
    """The least fixed point of the axioms in one state, for the questions that matter only.

    A question is evaluated on the answers so far, and again whenever one that it read grows.
    Lower strata go first, so that what is read negated is complete, unless it is asked for the
    first time. Nothing recurses from one question into another, however long their chain.
    """

    def __init__(self, state: World, rules: Rules) -> None:
        self._state = state
        self._rules = rules
        self._answers: dict[Question, set[Row]] = {}
        self._readers: dict[Question, dict[Question, None]] = defaultdict(dict)
        self._agenda: dict[int, dict[Question, None]] = {}
        """By stratum; none is empty."""
        self._current: Question | None = None
        self._read_too_early = False

    def answer(self, question: Question) -> Collection[Row]:
        is_new = question not in self._answers
        if is_new:
            self._answers[question] = set()
            self._schedule(question)
        if self._current is None:
            self._run()
        elif self._stratum(question) == self._stratum(self._current):
            self._readers[question][self._current] = None
        elif is_new:
            self._read_too_early = True
        return self._answers[question]

    def _run(self) -> None:
        while self._agenda:
            lowest = min(self._agenda)
            question, _ = self._agenda[lowest].popitem()
            if not self._agenda[lowest]:
                del self._agenda[lowest]
            self._current, self._read_too_early = question, False
            rows = self._evaluate(question)
            if self._read_too_early:
                self._schedule(question)
            elif not rows <= self._answers[question]:
                self._answers[question] |= rows
                for reader in self._readers[question]:
                    self._schedule(reader)
        self._current = None

    def _evaluate(self, question: Question) -> set[Row]:
        rows: set[Row] = set()
        for axiom, body in self._rules[question.predicate]:
            pairs = list(zip(axiom.parameters, question.pattern, strict=True))
            if all(value is None or value in parameter.domain for parameter, value in pairs):
                binding = {parameter.name: value for parameter, value in pairs if value is not None}
                unknown = [parameter for parameter, value in pairs if value is None]
                names = [parameter.name for parameter in axiom.parameters]
                for found in solutions(body, unknown, binding, self._state):
                    rows.add(tuple([found[name] for name in names]))
        return rows

    def _schedule(self, question: Question) -> None:
        self._agenda.setdefault(self._stratum(question), {})[question] = None

    def _stratum(self, question: Question) -> int:
        return self._rules[question.predicate][0][0].stratum
