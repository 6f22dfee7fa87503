"""The reference encoder: a formula that has a model if a plan has at most k steps.

It works on the task as it was read, and shares no code with the compiler. No action is grounded,
and no state is listed. Each step picks at most one schema, and an object for each parameter. What
a condition reads is found by regression, from the time of reading back to the initial state:

    p(x) at time t + 1   =   step t adds p(x),  or  p(x) at time t and step t does not delete it
    p(x) at time 0       =   :init has p(x)

Here x is a row of choices. A step adds p(x) if it has an effect p(y) that happens, and x = y.

A certificate rests on one direction alone: every plan gives a model. Pick the plan's schemas and
arguments, leave the remaining steps idle, and give each `exists` a true witness if it has one.
Then every gate has the value of the condition that it stands for. And all that is required is
that each step's precondition holds, that idle steps come last, and that the goal holds at the end.

This file is part of version 1 of the stored format. Not one clause or number may change.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from qbfc.ir.diagnostics import LimitError
from qbfc.ir.formula import (
    And,
    Domain,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Or,
    Term,
    Variable,
    conjuncts,
    literals,
)
from qbfc.ir.lifted import Action, Task
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.relation import Row
from qbfc.simulation.certificates.gates import FALSE, TRUE, Choice, Clause, Gates, Table, table_of

_Binding: TypeAlias = Mapping[str, Choice]
"""What each variable stands for."""
_Arguments: TypeAlias = tuple[Choice, ...]
_Writes: TypeAlias = dict[tuple[str, bool], dict[_Arguments, int]]
"""For a predicate and a sign: the arguments of a step's effects, and whether each happens."""


class _Candidate(NamedTuple):
    """A schema that a step may pick."""

    action: Action
    is_picked: int
    binding: _Binding


class ReferenceFormula(NamedTuple):
    """The clauses, and the literals that spell each step."""

    clauses: list[Clause]
    variable_count: int
    steps: list[list[_Candidate]]

    def dimacs_lines(self) -> Iterator[bytes]:
        yield f"p cnf {self.variable_count} {len(self.clauses)}\n".encode()
        for clause in self.clauses:
            yield f"{' '.join(map(str, clause))} 0\n".encode()

    def plan(self, model: Collection[int], objects: Sequence[str]) -> Plan:
        """The plan that a model spells, given as the set of its true literals."""
        plan = []
        for candidates in self.steps:
            for action, is_picked, binding in candidates:
                if is_picked in model:
                    options = (
                        item for choice in binding.values() for item in choice.options.items()
                    )
                    names = [objects[option] for option, literal in options if literal in model]
                    plan.append(PlanStep(action.name, tuple(names)))
        return tuple(plan)


def reference_formula(task: Task, bound: int) -> ReferenceFormula:
    """Encode that a classical task has a plan of at most `bound` steps."""
    try:
        return _Encoder(task).encode(bound)
    except RecursionError:
        raise LimitError("the derived predicates nest too deep for the reference formula") from None


class _Encoder:
    """Time t is the state after t steps. Step t leads from time t to time t + 1."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._gates = Gates()
        self._constants = [Choice({number: TRUE}) for number in range(len(task.objects))]
        self._initial = {
            predicate: table_of((row, TRUE) for row in relation.tuples)
            for predicate, relation in task.initial.items()
        }
        self._recursive = _recursive_groups(task)
        self._writes: list[_Writes] = []
        """Those of each step so far."""

        # What has been encoded already.
        self._equalities: dict[tuple[Choice, Choice], int] = {}
        self._histories: dict[tuple[str, _Arguments], list[int]] = {}
        self._derived: dict[tuple[str, _Arguments, int, bool], int] = {}
        self._fixed_points: dict[tuple[str, int], Table] = {}

    def encode(self, bound: int) -> ReferenceFormula:
        gates = self._gates
        steps = []
        was_busy = TRUE
        for time in range(bound):
            candidates = self._candidates(time)
            is_busy = gates.require_at_most_one([each.is_picked for each in candidates])
            gates.require(was_busy, -is_busy)
            was_busy = is_busy
            self._writes.append(self._effects(candidates, time))
            steps.append(candidates)
        for part in conjuncts(self._task.goal):
            gates.require(self._condition(part, {}, bound, is_wanted=True))
        return ReferenceFormula(gates.clauses(), gates.variable_count, steps)

    # Steps

    def _candidates(self, time: int) -> list[_Candidate]:
        """Let a step pick any schema whose precondition holds."""
        # Only one schema is picked, so all can use one choice for their n-th parameter of a type.
        shared: dict[tuple[Domain, int], Choice] = {}
        candidates = []
        for action in self._task.actions:
            if not all(parameter.domain for parameter in action.parameters):
                continue
            binding = {}
            count_of_type: Counter[Domain] = Counter()
            for parameter in action.parameters:
                count_of_type[parameter.domain] += 1
                place = (parameter.domain, count_of_type[parameter.domain])
                if place not in shared:
                    shared[place] = self._gates.choice(parameter.domain)
                binding[parameter.name] = shared[place]

            parts = conjuncts(action.precondition)
            needs = [self._condition(part, binding, time, is_wanted=True) for part in parts]
            if FALSE not in needs:
                is_picked = self._gates.variable()
                for need in needs:
                    self._gates.require(-is_picked, need)
                candidates.append(_Candidate(action, is_picked, binding))
        return candidates

    def _effects(self, candidates: Sequence[_Candidate], time: int) -> _Writes:
        """An effect happens if its schema is picked, and its condition holds before the step."""
        causes: dict[tuple[str, bool, _Arguments], list[int]] = defaultdict(list)
        for action, is_picked, binding in candidates:
            for effect in action.effects:
                predicate, terms, is_add = effect.literal
                for instance in self._instances(binding, effect.variables):
                    condition = self._condition(effect.condition, instance, time, is_wanted=False)
                    happens = self._gates.all_of((is_picked, condition))
                    if happens != FALSE:
                        causes[predicate, is_add, self._arguments(terms, instance)].append(happens)
        writes: _Writes = defaultdict(dict)
        for (predicate, is_add, arguments), happenings in causes.items():
            writes[predicate, is_add][arguments] = self._gates.any_of(happenings)
        return writes

    # Conditions

    def _condition(self, formula: Formula, binding: _Binding, time: int, is_wanted: bool) -> int:
        """A literal that is true if the formula holds at that time.

        A formula `is_wanted` if a plan can only gain by its being true, as with a precondition.
        The solver may then pick the witness of an `exists`, which saves trying every object.
        """
        gates = self._gates
        match formula:
            case And(parts) | Or(parts):
                connect = gates.all_of if isinstance(formula, And) else gates.any_of
                return connect(self._condition(part, binding, time, is_wanted) for part in parts)
            case Exists(variables, body) if is_wanted and all(each.domain for each in variables):
                witnesses = {each.name: gates.choice(each.domain) for each in variables}
                return self._condition(body, {**binding, **witnesses}, time, is_wanted)
            case Forall(variables, body) | Exists(variables, body):
                connect = gates.all_of if isinstance(formula, Forall) else gates.any_of
                instances = self._instances(binding, variables)
                return connect(self._condition(body, each, time, is_wanted) for each in instances)
            case Equal(left, right, positive):
                is_equal = self._equal(*self._arguments((left, right), binding))
                return is_equal if positive else -is_equal
            case Literal(predicate, terms, positive):
                arguments = self._arguments(terms, binding)
                if predicate in self._initial:
                    holds = self._basic_atom(predicate, arguments, time)
                else:
                    holds = self._derived_atom(predicate, arguments, time, is_wanted and positive)
                return holds if positive else -holds
        raise ValueError("the reference encoder takes the task as it was read, before any pass")

    def _instances(self, binding: _Binding, variables: Sequence[Variable]) -> Iterator[_Binding]:
        """Yield the binding with each row of constants for the variables."""
        names = [variable.name for variable in variables]
        for row in _rows(variables):
            yield {**binding, **dict(zip(names, self._arguments(row, {}), strict=True))}

    def _arguments(self, terms: Sequence[Term], binding: _Binding) -> _Arguments:
        return tuple(
            binding[term] if isinstance(term, str) else self._constants[term] for term in terms
        )

    def _equal(self, left: Choice, right: Choice) -> int:
        if left is right:
            return TRUE
        if (left, right) not in self._equalities:
            is_equal = self._gates.select(left, right.options)
            self._equalities[left, right] = self._equalities[right, left] = is_equal
        return self._equalities[left, right]

    # Basic predicates

    def _basic_atom(self, predicate: str, arguments: _Arguments, time: int) -> int:
        """Follow the atom from the initial state through the steps. An add wins over a delete."""
        gates = self._gates
        history = self._histories.setdefault((predicate, arguments), [])
        if not history:
            history.append(gates.look_up(self._initial[predicate], arguments))
        for writes in self._writes[len(history) - 1 : time]:
            is_added = self._is_written(arguments, writes[predicate, True])
            is_deleted = self._is_written(arguments, writes[predicate, False])
            stays_true = gates.all_of((history[-1], -is_deleted))
            history.append(gates.any_of((is_added, stays_true)))
        return history[time]

    def _is_written(self, arguments: _Arguments, writes: Mapping[_Arguments, int]) -> int:
        """Whether one of the effects happens, and has these arguments."""
        return self._gates.any_of(
            self._gates.all_of((happens, *map(self._equal, arguments, written)))
            for written, happens in writes.items()
        )

    # Derived predicates

    def _derived_atom(
        self, predicate: str, arguments: _Arguments, time: int, is_wanted: bool
    ) -> int:
        if predicate in self._recursive:
            if (predicate, time) not in self._fixed_points:
                self._find_fixed_point(self._recursive[predicate], time)
            return self._gates.look_up(self._fixed_points[predicate, time], arguments)
        key = (predicate, arguments, time, is_wanted)
        if key not in self._derived:
            self._derived[key] = self._by_axioms(predicate, arguments, time, is_wanted)
        return self._derived[key]

    def _by_axioms(self, predicate: str, arguments: _Arguments, time: int, is_wanted: bool) -> int:
        """Whether the arguments have the types of one of the axioms, and make its body true."""
        ways = []
        for axiom in self._task.axioms_of.get(predicate, ()):
            binding = {}
            needs = []
            for parameter, argument in zip(axiom.parameters, arguments, strict=True):
                binding[parameter.name] = argument
                of_its_type = {each: TRUE for each in argument.options if each in parameter.domain}
                needs.append(self._gates.select(argument, of_its_type))
            needs.append(self._condition(axiom.body, binding, time, is_wanted))
            ways.append(self._gates.all_of(needs))
        return self._gates.any_of(ways)

    def _find_fixed_point(self, group: Sequence[str], time: int) -> None:
        """Start with all atoms of the group false, and apply the axioms round after round.

        Until the least fixed point is reached, each round makes another atom true. So there need
        be no more rounds than atoms.
        """
        rows: dict[str, list[Row]] = {}
        for predicate in group:
            axioms = self._task.axioms_of[predicate]
            rows[predicate] = sorted({row for axiom in axioms for row in _rows(axiom.parameters)})
            self._fixed_points[predicate, time] = FALSE
        for _ in range(sum(map(len, rows.values()))):
            next_round = {}
            for predicate in group:
                next_round[predicate, time] = table_of(
                    (row, self._by_axioms(predicate, self._arguments(row, {}), time, False))
                    for row in rows[predicate]
                )
            if all(self._fixed_points[key] == table for key, table in next_round.items()):
                break
            self._fixed_points.update(next_round)


def _rows(variables: Sequence[Variable]) -> Iterator[Row]:
    return product(*(sorted(variable.domain) for variable in variables))


def _recursive_groups(task: Task) -> dict[str, list[str]]:
    """For each predicate that depends on itself, all those that share a cycle with it."""
    reads = {
        predicate: {literal.predicate for axiom in axioms for literal in literals(axiom.body)}
        for predicate, axioms in task.axioms_of.items()
    }
    depends_on = {}
    for predicate in reads:
        reached: set[str] = set()
        frontier = reads[predicate]
        while frontier := (frontier & reads.keys()) - reached:
            reached |= frontier
            frontier = {further for name in frontier for further in reads[name]}
        depends_on[predicate] = reached
    return {
        predicate: sorted(other for other in reached if predicate in depends_on[other])
        for predicate, reached in depends_on.items()
        if predicate in reached
    }
