"""From a Unified Planning problem to the lifted IR, and from a plan back.

The library's PDDL writer will not do: it enumerates every ground atom of the initial state.
"""

import operator
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from itertools import count, product
from typing import Any

from unified_planning.model import OperatorKind
from unified_planning.plans import ActionInstance, SequentialPlan

from qbfc.ir import formula as f
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.lifted import Action, Cost, Effect, Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation, Row

_Scope = Mapping[Any, f.Variable]
_ARITHMETIC = {
    OperatorKind.PLUS: operator.add,
    OperatorKind.MINUS: operator.sub,
    OperatorKind.TIMES: operator.mul,
    OperatorKind.DIV: operator.truediv,
}


class Unsupported(UsageError):
    """The problem goes beyond classical planning."""


class Translation:
    """Names are made up, since the library's may be any text, and may differ only in case."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self._numbers = {item: number for number, item in enumerate(problem.all_objects)}
        self._objects = {f"o{number}": item for item, number in self._numbers.items()}
        self._actions = {f"a{number}": action for number, action in enumerate(problem.actions)}
        self._predicates = {fluent: f"p{number}" for number, fluent in enumerate(problem.fluents)}
        self._domains: dict[Any, f.Domain] = {}
        self._serial = count()
        metrics = (m for m in problem.quality_metrics if m.is_minimize_action_costs())
        self._metric = next(metrics, None)
        self._functions: dict[str, dict[Row, Fraction]] = {}

    def task(self) -> Task:
        problem = self._problem
        return Task(
            domain_name="domain",
            problem_name="problem",
            objects=tuple(self._objects),
            types={f"t{n}": self._domain(kind) for n, kind in enumerate(problem.user_types)},
            initial=self._initial(),
            actions=tuple(self._action(name, action) for name, action in self._actions.items()),
            goal=f.conjoin(self._formula(goal, {}) for goal in problem.goals),
            functions=self._functions,
            has_costs=self._metric is not None,
        )

    def plan(self, plan: Plan) -> Any:
        steps = [
            ActionInstance(self._actions[action], [self._objects[name] for name in arguments])
            for action, arguments in plan
        ]
        return SequentialPlan(steps, self._problem.environment)

    def _initial(self) -> dict[str, Relation]:
        """A numeric fluent can only give costs. It becomes the relation of where it is defined."""

        def holds(value: Any) -> bool:
            return value is not None and not value.is_false()

        rows: dict[Any, set[Row]] = {fluent: set() for fluent in self._predicates}
        for fluent in rows:
            if holds(self._problem.fluents_defaults.get(fluent)):
                rows[fluent].update(product(*(self._domain(p.type) for p in fluent.signature)))
        for atom, value in self._problem.explicit_initial_values.items():
            row = tuple(self._object(argument) for argument in atom.args)
            (rows[atom.fluent()].add if holds(value) else rows[atom.fluent()].discard)(row)
        return {name: Relation.of(p.arity, rows[p]) for p, name in self._predicates.items()}

    def _action(self, name: str, action: Any) -> Action:
        parameters, scope = self._bind(action.parameters, {})
        conditions = [self._formula(condition, scope) for condition in action.preconditions]
        amount = self._metric and self._metric.get_action_cost(action)
        # An action whose cost is undefined cannot be taken.
        conditions += (self._atom(node, scope) for node in _within(amount) if node.is_fluent_exp())
        costs = () if amount is None else (self._cost(amount, scope),)
        effects = tuple(own for effect in action.effects for own in self._effects(effect, scope))
        arguments = tuple(parameter.name for parameter in parameters)
        return Action(name, arguments, parameters, f.conjoin(conditions), effects, costs)

    def _cost(self, amount: Any, scope: _Scope) -> Cost:
        if amount.is_fluent_exp():
            atom = self._atom(amount, scope)
            self._values(amount.fluent())
            return Cost(atom.predicate, atom.terms)
        parameters = list(dict.fromkeys(n for n in _within(amount) if n.is_parameter_exp()))
        table = self._functions[name := f"cost{next(self._serial)}"] = {}
        for row in product(*(sorted(scope[node.parameter()].domain) for node in parameters)):
            with suppress(KeyError, ZeroDivisionError):
                table[row] = self._number(amount, dict(zip(parameters, row, strict=True)))
        if not parameters and table:
            return Cost(table[()])
        return Cost(name, tuple(self._term(node, scope) for node in parameters))

    def _number(self, node: Any, binding: Mapping[Any, int]) -> Fraction:
        if node.is_constant():
            return Fraction(node.constant_value())
        if node.is_fluent_exp():
            row = tuple(binding[own] if own in binding else self._object(own) for own in node.args)
            return self._values(node.fluent())[row]
        if node.node_type not in _ARITHMETIC:
            raise Unsupported(f"'{node}' is not a classical cost")
        return reduce(_ARITHMETIC[node.node_type], (self._number(x, binding) for x in node.args))

    def _values(self, fluent: Any) -> dict[Row, Fraction]:
        name = self._predicates[fluent]
        if name not in self._functions:
            values = self._functions[name] = {}
            if (default := self._problem.fluents_defaults.get(fluent)) is not None:
                rows = product(*(self._domain(own.type) for own in fluent.signature))
                values |= dict.fromkeys(rows, self._number(default, {}))
            for atom, value in self._problem.explicit_initial_values.items():
                if atom.fluent() == fluent:
                    values[tuple(map(self._object, atom.args))] = self._number(value, {})
        return self._functions[name]

    def _effects(self, effect: Any, scope: _Scope) -> Iterator[Effect]:
        variables, scope = self._bind(effect.forall, scope)
        condition = self._formula(effect.condition, scope)
        value, atom = self._formula(effect.value, scope), self._atom(effect.fluent, scope)
        for is_add, demand in ((True, value), (False, f.negate(value))):
            guard = f.conjoin((condition, demand))
            if guard != f.FALSE and all(variable.domain for variable in variables):
                names = f.free_names(guard) | f.free_names(atom)
                used = tuple(variable for variable in variables if variable.name in names)
                yield Effect(atom._replace(positive=is_add), guard, used)

    def _formula(self, node: Any, scope: _Scope) -> f.Formula:
        parts = (self._formula(argument, scope) for argument in node.args)
        match node.node_type:
            case OperatorKind.BOOL_CONSTANT:
                return f.truth(node.is_true())
            case OperatorKind.FLUENT_EXP if node.type.is_bool_type():
                return self._atom(node, scope)
            case OperatorKind.EQUALS:
                return f.equal(self._term(node.arg(0), scope), self._term(node.arg(1), scope))
            case OperatorKind.NOT:
                return f.negate(next(parts))
            case OperatorKind.AND:
                return f.conjoin(parts)
            case OperatorKind.OR:
                return f.disjoin(parts)
            case OperatorKind.IMPLIES:
                return _implies(*parts)
            case OperatorKind.IFF:
                left, right = parts
                return f.conjoin((_implies(left, right), _implies(right, left)))
            case OperatorKind.EXISTS | OperatorKind.FORALL:
                variables, inner = self._bind(node.variables(), scope)
                quantify = f.exists if node.is_exists() else f.forall
                return quantify(variables, self._formula(node.arg(0), inner))
        raise Unsupported(f"'{node}' is not a classical condition")

    def _atom(self, node: Any, scope: _Scope) -> f.Literal:
        terms = tuple(self._term(argument, scope) for argument in node.args)
        return f.Literal(self._predicates[node.fluent()], terms)

    def _term(self, node: Any, scope: _Scope) -> f.Term:
        if node.is_parameter_exp() or node.is_variable_exp():
            binder = node.parameter() if node.is_parameter_exp() else node.variable()
            if binder not in scope:
                raise Unsupported(f"'{node}' is not bound")
            return scope[binder].name
        return self._object(node)

    def _object(self, node: Any) -> int:
        if not node.is_object_exp() or node.object() not in self._numbers:
            raise Unsupported(f"'{node}' is not an object of the problem")
        return self._numbers[node.object()]

    def _bind(self, binders: Any, scope: _Scope) -> tuple[tuple[f.Variable, ...], _Scope]:
        own = {b: f.Variable(f"?v{next(self._serial)}", self._domain(b.type)) for b in binders}
        return tuple(own.values()), {**scope, **own}

    def _domain(self, kind: Any) -> f.Domain:
        if not kind.is_user_type():
            raise Unsupported(f"parameters of the type '{kind}' are not classical")
        if kind not in self._domains:
            self._domains[kind] = frozenset(self._numbers[o] for o in self._problem.objects(kind))
        return self._domains[kind]


def _within(node: Any) -> Iterator[Any]:
    if node is not None:
        yield node
        for argument in node.args:
            yield from _within(argument)


def _implies(premise: f.Formula, conclusion: f.Formula) -> f.Formula:
    return f.disjoin((f.negate(premise), conclusion))
