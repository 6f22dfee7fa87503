"""`split-actions` against the brute force: its parts do just what the whole actions did."""

from math import prod

import pytest
from sample_tasks import example, task_of

import qbfc
from qbfc.frontends.plans import read_plan
from qbfc.frontends.text import Source
from qbfc.passes.lifted.split_actions import SplitActions
from qbfc.testing import brute_force
from qbfc.testing.brute_force.state_space import search_space
from qbfc.testing.checks.loaded_tasks import model_of
from qbfc.testing.priced_tasks import PricedTask
from qbfc.testing.random_tasks import FLAVOURS, random_task

FINEST = SplitActions(max_parameters=1, max_instances=1)


def as_plan(steps):
    return read_plan(Source.of("plan", "\n".join(steps))).steps


def atoms(space, node):
    return frozenset(space.semantics.atoms(node))


def whole_moves(space, node, idle, steps=()):
    """Each run of parts up to the next node that has the `idle` atoms, with that node."""
    for step, successor in space.moves(node).items():
        if idle <= atoms(space, successor):
            yield (*steps, step), successor
        else:
            yield from whole_moves(space, successor, idle, (*steps, step))


def assert_same_moves(task, most_states=12):
    """In each state, the runs of parts are the old actions, and lead to the same states."""
    split = FINEST.run(task)
    if split is task:
        return False
    old, new = search_space(model_of(task)), search_space(model_of(split))
    idle = atoms(new, new.initial) - atoms(old, old.initial)
    pairs = [(old.initial, new.initial)]
    for old_node, new_node in pairs:
        assert new.is_goal(new_node) == old.is_goal(old_node)
        old_moves = old.moves(old_node)
        new_moves = {
            str(*FINEST.restore(task, as_plan(steps))): successor
            for steps, successor in whole_moves(new, new_node, idle)
        }
        assert new_moves.keys() == old_moves.keys()
        for step, successor in old_moves.items():
            assert atoms(new, new_moves[step]) == atoms(old, successor) | idle
            if len(pairs) < most_states and (successor, new_moves[step]) not in pairs:
                pairs.append((successor, new_moves[step]))
    return True


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_the_parts_do_what_the_action_did(flavour):
    models = [random_task(seed, flavour) for seed in range(5)]
    assert sum(assert_same_moves(qbfc.loads(each.domain, each.problem), 4) for each in models)


@pytest.mark.parametrize(
    ("precondition", "effect"),
    [
        pytest.param("(p ?a)", "(p ?a) (not (p ?b))", id="the add wins"),
        pytest.param("(and (p ?a) (or (p ?b) (p ?c)))", "(not (p ?a))", id="a late read"),
        pytest.param("(and (p ?a) (d ?b))", "(not (p ?a))", id="a read through an axiom"),
        pytest.param("(p ?c)", "(when (p ?a) (q ?a)) (when (not (q ?b)) (not (p ?b)))", id="cycle"),
        pytest.param("(not (= ?a ?c))", "(forall (?x) (when (p ?x) (q ?x))) (p ?c)", id="forall"),
    ],
)
def test_a_trap(precondition, effect):
    domain = f"""(:requirements :adl :derived-predicates) (:predicates (p ?x) (q ?x) (d ?x) (e ?x))
      (:derived (d ?x) (e ?x)) (:derived (e ?x) (p ?x))
      (:action act :parameters (?a ?b ?c) :precondition {precondition} :effect (and {effect}))"""
    assert assert_same_moves(task_of(domain, "(:objects m n) (:init (p m)) (:goal (q n))"))


def test_the_goal_does_not_count_between_two_parts():
    task = task_of(
        """(:predicates (p ?x) (q ?x))
        (:action swap :parameters (?a ?b) :precondition (p ?a)
          :effect (and (not (p ?a)) (p ?b)))""",
        "(:objects m n) (:init (p m)) (:goal (and (not (p m)) (not (p n))))",
    )
    assert brute_force.shortest_length(model_of(FINEST.run(task))) is None


def test_an_invariant_that_fails_between_two_parts_is_not_used():
    task = task_of(
        """(:predicates (link ?a ?b) (p ?x))
        (:action join :parameters (?a ?b ?c)
          :effect (and (link ?a ?b) (link ?c ?b) (link ?b ?a) (link ?b ?c) (p ?c)))""",
        "(:objects m n o) (:init) (:goal (link m n))",
    )
    assert qbfc.solve(task, passes=[FINEST], satisficing=True).status == "plan"


@pytest.mark.parametrize("seed", range(4))
def test_the_parts_cost_what_the_action_did(seed):
    priced = PricedTask.random(random_task(seed, FLAVOURS[seed]), seed)
    written = qbfc.compile(qbfc.loads(*priced.texts()), emit="pddl", level=0, passes=[FINEST])
    assert qbfc.solve(qbfc.loads(written.text), cheapest=True).cost == priced.least_cost()


def test_a_cost_stays_with_the_precondition_that_it_has_a_value():
    task = task_of(
        """(:requirements :action-costs) (:predicates (p ?x)) (:functions (total-cost) (toll ?x))
        (:action pay :parameters (?a ?b) :precondition (p ?b)
          :effect (and (p ?a) (increase (total-cost) (toll ?b))))""",
        """(:objects m n) (:init (p m) (= (toll m) 3)) (:goal (p n))
        (:metric minimize (total-cost))""",
    )
    (paying,) = (part for part in FINEST.run(task).actions if part.costs)
    assert "has-value:toll" in str(paying.precondition)


def test_new_names_keep_clear_of_the_users():
    task = task_of(
        """(:predicates (next ?x) (go-a ?x))
        (:action go :parameters (?a ?b) :precondition (and (next ?a) (go-a ?b))
          :effect (and (not (go-a ?a)) (next ?b)))
        (:action go-1 :effect (and))""",
        "(:objects idle to-go-2) (:init (next idle) (go-a to-go-2)) (:goal (next to-go-2))",
    )
    split = qbfc.loads(qbfc.compile(task, emit="pddl", level=0, passes=[FINEST]).text)
    names = [*split.objects, *split.initial, *(action.name for action in split.actions)]
    assert len(set(names)) == len(names)
    plan = FINEST.restore(task, as_plan(brute_force.shortest_plan(model_of(split))))
    assert list(map(str, plan)) == ["(go idle to-go-2)"]


def test_a_task_that_cannot_be_ground_gets_small_parts():
    split = SplitActions().run(qbfc.load(*example("card-trick")))
    sizes = [prod(len(each.domain) for each in part.parameters) for part in split.actions]
    assert max(sizes) == 52 * 52 and sum(sizes) < 100_000


def test_small_schemas_stay_whole():
    task = qbfc.load(*example("ferry"))
    assert SplitActions().run(task) is task
    with pytest.raises(qbfc.UsageError, match="at least 1"):
        qbfc.compile(task, 1, passes="split-actions{max-instances=0}")
