"""Checks a policy, and says how a bad one fails.

There are two checks. Walking the states always decides, but there may be too many. The check rule
by rule lists none, but can only prove a policy right. They take turns until one has the answer.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice

from qbfc.ir.diagnostics import LimitError, UsageError, counted, did_you_mean
from qbfc.ir.formula import Literal
from qbfc.ir.lifted import Task
from qbfc.ir.policy import NamedLiteral, Policy
from qbfc.ir.question import PolicyQuestion
from qbfc.simulation.conformant.actions import PlanGrounder
from qbfc.simulation.conformant.checking import AllScenarios
from qbfc.simulation.policies.by_rules import NotProved, RuleCheck
from qbfc.simulation.policies.by_states import Flaw, GroundRule, Walk
from qbfc.simulation.simulator import Simulator, UnknownStep

_HEAD_START = 300
"""The edges that the walk has to itself. For a small policy that is all the work."""
_MAX_EDGES = 2_000_000
"""Where the walk gives up, if the rules prove nothing. It has then taken minutes."""


@dataclass(frozen=True)
class PolicyValidation:
    """The outcome of checking a policy."""

    valid: bool
    policy: Policy
    moves: int | None = None
    """For a valid strong policy, the number of our moves in the worst case."""
    reason: str = ""
    """Empty for a valid policy."""
    run: tuple[str, ...] = ()
    """For an invalid policy, the moves that get stuck, or that lead into a loop and round it."""
    failed_rule: int | None = None
    """The rule to blame, from 1, if there is one."""
    successors: Mapping[int, Collection[int]] = field(default_factory=dict, repr=False)
    """For a valid policy, which rules may follow which, as `Policy.drawing` takes it."""

    def drawing(self) -> str:
        """Draw the valid policy for Graphviz: its rules, and which may follow which."""
        if not self.valid:
            raise UsageError("only a valid policy can be drawn")
        return self.policy.drawing(self.successors)


def validate_policy(task: Task, policy: Policy, question: PolicyQuestion) -> PolicyValidation:
    """Check a policy of a task as the front end made it. The task has one initial state."""
    try:
        rules = ground_rules(task, policy, question.opponent)
        with AllScenarios(task.uncertainty) as logic:
            check = _passed_check(task, rules, question, logic)
            moves = check.most_moves() if question.is_strong else None
    except Flaw as flaw:
        rule = None if flaw.rule is None else flaw.rule + 1
        return PolicyValidation(False, policy, reason=flaw.reason, run=flaw.run, failed_rule=rule)
    return PolicyValidation(True, policy, moves, successors=check.successors())


def _passed_check(
    task: Task, rules: Sequence[GroundRule], question: PolicyQuestion, logic: AllScenarios
) -> Walk | RuleCheck:
    """The check that is the first to show the policy right. If it is wrong, raise a `Flaw`."""
    walk = Walk(task, rules, question.is_strong, question.opponent)
    edges = walk.explore()

    def walk_ends_during(turns: Iterable[int]) -> bool:
        """Walk on for each of these numbers of edges, until the walk comes to its end."""
        return any(sum(1 for _ in islice(edges, count)) < count for count in turns)

    if walk_ends_during([_HEAD_START]):
        return walk
    try:
        by_rules = RuleCheck(PlanGrounder(task), logic, rules, question.opponent)
    except LimitError:
        other_work: Iterable[int] = ()
    else:
        with suppress(NotProved):
            return walk if walk_ends_during(by_rules.prove(question.is_strong)) else by_rules
        other_work = by_rules.find_flaw(walk)
    if walk_ends_during(chain(other_work, [_MAX_EDGES])):
        return walk
    raise LimitError(
        "the policy cannot be proved right rule by rule, and has too many states to walk: "
        f"no flaw was found in {_MAX_EDGES:,} moves"
    )


def ground_rules(task: Task, policy: Policy, opponent: Collection[str] = ()) -> list[GroundRule]:
    """Look up the names in each rule. One that the task does not have is a `Flaw`."""
    simulator = Simulator(task)
    numbers = {name: number for number, name in enumerate(task.objects)}
    literals: dict[NamedLiteral, Literal] = {}
    rules = []
    for number, (condition, step) in enumerate(policy.rules):
        for named in condition:
            if named not in literals:
                fault = _fault_of_literal(task, numbers, named)
                if fault:
                    raise Flaw(f"rule {number + 1}, {named}: {fault}", rule=number)
                row = tuple(numbers[name] for name in named.arguments)
                literals[named] = Literal(named.predicate, row, named.positive)
        try:
            action = simulator.instance(step).schema.action
        except UnknownStep as error:
            raise Flaw(f"rule {number + 1}, {step}: {error}", rule=number) from None
        if action.name in opponent:
            raise Flaw(f"rule {number + 1}, {step}: this is the opponent's action", rule=number)
        rules.append(GroundRule(tuple(literals[named] for named in condition), step))
    return rules


def _fault_of_literal(task: Task, objects: Collection[str], literal: NamedLiteral) -> str:
    """Say why a rule cannot read this literal. The text is empty if it can."""
    name = literal.predicate
    if name in task.axioms_of:
        return f"'{name}' is derived, and a rule reads only basic predicates"
    if name not in task.arities or name in task.uncertainty.outcomes:
        return f"there is no predicate '{name}'{did_you_mean(name, task.arities)}"
    if len(literal.arguments) != task.arities[name]:
        expected = counted(task.arities[name], "argument")
        return f"'{name}' takes {expected}, but has {len(literal.arguments)}"
    for argument in literal.arguments:
        if argument not in objects:
            return f"there is no object '{argument}'{did_you_mean(argument, objects)}"
    return ""
