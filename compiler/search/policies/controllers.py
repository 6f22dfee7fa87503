"""Builds a policy by following an oracle through every outcome.

The builders make a *controller*: a graph whose nodes are moves, with an edge for each outcome. A
node is made for one state, but needs only some atoms of it: those that make its move applicable,
and that give each next node what that one needs. Any state that agrees on those atoms *matches* the
node, and can use it without asking the oracle. That is why exponentially many states can share a
few nodes (Muise, McIlraith and Beck 2012).

    needs (at a) (spare b)            needs (at b)
      (move a b) ───────── sound ────→ (move b c) ──→ ...
           └── flat ──→ (change b) ───────┘
                     needs (at b) (spare b)

Each node becomes a rule, the nearest to the goal first. Whatever state matches a rule, each outcome
leads to the goal or matches another rule, and one outcome (if strong, each) matches an earlier one.
So the policy is right, and the validator can see that without listing states.
"""

from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from qbfc.ir.components import components
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.policy import NamedLiteral, Policy, Rule
from qbfc.search import tuning
from qbfc.search.findings import Finding, Findings
from qbfc.search.policies.conditions import INITIAL_STATE, Atoms, State
from qbfc.search.policies.moves import Move, Moves, Outcome
from qbfc.search.work import Computation, Work


@dataclass(eq=False)
class Node:
    """A move, and the part of a state that it needs. A node without a move stands for the goal."""

    state: State
    needs: Atoms
    move: Move | None = None
    rank: int | None = 0
    """Its moves to the goal: with luck, or in a strong policy at worst. None if it has no way."""
    edges: list["Edge"] = field(default_factory=list)
    sources: list["Edge"] = field(default_factory=list)
    """The edges that have led here. Some may lead elsewhere by now."""

    def matches(self, state: State) -> bool:
        return not (self.state ^ state) & self.needs


@dataclass(eq=False)
class Edge:
    """What happens at a node if its move has this outcome. It is *open* until it has a target."""

    source: Node
    outcome: Outcome
    state: State
    target: Node | None = None


def _reachable(root: Node) -> list[Node]:
    nodes, seen = [root], {root}
    for node in nodes:
        for edge in node.edges:
            if edge.target and edge.target not in seen:
                seen.add(edge.target)
                nodes.append(edge.target)
    return nodes


def policy_of(root: Node, moves: Moves) -> Computation[Policy]:
    """A rule for each node, but for those that an earlier rule would always hide."""
    nodes = sorted(_reachable(root), key=lambda node: (node.rank, node.needs.bit_count()))
    kept: list[Node] = []
    rules = []
    for node in nodes:
        yield Work(int(tuning.WORK_PER_MATCH * len(kept)))
        hiding = (n for n in kept if not n.needs & ~node.needs and n.matches(node.state))
        if node.move and not any(hiding):
            kept.append(node)
            literals = moves.conditions.literals(node.needs, node.state)
            condition = [NamedLiteral.of(each, moves.task.objects) for each in literals]
            condition.sort(key=lambda literal: (not literal.positive, literal))
            rules.append(Rule(tuple(condition), node.move.step))
    return Policy(tuple(rules))


# Policies for fair outcomes.


class FairOracle(Protocol):
    def plan(self, state: State, edge: Edge | None) -> Computation[Plan | None]:
        """Steps of the determinization from a state, or None if that is a dead end.

        They lead to the goal, or match a node that has a rank. `edge` is how the state came about.
        """


class FairBuilder:
    """Closes each open edge: with a node that its state matches, or else with a plan's nodes.

    An edge may lead back to any node, so what a node needs can grow after others have come to
    rely on it. An edge whose state then no longer matches is open again.
    """

    def __init__(self, moves: Moves, oracle: FairOracle) -> None:
        self.root: Node | None = None
        self.open: list[Edge] = []
        """The last is closed first. So the nodes near the goal are complete before others."""
        self._moves = moves
        self._oracle = oracle
        self._nodes: list[Node] = []
        self._reopenings: Counter[State] = Counter()

    def build(self) -> Computation[bool]:
        """Returns False at a dead end: at the last open edge, or without a `root` at the start."""
        self.root = yield from self._node_for(INITIAL_STATE, None)
        while self.root and self.open:
            edge = self.open.pop()
            target = yield from self._node_for(edge.state, edge)
            if target is None:
                self.open.append(edge)
                return False
            self._link(edge, target)
        self._rank()
        return self.root is not None

    def start_over(self) -> None:
        """Forget the nodes from which an open edge can be reached. The others are sure to win."""
        unfinished = [edge.source for edge in self.open]
        seen = set(unfinished)
        for node in unfinished:
            for edge in node.sources:
                if edge.target is node and edge.source not in seen:
                    seen.add(edge.source)
                    unfinished.append(edge.source)
        self._nodes = [node for node in self._nodes if node not in seen]
        for node in self._nodes:
            node.sources = [edge for edge in node.sources if edge.source not in seen]
        self.open = []
        self._rank()

    def edge_on_cycle(self) -> Edge | None:
        """An edge that leads no nearer to the goal and lies on a cycle, if there is any cycle."""
        for component in components(self._graph()):
            farthest = max(component, key=lambda node: node.rank or 0)
            for edge in farthest.sources:
                if edge.target is farthest and edge.source in component:
                    return edge
        return None

    def rank_by_worst_case(self) -> None:
        """Rank the nodes as a strong policy needs them. There must be no cycle."""
        for (node,) in components(self._graph()):
            node.rank = max((1 + (e.target.rank or 0) for e in node.edges if e.target), default=0)

    def _graph(self) -> dict[Node, list[Node]]:
        assert self.root
        return {n: [e.target for e in n.edges if e.target] for n in _reachable(self.root)}

    def match(self, state: State) -> Node | None:
        """The node nearest to the goal that the state matches."""
        is_goal, reason = self._moves.at_goal(state)
        if is_goal:
            return Node(state, reason)
        nodes = [n for n in self._nodes if not (n.state ^ state) & n.needs and n.rank is not None]
        if self._reopenings[state] > tuning.MAX_REOPENINGS:
            # A node always matches its own state, so with this the builder comes to an end.
            nodes = [node for node in nodes if node.state == state]
        return min(nodes, key=lambda node: node.rank or 0, default=None)

    def _node_for(self, state: State, edge: Edge | None) -> Computation[Node | None]:
        """A node that the state matches. If there is none yet, it is the first of a plan."""
        yield self.work_of_match()
        if node := self.match(state):
            return node
        plan = yield from self._oracle.plan(state, edge)
        if plan is None:
            return None
        path: list[tuple[State, Move, Outcome]] = []
        for step in plan:
            move, outcome = self._moves.choice(step)
            path.append((state, move, outcome))
            state = self._moves.after(outcome, state)
            yield self.work_of_match()
            if node := self.match(state):
                break
        if node is None:
            # The plan was for a node that this state may no longer join.
            node = yield from self._node_for(state, None)
            if node is None:
                return None
        new_edges: list[Edge] = []
        for state, move, intended in reversed(path):
            target, node = node, self._new_node(state, move)
            for other in node.edges:
                if other.outcome is intended:
                    self._link(other, target)
                else:
                    new_edges.append(other)
        self.open += reversed(new_edges)
        return node

    def _new_node(self, state: State, move: Move) -> Node:
        moves = self._moves
        node = Node(state, moves.applies(move, state).reason, move, rank=None)
        node.edges = [Edge(node, each, moves.after(each, state)) for each in move.outcomes]
        self._nodes.append(node)
        return node

    def _link(self, edge: Edge, target: Node) -> None:
        """Give the edge its target, and hand what that needs back along all edges."""
        edge.target = target
        target.sources.append(edge)
        are_ranks_stale = edge.source.rank is None and bool(edge.source.sources)
        if edge.source.rank is None and target.rank is not None:
            edge.source.rank = target.rank + 1
        pending = [edge]
        while pending:
            edge = pending.pop()
            node = edge.source
            if edge.target is None:
                continue
            if not edge.target.matches(edge.state):
                edge.target = None
                self.open.append(edge)
                self._reopenings[edge.state] += 1
                are_ranks_stale = True
                continue
            needs = node.needs | self._moves.regress(edge.target.needs, edge.outcome, node.state)
            if needs != node.needs:
                node.needs = needs
                pending += [each for each in node.sources if each.target is node]
        if are_ranks_stale:
            self._rank()

    def _rank(self) -> None:
        """Search backwards from the goal, breadth first."""
        for node in self._nodes:
            node.rank = None
        targets = (edge.target for node in self._nodes for edge in node.edges)
        ranked = [target for target in targets if target and target.move is None]
        for node in ranked:
            assert node.rank is not None
            for edge in node.sources:
                if edge.target is node and edge.source.rank is None:
                    edge.source.rank = node.rank + 1
                    ranked.append(edge.source)

    def work_of_match(self) -> Work:
        return Work(int(tuning.WORK_PER_POLICY_EDGE + tuning.WORK_PER_MATCH * len(self._nodes)))


# Strong policies, with or without an opponent.


class StrongOracle(Protocol):
    def move(self, state: State, budget: int, failed: Sequence[Move]) -> Computation[Move | None]:
        """A move that may win within so many moves, other than those that have failed.

        It is None only if no other move does.
        """


class _Need(NamedTuple):
    """A request for a node that the state matches, and that wins within the budget."""

    state: State
    budget: int


_Visit: TypeAlias = Generator[Work | _Need, Node | None, Node | None]


class StrongBuilder:
    """Goes depth first. There is no cycle, so a node is complete before any edge leads to it."""

    def __init__(self, moves: Moves, oracle: StrongOracle) -> None:
        self._moves = moves
        self._oracle = oracle
        self._nodes: list[Node] = []
        self._node_of: dict[State, Node] = {}
        self._lost: dict[State, int] = {}
        """The greatest budget that is known not to be enough."""

    def build(self, budget: int) -> Computation[Node | None]:
        """The root of a controller that wins within so many moves, if there is one."""
        # A policy may have more moves than Python's stack has room for calls.
        visits = [self._visit(INITIAL_STATE, budget)]
        answer = None
        while visits:
            try:
                event = visits[-1].send(answer)
            except StopIteration as stop:
                answer = stop.value
                visits.pop()
                continue
            answer = None
            if isinstance(event, _Need):
                visits.append(self._visit(*event))
            else:
                yield event
        return answer

    def _visit(self, state: State, budget: int) -> _Visit:
        known = self._node_of.get(state)
        if node := _first_match([known] if known else [], state, budget):
            return node
        is_goal, reason = self._moves.at_goal(state, preferred=state)
        if is_goal:
            return Node(state, reason)
        if budget <= self._lost.get(state, 0):
            return None
        yield Work(int(tuning.WORK_PER_POLICY_EDGE + tuning.WORK_PER_MATCH * len(self._nodes)))
        node = _first_match(reversed(self._nodes), state, budget)
        failed: list[Move] = []
        while node is None:
            move = yield from self._oracle.move(state, budget, failed)
            if move is None:
                self._lost[state] = budget
                return None
            node = yield from self._try(move, state, budget)
            failed.append(move)
        self._node_of[state] = node
        return node

    def _try(self, move: Move, state: State, budget: int) -> _Visit:
        moves = self._moves
        node = Node(state, moves.applies(move, state).reason, move)
        for outcome in move.outcomes:
            after = moves.after(outcome, state)
            if moves.opponent and not moves.at_goal(after).holds:
                target = yield from self._opponents_turn(after, budget - 1)
            else:
                target = yield _Need(after, budget - 1)
            if target is None:
                return None
            self._add_edge(node, outcome, after, target)
        node.rank = 1 + (node.rank or 0)
        self._nodes.append(node)
        return node

    def _opponents_turn(self, state: State, budget: int) -> _Visit:
        """A node without a move of ours, whose edges are the opponent's replies."""
        moves = self._moves
        node = Node(state, 0)
        applicable: list[Move] = []
        others: list[Move] = []
        for reply in moves.replies:
            (applicable if moves.applies(reply, state).holds else others).append(reply)
        yield Work(tuning.WORK_PER_POLICY_EDGE * len(moves.replies))
        targets: list[Node] = []
        for outcome in [o for reply in applicable for o in reply.outcomes] or [_PASS]:
            after = moves.after(outcome, state)
            # Most replies make no difference, and can share a node with one before them.
            target = _first_match(targets, after, budget)
            if target is None:
                target = yield _Need(after, budget)
                if target is None:
                    return None
                targets.append(target)
            self._add_edge(node, outcome, after, target)
        if applicable:
            # The opponent must not be able to pass in another state that matches.
            reasons = (moves.applies(reply, state, node.needs).reason for reply in applicable)
            node.needs |= min(reasons, key=lambda reason: (reason & ~node.needs).bit_count())
        for reply in others:
            self._answer_elsewhere(node, reply, targets)
        return node

    def _answer_elsewhere(self, node: Node, reply: Move, targets: Sequence[Node]) -> None:
        """See to a reply that the node's state does not allow, but another that matches might.

        If it would lead to one of the targets anyway, the node need not say what rules it out.
        """
        moves = self._moves
        obstacle = moves.applies(reply, node.state, node.needs).reason
        if not obstacle & ~node.needs:
            return
        edges = []
        for outcome in reply.outcomes:
            after = moves.after(outcome, node.state)
            target = next((each for each in targets if each.matches(after)), None)
            if target is None:
                node.needs |= obstacle
                return
            edges.append((outcome, after, target))
        for edge in edges:
            self._add_edge(node, *edge)

    def _add_edge(self, node: Node, outcome: Outcome, after: State, target: Node) -> None:
        node.edges.append(Edge(node, outcome, after, target))
        node.needs |= self._moves.regress(target.needs, outcome, node.state)
        node.rank = max(node.rank or 0, target.rank or 0)


def by_growing_budgets(moves: Moves, oracle: StrongOracle, bound: int) -> Findings:
    """Refute each number of moves in turn, until the oracle's moves win within one."""
    builder = StrongBuilder(moves, oracle)
    for budget in range(bound + 1):
        if root := (yield from builder.build(budget)):
            yield Finding(policy=(yield from policy_of(root, moves)))
            return
        yield Finding(refuted=range(budget + 1))


_PASS = Outcome(PlanStep("pass", ()), adds=0, deletes=0, conditional=())


def _first_match(nodes: Iterable[Node], state: State, budget: int) -> Node | None:
    for node in nodes:
        if not (node.state ^ state) & node.needs and (node.rank or 0) <= budget:
            return node
    return None
