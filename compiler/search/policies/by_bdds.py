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
from qbfc.search.work import Computation, Finished, Work, metered, race


def by_fixed_points(request: Request, moves: Moves, grounding: SharedGrounding) -> Findings:
    """Answer the request. Layers of all states race against layers of the reachable ones."""
    assert request.settings.question
    ground = yield from grounding.ground_task()
    if ground is None:
        return
    with node_limit():
        yield work_of_system(ground, list(ground.graph.changing))
        arena = _Arena(ground, moves, grounding.max_nodes)
        yield from as_computation(arena.build())

        searches = []
        for forward in (True, False):
            if request.settings.question.is_strong:
                searches.append((0, _StrongSearch(arena, moves).run(request.max_length, forward)))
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
                reason=Reason("whatever is done, some outcomes lead to a dead end (by BDDs)"),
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

    To win within k moves, layer d is needed only of the states that k - d moves can reach. That
    makes it far smaller, but must be done again for a greater k.
    """

    def __init__(self, arena: _Arena, moves: Moves) -> None:
        self._arena = arena
        self._moves = moves
        self._layers: list[States] = []
        self._targets: list[States] = []
        """For each layer, where a move of ours must lead so that the next state is in it."""

    def run(self, bound: int, forward: bool) -> Findings:
        arena = self._arena
        nothing = arena.space.false
        reached = [
            _Reached(
                arena.initial, nothing, (yield from as_computation(arena.goal_among(arena.initial)))
            )
        ]
        is_closed = not forward
        if not forward:
            everything = arena.space.true
            goal = yield from as_computation(arena.goal_among(everything))
            reached = [_Reached(everything, everything, goal)]
        forward_work = backward_work = 0
        while True:
            while not is_closed and len(reached) <= bound and forward_work <= backward_work:
                before = reached[-2].ours if len(reached) > 1 else nothing
                further, work = yield from metered(
                    as_computation(self._round_after(reached[-1], before))
                )
                is_closed = further.ours == reached[-1].ours
                reached.append(further)
                forward_work += work
            horizon = bound if is_closed else len(reached) - 1
            backward_work = 0
            for event in self._fixed_point(reached, horizon, is_closed, forward):
                if isinstance(event, Finding):
                    yield event
                    if event.reason:
                        return
                else:
                    backward_work += (work := work_of(event))
                    yield work
            if (self._layers[-1] & arena.initial).satisfiable():
                break
            if horizon == bound:
                return
            forward_work = 0
        root = yield from StrongBuilder(self._moves, self).build(len(self._layers) - 1)
        assert root
        yield Finding(policy=(yield from policy_of(root, self._moves)))

    def move(self, state: State, budget: int, failed: Sequence[Move]) -> Computation[Move | None]:
        assert not failed, "each move that the layers suggest wins"
        single = self._arena.single(state)
        target = self._targets[_first_layer_with(single, self._layers, budget) - 1]
        move = self._arena.move_into(single, target, safe=target)
        yield self._arena.work()
        return move

    def _round_after(self, reached: "_Reached", before: States) -> Building["_Reached"]:
        """Add a move of ours, and the reply. The states in `before` have had theirs."""
        arena = self._arena
        moved = yield from arena.after_move(reached.ours & ~before)
        replied = moved
        if self._moves.opponent:
            replied = yield from arena.image(arena.replies, moved, is_forward=True)
            replied |= moved & ~(yield from self._with_reply())
        goal = yield from arena.goal_among(moved | replied)
        return _Reached(reached.ours | replied, reached.moved | moved, reached.goal | goal)

    def _with_reply(self) -> Building[States]:
        return self._arena.image(self._arena.replies, self._arena.space.true, is_forward=False)

    def _fixed_point(
        self, reached: Sequence["_Reached"], horizon: int, is_closed: bool, forward: bool
    ) -> Iterator[Effort | Finding]:
        """Add layers until one has the initial state, or there are enough for the horizon."""
        arena = self._arena
        last = reached[-1]
        winning = last.goal & last.ours
        if not forward:
            winning = yield from arena.mutexes.apply(winning)
        self._layers, self._targets = [winning], []
        while not (winning & arena.initial).satisfiable():
            yield Finding(refuted=range(len(self._layers)))
            moves_before = horizon - len(self._layers)
            if moves_before < 0:
                return
            now = reached[min(moves_before, len(reached) - 1)]
            then = reached[min(moves_before + 1, len(reached) - 1)]
            target = winning
            if self._moves.opponent:
                escapes = yield from arena.image(
                    arena.replies, then.ours & ~winning, is_forward=False
                )
                has_reply = yield from self._with_reply()
                target = then.moved & (last.goal | ~escapes & (has_reply | winning))
            risks = yield from arena.risks(then.moved & ~target)
            new = (yield from arena.before_move(target, risks)) & now.ours & ~winning
            if not forward:
                new = yield from arena.mutexes.apply(new)
            if is_closed and now is last and not new.satisfiable():
                yield Finding(reason=Reason(self._reason()), is_final=True)
                return
            winning = winning & now.ours | new
            self._layers.append(winning)
            self._targets.append(target)

    def _reason(self) -> str:
        if self._moves.opponent:
            return "whatever we do, the opponent can keep us from the goal (by BDDs)"
        return "whatever is done, some outcomes keep the goal away for ever (by BDDs)"
