"""The derived facts of one state, computed on demand.

Deriving every fact would ground the axioms. So only the *calls* that are made get answered, where
a call is a predicate with some of its arguments known. This is tabling, as in logic programming.

Each call has a table of answers, which starts empty. The call is evaluated on the tables so far,
and again whenever one that it has read grows. Within a stratum, axioms read each other only
positively, so the tables grow to the least fixed point. A lower stratum may be read negated, so
its table must be complete. Hence lower strata go first, and an evaluation that was the first to
make a lower call is thrown away, and repeated once that call is answered.

Calls wait on an agenda, so nothing recurses from one into another, however long their chain.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from qbfc.ir.lifted import Axiom
from qbfc.ir.relation import Row
from qbfc.simulation.matching import Database, Pattern, solutions
from qbfc.simulation.queries import Query


class Rule(NamedTuple):
    """An axiom, with its body as a query."""

    axiom: Axiom
    body: Query


class Call(NamedTuple):
    """A request for the facts of a derived predicate that fit a pattern."""

    predicate: str
    pattern: Pattern


_Calls: TypeAlias = dict[Call, None]
"""A set of calls that keeps its order."""


class Derivation:
    """The answers to the calls that have been made in one state.

    The state passes each read of a derived predicate on to `answer`, also during an evaluation.
    """

    def __init__(self, state: Database, rules: Mapping[str, Sequence[Rule]]) -> None:
        self._state = state
        self._rules = rules
        self._answers: dict[Call, set[Row]] = {}
        self._readers: dict[Call, _Calls] = defaultdict(dict)
        """For each call, the calls of its stratum that have read its answers."""
        self._agenda: dict[int, _Calls] = {}
        """The calls that wait to be evaluated, for each stratum that has any."""
        self._current: Call | None = None
        """The call that is being evaluated."""
        self._has_read_too_early = False
        """Whether the current call has read one of a lower stratum that has no answers yet."""

    def answer(self, call: Call) -> Collection[Row]:
        """Return all facts that fit the call, or during an evaluation those known so far."""
        is_new = call not in self._answers
        if is_new:
            self._answers[call] = set()
            self._schedule(call)
        if self._current is None:
            self._run_agenda()
        elif self._stratum(call) == self._stratum(self._current):
            self._readers[call][self._current] = None
        elif is_new:
            self._has_read_too_early = True
        return self._answers[call]

    def _run_agenda(self) -> None:
        while self._agenda:
            call = self._take_lowest_call()
            self._current = call
            self._has_read_too_early = False
            rows = self._evaluate(call)
            if self._has_read_too_early:
                self._schedule(call)
            elif not rows <= self._answers[call]:
                self._answers[call] |= rows
                for reader in self._readers[call]:
                    self._schedule(reader)
        self._current = None

    def _evaluate(self, call: Call) -> set[Row]:
        """Apply each of the predicate's rules once, to the answers so far."""
        rows: set[Row] = set()
        for axiom, body in self._rules[call.predicate]:
            binding = {}
            unknown = []
            for parameter, value in zip(axiom.parameters, call.pattern, strict=True):
                if value is None:
                    unknown.append(parameter)
                elif value in parameter.domain:
                    binding[parameter.name] = value
                else:
                    break  # This rule is for objects of another type.
            else:
                for found in solutions(body, unknown, binding, self._state):
                    rows.add(tuple([found[parameter.name] for parameter in axiom.parameters]))
        return rows

    def _schedule(self, call: Call) -> None:
        self._agenda.setdefault(self._stratum(call), {})[call] = None

    def _take_lowest_call(self) -> Call:
        stratum = min(self._agenda)
        call, _ = self._agenda[stratum].popitem()
        if not self._agenda[stratum]:
            del self._agenda[stratum]
        return call

    def _stratum(self, call: Call) -> int:
        # All rules of a predicate are in the same stratum.
        return self._rules[call.predicate][0].axiom.stratum
