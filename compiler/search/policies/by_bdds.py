"""Policies from fixed points over BDDs, which are also the proof that there is none.

Both fixed points grow the set of winning states from the goal, a *layer* at a time (Cimatti,
Pistore, Roveri and Traverso 2003).

- Strong: a state joins if some move has all its outcomes in the set. So layer d has the states that
  win within d moves. In a game, each reply to the move must lead into the set.
- Fair: a state joins if some move has one outcome in the set, and all among the *safe* states. At
  first every state is safe. Those that never join are not, and the set is grown again without them.

The layers only serve as an oracle. The builders ask about the states that the policy comes to.

"Some move has all its outcomes in a set" needs to know which outcomes belong together. So a move
with several has a code in further BDD variables, which its relation includes.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from oxidd.util import BooleanOperator

from qbfc.backends.bdd.states import Building, Effort, States
from qbfc.backends.bdd.system import MutexFilter, state_space
from qbfc.backends.bdd.transitions import Transition, clustered, transitions_of
from qbfc.ir.plan import Plan, PlanStep
from qbfc.search import tuning
from qbfc.search.findings import Finding, Findings, Reason
from qbfc.search.policies.conditions import State
from qbfc.search.policies.controllers import Edge, FairBuilder, StrongBuilder, policy_of
from qbfc.search.policies.moves import Move, Moves
from qbfc.search.request import Request
from qbfc.search.strategies.by_bdds import node_limit
from qbfc.search.symbolic.ground_task import GroundTask
from qbfc.search.symbolic.shared_grounding import SharedGrounding
from qbfc.search.symbolic.systems import ORDERING, as_computation, work_of, work_of_system
from qbfc.search.work import Computation, Finished, Work, metered, race, weighted

_NO_POLICY = "whatever is done, some outcomes lead to a dead end"
_NO_STRONG_POLICY = "whatever is done, some outcomes keep the goal away for ever"
_NO_WIN = "whatever we do, the opponent can keep us from the goal"


def by_fixed_points(request: Request, moves: Moves, grounding: SharedGrounding) -> Findings:
    """Answer the request. Layers of all states race against layers of the reachable ones."""
    assert request.settings.question
    ground = yield from weighted(tuning.GROUNDING_WEIGHT, grounding.ground_task())
    if ground is None:
        return
    with node_limit():
        yield work_of_system(ground, list(ground.graph.changing))
        arena = _Arena(ground, moves, grounding.max_nodes)
        yield from as_computation(arena.build())

        searches = []
        # A game's goal is mostly too large a set, unless it is confined to the reachable states.
        for forward in (True,) if moves.opponent else (True, False):
            if request.settings.question.is_strong:
                searches.append((0, _StrongSearch(arena, moves, forward).run(request.max_length)))
            else:
                searches.append((0, _FairSearch(arena, moves).run(forward)))
        for _, event in race(searches):
            if isinstance(event, Finished):
                return
            yield event


class _Arena:
    """Our moves and the opponent's, as relations between states."""

    def __init__(self, ground: GroundTask, moves: Moves, max_nodes: int) -> None:
        self._graph = graph = ground.graph
        self._moves = moves
        outcomes: dict[PlanStep, list[int]] = defaultdict(list)
        for number, step in enumerate(ground.plan(range(len(graph.actions)))):
            outcomes[moves.determinization.original_step(step)].append(number)
        read = list(graph.subgoals)
        if moves.opponent:
            # In a game any move may matter, if only because it can be made.
            read += [each for action in graph.actions for each in action.preconditions]
        atoms = graph.relevant(read)
        writers = {number for atom in atoms for number in graph.writers[atom]}
        self._outcomes = [
            (step, numbers)
            for step, numbers in outcomes.items()
            if moves.opponent or not writers.isdisjoint(numbers)
        ]
        coded = sum(len(numbers) > 1 for _, numbers in self._outcomes)
        mutexes = (ground.groups, ground.cliques)
        self.space = state_space(
            graph, atoms, mutexes, ORDERING, max_nodes, spare_bits=coded.bit_length()
        )
        self.initial = self.space.state_of(graph.initial)
        self.mutexes = MutexFilter(self.space, [*ground.groups, *ground.cliques])
        self._code_bits = self.space.all(map(self.space.manager.var, self.space.spare_bits))
        self.sure: list[Transition] = []
        """Our moves with one outcome."""
        self.chancy: list[Transition] = []
        """Those with several. Their images have the move's code."""
        self.replies: list[Transition] = []
        self._initial_atoms = [atom for atom in graph.initial if atom in self.space.places]

    def build(self) -> Building[None]:
        space = self.space
        for index, (step, numbers) in enumerate(self._outcomes):
            relation = Transition(space, space.false, frozenset())
            for number in numbers:
                action = self._graph.actions[number]
                for outcome in transitions_of(space, action, number, by_cost=False).values():
                    relation = relation.union(outcome)
                yield space.effort(operations=len(action.effects) + 3)
            whole = Transition(space, relation.relation, relation.changed, action=index)
            if step.action in self._moves.opponent:
                self.replies.append(whole)
            elif len(numbers) == 1:
                self.sure.append(whole)
            else:
                whole.relation &= self._code(len(self.chancy))
                self.chancy.append(whole)
        self.sure = yield from clustered(space, self.sure)
        self.chancy = yield from clustered(space, self.chancy)
        self.replies = yield from clustered(space, self.replies)

    def goal_among(self, states: States) -> Building[States]:
        return (yield from self.space.satisfying(states, self._graph.subgoals))

    def image(
        self, transitions: Iterable[Transition], states: States, is_forward: bool
    ) -> Building[States]:
        """The states that some outcome of these leads to from the set, or into the set from."""
        union = self.space.false
        for transition in transitions:
            union |= transition.image(states, is_forward).exists(self._code_bits)
            yield self.space.effort(operations=4)
        return union

    def after_move(self, states: States) -> Building[States]:
        return self.image((*self.sure, *self.chancy), states, is_forward=True)

    def before_reply(self, states: States) -> Building[States]:
        return self.image(self.replies, states, is_forward=False)

    def risks(self, unsafe: States) -> Building[list[States]]:
        """For each of `chancy`, the states and codes with an outcome among the unsafe states."""
        risks = []
        for transition in self.chancy:
            risks.append(transition.image(unsafe, is_forward=False))
            yield self.space.effort(operations=2)
        return risks

    def before_move(self, states: States, risks: Sequence[States]) -> Building[States]:
        """The states with a move that may lead into the set, and is not among the risks."""
        union = yield from self.image(self.sure, states, is_forward=False)
        for transition, risky in zip(self.chancy, risks, strict=True):
            hopeful = transition.image(states, is_forward=False)
            union |= hopeful.apply_exists(BooleanOperator.AND, ~risky, self._code_bits)
            yield self.space.effort(operations=4)
        return union

    def single(self, state: State) -> States:
        """The set with just this state, as far as its atoms have a place."""
        changes = {each.atom for each in self._moves.conditions.literals(state, state)}
        return self.space.state_of(changes.symmetric_difference(self._initial_atoms))

    def move_into(self, state: States, hoped: States, safe: States) -> Move:
        """A move from a single state with an outcome in `hoped`, and all of them `safe`."""
        pending = [*reversed(self.chancy), *reversed(self.sure)]
        while True:
            transition = pending.pop()
            successors = transition.image(state, is_forward=True)
            if (successors & hoped).satisfiable():
                pending += reversed(transition.parts)
                if transition.action is not None and not (successors & ~safe).satisfiable():
                    return self._moves.move(self._outcomes[transition.action][0])

    def work(self) -> Work:
        """The work of one answer of an oracle."""
        return work_of(
            self.space.effort(
                operations=tuning.BDD_OPERATIONS_PER_MOVE + len(self.space.variables) // 4
            )
        )

    def _code(self, number: int) -> States:
        manager = self.space.manager
        bits = enumerate(reversed(self.space.spare_bits))
        return self.space.all(
            manager.var(b) if number >> n & 1 else manager.not_var(b) for n, b in bits
        )


def _first_layer_with(state: States, layers: Sequence[States], last: int) -> int:
    """Up to the last, each layer that has the state is followed by others that do."""
    return bisect_left(layers, True, hi=last, key=lambda layer: (layer & state).satisfiable())


class _FairSearch:
    """The fixed point for fair outcomes, and then the oracle."""

    def __init__(self, arena: _Arena, moves: Moves) -> None:
        self._arena = arena
        self._moves = moves
        self._builder = FairBuilder(moves, self)
        self._layers: list[States] = []

    def run(self, forward: bool) -> Findings:
        if not (yield from as_computation(self._fixed_point(forward))):
            yield Finding(
                reason=Reason(_NO_POLICY),
                is_final=True,
            )
            return
        yield from self._builder.build()
        assert self._builder.root
        yield Finding(policy=(yield from policy_of(self._builder.root, self._moves)))

    def plan(self, state: State, edge: Edge | None) -> Computation[Plan | None]:
        arena, layers = self._arena, self._layers
        plan = []
        single = arena.single(state)
        while True:
            nearer = layers[_first_layer_with(single, layers, len(layers) - 1) - 1]
            for outcome in arena.move_into(single, nearer, safe=layers[-1]).outcomes:
                after = self._moves.after(outcome, state)
                single = arena.single(after)
                if (single & nearer).satisfiable():
                    break
            plan.append(outcome.step)
            state = after
            yield arena.work()
            if self._builder.match(state):
                return tuple(plan)

    def _fixed_point(self, forward: bool) -> Building[bool]:
        """Returns whether the initial state wins."""
        arena = self._arena
        possible = arena.space.true
        if forward:
            possible = new = arena.initial
            while new.satisfiable():
                new = (yield from arena.after_move(new)) & ~possible
                possible |= new
        safe = possible
        goal = yield from arena.goal_among(possible)
        if not forward:
            goal = yield from arena.mutexes.apply(goal)
        while True:
            risks = yield from arena.risks(possible & ~safe)
            self._layers = [goal]
            winning = new = goal
            while new.satisfiable():
                new = (yield from arena.before_move(new, risks)) & safe & ~winning
                if not forward:
                    new = yield from arena.mutexes.apply(new)
                winning |= new
                self._layers.append(winning)
            if not (winning & arena.initial).satisfiable():
                return False
            if winning == safe:
                return True
            safe = winning


class _Reached(NamedTuple):
    """The states that some number of moves or fewer can reach."""

    ours: States
    """Those in which it is our turn."""
    moved: States
    """Those right after a move of ours."""
    goal: States
    """Those of either kind in which the goal holds."""


class _StrongSearch:
    """The fixed point for a strong policy or a game, and then the oracle.

    To win within k moves, layer d is needed only of the states that k - d moves can reach:

        moves so far     0          1        ...      k
        reached      {initial} ⊆ {    } ⊆   ...  ⊆ {     }     computed forwards
        layer            k        k - 1      ...      0        computed backwards, within those

    That makes the layers far smaller, but they must be computed again for a greater k. So k grows
    until going forwards has taken as much work as the last layers did.
    """

    def __init__(self, arena: _Arena, moves: Moves, forward: bool) -> None:
        self._arena = arena
        self._moves = moves
        self._forward = forward
        self._reached: list[_Reached] = []
        self._is_closed = not forward
        """Whether the last of `_reached` holds for any greater number of moves too."""
        self._layers: list[States] = []
        self._targets: list[States] = []
        """For each layer, where a move of ours must lead so that the next state is in it."""

    def run(self, bound: int) -> Findings:
        arena = self._arena
        start = arena.initial if self._forward else arena.space.true
        goal = yield from as_computation(arena.goal_among(start))
        self._reached = [_Reached(start, arena.space.false if self._forward else start, goal)]
        backward_work = 0
        while True:
            yield from self._go_forwards(bound, backward_work)
            horizon = bound if self._is_closed else len(self._reached) - 1
            backward_work = 0
            for event in self._go_backwards(horizon):
                if isinstance(event, Effort):
                    backward_work += work_of(event)
                    yield work_of(event)
                else:
                    yield event
            if (self._layers[-1] & arena.initial).satisfiable():
                root = yield from StrongBuilder(self._moves, self).build(len(self._layers) - 1)
                assert root
                yield Finding(policy=(yield from policy_of(root, self._moves)))
                return
            if horizon == bound:
                return

    def move(self, state: State, budget: int, failed: Sequence[Move]) -> Computation[Move | None]:
        assert not failed, "each move that the layers suggest wins"
        single = self._arena.single(state)
        target = self._targets[_first_layer_with(single, self._layers, budget) - 1]
        move = self._arena.move_into(single, target, safe=target)
        yield self._arena.work()
        return move

    def _go_forwards(self, bound: int, budget: int) -> Computation[None]:
        reached = self._reached
        while not self._is_closed and len(reached) <= bound and budget >= 0:
            further, work = yield from metered(as_computation(self._one_move_further()))
            self._is_closed = further.ours == reached[-1].ours
            reached.append(further)
            budget -= work

    def _one_move_further(self) -> Building[_Reached]:
        arena, last = self._arena, self._reached[-1]
        new = last.ours & ~self._reached[-2].ours if len(self._reached) > 1 else last.ours
        moved = replied = yield from arena.after_move(new)
        if self._moves.opponent:
            replied = yield from arena.image(arena.replies, moved, is_forward=True)
            replied |= moved & ~(yield from arena.before_reply(arena.space.true))
        goal = yield from arena.goal_among(moved | replied)
        return _Reached(last.ours | replied, last.moved | moved, last.goal | goal)

    def _go_backwards(self, horizon: int) -> Iterator[Effort | Finding]:
        """Add layers until one has the initial state, or there are enough for the horizon."""
        arena, last = self._arena, self._reached[-1]
        winning = last.goal & last.ours
        if not self._forward:
            winning = yield from arena.mutexes.apply(winning)
        self._layers, self._targets = [winning], []
        while not (winning & arena.initial).satisfiable():
            yield Finding(refuted=range(len(self._layers)))
            moves_so_far = horizon - len(self._layers)
            if moves_so_far < 0:
                return
            now, then = self._after(moves_so_far), self._after(moves_so_far + 1)
            target = yield from self._target(winning, then)
            new = (yield from self._sure_to_enter(target, then)) & now.ours & ~winning
            if not self._forward:
                new = yield from arena.mutexes.apply(new)
            if self._is_closed and now is last and not new.satisfiable():
                reason = _NO_WIN if self._moves.opponent else _NO_STRONG_POLICY
                yield Finding(reason=Reason(reason), is_final=True)
                return
            winning = winning & now.ours | new
            self._layers.append(winning)
            self._targets.append(target)

    def _after(self, moves: int) -> _Reached:
        return self._reached[min(moves, len(self._reached) - 1)]

    def _target(self, winning: States, reached: _Reached) -> Building[States]:
        """The states after our move that are goals, or in which each reply leads to a win."""
        arena = self._arena
        if not self._moves.opponent:
            return winning
        can_escape = yield from arena.before_reply(reached.ours & ~winning)
        must_reply = yield from arena.before_reply(arena.space.true)
        return reached.moved & (reached.goal | ~can_escape & (must_reply | winning))

    def _sure_to_enter(self, target: States, reached: _Reached) -> Building[States]:
        """The states with a move whose outcomes are all in the target, if that is news."""
        arena = self._arena
        fresh = target & ~self._targets[-1] if self._targets else target
        if not fresh.satisfiable():
            return fresh
        risks = yield from arena.risks(reached.moved & ~target)
        return (yield from arena.before_move(fresh, risks))
