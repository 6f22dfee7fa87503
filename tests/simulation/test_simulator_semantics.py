"""The simulator's search against the definitions, on random formulas and axioms."""

import random
from itertools import product

import pytest

from qbfc.frontends.pddl import parse_task
from qbfc.ir.plan import PlanStep
from qbfc.simulation.simulator import Simulator

TYPES = {"small": ["a", "b"], "object": ["a", "b", "c"], "empty": []}
ARITIES = {"p": 1, "q": 2, "r": 0, "low": 2, "twin": 1, "high": 1}
STORED = ["p", "q", "r"]
STRATA = [["low", "twin"], ["high"]]
NAMES = ["?x", "?y", "?z"]


def random_formula(rng, scope, depth, free, monotone=(), positive=True):
    """Nested tuples. Predicates in `monotone` occur only under an even number of negations."""

    def below(scope=scope, positive=positive):
        return random_formula(rng, scope, depth - 1, free, monotone, positive)

    kind = rng.choice(
        ["and", "or", "not", "imply", "exists", "forall", "atom"] if depth else ["atom"]
    )
    if kind == "atom":
        name = rng.choice([*free, "=", *(monotone * 2 if positive else ())])
        return (name, *rng.choices([*scope * 3, "a", "c"], k=ARITIES.get(name, 2)))
    if kind in ("exists", "forall"):
        variables = random_variables(rng, rng.sample(NAMES, rng.randint(1, 2)))
        return kind, variables, below([*scope, *variables])
    if kind in ("not", "imply"):
        return (kind, below(positive=not positive), *([below()] if kind == "imply" else []))
    return (kind, *(below() for _ in range(rng.randint(2, 3))))


def random_variables(rng, names):
    return {name: rng.choices(list(TYPES), [5, 10, 1])[0] for name in names}


def text(tree):
    if isinstance(tree, dict):
        return f"({' '.join(f'{name} - {kind}' for name, kind in tree.items())})"
    return tree if isinstance(tree, str) else f"({' '.join(map(text, tree))})"


def bindings(variables):
    rows = product(*(TYPES[kind] for kind in variables.values()))
    return [dict(zip(variables, row, strict=True)) for row in rows]


def is_true(tree, facts, binding):
    kind, *rest = tree
    if kind in ("exists", "forall"):
        values = (is_true(rest[1], facts, binding | more) for more in bindings(rest[0]))
        return any(values) if kind == "exists" else all(values)
    if kind in ("and", "or", "not", "imply"):
        values = [is_true(part, facts, binding) for part in rest]
        if kind in ("not", "imply"):
            values[0] = not values[0]
        return all(values) if kind == "and" else any(values)
    terms = [binding.get(term, term) for term in rest]
    return terms[0] == terms[1] if kind == "=" else (kind, *terms) in facts


def closed(stored, axioms):
    facts = set(stored)
    for stratum in STRATA:
        while new := {
            (name, *binding.values())
            for name, variables, body in axioms
            for binding in bindings(variables)
            if name in stratum and is_true(body, facts, binding)
        }.difference(facts):
            facts |= new
    return facts


def ground_atoms(names):
    return [(n, *row) for n in names for row in product(TYPES["object"], repeat=ARITIES[n])]


@pytest.mark.parametrize("seed", range(150))
def test_states_agree_with_the_definitions(seed):
    rng = random.Random(seed)
    axioms, known = [], list(STORED)
    for stratum in STRATA:
        for name in stratum * 2:
            variables = random_variables(rng, NAMES[: ARITIES[name]])
            axioms.append((name, variables, random_formula(rng, [*variables], 3, known, stratum)))
        known += stratum
    effects = [
        (random_variables(rng, NAMES[:2]), random_formula(rng, NAMES[:2], 3, known), atom, adds)
        for atom in (("p", "?x"), ("q", "?y", "?x"))
        for adds in (True, False)
    ]
    stored = {atom for atom in ground_atoms(STORED) if rng.random() < 0.4}
    derived = [(":derived", f"({name} {text(own)[1:]}", body) for name, own, body in axioms]
    effect = [("forall", v, ("when", c, a if adds else ("not", a))) for v, c, a, adds in effects]
    task = parse_task(
        "(define (domain d) (:types small empty) (:constants a b - small c)"
        f" (:predicates (p ?x) (q ?x ?y) (r)) {' '.join(map(text, derived))}"
        f" (:action go :effect {text(('and', *effect))}))",
        f"(define (problem p) {text((':init', *sorted(stored)))} (:goal (and)))",
    )
    simulator = Simulator(task)
    for _ in range(3):
        facts = closed(stored, axioms)
        writes = {True: set(), False: set()}
        for variables, condition, atom, adds in effects:
            for binding in bindings(variables):
                if is_true(condition, facts, binding):
                    writes[adds].add(tuple(binding.get(term, term) for term in atom))
        for name, *objects in ground_atoms(ARITIES):
            row = tuple(map(task.objects.index, objects))
            assert bool(simulator.state.matches(name, row)) == ((name, *objects) in facts)
        stored = (stored - writes[False]) | writes[True]
        simulator.apply(simulator.instance(PlanStep("go", ())))
