import os
import subprocess
import sys
from collections import Counter
from functools import cache
from itertools import pairwise
from random import Random

import naive_interpreter as naive
import pytest
from conformant_features import conformant_features
from task_features import features, nodes, reachable_states, symmetric_swaps

from qbfc.testing.brute_force import is_plan, plan_lengths, shortest_length, shortest_plan
from qbfc.testing.brute_force.state_space import BeliefSpace
from qbfc.testing.model import EQUALS, And, Atom, Imply, Not, children
from qbfc.testing.random_tasks import FLAVOURS, random_task

SEEDS = 250
CONDITIONS = ("or", "imply", "nested not", "exists", "forall", "shadowing", "empty type")
CONSTRUCTS = {
    "strips": {
        *(f"{count} objects" for count in range(6)),
        *(f"{count} actions" for count in range(5)),
        *(f"arity {arity}" for arity in range(4)),
        *(f"{name} in precondition" for name in ("not", "equality", "constant", "repeated term")),
        *("static in precondition", "static in goal", "not in goal", "add and delete"),
        *("2 parents", "either", "empty parameter type", "unused parameter"),
    },
    "symmetric": {"parameter only read", "constant in precondition", "equality in precondition"},
    "adl": {
        *(
            f"{name} in {place}"
            for name in CONDITIONS
            for place in ("precondition", "goal", "when")
        ),
        *("when under when", "forall under when", "when under forall", "forall under forall"),
        *("shadowing in effect", "empty type in effect"),
        *(f"variable written {count}x" for count in range(3)),
    },
    "derived": {
        *("no recursion", "recursion", "mutual recursion", "several rules", "stratified negation"),
        *(f"derived of a parameter in {place}" for place in ("precondition", "when")),
        "derived in goal",
    },
}


UNCERTAIN_SEEDS = 100
CONFORMANT_FEATURES = {
    *("oneof in init", "or in init", "unknown in init", "named and stated"),
    *("and under oneof in init", "not under oneof in init", "not under or in init"),
    *("oneof under when", "oneof under forall", "oneof under oneof", "conditional effect"),
    *("a step has several outcomes", "only outcomes are uncertain"),
    *("uncertain static predicate", "rule reads an open predicate"),
    *("witness of a precondition differs by world", "witness of the goal differs by world"),
    *("objects alike in all worlds together", "objects alike in only some worlds"),
    *("open atoms are mutex in every world", "open atoms are mutex in only some worlds"),
    "each world alone has a plan, but not all together",
}
EVERY_FLAVOUR = (*FLAVOURS, "uncertain")


@cache
def tasks(flavour):
    count = UNCERTAIN_SEEDS if flavour == "uncertain" else SEEDS
    return [random_task(seed, flavour) for seed in range(count)]


def share(flags):
    flags = list(flags)
    return sum(map(bool, flags)) / len(flags)


def run_python(code, hash_seed="0"):
    environment = os.environ | {"PYTHONHASHSEED": hash_seed}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


@pytest.mark.parametrize("flavour", EVERY_FLAVOUR)
def test_shortest_lengths_spread_and_a_fifth_have_no_plan(flavour):
    lengths = Counter(map(shortest_length, tasks(flavour)))
    assert lengths.keys() == {None, *range(7)}
    assert 0.12 < lengths[None] / lengths.total() < 0.28
    assert sum(lengths[n] for n in range(2, 7)) / lengths.total() > 0.55
    assert sum(lengths[n] for n in range(4, 7)) / lengths.total() > 0.25


@pytest.mark.parametrize("flavour", EVERY_FLAVOUR)
def test_the_searches_agree_with_each_other(flavour):
    for task in tasks(flavour)[:40]:
        plan, lengths = shortest_plan(task), plan_lengths(task, 6)
        if plan is None:
            assert not lengths
        else:
            assert len(plan) == min(lengths)
            assert is_plan(task, plan)
            assert not plan or not is_plan(task, plan[1:])


@pytest.mark.parametrize("flavour", CONSTRUCTS)
def test_every_construct_appears(flavour):
    seen = {feature for task in tasks(flavour) for feature in features(task)}
    assert not CONSTRUCTS[flavour] - seen


@pytest.mark.parametrize("flavour", EVERY_FLAVOUR)
def test_every_atom_is_well_typed(flavour):
    for task in tasks(flavour):
        types = {name: (kind,) for name, kind in task.universe.objects.items()}
        constants = {name: types[name] for name in task.universe.constants}
        scoped = [(And((*task.init, *task.uncertainty, task.goal)), types)]
        scoped += [(r.body, constants | r.parameters) for r in task.rules]
        scoped += [
            (And((s.precondition, s.effect)), constants | s.parameters) for s in task.schemas
        ]
        for node, scope in (pair for formula, outer in scoped for pair in nodes(formula, outer)):
            if isinstance(node, Atom):
                wanted = (
                    [("object",)] * 2
                    if node.predicate == EQUALS
                    else task.predicates[node.predicate]
                )
                for term, kind in zip(node.terms, wanted, strict=True):
                    assert task.universe.is_subtype(scope[term], kind), task.domain


def test_rules_are_stratified():
    def signed_reads(formula, is_negated):
        if isinstance(formula, Atom):
            yield formula.predicate, is_negated
        for place, child in enumerate(children(formula)):
            flips = isinstance(formula, Not | Imply) and place == 0
            yield from signed_reads(child, is_negated != flips)

    for task in tasks("derived"):
        strata = {rule.predicate: rule.stratum for rule in task.rules}
        for rule in task.rules:
            for name, is_negated in signed_reads(rule.body, False):
                assert strata.get(name, -1) + is_negated <= rule.stratum, task.domain


def test_symmetries_are_common_and_so_is_their_absence():
    def is_symmetric(state):
        return all(Atom("bond", a.terms[::-1]) in state for a in state if a.predicate == "bond")

    sample = tasks("symmetric")
    assert 0.25 < share(map(symmetric_swaps, sample)) < 0.75
    assert 0.25 < share(all(map(is_symmetric, reachable_states(task))) for task in sample) < 0.85


def test_a_token_is_in_one_place_always_or_only_if_solid_or_not_even_then():
    def doubled_types(task):
        return frozenset(
            kind
            for state in reachable_states(task)
            for name, kind in task.universe.objects.items()
            if kind != "place" and sum(name in atom.terms for atom in state) > 1
        )

    outcomes = Counter(map(doubled_types, tasks("invariants")))
    for kinds in ((), ("ghost",), ("ghost", "solid")):
        assert outcomes[frozenset(kinds)] / SEEDS > 0.05


def test_independent_steps_commute_often_but_not_always():
    swaps = [
        is_plan(task, [*plan[:place], second, first, *plan[place + 2 :]])
        for task in tasks("independent")
        for plan in [shortest_plan(task) or []]
        for place, (first, second) in enumerate(pairwise(plan))
    ]
    assert 0.25 < share(swaps) < 0.75


def test_uncertain_tasks_have_every_feature_and_often_need_longer_plans():
    assert all(task.is_conformant for task in tasks("uncertain"))
    seen = Counter(feature for task in tasks("uncertain") for feature in conformant_features(task))
    assert not CONFORMANT_FEATURES - seen.keys()
    assert seen["longer than the plan of any world alone"] / UNCERTAIN_SEEDS > 0.2


def test_beliefs_agree_with_a_naive_interpreter_along_random_walks():
    rng = Random(0)
    for task in tasks("uncertain"):
        space = BeliefSpace(task)
        steps = [
            f"({' '.join([schema.name, *binding.values()])})"
            for schema in task.schemas
            for binding in task.universe.bindings(schema.parameters, {})
        ]
        belief = space.initial
        states = naive.initial_states(task)
        for _ in range(4):
            closed = {naive.with_derived(task, state) for state in states}
            assert {frozenset(space.semantics.atoms(state)) for state in belief} == closed
            assert space.is_goal(belief) == all(naive.holds(task, task.goal, s, {}) for s in closed)
            moves = space.moves(belief)
            if steps:
                step = rng.choice(steps)
                assert (step in moves) == (naive.after(task, states, step) is not None)
            if not moves:
                break
            step = rng.choice([step for step in moves if moves[step] != belief] or list(moves))
            belief = moves[step]
            states = naive.after(task, states, step)


def test_tasks_do_not_depend_on_the_order_of_hashes():
    counts = {**dict.fromkeys(FLAVOURS, 20), "uncertain": 8}
    code = (
        "from qbfc.testing.random_tasks import *\n"
        f"for flavour, count in {counts}.items():\n"
        "    for task in (random_task(seed, flavour) for seed in range(count)):\n"
        "        print(task.domain + task.problem, end='')"
    )
    here = "".join(t.domain + t.problem for f, count in counts.items() for t in tasks(f)[:count])
    assert run_python(code, "1") == run_python(code, "2") == here


def test_the_yardstick_loads_nothing_of_the_compiler():
    code = (
        "import sys, qbfc\n"
        "before = set(sys.modules)\n"
        "import qbfc.testing.brute_force, qbfc.testing.random_tasks\n"
        "print(*set(sys.modules) - before)"
    )
    ours = [name for name in run_python(code).split() if name.startswith("qbfc")]
    assert {name.split(".")[1] for name in ours} == {"testing"}


def test_an_unknown_flavour_is_refused():
    with pytest.raises(ValueError, match="choose from strips, "):
        random_task(0, "vanilla")
