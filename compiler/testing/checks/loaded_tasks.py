"""An author's own tasks as models, so that the brute force can search them too."""

from qbfc.ir import formula as f
from qbfc.ir.lifted import Effect, Task
from qbfc.testing import model as m


def model_of(task: Task) -> m.Model:
    """Each object is its own type, so that any set of objects is an `either`."""
    names = task.objects

    def typed(variables: tuple[f.Variable, ...]) -> m.Variables:
        return {v.name: tuple(f"only {names[n]}" for n in sorted(v.domain)) for v in variables}

    def atom(predicate: str, terms: tuple[f.Term, ...], positive: bool = True) -> m.Formula:
        own = m.Atom(predicate, tuple(t if isinstance(t, str) else names[t] for t in terms))
        return own if positive else m.Not(own)

    def condition(formula: f.Formula) -> m.Formula:
        match formula:
            case f.Literal():
                return atom(*formula)
            case f.Equal(left, right, positive):
                return atom(m.EQUALS, (left, right), positive)
            case f.And(parts) | f.Or(parts):
                connective = m.And if isinstance(formula, f.And) else m.Or
                return connective(tuple(map(condition, parts)))
            case f.Exists(variables, body) | f.Forall(variables, body):
                quantifier = m.Exists if isinstance(formula, f.Exists) else m.Forall
                return quantifier(typed(variables), condition(body))
        raise ValueError("the task must be as `qbfc.load` gives it")

    def effect(own: Effect) -> m.Formula:
        return m.Forall(typed(own.variables), m.When(condition(own.condition), atom(*own.literal)))

    return m.Model(
        m.Universe({f"only {n}": m.OBJECT for n in names}, {n: f"only {n}" for n in names}),
        {name: (m.OBJECT,) * relation.arity for name, relation in task.initial.items()},
        tuple(
            m.Schema(
                action.name,
                typed(action.parameters),
                condition(action.precondition),
                m.And(tuple(map(effect, action.effects))),
            )
            for action in task.actions
        ),
        tuple(
            m.Rule(axiom.predicate, typed(axiom.parameters), condition(axiom.body), axiom.stratum)
            for axiom in task.axioms
        ),
        tuple(
            m.Atom(name, tuple(names[number] for number in row))
            for name, relation in task.initial.items()
            for row in relation.rows.tolist()
        ),
        condition(task.goal),
    )
