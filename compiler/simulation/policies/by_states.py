"""Checks a policy by walking the states that it reaches.

The walk builds the graph of the states in which it is our turn. An edge is one move of ours with
one outcome, and in a game one reply. A policy is wrong just if

- it gets stuck: no rule matches a state, or the rule's action is not applicable; or
- it loops. If outcomes are fair, a loop is harmful only if no run leads out of it.

Part of the graph is enough to show either. So the walk prefers states whose rule it has seen
least, and finds most flaws early even where it could never see all states.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from heapq import heappop, heappush
from itertools import pairwise, product
from typing import NamedTuple, TypeAlias, cast

from qbfc.ir.components import components
from qbfc.ir.formula import TRUE, Formula, Leaf, Literal, literals, rewrite
from qbfc.ir.lifted import Action, Task
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.plan import GOAL, PlanStep
from qbfc.ir.relation import Row
from qbfc.simulation.matching import pattern_of, solutions
from qbfc.simulation.queries import Query, prepare
from qbfc.simulation.simulator import BoundAction, Simulator
from qbfc.simulation.state import Fact
from qbfc.simulation.validation import why_not_applicable

Changes: TypeAlias = frozenset[Fact]
"""A state, as the facts in which it differs from the initial one."""


class GroundRule(NamedTuple):
    """A rule whose literals have the task's numbers for their objects."""

    condition: tuple[Literal, ...]
    step: PlanStep


class Flaw(Exception):
    """The policy is wrong. `run` has a line for each move on the way, and `rule` counts from 0."""

    def __init__(self, reason: str, run: Sequence[str] = (), rule: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.run = tuple(run)
        self.rule = rule


class Turn(NamedTuple):
    """One way in which a move of ours can go."""

    after_move: Changes
    reply: PlanStep | None
    end: Changes


class Walk:
    """The graph of states, as far as it is explored. States are numbered, the initial one 0."""

    def __init__(
        self, task: Task, rules: Sequence[GroundRule], strong: bool, opponent: Collection[str]
    ) -> None:
        self._task = task
        self._rules = rules
        self._strong = strong
        self._is_game = bool(opponent)
        self._moves = _Moves(task, opponent)
        self._index = _RuleIndex(task, rules)
        self._numbers: dict[Changes, int] = {}
        """Each state that was met, with its number, or `GOAL` if the goal holds there."""
        self._states: list[Changes] = []
        self._rule_of: list[int] = []
        self._edges: dict[int, list[int]] = {GOAL: []}
        self._unfinished: set[int] = set()
        """The states that may have more edges."""
        self._agenda: list[tuple[int, int]] = []
        self._sightings: Counter[int] = Counter()
        self._followed: dict[tuple[int, int], Turn] = {}
        """The edges that `follow` was given. There may be too many turns to find them again."""

    def explore(self) -> Iterator[None]:
        """Yield after each edge, and end if the policy is right. Else raise a `Flaw`."""
        self._visit(frozenset(), source=None)
        edge_count = 0
        while self._agenda:
            _, source = heappop(self._agenda)
            for turn in self._turns(source):
                self._visit(turn.end, source)
                edge_count += 1
                if edge_count.bit_count() == 1:
                    self._reject_loops()
                yield
            self._unfinished.remove(source)
        self._reject_loops()

    def follow(self, run: Sequence[Turn]) -> None:
        """Add the edges of a run from the initial state, and raise a `Flaw` if they show one."""
        source = 0
        for turn in run:
            self._followed[source, self._numbers.get(turn.end, len(self._states))] = turn
            self._visit(turn.end, source)
            source = self._numbers[turn.end]
        self._reject_loops()

    def successors(self) -> dict[int, set[int]]:
        """For each rule that applies, what may follow it. The initial state's rule comes first."""
        graph: dict[int, set[int]] = {}
        for source, rule in enumerate(self._rule_of):
            graph.setdefault(rule, set()).update(
                GOAL if target == GOAL else self._rule_of[target] for target in self._edges[source]
            )
        return graph

    def most_moves(self) -> int:
        """The length of the longest run, once the policy is known to be strong."""
        moves = {GOAL: 0}
        for (state,) in components(self._edges):
            if state != GOAL:
                moves[state] = 1 + max(moves[target] for target in self._edges[state])
        return max(moves.values())

    def _turns(self, source: int) -> Iterator[Turn]:
        return self._moves.turns(self._states[source], self._rules[self._rule_of[source]].step)

    def _visit(self, state: Changes, source: int | None) -> None:
        """Add the edge to a state. If the state is new, see that the policy has a move there."""
        is_new = state not in self._numbers
        if is_new:
            self._numbers[state] = GOAL if self._moves.is_goal(state) else len(self._states)
        number = self._numbers[state]
        if source is not None:
            self._edges[source].append(number)
        if not is_new or number == GOAL:
            return
        self._states.append(state)
        self._edges[number] = []

        rule = self._index.first_match(state)
        if rule is None:
            run = self._run_to(number)
            where = "the state after this run" if run else "the initial state"
            raise Flaw(f"the policy gets stuck: no rule matches {where}", run)
        step = self._rules[rule].step
        why = self._moves.why_not_applicable(state, step)
        if why:
            reason = f"the policy gets stuck: rule {rule + 1} asks for {step}, but {why}"
            raise Flaw(reason, self._run_to(number), rule)
        self._rule_of.append(rule)
        self._unfinished.add(number)
        self._sightings[rule] += 1
        heappush(self._agenda, (self._sightings[rule], number))

    def _reject_loops(self) -> None:
        for component in components(self._edges):
            members = set(component)
            targets = {target for state in component for target in self._edges[state]}
            if self._strong and not targets.isdisjoint(members):
                verdict = "a loop that may go on for ever"
            elif targets == members and self._unfinished.isdisjoint(members):
                verdict = "a loop that never reaches the goal"
            else:
                continue
            entry = min(component)
            way_in, loop = self._run_to(entry), self._lines(self._path(entry, entry))
            first, last = len(way_in) + 1, len(way_in) + len(loop)
            moves = f"move {first} repeats" if first == last else f"moves {first} to {last} repeat"
            raise Flaw(f"the policy has {verdict}: {moves}", way_in + loop, self._rule_of[entry])

    def _run_to(self, state: int) -> list[str]:
        return self._lines(self._path(0, state)) if state else []

    def _path(self, start: int, end: int) -> list[int]:
        """The states on a shortest path that has at least one edge."""
        previous: dict[int, int] = {}
        queue = deque([start])
        while end not in previous:
            source = queue.popleft()
            for target in self._edges[source]:
                if target not in previous:
                    previous[target] = source
                    queue.append(target)
        path = [end, previous[end]]
        while path[-1] != start:
            path.append(previous[path[-1]])
        return path[::-1]

    def _lines(self, path: Sequence[int]) -> list[str]:
        """Say for each edge which rule applies, and what its move and the reply change."""
        lines = []
        for source, target in pairwise(path):
            turn = self._followed.get((source, target)) or next(
                turn for turn in self._turns(source) if turn.end == self._states[target]
            )
            rule = self._rule_of[source]
            change = self._change_text(self._states[source], turn.after_move)
            line = f"rule {rule + 1}, {self._rules[rule].step}, {change}"
            if turn.reply is not None:
                line += f"; the reply {turn.reply} {self._change_text(turn.after_move, turn.end)}"
            elif self._is_game:
                line += "; the opponent has no move"
            lines.append(line)
        return lines

    def _change_text(self, before: Changes, after: Changes) -> str:
        texts = []
        for predicate, row in sorted(before ^ after):
            is_true = (row in self._task.initial[predicate]) != ((predicate, row) in after)
            texts.append(formula_text(Literal(predicate, row, is_true), self._task.objects))
        return f"gives {' '.join(texts)}" if texts else "changes nothing"


class _RuleIndex:
    """Finds the first rule that matches a state. A set of rules is a number, with a bit a rule."""

    def __init__(self, task: Task, rules: Sequence[GroundRule]) -> None:
        self._all = (1 << len(rules)) - 1
        self._need_changed: dict[Fact, int] = defaultdict(int)
        self._need_unchanged: dict[Fact, int] = defaultdict(int)
        for number, rule in enumerate(rules):
            for predicate, terms, positive in rule.condition:
                row = cast("Row", terms)
                holds_initially = (row in task.initial[predicate]) == positive
                needs = self._need_unchanged if holds_initially else self._need_changed
                needs[predicate, row] |= 1 << number

    def first_match(self, state: Changes) -> int | None:
        broken = 0
        for fact in self._need_changed.keys() - state:
            broken |= self._need_changed[fact]
        for fact in self._need_unchanged.keys() & state:
            broken |= self._need_unchanged[fact]
        matching = self._all & ~broken
        lowest_bit = matching & -matching
        return lowest_bit.bit_length() - 1 if matching else None


class _Moves:
    """Asks the simulator about any state, and tries every outcome and every reply."""

    def __init__(self, task: Task, opponent: Collection[str]) -> None:
        self._task = task
        self._simulator = Simulator(task)
        self._current: Changes = frozenset()
        self._instances: dict[PlanStep, BoundAction] = {}
        self._opponent = [
            (action, prepare(action.precondition, action.parameters))
            for action in task.actions
            if action.name in opponent
        ]
        self._outcome_reads = {action.signature: self._reads(action) for action in task.actions}

    def is_goal(self, state: Changes) -> bool:
        self._go_to(state)
        return self._simulator.is_at_goal()

    def why_not_applicable(self, state: Changes, step: PlanStep) -> str:
        """Name the preconditions that fail. The text is empty if there are none."""
        self._go_to(state)
        instance = self._instance(step)
        if self._simulator.is_applicable(instance):
            return ""
        return why_not_applicable(self._task, instance, self._simulator.state)

    def turns(self, state: Changes, step: PlanStep) -> Iterator[Turn]:
        for after_move in self._results(state, step):
            replies = self._replies(after_move)
            if not replies:
                yield Turn(after_move, None, after_move)
            for reply in replies:
                for end in self._results(after_move, reply):
                    yield Turn(after_move, reply, end)

    def _replies(self, state: Changes) -> list[PlanStep]:
        if not self._opponent or self.is_goal(state):
            return []
        replies = []
        for action, precondition in self._opponent:
            for binding in solutions(precondition, action.parameters, {}, self._simulator.state):
                row = (binding[parameter.name] for parameter in action.parameters)
                replies.append(PlanStep(action.name, tuple(self._task.objects[n] for n in row)))
        return sorted(replies)

    def _results(self, state: Changes, step: PlanStep) -> Iterator[Changes]:
        """The state after the step, for each value of the outcome atoms that have a say."""
        instance = self._instance(step)
        facts = self._simulator.state
        self._go_to(state)
        atoms = self._outcome_atoms(instance)
        for values in product((False, True), repeat=len(atoms)):
            self._go_to(state)
            outcome = [atom for atom, is_true in zip(atoms, values, strict=True) if is_true]
            facts.flip(outcome)
            self._current = state.symmetric_difference(self._simulator.apply(instance))
            facts.flip(outcome)
            yield self._current

    def _outcome_atoms(self, instance: BoundAction) -> list[Fact]:
        action = instance.schema.action
        atoms: set[Fact] = set()
        for number, rest, reads in self._outcome_reads[action.signature]:
            variables = action.effects[number].variables
            for binding in solutions(rest, variables, instance.binding, self._simulator.state):
                for read in reads:
                    atoms.add((read.predicate, cast("Row", pattern_of(read.terms, binding))))
        return sorted(atoms)

    def _reads(self, action: Action) -> list[tuple[int, Query, list[Literal]]]:
        """Each effect that reads outcomes: its number, the rest of its condition, and the reads."""
        outcomes = self._task.uncertainty.outcomes

        def without_outcome(leaf: Leaf) -> Formula:
            return TRUE if isinstance(leaf, Literal) and leaf.predicate in outcomes else leaf

        found = []
        for number, effect in enumerate(action.effects):
            reads = [read for read in literals(effect.condition) if read.predicate in outcomes]
            if reads:
                rest = rewrite(effect.condition, without_outcome)
                found.append((number, prepare(rest, action.parameters + effect.variables), reads))
        return found

    def _instance(self, step: PlanStep) -> BoundAction:
        if step not in self._instances:
            self._instances[step] = self._simulator.instance(step)
        return self._instances[step]

    def _go_to(self, state: Changes) -> None:
        self._simulator.state.flip(self._current ^ state)
        self._current = state
