"""From a model of the controller formula to a policy, with a rule for each node.

A model gives the nodes' actions and targets. It does not give their conditions, since those are
flags under a ∀. They are found again on the task as it was read, in two sweeps:

    forwards    what is *known* at a node: the atoms that have one value on every way there
    backwards   which of those it *needs*: for its precondition, and for what its targets need

Both evaluate formulas in a logic with a third value, unknown. The flags of the model are among the
known atoms, so those are enough. The nodes, lowest first, are then a policy that is its own
certificate.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, cast

from qbfc.ir.diagnostics import SolverError, counted
from qbfc.ir.formula import Literal, conjoin, conjuncts
from qbfc.ir.lifted import Task
from qbfc.ir.plan import GOAL, Choice, PlanMap, PlanStep, Valuation
from qbfc.ir.policy import NamedLiteral, Policy, Rule
from qbfc.simulation.conformant.actions import GroundAction, PlanGrounder
from qbfc.simulation.conformant.beliefs import Belief, Value
from qbfc.simulation.simulator import UnknownStep

_TRUE, _UNKNOWN, _FALSE = 1, 0, -1

_Values: TypeAlias = Mapping[Literal, Value]


class _ThreeValued:
    """Kleene's logic, for a `Belief`. An outcome atom is unknown unless it is given."""

    true = _TRUE
    false = _FALSE

    def __init__(self, outcome: _Values) -> None:
        self._outcome = outcome

    def negation(self, value: Value) -> Value:
        return -value

    def conjunction(self, values: Iterable[Value]) -> Value:
        return min(values, default=_TRUE)

    def disjunction(self, values: Iterable[Value]) -> Value:
        return max(values, default=_FALSE)

    def initially(self, open_atom: Literal) -> Value:
        return _UNKNOWN

    def outcome(self, atom: Literal, time: int) -> Value:
        return self._outcome.get(atom, _UNKNOWN)


class _Node(NamedTuple):
    step: PlanStep
    action: GroundAction
    targets: Sequence[int]
    """For each outcome, a node's number or `GOAL`."""


def policy_of_controller(task: Task, plan_map: PlanMap, holds: Valuation) -> Policy:
    """The rules of the controller that an assignment spells. If it spells none, a SolverError."""
    return _Controller(task, plan_map, holds).policy()


class _Controller:
    """The nodes that the start leads to."""

    def __init__(self, task: Task, plan_map: PlanMap, holds: Valuation) -> None:
        assert plan_map.controller
        self._task = task
        self._grounder = PlanGrounder(task)
        self._start, self._nodes = self._read_nodes(plan_map, holds)
        # A pass may have numbered the objects anew.
        numbers = {name: number for number, name in enumerate(task.objects)}
        atoms = [
            Literal(name, tuple(numbers[plan_map.objects[cast("int", term)]] for term in terms))
            for name, terms, _ in plan_map.controller.outcome_atoms
        ]
        self._outcomes = [
            _ThreeValued({a: _TRUE if number >> bit & 1 else _FALSE for bit, a in enumerate(atoms)})
            for number in range(1 << len(atoms))
        ]
        # Any other atom has its initial value for ever, and is in no rule.
        self._atoms = sorted(
            {
                literal.atom
                for node in self._nodes.values()
                for _, written in node.action.effects
                for literal in written
            }
        )

    def policy(self) -> Policy:
        known = self._known()
        needs: dict[int, _Values] = {number: {} for number in self._nodes}
        has_grown = True
        while has_grown:
            has_grown = False
            for number, node in self._nodes.items():
                more = self._further_needs(node, needs[number], known[number], needs)
                needs[number] = {**needs[number], **more}
                has_grown |= bool(more)
        rules: list[Rule] = []
        for number, node in self._nodes.items():
            literals = (a if value == _TRUE else a.negated for a, value in needs[number].items())
            condition = [NamedLiteral.of(literal, self._task.objects) for literal in literals]
            condition.sort(key=lambda literal: (not literal.positive, literal))
            # A rule that an earlier one always hides is of no use.
            if not any(set(rule.condition) <= set(condition) for rule in rules):
                rules.append(Rule(tuple(condition), node.step))
        return Policy(tuple(rules))

    def _read_nodes(self, plan_map: PlanMap, holds: Valuation) -> tuple[int, dict[int, _Node]]:
        assert plan_map.controller

        def target(choice: Choice) -> int:
            picked = choice.picked(holds)
            if not picked:
                raise SolverError("the start or an outcome leads nowhere")
            return min(picked)

        start = target(plan_map.controller.start)
        nodes = {}
        pending = [start]
        while pending:
            number = pending.pop()
            if number != GOAL and number not in nodes:
                steps = plan_map.actions_in(plan_map.steps[number], holds)
                if len(steps) != 1:
                    raise SolverError(f"node {number} has {counted(len(steps), 'action')}")
                try:
                    action = self._grounder.action(steps[0])
                except UnknownStep as error:
                    raise SolverError(f"node {number}, {steps[0]}: {error}") from None
                targets = list(map(target, plan_map.controller.targets[number]))
                nodes[number] = _Node(steps[0], _with_plain_deletes(action), targets)
                pending += targets
        return start, dict(sorted(nodes.items()))

    def _known(self) -> dict[int, _Values]:
        """For each node, the atoms that have the same value whenever a run is there."""
        initial = self._task.initial
        known: dict[int, _Values] = {
            self._start: {
                atom: _TRUE if atom.terms in initial[atom.predicate].tuples else _FALSE
                for atom in self._atoms
            }
        }
        pending = [self._start] if self._start != GOAL else []
        while pending:
            number = pending.pop()
            node = self._nodes[number]
            for outcome, target in zip(self._outcomes, node.targets, strict=True):
                if target != GOAL:
                    after = self._belief(known[number], outcome).after(node.action).values
                    before = known.get(target, after)
                    common = {a: value for a, value in before.items() if after[a] == value}
                    if common != known.get(target):
                        known[target] = common
                        pending.append(target)
        return known

    def _further_needs(
        self, node: _Node, so_far: _Values, known: _Values, needs: Mapping[int, _Values]
    ) -> _Values:
        """Few of the known atoms, with which the node has all that it needs."""

        def is_enough(atoms: Sequence[Literal]) -> bool:
            values = {**so_far, **{atom: known[atom] for atom in atoms}}
            for outcome, target in zip(self._outcomes, node.targets, strict=True):
                before = self._belief(values, outcome)
                after = before.after(node.action)
                if target == GOAL:
                    is_served = after.value(self._grounder.goal) == _TRUE
                else:
                    is_served = needs[target].items() <= after.values.items()
                if not is_served or before.value(node.action.precondition) != _TRUE:
                    return False
            return True

        candidates = [a for a, value in known.items() if value != _UNKNOWN and a not in so_far]
        if not is_enough(candidates):
            raise SolverError(f"{node.step} may be inapplicable, or may not lead to its targets")
        return {atom: known[atom] for atom in _minimal(candidates, [], is_enough)}

    def _belief(self, values: _Values, outcome: _ThreeValued) -> Belief:
        all_values = {**dict.fromkeys(self._atoms, _UNKNOWN), **values}
        return Belief(self._grounder, outcome, all_values, time=0)


def _with_plain_deletes(action: GroundAction) -> GroundAction:
    """To delete an atom only if it is true is to delete it, even where the atom is unknown."""
    effects = []
    for condition, literals in action.effects:
        for literal in literals:
            parts = conjuncts(condition)
            needed = (part for part in parts if literal.positive or part != literal.atom)
            effects.append((conjoin(needed), [literal]))
    return GroundAction(action.precondition, effects)


def _minimal(
    candidates: list[Literal], given: list[Literal], is_enough: Callable[[list[Literal]], bool]
) -> list[Literal]:
    """A minimal part of the candidates that is enough with those given. All of them are."""
    if is_enough(given):
        return []
    if len(candidates) == 1:
        return candidates
    first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
    of_second = _minimal(second, given + first, is_enough)
    return _minimal(first, given + of_second, is_enough) + of_second
