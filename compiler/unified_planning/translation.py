"""From a Unified Planning problem to the lifted IR, and from a plan back.

The library's PDDL writer will not do: it enumerates every ground atom of the initial state.
"""

from collections.abc import Iterator, Mapping
from itertools import count, product
from typing import Any

from unified_planning.model import OperatorKind
from unified_planning.plans import ActionInstance, SequentialPlan

from qbfc.ir import formula as f
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.lifted import Action, Effect, Task
from qbfc.ir.plan import Plan
from qbfc.ir.relation import Relation, Row

_Scope = Mapping[Any, f.Variable]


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
        conditions += (self._atom(atom, scope) for atom in self._cost_fluents(action))
        effects = tuple(own for effect in action.effects for own in self._effects(effect, scope))
        arguments = tuple(parameter.name for parameter in parameters)
        return Action(name, arguments, parameters, f.conjoin(conditions), effects)

    def _cost_fluents(self, action: Any) -> Iterator[Any]:
        """Costs are not minimised, but an action whose cost is undefined cannot be taken."""
        metrics = (m for m in self._problem.quality_metrics if m.is_minimize_action_costs())
        pending = [metric.get_action_cost(action) for metric in metrics]
        while pending:
            if (node := pending.pop()) is not None:
                pending += node.args
                if node.is_fluent_exp():
                    yield node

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


def _implies(premise: f.Formula, conclusion: f.Formula) -> f.Formula:
    return f.disjoin((f.negate(premise), conclusion))
