"""Names the constructs and properties that a random task has."""

from itertools import combinations

from qbfc.testing.brute_force.semantics import static_predicates
from qbfc.testing.brute_force.state_space import StateSpace
from qbfc.testing.model import EQUALS, And, Atom, Exists, Forall, Not, When, atoms_in, children


def nodes(formula, scope=None):
    """Each subformula, with the variables in scope there."""
    scope = scope or {}
    yield formula, scope
    for child in children(formula):
        yield from nodes(child, {**scope, **getattr(formula, "variables", {})})


def terms(formula):
    return {term for atom in atoms_in(formula) for term in atom.terms}


def features(task):
    universe = task.universe
    yield f"{len(universe.objects)} objects"
    yield f"{len(task.schemas)} actions"
    yield from (f"arity {len(signature)}" for signature in task.predicates.values())
    yield from (f"{len(parents)} parents" for parents in universe.parents.values())
    yield from condition_features(task, task.goal, {}, "goal")
    for schema in task.schemas:
        parameters = schema.parameters
        yield from condition_features(task, schema.precondition, parameters, "precondition")
        yield from effect_features(task, schema.effect, parameters)
        facts = {
            "either": any(len(kind) > 1 for kind in parameters.values()),
            "empty parameter type": not all(map(universe.members, parameters.values())),
            "unused parameter": parameters.keys()
            - terms(And((schema.precondition, schema.effect))),
            "parameter only read": parameters.keys()
            & terms(schema.precondition) - terms(schema.effect),
        }
        yield from filter(facts.get, facts)
    yield from rule_features(task)


def condition_features(task, condition, outer, place):
    for node, scope in nodes(condition, outer):
        yield f"{type(node).__name__.lower()} in {place}"
        if isinstance(node, Not) and not isinstance(node.part, Atom):
            yield f"nested not in {place}"
        if isinstance(node, Exists | Forall):
            yield from quantifier_features(task, node, scope, place)
        if isinstance(node, Atom):
            is_derived = any(rule.predicate == node.predicate for rule in task.rules)
            facts = {
                "equality": node.predicate == EQUALS,
                "static": node.predicate in static_predicates(task),
                "constant": set(node.terms) & set(task.universe.constants),
                "repeated term": len(set(node.terms)) < len(node.terms),
                "derived": is_derived,
                "derived of a parameter": is_derived and outer.keys() & node.terms,
            }
            yield from (f"{name} in {place}" for name in facts if facts[name])


def quantifier_features(task, node, scope, place):
    if scope.keys() & node.variables.keys():
        yield f"shadowing in {place}"
    if not all(map(task.universe.members, node.variables.values())):
        yield f"empty type in {place}"


def effect_features(task, effect, parameters):
    for node, scope in nodes(effect, parameters):
        match node:
            case And(parts) if any(Not(part) in parts for part in parts):
                yield "add and delete"
            case When(condition, body):
                yield from condition_features(task, condition, scope, "when")
                yield f"{type(body).__name__.lower()} under when"
    for node in effect.parts if isinstance(effect, And) else [effect]:
        if isinstance(node, Forall):
            yield from quantifier_features(task, node, parameters, "effect")
            yield f"{type(node.body).__name__.lower()} under forall"
            written = node.body.body if isinstance(node.body, When) else node.body
            if isinstance(written, Atom):
                yield from (f"variable written {written.terms.count(v)}x" for v in node.variables)


def rule_features(task):
    reads = {(r.predicate, atom.predicate) for r in task.rules for atom in atoms_in(r.body)}
    heads = [rule.predicate for rule in task.rules]
    negated = {n.part for r in task.rules for n, _ in nodes(r.body) if is_negative_literal(n)}
    facts = {
        "no recursion": heads and not any((b, a) in reads for a, b in reads),
        "recursion": any(a == b for a, b in reads),
        "mutual recursion": any(a != b and (b, a) in reads for a, b in reads),
        "several rules": len(set(heads)) < len(heads),
        "stratified negation": any(atom.predicate in heads for atom in negated),
    }
    return filter(facts.get, facts)


def is_negative_literal(formula):
    return isinstance(formula, Not) and isinstance(formula.part, Atom)


def reachable_states(task):
    space = StateSpace(task)
    return [set(space.semantics.atoms(state)) for state, _ in space.explore()]


def swapped(facts, swap):
    return frozenset(
        Atom(fact.predicate, tuple(swap.get(term, term) for term in fact.terms)) for fact in facts
    )


def symmetric_swaps(task):
    """The swaps of two objects that keep the types, the initial state and the goal's atoms."""
    universe = task.universe
    swaps = []
    for first, second in combinations(sorted(universe.objects.keys() - set(universe.constants)), 2):
        swap = {first: second, second: first}
        if universe.objects[first] == universe.objects[second] and all(
            swapped(facts, swap) == set(facts) for facts in (task.init, atoms_in(task.goal))
        ):
            swaps.append(swap)
    return swaps
