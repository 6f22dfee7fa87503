"""From a Unified Planning problem to the lifted IR, and from a plan back.

The library's PDDL writer will not do: it enumerates every ground atom of the initial state.
All names in the task are made up, since the library's may be any text, and may differ only in case.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from typing import Any, TypeAlias

from unified_planning.model import ContingentProblem, OperatorKind, SensingAction
from unified_planning.plans import ActionInstance, SequentialPlan

from qbfc.ir import formula
from qbfc.ir.formula import (
    TRUE,
    Exists,
    Forall,
    Formula,
    Literal,
    Term,
    Variable,
    conjoin,
    disjoin,
    literals,
    negate,
    subformulas,
)
from qbfc.ir.lifted import Action, Cost, Effect, Task
from qbfc.ir.plan import Plan
from qbfc.ir.propositions import has_state
from qbfc.ir.relation import Relation, Row
from qbfc.ir.uncertainty import Uncertainty
from qbfc.unified_planning.objects import CostEvaluator, Expression, Objects, Problem, Unsupported

_Binder: TypeAlias = Any
"""One of the library's parameters or quantified variables."""
_Scope: TypeAlias = Mapping[_Binder, Variable]


class Translation:
    """The `task` that stands for a problem, and the way back from its plans.

    The task's costs are those of the problem's first metric: the actions' costs, or else one a
    step. An action can be taken only where the first metric of action costs gives it a cost.
    """

    def __init__(self, problem: Problem) -> None:
        self.warnings: list[str] = []
        """What the problem holds that is not used."""
        self._problem = problem
        self._objects = Objects(problem)
        self._evaluator = CostEvaluator(problem, self._objects)
        self._object_by_name = {f"o{index}": item for index, item in enumerate(problem.all_objects)}
        self._action_by_name = {f"a{index}": action for index, action in enumerate(problem.actions)}
        # A numeric fluent can only give costs, so it needs no predicate.
        self._predicates = {
            fluent: f"p{index}"
            for index, fluent in enumerate(problem.fluents)
            if fluent.type.is_bool_type()
        }
        self._variable_numbers = count()

        metrics = problem.quality_metrics
        cost_metrics = [metric for metric in metrics if metric.is_minimize_action_costs()]
        self._cost_metric = cost_metrics[0] if cost_metrics else None
        self._has_costs = bool(metrics) and metrics[0] is self._cost_metric
        if len(metrics) > 1:
            self.warnings.append(f"only the first of the {len(metrics)} metrics is minimised")

        self._uncertainty = _uncertainty_of(problem, lambda node: self._formula(node, {}))
        # Translating the actions' costs adds to both of these.
        self._initial = self._initial_state()
        self._functions: dict[str, Mapping[Row, Fraction]] = {}
        actions = tuple(self._actions())
        self.task = Task(
            domain_name="domain",
            problem_name="problem",
            objects=tuple(self._object_by_name),
            types={
                f"t{index}": self._objects.of_type(user_type)
                for index, user_type in enumerate(problem.user_types)
            },
            initial=self._initial,
            actions=actions,
            goal=conjoin(self._formula(goal, {}) for goal in problem.goals),
            functions=self._functions,
            has_costs=self._has_costs,
            uncertainty=self._uncertainty,
        )

    def plan(self, plan: Plan) -> SequentialPlan:
        """Express a plan of the task in the problem's own actions and objects."""
        steps = []
        for action_name, argument_names in plan:
            arguments = [self._object_by_name[name] for name in argument_names]
            steps.append(ActionInstance(self._action_by_name[action_name], arguments))
        return SequentialPlan(steps, self._problem.environment)

    def with_own_names(self, message: str) -> str:
        """Give the problem's name to each action that a message of qbfc's quotes."""
        names = {f"'{name}'": f"'{action.name}'" for name, action in self._action_by_name.items()}
        return re.sub(r"'\w+'", lambda quoted: names.get(quoted[0], quoted[0]), message)

    def _initial_state(self) -> dict[str, Relation]:
        true_rows: dict[str, set[Row]] = {name: set() for name in self._predicates.values()}
        for fluent, name in self._predicates.items():
            default = self._problem.fluents_defaults.get(fluent)
            if default is not None and default.is_true():
                true_rows[name].update(self._objects.rows_of(fluent))

        open_atoms = set(self._uncertainty.open_atoms)
        for node, value in self._problem.explicit_initial_values.items():
            if not value.is_bool_constant():
                continue
            name, row = self._predicates[node.fluent()], self._objects.row(node)
            if Literal(name, row) in open_atoms:
                self.warnings.append(f"'{node}' is hidden, so its initial value is not used")
            elif value.is_true():
                true_rows[name].add(row)
            else:
                true_rows[name].discard(row)
        for atom in open_atoms:
            true_rows[atom.predicate].difference_update([atom.terms])
        return {
            name: Relation.of(fluent.arity, true_rows[name])
            for fluent, name in self._predicates.items()
        }

    def _actions(self) -> Iterator[Action]:
        for name, action in self._action_by_name.items():
            parameters, scope = self._bind(action.parameters, {})
            conditions = [self._formula(condition, scope) for condition in action.preconditions]
            costs: tuple[Cost, ...] = ()
            if self._cost_metric is not None:
                expression = self._cost_metric.get_action_cost(action)
                if expression is None:
                    # The library's validator rejects any plan with such an action.
                    self.warnings.append(f"'{action.name}' has no cost, so it is not taken")
                    continue
                cost, is_defined = self._cost(name, expression, scope)
                conditions.append(is_defined)
                if self._has_costs:
                    costs = (cost,)
            effects: list[Effect] = []
            for effect in action.effects:
                effects += self._effects(effect, scope)
            yield Action(
                name,
                arguments=tuple(parameter.name for parameter in parameters),
                parameters=parameters,
                precondition=conjoin(conditions),
                effects=tuple(effects),
                costs=costs,
            )

    def _cost(self, action: str, expression: Expression, scope: _Scope) -> tuple[Cost, Formula]:
        """Translate an action's cost, and give the condition under which it is defined."""
        table = self._evaluator.table(expression)
        terms = tuple(self._term(argument, scope) for argument in table.arguments)
        if not terms:
            if table.is_total:
                return Cost(table.values[()]), formula.TRUE
            return Cost(Fraction(0)), formula.FALSE
        function = f"cost-{action}"
        self._functions[function] = table.values
        if table.is_total:
            return Cost(function, terms), formula.TRUE
        predicate = f"has-cost-{action}"
        self._initial[predicate] = Relation.of(len(terms), table.values)
        return Cost(function, terms), Literal(predicate, terms)

    def _effects(self, effect: Any, scope: _Scope) -> Iterator[Effect]:
        """Split `atom := value` into an add where the value holds, and a delete where not."""
        variables, scope = self._bind(effect.forall, scope)
        if not all(variable.domain for variable in variables):
            return  # A `forall` over no objects does nothing.
        condition = self._formula(effect.condition, scope)
        value = self._formula(effect.value, scope)
        atom = self._atom(effect.fluent, scope)
        for literal, value_condition in ((atom, value), (atom.negated, negate(value))):
            guard = conjoin((condition, value_condition))
            if guard != formula.FALSE:
                names = formula.free_names(guard) | formula.free_names(atom)
                used = tuple(variable for variable in variables if variable.name in names)
                yield Effect(literal, guard, used)

    def _formula(self, node: Expression, scope: _Scope) -> Formula:
        # Lazy, since the arguments of an atom, an equality or a quantifier are not such parts.
        parts = (self._formula(argument, scope) for argument in node.args)
        match node.node_type:
            case OperatorKind.BOOL_CONSTANT:
                return formula.truth(node.is_true())
            case OperatorKind.FLUENT_EXP:
                return self._atom(node, scope)
            case OperatorKind.EQUALS:
                return formula.equal(self._term(node.arg(0), scope), self._term(node.arg(1), scope))
            case OperatorKind.NOT:
                return negate(next(parts))
            case OperatorKind.AND:
                return conjoin(parts)
            case OperatorKind.OR:
                return disjoin(parts)
            case OperatorKind.IMPLIES:
                return _implies(*parts)
            case OperatorKind.IFF:
                left, right = parts
                return conjoin((_implies(left, right), _implies(right, left)))
            case OperatorKind.EXISTS | OperatorKind.FORALL:
                variables, inner_scope = self._bind(node.variables(), scope)
                quantify = formula.exists if node.is_exists() else formula.forall
                return quantify(variables, self._formula(node.arg(0), inner_scope))
        raise Unsupported(f"'{node}' is not a classical condition")

    def _atom(self, node: Expression, scope: _Scope) -> Literal:
        if node.fluent() not in self._predicates:
            raise Unsupported(f"'{node}' is not a Boolean fluent of the problem")
        terms = tuple(self._term(argument, scope) for argument in node.args)
        return Literal(self._predicates[node.fluent()], terms)

    def _term(self, node: Expression, scope: _Scope) -> Term:
        if node.is_parameter_exp():
            binder = node.parameter()
        elif node.is_variable_exp():
            binder = node.variable()
        else:
            return self._objects.number(node)
        if binder not in scope:
            raise Unsupported(f"'{node}' is not bound")
        return scope[binder].name

    def _bind(
        self, binders: Sequence[_Binder], scope: _Scope
    ) -> tuple[tuple[Variable, ...], _Scope]:
        """Make a fresh variable for each binder. Return those, and the scope widened by them."""
        fresh = {
            binder: Variable(
                f"?v{next(self._variable_numbers)}", self._objects.of_type(binder.type)
            )
            for binder in binders
        }
        return tuple(fresh.values()), {**scope, **fresh}


def _implies(premise: Formula, conclusion: Formula) -> Formula:
    return disjoin((negate(premise), conclusion))


# Reads the hidden fluents of a contingent problem as the open atoms of a conformant task.
#
# Without sensing actions nothing can be observed, so a contingent plan cannot branch: it is one
# sequence that works from every initial state. That is just what a conformant plan is.


def _uncertainty_of(problem: Problem, translate: Callable[[Expression], Formula]) -> Uncertainty:
    """Translate the constraints on the initial state. A classical problem has none."""
    for action in problem.actions:
        if isinstance(action, SensingAction):
            raise Unsupported(f"'{action.name}' senses, but qbfc finds one fixed sequence")
    if not isinstance(problem, ContingentProblem):
        return Uncertainty()

    # The library states an unknown atom as the constraint "not the atom, or the atom".
    clauses = [tuple(map(translate, parts)) for parts in problem.or_constraints]
    groups = [tuple(map(translate, parts)) for parts in problem.oneof_constraints]
    all_parts = [part for parts in (*clauses, *groups) for part in parts]
    if any(isinstance(each, Exists | Forall) for part in all_parts for each in subformulas(part)):
        raise Unsupported("a constraint on the hidden fluents cannot have a quantifier")
    open_atoms = dict.fromkeys(literal.atom for part in all_parts for literal in literals(part))
    constraints = [clause for clause in map(disjoin, clauses) if clause != TRUE]

    if not has_state([*groups, *([constraint] for constraint in constraints)]):
        raise Unsupported("no initial state satisfies the constraints on the hidden fluents")
    if not open_atoms:
        return Uncertainty()
    return Uncertainty(tuple(open_atoms), tuple(constraints), exactly_one=tuple(groups))
