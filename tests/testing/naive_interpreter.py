"""A second, slow reading of conformant models, against which the brute force is tested.

It grounds nothing and folds nothing. A state is a frozen set of atoms, without the derived ones.
"""

from itertools import combinations, product

from qbfc.testing.model import (
    EQUALS,
    And,
    Atom,
    Exists,
    Forall,
    Imply,
    Not,
    OneOf,
    Or,
    Unknown,
    When,
    atoms_in,
)


def initial_states(model):
    named = sorted(set(atoms_in(And(model.uncertainty))))
    subsets = (chosen for size in range(len(named) + 1) for chosen in combinations(named, size))
    states = {frozenset((*model.init, *chosen)) for chosen in subsets}
    return {state for state in states if holds(model, And(model.uncertainty), state, {})}


def after(model, states, step):
    """The states that the step may lead to, or None if it does not apply to one of them."""
    name, *arguments = step.strip("()").split()
    [schema] = [schema for schema in model.schemas if schema.name == name]
    binding = dict(zip(schema.parameters, arguments, strict=True))
    successors = set()
    for state in states:
        closed = with_derived(model, state)
        if not holds(model, schema.precondition, closed, binding):
            return None
        for literals in outcomes(model, schema.effect, closed, binding):
            deleted = {literal.part for literal in literals if isinstance(literal, Not)}
            added = {literal for literal in literals if isinstance(literal, Atom)}
            successors.add((state - deleted) | added)
    return successors


def with_derived(model, state):
    for stratum in sorted({rule.stratum for rule in model.rules}):
        rules = [rule for rule in model.rules if rule.stratum == stratum]
        before = None
        while state != before:
            before = state
            for rule in rules:
                for binding in model.universe.bindings(rule.parameters, {}):
                    if holds(model, rule.body, state, binding):
                        state |= {Atom(rule.predicate, tuple(binding.values()))}
    return state


def ground(atom, binding):
    return Atom(atom.predicate, tuple(binding.get(term, term) for term in atom.terms))


def holds(model, formula, state, binding):
    def value(part, inner=binding):
        return holds(model, part, state, inner)

    match formula:
        case Atom(predicate) if predicate == EQUALS:
            return len(set(ground(formula, binding).terms)) == 1
        case Atom():
            return ground(formula, binding) in state
        case Unknown():
            return True
        case Not(part):
            return not value(part)
        case And(parts):
            return all(map(value, parts))
        case Or(parts):
            return any(map(value, parts))
        case OneOf(parts):
            return [value(part) for part in parts].count(True) == 1
        case Imply(condition, body):
            return not value(condition) or value(body)
        case Exists(variables, body):
            return any(value(body, inner) for inner in model.universe.bindings(variables, binding))
        case Forall(variables, body):
            return all(value(body, inner) for inner in model.universe.bindings(variables, binding))
    raise TypeError(formula)


def outcomes(model, effect, state, binding):
    """For each way in which the effect may go, the ground literals that it then asserts."""
    match effect:
        case Atom():
            return [[ground(effect, binding)]]
        case Not(atom):
            return [[Not(ground(atom, binding))]]
        case When(condition, body):
            fires = holds(model, condition, state, binding)
            return outcomes(model, body if fires else And(), state, binding)
        case OneOf(parts):
            return [way for part in parts for way in outcomes(model, part, state, binding)]
        case And(parts):
            return together(outcomes(model, part, state, binding) for part in parts)
        case Forall(variables, body):
            bindings = model.universe.bindings(variables, binding)
            return together(outcomes(model, body, state, inner) for inner in bindings)
    raise TypeError(effect)


def together(outcomes_of_parts):
    return [[literal for way in ways for literal in way] for ways in product(*outcomes_of_parts)]
