"""Chains of short plans, and making a plan shorter."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import findings
from sample_tasks import ROOT, example, task_of

import qbfc
from qbfc.api.solving import search_request
from qbfc.backends.solvers.recovery import find_plan
from qbfc.frontends.pddl import parse_task
from qbfc.frontends.plans import parse_plan
from qbfc.ir.formula import Literal, rewrite
from qbfc.pipeline.driver import Driver
from qbfc.search import tuning
from qbfc.search.findings import UNBOUNDED, Finding
from qbfc.search.strategies.any_plan.aims import Aim, Questions, relax
from qbfc.search.strategies.any_plan.chain import chain_of_short_plans, chain_on_few_objects
from qbfc.search.strategies.any_plan.shortening import shorten
from qbfc.search.strategies.by_length import long_horizons
from qbfc.search.strategies.cheapest import Incumbent, first_bound
from qbfc.search.tuning import SECOND
from qbfc.search.work import run_to_end
from qbfc.testing import brute_force
from qbfc.testing.random_tasks import FLAVOURS, random_task

# The quick way to (a) burns the bridge to (b).
BRIDGE = task_of(
    """(:predicates (a) (b) (bridge) (across))
    (:action burn :effect (and (a) (not (bridge))))
    (:action cross :precondition (bridge) :effect (across))
    (:action fetch :precondition (across) :effect (b))""",
    "(:init (bridge)) (:goal (and (a) (b)))",
)


def chained(task, budget=20 * SECOND, **options):
    request = search_request(task, **options)
    return list(findings(chain_of_short_plans(task, request.settings, request.solver), budget))


def setup_of(task, **options):
    request = search_request(task, **options)
    return request.settings, request.solver


def shortened(task, text, **options):
    request = search_request(task, **options)
    run = shorten(task, request.settings, request.solver, parse_plan(text).steps, 5 * SECOND)
    return [own.plan for own in findings(run) if own.plan is not None][-1]


@pytest.mark.parametrize(
    "options", [{}, {"solver": "pysat:lingeling"}, {"solver": "depqbf"}], ids=str
)
def test_a_chain_backs_out_of_a_dead_end(options, request):
    if "depqbf" in options.values():
        request.getfixturevalue("depqbf")
    *progress, last = chained(BRIDGE, **options)
    assert [step.action for step in last.plan] in (
        ["cross", "fetch", "burn"],
        ["cross", "burn", "fetch"],
    )
    assert [found.progress for found in progress[:2]] == [(0, 2, 0), (1, 2, 1)]


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_chain_gives_only_plans_and_rules_nothing_out(flavour):
    plans = []

    @given(st.integers(0, 10**6), st.sampled_from(["auto", "terms", "ground", "direct"]))
    def check(seed, encoding):
        model = random_task(seed, flavour)
        task = parse_task(model.domain, model.problem)
        for found in chained(task, SECOND // 4, encoding=encoding):
            assert not found.refuted and not found.reason
            if found.plan is not None:
                assert brute_force.is_plan(model, list(map(str, found.plan)))
                plans.append(found.plan)

    check()
    assert any(plans)


@pytest.mark.parametrize("flavour", FLAVOURS)
@given(st.integers(0, 10**6), st.integers(1, 2))
def test_with_no_head_start_the_strategies_agree_with_brute_force(flavour, seed, jobs):
    model = random_task(seed, flavour)
    with pytest.MonkeyPatch.context() as patch:
        for delay in ("HEAD_START", "CHAIN_DELAY", "LONG_HORIZONS_DELAY"):
            patch.setattr(tuning, delay, -SECOND // 10)
        result = qbfc.solve(parse_task(model.domain, model.problem), satisficing=True, jobs=jobs)
    shortest = brute_force.shortest_length(model)
    assert result.status == ("unsolvable" if shortest is None else "plan")
    assert shortest is None or (result.refuted_up_to or -1) < shortest <= result.length


@pytest.mark.parametrize("encoding", ["direct", "terms"])
def test_long_horizons_find_a_plan_and_refute_only_shorter_ones(encoding):
    ferry = qbfc.load(*example("ferry"))
    settings, setup = setup_of(ferry, encoding=encoding)
    *before, last = findings(long_horizons(Driver(ferry, settings), setup, UNBOUNDED))
    assert qbfc.validate(ferry, last.plan).valid
    assert [any(length in found.refuted for found in before) for length in (1, 8)] == [True, False]


def test_a_chain_gives_the_search_for_a_cheapest_plan_its_first_bound():
    for max_length, cost in ((3, 3), (2, None)):
        incumbent = Incumbent(BRIDGE)
        chain = chain_of_short_plans(BRIDGE, *setup_of(BRIDGE))
        found = [own for own in findings(first_bound(chain, max_length, incumbent)) if own.plan]
        assert (incumbent.cost, len(found)) == (cost, cost is not None)


def test_a_goal_that_holds_at_first_is_undone_on_the_way():
    task = task_of(
        """(:predicates (shut) (inside) (lit))
        (:action open :effect (not (shut)))
        (:action enter :precondition (not (shut)) :effect (inside))
        (:action light :precondition (inside) :effect (lit))
        (:action close :precondition (and (lit) (inside)) :effect (shut))""",
        "(:init (shut)) (:goal (and (shut) (inside) (lit)))",
    )
    questions = Questions(task, *setup_of(task))
    start = questions.nodes.first()
    shut, inside, _ = questions.subgoals.goals
    assert start.rank == (0, 0)
    link, finder = questions.at(start, Aim.LANDMARK, start)
    steps, _ = run_to_end(finder.find(link))
    node = questions.nodes.after(start, start, steps, targets=[])
    assert node.holding == {inside} and shut in start.holding and node.rank > start.rank
    last = chained(task)[-1]
    assert [step.action for step in last.plan] == ["open", "enter", "light", "close"]


def test_a_retreat_chooses_the_last_steps_anew():
    # The quickest way to the first stage spends the coin, which the second needs to be unspent.
    task = task_of(
        """(:predicates (spent) (ready) (first) (second))
        (:action pay :effect (and (spent) (first)))
        (:action prepare :effect (ready))
        (:action work :precondition (ready) :effect (first))
        (:action finish :precondition (and (first) (not (spent))) :effect (second))""",
        "(:init) (:goal (and (first) (second)))",
    )
    questions = Questions(task, *setup_of(task))
    start = questions.nodes.first()
    dead_end = questions.nodes.after(start, start, parse_plan("(pay)").steps, targets=[])

    def link_from(node):
        link, finder = questions.at(dead_end, Aim.GOAL, node)
        steps, _ = run_to_end(finder.find(link._replace(longest=5)))
        return steps

    assert link_from(dead_end) is None
    retreat = link_from(dead_end.ancestor(steps_back=4))
    assert [step.action for step in retreat] == ["prepare", "work", "finish"]


@pytest.mark.parametrize("encoding", ["ground", "terms"])
def test_links_keep_clear_of_a_known_dead_end(encoding):
    task = task_of(
        """(:predicates (has ?x) (used ?x) (fed) (ready))
        (:action eat :parameters (?x) :precondition (has ?x) :effect (and (fed) (not (has ?x))))
        (:action prepare :effect (ready))
        (:action cook :precondition (ready) :effect (fed))
        (:action sow :parameters (?x) :precondition (and (fed) (has ?x)) :effect (used ?x))""",
        "(:objects seed stone) (:init (has seed)) (:goal (and (fed) (used seed)))",
    )
    questions = Questions(task, *setup_of(task, encoding=encoding))
    questions.relaxed, _ = run_to_end(relax(task))
    start = questions.nodes.first()
    link, finder = questions.at(start, Aim.GOAL, start)
    hasty, _ = run_to_end(finder.find(link))
    assert [step.action for step in hasty] == ["eat"]
    assert questions.is_dead_end(questions.nodes.after(start, start, hasty, targets=[]))
    careful, _ = run_to_end(finder.find(link))
    assert [step.action for step in careful] == ["prepare", "cook"]


def test_way_points_lead_to_a_far_atom():
    moves = "".join(
        f"(:action move{n} :parameters (?0 ?1 ?2 ?to)"
        f" :precondition (and (at ?0 ?1 ?2) (next ?{n} ?to))"
        f" :effect (and (not (at ?0 ?1 ?2)) (at {'?0 ?1 ?2'.replace(f'?{n}', '?to')})))"
        for n in range(3)
    )
    places = [f"p{n}" for n in range(30)]
    roads = " ".join(f"(next {a} {b}) (next {b} {a})" for a, b in pairwise(places))
    problem = (
        f"(:objects {' '.join(places)}) (:init (at p0 p0 p0) {roads}) (:goal (at p29 p29 p29))"
    )
    task = task_of(f"(:predicates (at ?x ?y ?z) (next ?x ?y)) {moves}", problem)
    assert qbfc.validate(task, chained(task)[-1].plan).valid


def test_a_relaxed_plan_picks_the_few_objects_that_matter():
    roads = " ".join(f"(road p{n // 2} p{n}) (road p{n} p{n // 2})" for n in range(2, 200))
    task = task_of(
        """(:predicates (at ?p) (road ?p ?q) (seen ?p))
        (:action go :parameters (?p ?q) :precondition (and (at ?p) (road ?p ?q))
          :effect (and (not (at ?p)) (at ?q) (seen ?q)))""",
        f"(:objects {' '.join(f'p{n}' for n in range(1, 200))}) (:init (at p1) {roads})"
        "(:goal (and (seen p128) (seen p199)))",
    )
    request = search_request(task)
    *_, last = findings(chain_on_few_objects(task, request.settings, request.solver))
    assert qbfc.validate(task, last.plan).valid
    assert len({step.arguments[1] for step in last.plan}) == 15


def test_a_window_of_a_plan_is_solved_again():
    ferry = qbfc.load(*example("ferry"))
    detour = """(sail island lighthouse) (drive-on taxi lighthouse) (sail lighthouse island)
      (sail island mainland) (drive-off taxi mainland) (drive-on van mainland)
      (sail mainland island) (sail island lighthouse) (drive-off van lighthouse)
      (sail lighthouse island) (sail island mainland) (drive-on taxi mainland)
      (sail mainland island) (drive-off taxi island)"""
    assert len(shortened(ferry, detour)) == 8


def test_with_a_metric_the_cheaper_plan_is_preferred():
    trip = qbfc.load(ROOT / "tests" / "cases" / "cost-cheapest-is-longer")
    plan = shortened(trip, "(fly paris milan) (take-train milan rome)")
    assert qbfc.validate(trip, plan).cost == 135
    assert (
        len(shortened(replace(trip, has_costs=False), "(fly paris milan) (take-train milan rome)"))
        == 1
    )


def test_a_window_is_solved_again_by_any_solver():
    trip = replace(qbfc.load(ROOT / "tests" / "cases" / "cost-cheapest-is-longer"), has_costs=False)
    plan = shortened(trip, "(fly paris milan) (take-train milan rome)", solver="pysat:lingeling")
    assert len(plan) == 1


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_shortening_gives_only_plans(flavour, monkeypatch):
    monkeypatch.setattr(tuning, "WINDOW_WIDTHS", (2, 3))
    savings = []

    @given(st.integers(0, 10**6))
    def check(seed):
        model = random_task(seed, flavour)
        task = parse_task(model.domain, model.problem)
        length = max(brute_force.plan_lengths(model, 8), default=0)
        if length > 0:
            formula = qbfc.compile(task, length, exact=True, encoding="ground", level=0).ir
            plan = find_plan(formula, setup_of(task)[1].solver, None, lambda _: True)
            for found in findings(shorten(task, *setup_of(task), plan, SECOND)):
                if found.plan is not None:
                    assert brute_force.is_plan(model, list(map(str, found.plan)))
                    savings.append(length - len(found.plan))

    check()
    assert min(savings) >= 0 and max(savings) > 0


def links_compiled_with(passes):
    """The kind of finder that a chain gets, and the passes of its first link."""
    request = search_request(BRIDGE, passes=passes)
    questions = Questions(BRIDGE, request.settings, request.solver)
    first = questions.nodes.first()
    link, finder = questions.at(first, Aim.GOAL, first)
    planning = finder.planner(link)
    with pytest.raises(StopIteration) as end:
        while True:
            next(planning)
    return finder.can_count, {each.name for each in end.value.value.driver.passes}


@pytest.mark.parametrize(
    ("said", "compiles_once"),
    [
        ({}, False),
        ({"handles_uncertainty": True}, False),
        ({"assumes": qbfc.Assumes.GOAL}, False),
        ({"assumes": qbfc.Assumes.INITIAL_STATE}, False),
        ({"assumes": qbfc.Assumes.ONE_WORLD}, True),
    ],
)
def test_a_pass_that_assumes_the_start_or_the_goal_runs_anew_for_each_link(said, compiles_once):
    members = {"name": "mine", "keeps": qbfc.Keeps.EVERY_PLAN, "run": lambda _, ir: ir, **said}
    mine = type("Mine", (qbfc.ConstraintPass,), {**members, "__module__": __name__})
    is_shared, passes = links_compiled_with([mine()])
    assert is_shared == compiles_once
    assert "mine" in passes
    assert compiles_once == passes.isdisjoint({"landmarks", "object-symmetry", "ground-relevance"})


def with_other_predicates(task):
    def rename(leaf):
        return leaf._replace(predicate=f"x{leaf.predicate}") if isinstance(leaf, Literal) else leaf

    actions = tuple(
        replace(
            action,
            precondition=rewrite(action.precondition, rename),
            effects=tuple(replace(each, literal=rename(each.literal)) for each in action.effects),
        )
        for action in task.actions
    )
    initial = {f"x{name}": relation for name, relation in task.initial.items()}
    goal = rewrite(task.goal, rename)
    return replace(task, actions=actions, initial=initial, goal=goal, facts=type(task.facts)())


@pytest.mark.parametrize(
    ("run", "compiles_once"), [(with_other_predicates, False), (replace, True)]
)
def test_a_pass_that_changes_the_predicates_runs_anew_for_each_link(run, compiles_once):
    members = {"name": "mine", "keeps": qbfc.Keeps.EVERY_PLAN, "assumes": qbfc.Assumes.NOTHING}
    members |= {"run": staticmethod(run), "__module__": __name__}
    passes = [type("Mine", (qbfc.LiftedPass,), members)()]
    assert links_compiled_with(passes)[0] == compiles_once
    task = qbfc.load(*example("ferry"))
    request = search_request(task, satisficing=True, passes=passes)
    events = chain_of_short_plans(task, request.settings, request.solver)
    *_, last = (event for event in events if isinstance(event, Finding))
    assert qbfc.validate(task, last.plan).valid


def test_goals_that_had_to_be_undone_are_restored_last():
    task = qbfc.load(ROOT / "tests/cases/tools-go-back-in-the-shed")
    request = search_request(task, satisficing=True)
    events = chain_of_short_plans(task, request.settings, request.solver)
    *_, last = (event for event in events if isinstance(event, Finding))
    assert qbfc.validate(task, last.plan).valid
    assert [step.action for step in last.plan].count("open-shed") <= 2
