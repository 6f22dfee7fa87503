"""A long plan as a chain of short ones, called links, each of which reaches another subgoal.

This is serialisation of the goal, as in SIW (Lipovetzky and Geffner 2012), with a SAT call in
place of its search. The chain is not complete, and rules nothing out.

    start ──link──▶ node ──link──▶ node ┄┄ an attempt for each aim ┄┄▶ ?
                      ╰┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄ a retreat ┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄▶ ?

A *node* is a state that has been reached (`nodes.py`). An *attempt* is the search for one more link
(`links.py`), with an *aim* (`aims.py`). The usual aim is one more goal. Others are a *stone* on
the way to a goal, such as a landmark; a goal with few objects; or an exchange of some goals for
more. All open attempts take turns by their work. The first to find a link gives a new node, which
opens attempts of its own. Like every strategy, the chain yields its work between its findings.

Taking subgoals greedily can lead into a dead end. There are three ways out:

- The attempts at earlier nodes stay open. Their work counts more, the further their node lags
  behind the best. So a costly link is still found, and a bad order of subgoals is left in time.
- A *retreat* asks for the next subgoal from some steps further back. The solver then chooses those
  steps anew, and this time with that subgoal in view.
- Once the cheaper aims have failed for a while, each node is tested in the task without deletes.
  If that has no plan, the node is given up. The test also finds an *escape*: some atoms of which
  one must hold in any state that has a plan. Later links must end in such a state.
"""

from dataclasses import dataclass, replace

from qbfc.analysis.reachability.relaxed_plan import Exploration
from qbfc.ir.formula import conjuncts
from qbfc.ir.lifted import Task
from qbfc.ir.plan import Plan
from qbfc.pipeline.driver import Settings
from qbfc.search import tuning
from qbfc.search.bounded.compiling import work_of_passes
from qbfc.search.bounded.questions import SolverSetup
from qbfc.search.findings import Finding, Findings, Progress
from qbfc.search.strategies.any_plan.aims import Aim, Question, Questions, cut_down, relax
from qbfc.search.strategies.any_plan.nodes import Node, Rank, lags
from qbfc.search.work import Computation, Finished, Scheduler, Stall, Work, weighted
from qbfc.simulation.state import Fact


def chain_of_short_plans(task: Task, settings: Settings, setup: SolverSetup) -> Findings:
    """Yield the chain's progress, and in the end a plan if it finds one."""
    yield work_of_passes(task)
    yield from _Chain(task, Questions(task, settings, setup)).run()


def chain_on_few_objects(task: Task, settings: Settings, setup: SolverSetup) -> Findings:
    """Run the chain on the objects of one relaxed plan, if the task has far more.

    Only the actions' parameters lose objects, so any plan that it finds is one of the whole task.
    """
    if len(task.objects) < tuning.MANY_OBJECTS:
        return
    relaxed = yield from relax(task)
    if relaxed is None:
        return
    relaxed_plan = Exploration(relaxed, changes=()).relaxed_plan(conjuncts(task.goal))
    smaller = cut_down(task, relaxed, relaxed_plan)
    if smaller is not None:
        yield from chain_of_short_plans(smaller, settings, setup)


@dataclass(eq=False)
class _Attempt:
    """The search for one link."""

    node: Node
    """The node that the link is to beat."""
    start: Node
    """Where the link starts: at the same node, or in a retreat at one before it."""
    aim: Aim
    work: int = 0
    """The work so far. An attempt that starts with some waits for the others to catch up."""
    weight: float = 1
    """A factor on its work. The less likely an attempt is to succeed, the higher."""
    question: Question | None = None
    """The link to look for, and its finder. It is made in the first turn, which most never get."""
    is_running: bool = False
    """Whether it holds a solver."""


class _Chain:
    """The nodes so far, and the open attempts at a link from each."""

    def __init__(self, task: Task, questions: Questions) -> None:
        self._task = task
        self._questions = questions
        self._attempts = Scheduler[_Attempt, Work](self._virtual_time)
        self._seen: set[frozenset[Fact]] = set()
        """The states whose attempts have been opened."""
        self._lags: dict[Node, int] = {}
        """The lag of each node that has an open attempt."""
        self._origins: dict[Node, _Attempt] = {}
        """The attempt that found each node. Only the first node has none."""
        self._has_relaxed = False
        self._stall = Stall(tuning.STALL, tuning.MAX_STALL_WEIGHT)
        """Gives the other strategies more of the time while the chain makes no progress."""

    def run(self) -> Findings:
        """Take each new node in turn, until one has all the goals or no attempt is left."""
        goals = self._questions.subgoals.goals
        node: Node | None = self._questions.nodes.first()
        best = Rank(goals=-1, stones=0)
        while node is not None:
            if len(node.holding) == len(goals):
                yield Finding(plan=node.plan, is_final=True)
                return
            if node.changes not in self._seen:
                self._seen.add(node.changes)
                self._open(node)
                yield from self._close_if_dead_end(node)
            if node.rank > best:
                best = node.rank
                self._stall.note_progress()
                yield Finding(progress=Progress(len(node.holding), len(goals), len(node.plan)))
            node = yield from self._next_node()

    def _next_node(self) -> Computation[Node | None]:
        """Give the attempts turns until one finds a link. Returns None if all of them fail."""
        while self._attempts.jobs:
            self._lags = lags({attempt.node for attempt in self._attempts.jobs})
            attempt = self._attempts.next_job()
            if attempt.aim is Aim.FEW_OBJECTS and not self._has_relaxed:
                # This aim waits its turn behind cheaper ones, so those have failed for a while.
                # It needs the task without deletes.
                yield from self._start_relaxing()
            elif attempt.question is None:
                yield from self._make_question(attempt)
            else:
                # The attempt runs `_find_link` until that reports work, or returns.
                event = self._attempts.advance(attempt)
                if not isinstance(event, Finished):
                    attempt.work += event
                    yield self._stall.charge(event)
                elif event.value is not None:
                    yield Work(tuning.WORK_PER_SUBGOAL_TEST * len(self._questions.subgoals.goals))
                    return self._node_after(attempt, steps=event.value)
        return None

    def _virtual_time(self, attempt: _Attempt) -> float:
        """The attempt with the least of this goes next."""
        return (attempt.work + 1) * self._handicap(attempt)

    def _handicap(self, attempt: _Attempt) -> float:
        """The factor on an attempt's work."""
        lag = min(self._lags[attempt.node], tuning.MAX_LAG)
        return float(attempt.weight * tuning.LAG_WEIGHT**lag)

    def _open(self, node: Node) -> None:
        """Schedule an attempt for each aim, and then the retreats.

        The aim that led to the node goes first. Each other aim waits for `patience` more work.
        """
        first, patience = Aim.GOAL, tuning.CHAIN_PATIENCE
        origin = self._origins.get(node)
        if origin and origin.aim is not Aim.EXCHANGE:
            first = origin.aim
        if origin and origin.aim is Aim.GOAL and not origin.node.stones:
            # The last link reached a goal from a node that had needed no stones. That may work
            # again, so wait longer before trying other aims.
            patience = max(patience, tuning.PATIENCE_PER_LINK * origin.work)
        self._schedule(_Attempt(node, node, first))
        for place, aim in enumerate((aim for aim in Aim if aim is not first), start=1):
            wait = place * patience
            self._schedule(_Attempt(node, node, aim, work=wait, weight=tuning.OTHER_AIM_WEIGHT))

        retreat_aim = Aim.LANDMARK if first is Aim.LANDMARK else Aim.GOAL
        last_start = node
        for steps_back in tuning.RETREATS:
            start = node.ancestor(steps_back)
            if start is not last_start:
                wait = patience + tuning.WAIT_PER_RETREATED_STEP * steps_back
                self._schedule(_Attempt(node, start, retreat_aim, work=wait))
            last_start = start

    def _schedule(self, attempt: _Attempt) -> None:
        """Add an attempt, or make one start over without its solver."""
        attempt.is_running = False
        self._attempts.add(attempt, self._find_link(attempt))

    def _make_question(self, attempt: _Attempt) -> Computation[None]:
        """Give the attempt its question, or drop it if there is none."""
        attempt.question = self._questions.at(attempt.node, attempt.aim, attempt.start)
        if attempt.question is None:
            self._attempts.remove(attempt)
        else:
            # Compiling serves later attempts too, so it is not booked to this one.
            yield from weighted(tuning.CHAIN_COMPILATION_WEIGHT, attempt.question.finder.prepare())

    def _find_link(self, attempt: _Attempt) -> Computation[Plan | None]:
        """Run the attempt. This is a generator, so none of it runs before the attempt's turn."""
        assert attempt.question
        # Free the solvers of the least likely attempts, which will start over in their next turn.
        running = [other for other in self._attempts.jobs if other.is_running]
        for other in sorted(running, key=self._handicap)[tuning.MAX_RUNNING_ATTEMPTS :]:
            self._schedule(other)
        attempt.is_running = True
        link, finder = attempt.question
        return (yield from finder.find(link))

    def _node_after(self, attempt: _Attempt, steps: Plan) -> Node:
        """Make the node that the attempt's link leads to."""
        assert attempt.question
        link, finder = attempt.question
        # An exchange has all the goals as options, and so aims at none in particular.
        targets = [] if attempt.aim is Aim.EXCHANGE else list(link.options)
        node = self._questions.nodes.after(attempt.node, attempt.start, steps, targets)
        self._origins[node] = attempt

        # In case the link leads to a dead end, come back later and aim at other subgoals.
        gained = (node.holding - attempt.node.holding) | node.stones
        others = [subgoal for subgoal in link.options if subgoal not in gained]
        is_new_question = len(others) < len(link.options)
        if is_new_question and len(others) >= link.at_least:
            question = Question(link._replace(options=others), finder)
            wait = max(attempt.work, tuning.CHAIN_PATIENCE)
            self._schedule(replace(attempt, question=question, work=wait))
        return node

    def _start_relaxing(self) -> Computation[None]:
        """Make the task without deletes, and test the best node and those before it."""
        self._has_relaxed = True
        self._questions.relaxed = yield from relax(self._task)
        # If a node is a dead end, so are those after it. So the search can stop at a live one.
        node = max(self._origins, key=lambda node: node.rank, default=None)
        while node in self._origins and (yield from self._close_if_dead_end(node)):
            node = node.parent

    def _close_if_dead_end(self, node: Node) -> Computation[bool]:
        """Drop the attempts at and after a dead end, and ask again for the link that led there.

        `is_dead_end` has then recorded an escape, so the new link cannot end in the same way.
        """
        questions = self._questions
        if questions.relaxed is None or node not in self._origins:
            return False
        yield Work(tuning.WORK_PER_EXPLORED_ACTION * len(questions.relaxed.arguments))
        if not questions.is_dead_end(node):
            return False
        for attempt in self._attempts.jobs:
            if node in attempt.node.lineage():
                self._attempts.remove(attempt)
        self._schedule(replace(self._origins[node], work=0))
        return True
