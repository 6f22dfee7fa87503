"""Names what a conformant random task has, and what its uncertainty does to it."""

from dataclasses import replace
from math import inf

from task_features import swapped, symmetric_swaps

from qbfc.testing.brute_force import shortest_length, shortest_plan
from qbfc.testing.brute_force.semantics import static_predicates
from qbfc.testing.brute_force.state_space import BeliefSpace
from qbfc.testing.model import (
    And,
    Exists,
    Forall,
    Not,
    OneOf,
    When,
    atoms_in,
    children,
    conjuncts,
    subformulas,
)


def keyword(formula):
    return type(formula).__name__.lower()


def worlds(task):
    """The task once for each of its initial states."""
    semantics = BeliefSpace(task).semantics
    derived = {rule.predicate for rule in task.rules}
    for state in semantics.initial_states:
        init = tuple(atom for atom in semantics.atoms(state) if atom.predicate not in derived)
        yield replace(task, init=init, uncertainty=())


def length_or_infinity(task):
    length = shortest_length(task)
    return inf if length is None else length


def conformant_features(task):
    return {*init_features(task), *effect_features(task), *plan_features(task)}


def init_features(task):
    if not task.uncertainty:
        yield "only outcomes are uncertain"
    for entry in task.uncertainty:
        yield f"{keyword(entry)} in init"
        for part in children(entry):
            if isinstance(part, And | Not):
                yield f"{keyword(part)} under {keyword(entry)} in init"
    if set(atoms_in(And(task.uncertainty))) & set(task.init):
        yield "named and stated"
    opened = {atom.predicate for atom in task.open_atoms}
    if opened & static_predicates(replace(task, uncertainty=())):
        yield "uncertain static predicate"
    if opened & {atom.predicate for rule in task.rules for atom in atoms_in(rule.body)}:
        yield "rule reads an open predicate"
    if task.open_atoms:
        inits = {frozenset(world.init) for world in worlds(task)}
        for world in worlds(task):
            for swap in symmetric_swaps(world):
                if {swapped(init, swap) for init in inits} == inits:
                    yield "objects alike in all worlds together"
                else:
                    yield "objects alike in only some worlds"
    if "at" in opened:
        doubled = {has_token_in_two_places(world) for world in worlds(task)}
        if doubled == {False}:
            yield "open atoms are mutex in every world"
        if doubled == {False, True}:
            yield "open atoms are mutex in only some worlds"


def has_token_in_two_places(task):
    tokens = task.universe.members(("token",))
    placed = [term for atom in task.init if atom.predicate == "at" for term in atom.terms]
    return any(placed.count(token) > 1 for token in tokens)


def effect_features(task):
    for schema in task.schemas:
        for node in subformulas(schema.effect):
            if isinstance(node, When):
                yield "conditional effect"
            inside = [inner for child in children(node) for inner in subformulas(child)]
            has_oneof = any(isinstance(inner, OneOf) for inner in inside)
            if has_oneof and isinstance(node, When | Forall | OneOf):
                yield f"oneof under {keyword(node)}"


def plan_features(task):
    plan = shortest_plan(task)
    if len(list(worlds(task))) > 1:
        longest_alone = max(map(length_or_infinity, worlds(task)))
        if plan is None and longest_alone < inf:
            yield "each world alone has a plan, but not all together"
        if plan is not None and longest_alone < len(plan):
            yield "longer than the plan of any world alone"
    if plan is None:
        return
    space = BeliefSpace(task)
    schemas = {schema.name: schema for schema in task.schemas}
    belief = space.initial
    for step in plan:
        name, *arguments = step.strip("()").split()
        binding = dict(zip(schemas[name].parameters, arguments, strict=True))
        if has_no_common_witness(task, space, schemas[name].precondition, binding, belief):
            yield "witness of a precondition differs by world"
        if any(len(space.outcomes(state)[step]) > 1 for state in belief):
            yield "a step has several outcomes"
        belief = space.moves(belief)[step]
    if has_no_common_witness(task, space, task.goal, {}, belief):
        yield "witness of the goal differs by world"


def has_no_common_witness(task, space, condition, binding, belief):
    """Whether the condition has an existential conjunct that no one binding makes known."""
    for part in conjuncts(condition):
        if isinstance(part, Exists):
            bindings = task.universe.bindings(part.variables, binding)
            instances = (space.semantics.condition(part.body, inner) for inner in bindings)
            if not any(space.holds(instance, belief) for instance in instances):
                return True
    return False
