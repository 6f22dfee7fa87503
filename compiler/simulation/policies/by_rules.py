"""Proves a policy right rule by rule, with a SAT solver and without listing a state.

A rule *applies* in the states that match it and no earlier rule, and that are not goal states.
Suppose that some rule applies in the initial state, and that wherever a rule applies,

1. its action is applicable;
2. each outcome, and in a game each reply, leads to the goal or to a state where a rule applies;
3. some outcome leads to the goal or to an earlier rule.

Then no run gets stuck, and from every state some run reaches the goal. For a strong policy, 3 is
replaced: no rule may follow itself, even by way of others. So every run ends, and in the goal.

The solver has a variable for each atom before our move, and one for each atom after it:

    before ──our move──▶ after ──the reply──▶ end
    a rule applies                            which rule applies?

All of this is built once, except for our move, which is a set of assumptions. `before` ranges over
unreachable states too, so a policy may be right although this check fails. To tell, the same
parts then simulate all runs from the initial state at once, and hand the walk one that gets stuck.
"""

from bisect import bisect_left
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, cast

from qbfc.ir.components import components
from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import And, Literal, literals
from qbfc.ir.plan import GOAL, PlanStep
from qbfc.ir.relation import Row
from qbfc.simulation.conformant.actions import GroundAction, PlanGrounder
from qbfc.simulation.conformant.beliefs import Belief, Value
from qbfc.simulation.conformant.checking import AllScenarios
from qbfc.simulation.policies.by_states import Changes, GroundRule, Turn, Walk

_MAX_REPLIES = 20_000
"""An opponent with more ground actions is left to the walk, which finds the applicable ones."""
_RULES_PER_EDGE = 100
"""In a call of the solver, this many rules take about as long as one edge of the walk."""
_LITERALS_PER_EDGE = 50
"""So does reading this many literals in a symbolic state."""


class _SymbolicTurn(NamedTuple):
    """A move and a reply, in all runs at once."""

    applies: Mapping[int, Value]
    """For each of some rules, whether it is the first to match."""
    is_stuck: Value
    after_move: Belief
    replies: Sequence[Value]
    end: Belief
    is_going: Value
    """Whether the goal has not held yet."""


class NotProved(Exception):
    """The policy is not its own certificate. It may still be right."""


class _Matching:
    """Which of some rules is the first to match, in a symbolic state."""

    def __init__(self, logic: AllScenarios, state: Belief, conditions: Iterable[And]) -> None:
        self.is_first: list[Value] = []
        self._none_up_to: list[Value] = []
        self.none = logic.true
        for condition in conditions:
            matches = state.value(condition)
            self.is_first.append(logic.conjunction((self.none, matches)))
            self.none = logic.conjunction((self.none, -matches))
            self._none_up_to.append(self.none)
        self._logic = logic

    def some_before(self, rule: int) -> Value:
        return -self._none_up_to[rule - 1] if rule else self._logic.false

    def first_in_model(self) -> int:
        """The first rule that matches in the solver's model. Without one, the number of rules."""
        return bisect_left(self._none_up_to, True, key=lambda none: not self._logic.holds(none))


class RuleCheck:
    """The check of one policy. It raises `NotProved`, or `LimitError` if a step is too wide."""

    def __init__(
        self,
        grounder: PlanGrounder,
        logic: AllScenarios,
        rules: Sequence[GroundRule],
        opponent: Collection[str],
    ) -> None:
        self._grounder = grounder
        self._logic = logic
        self._conditions = [And(rule.condition) for rule in rules]
        self._actions = [grounder.action(rule.step) for rule in rules]
        self._replies = _replies(grounder, opponent)
        # An atom that none of these actions writes keeps its initial value.
        self._atoms = sorted(
            {
                literal.atom
                for action in (*self._actions, *self._replies.values())
                for _, written in action.effects
                for literal in written
            }
        )
        self._before = self._any_state(time=0)
        self._after = self._any_state(time=1)
        end, _ = self._replied(self._after)
        self._is_won = logic.disjunction((self._is_goal(self._after), self._is_goal(end)))
        self._was_won = self._is_goal(self._before)
        self._rule_before = _Matching(logic, self._before, self._conditions)
        self._rule_at_end = _Matching(logic, end, self._conditions)
        self._work_of_call = 1 + len(rules) // _RULES_PER_EDGE
        self._equalities: dict[tuple[Value, Value], Value] = {}
        self._successors: dict[int, set[int]] = {}

    def prove(self, strong: bool) -> Iterator[int]:
        """Check each rule that can come to apply. Yield the work, in edges of the walk."""
        initial = Belief.initial(self._grounder, self._logic)
        if self._is_goal(initial) == self._logic.true:
            return
        first = _Matching(self._logic, initial, self._conditions)
        if first.none == self._logic.true:
            raise NotProved
        pending = [first.is_first.index(self._logic.true)]
        while pending:
            rule = pending.pop()
            if rule != GOAL and rule not in self._successors:
                applies = [self._rule_before.is_first[rule], -self._was_won]
                action = self._actions[rule]
                if self._logic.is_satisfiable(*applies, -self._before.value(action.precondition)):
                    raise NotProved
                move = self._move(action)
                self._successors[rule] = yield from self._targets([*applies, *move])
                if not strong:
                    yield from self._prove_progress(rule, applies, move)
                pending += sorted(self._successors[rule])
        if strong:
            graph = self._graph()
            for rule, *others in components(graph):
                if others or rule in graph[rule]:
                    raise NotProved

    def successors(self) -> dict[int, set[int]]:
        """For each rule that applies, what may follow it. The initial state's rule comes first."""
        return self._successors

    def most_moves(self) -> int:
        """The length of the longest run, once the policy is known to be strong.

        The longest path through the rules may be one that no run takes. But mostly one does, and
        looking along such paths alone is far quicker.
        """
        heights = {GOAL: 0}
        for (rule,) in components(self._graph()):
            if rule != GOAL:
                heights[rule] = 1 + max(map(heights.__getitem__, self._successors[rule]), default=0)
        longest_path = max(heights.values())
        if self._longest_run(heights, longest_path) == longest_path:
            return longest_path
        return self._longest_run(heights, wanted=0)

    def _longest_run(self, heights: Mapping[int, int], wanted: int) -> int:
        """Simulate all runs at once, until the solver finds none that is still going.

        A run is dropped at a rule from which no path is long enough for the `wanted` moves.
        """
        logic = self._logic
        state, is_going = self._start()
        candidates = list(islice(self._successors, 1))
        moves = 0
        while candidates and logic.is_satisfiable(is_going):
            turn = self._turn(state, is_going, candidates)
            kept = [rule for rule in candidates if moves + heights[rule] >= wanted]
            is_kept = logic.disjunction(turn.applies[rule] for rule in kept)
            state, is_going = turn.end, logic.conjunction((turn.is_going, is_kept))
            candidates = sorted(set().union(*(self._successors[rule] for rule in kept)) - {GOAL})
            moves += 1
        return moves

    def _graph(self) -> dict[int, list[int]]:
        return {GOAL: []} | {rule: sorted(targets) for rule, targets in self._successors.items()}

    def find_flaw(self, walk: Walk) -> Iterator[int]:
        """Look for a run that gets stuck, for the walk to follow. Yield the work, as `prove` does.

        After a move for each rule, settle for any run that is still going, since it may loop.
        """
        state, is_going = self._start()
        every_rule = range(len(self._conditions))
        literal_count = sum(len(condition.parts) for condition in self._conditions)
        turns: list[_SymbolicTurn] = []
        for _ in range(len(every_rule) + 1):
            turn = self._turn(state, is_going, every_rule)
            if self._logic.is_satisfiable(is_going, turn.is_stuck):
                break
            turns.append(turn)
            state, is_going = turn.end, turn.is_going
            yield 1 + literal_count // _LITERALS_PER_EDGE
        else:
            if not self._logic.is_satisfiable(is_going):
                return
        walk.follow([self._turn_in_model(turn) for turn in turns])

    def _start(self) -> tuple[Belief, Value]:
        """The initial state, and whether it is short of the goal."""
        # The outcomes of the times 0 and 1 are those of the check rule by rule.
        state = Belief(self._grounder, self._logic, {}, time=2)
        return state, -self._is_goal(state)

    def _turn(self, state: Belief, is_going: Value, candidates: Sequence[int]) -> _SymbolicTurn:
        """One more move of all runs. Where a rule applies, it is among the candidates."""
        logic = self._logic
        matching = _Matching(logic, state, (self._conditions[rule] for rule in candidates))
        actions = (self._actions[rule] for rule in candidates)
        choices = list(zip(matching.is_first, actions, strict=True))
        can_move = logic.disjunction(
            logic.conjunction((applies, state.value(action.precondition)))
            for applies, action in choices
        )
        after = state.after_one_of(choices)
        end, replies = self._replied(after)
        is_going = logic.conjunction((is_going, -self._is_goal(after), -self._is_goal(end)))
        is_first = dict(zip(candidates, matching.is_first, strict=True))
        return _SymbolicTurn(is_first, -can_move, after, replies, end, is_going)

    def _turn_in_model(self, turn: _SymbolicTurn) -> Turn:
        holds = self._logic.holds
        initial = self._grounder.task.initial

        def changes(state: Belief) -> Changes:
            return frozenset(
                (predicate, cast("Row", terms))
                for (predicate, terms, _), value in state.values.items()
                if holds(value) != (terms in initial[predicate].tuples)
            )

        taken = (
            step for step, value in zip(self._replies, turn.replies, strict=True) if holds(value)
        )
        return Turn(changes(turn.after_move), next(taken, None), changes(turn.end))

    def _targets(self, assumed: Sequence[Value]) -> Generator[int, None, set[int]]:
        """All that a move can lead to. What the solver finds is excluded from the next call."""
        targets: set[int] = set()
        excluded: list[Value] = []
        while self._logic.is_satisfiable(*assumed, *excluded):
            target, is_target = self._target_in_model()
            targets.add(target)
            excluded.append(-is_target)
            yield self._work_of_call
        return targets

    def _target_in_model(self) -> tuple[int, Value]:
        """Where the move leads in the solver's model, and the literal that says so."""
        if self._logic.holds(self._is_won):
            return GOAL, self._is_won
        rule = self._rule_at_end.first_in_model()
        if rule == len(self._conditions):
            raise NotProved
        return rule, self._logic.conjunction((self._rule_at_end.is_first[rule], -self._is_won))

    def _prove_progress(
        self, rule: int, applies: Sequence[Value], move: Sequence[Value]
    ) -> Iterator[int]:
        """Show that in every state some outcome leads to the goal or to an earlier rule.

        The outcome may depend on the state. So this takes a state, finds an outcome for it, and
        sets aside all states in which that outcome has the same target, until none is left.
        """
        logic = self._logic
        action = self._actions[rule]
        outcome_atoms = dict.fromkeys(
            read.atom
            for condition, _ in action.effects
            for read in literals(condition)
            if read.predicate in self._grounder.task.uncertainty.outcomes
        )
        progress = logic.disjunction((self._is_won, self._rule_at_end.some_before(rule)))
        set_aside: list[Value] = []
        while logic.is_satisfiable(*applies, *set_aside):
            state = [bit if logic.holds(bit) else -bit for bit in self._before.values.values()]
            if not logic.is_satisfiable(*state, *move, progress):
                raise NotProved
            outcome = {
                atom: logic.true if logic.holds(logic.outcome(atom, 0)) else logic.false
                for atom in outcome_atoms
            }
            target, _ = self._target_in_model()
            condition = self._grounder.goal if target == GOAL else self._conditions[target]
            before = Belief(self._grounder, logic, {**self._before.values, **outcome}, time=0)
            set_aside.append(-before.after(action).value(condition))
            yield self._work_of_call

    def _move(self, action: GroundAction) -> list[Value]:
        """The assumptions that make `after` the result of this action in `before`."""
        result = self._before.after(action).values
        return [self._equal(self._after.values[atom], result[atom]) for atom in self._atoms]

    def _equal(self, one: Value, other: Value) -> Value:
        if (one, other) not in self._equalities:
            cases = (self._logic.conjunction(pair) for pair in ((one, other), (-one, -other)))
            self._equalities[one, other] = self._logic.disjunction(cases)
        return self._equalities[one, other]

    def _replied(self, state: Belief) -> tuple[Belief, list[Value]]:
        """The state after any applicable reply or else a pass, and whether each reply is taken."""
        if not self._replies:
            return state, []
        replies = self._replies.values()
        logic = self._logic
        applicable = [state.value(reply.precondition) for reply in replies]
        taken = [logic.conjunction((logic.new_variable(), value)) for value in applicable]
        logic.require_exactly_one([*taken, -logic.disjunction(applicable)])
        return state.after_one_of(zip(taken, replies, strict=True)), taken

    def _any_state(self, time: int) -> Belief:
        values: dict[Literal, Value] = {atom: self._logic.new_variable() for atom in self._atoms}
        return Belief(self._grounder, self._logic, values, time)

    def _is_goal(self, state: Belief) -> Value:
        return state.value(self._grounder.goal)


def _replies(grounder: PlanGrounder, opponent: Collection[str]) -> dict[PlanStep, GroundAction]:
    schemas = [action for action in grounder.task.actions if action.name in opponent]
    steps = (step for schema in schemas for step in grounder.possible_steps(schema))
    listed = list(islice(steps, _MAX_REPLIES + 1))
    if len(listed) > _MAX_REPLIES:
        raise LimitError(f"the opponent has more than {_MAX_REPLIES:,} ground actions")
    return {step: grounder.action(step) for step in sorted(listed)}
