"""Cheapest plans and several plans, under SAT and under BDDs, against brute force."""

import json
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import solve_here
from plan_lists import all_plans
from qcir_evaluator import evaluate_qcir
from sample_tasks import ROOT, example, pigeons, task_of
from time_limits import GROWING_SECONDS
from toy_encodings import Distorted

import qbfc
from qbfc.backends.solvers.solver import Answer
from qbfc.frontends.pddl import parse_task
from qbfc.pipeline.driver import Driver
from qbfc.search.bounded.compiling import DEFAULT_PIPELINE
from qbfc.search.bounded.questions import AT_MOST, SolverSetup, bounded_planner
from qbfc.search.work import run_to_end
from qbfc.testing import brute_force
from qbfc.testing.priced_tasks import PricedTask
from qbfc.testing.random_tasks import FLAVOURS, random_task

SEEDS = st.integers(0, 10**6)
CASES = ROOT / "tests" / "cases"
PRICED_CASES = sorted(
    file.parent for file in CASES.glob("*/expected.json") if "cost" in json.loads(file.read_text())
)
TRIP = CASES / "cost-cheapest-is-longer"
each_flavour = pytest.mark.parametrize("flavour", FLAVOURS)
WAYS = st.sampled_from([{"encoding": name} for name in ("ground", "terms", "direct")])


def priced(seed, flavour):
    task = PricedTask.random(random_task(seed, flavour), seed)
    return task, parse_task(*task.texts())


def spelled(result):
    return [tuple(map(str, solution.plan)) for solution in result.plans]


@pytest.mark.parametrize("case", PRICED_CASES, ids=lambda case: case.name)
@pytest.mark.parametrize("options", [{}, {"solver": "bdd"}, {"encoding": "ground"}], ids=str)
def test_a_case_gives_its_cost(case, options):
    result = solve_here(qbfc.load(case), cheapest=True, **options).as_json()
    cost = json.loads((case / "expected.json").read_text())["cost"]
    assert (result["cost"], result["cheapest"], result["cost_lower_bound"]) == (cost, True, cost)


@each_flavour
@given(SEEDS)
def test_bdds_find_the_least_cost_and_the_least_length(flavour, seed):
    model, task = priced(seed, flavour)
    result = solve_here(task, cheapest=True, solver="bdd")
    assert result.cost == model.least_cost()
    assert result.cheapest or result.status == "unsolvable"
    assert solve_here(task, solver="bdd").length == brute_force.shortest_length(model.model)


@each_flavour
@given(SEEDS, WAYS)
def test_sat_finds_the_least_cost_within_a_length_and_claims_no_more(flavour, seed, way):
    model, task = priced(seed, flavour)
    result = solve_here(task, cheapest=True, max_length=3, **way)
    within = min(map(model.cost_of, all_plans(model.model, 3)), default=None)
    assert result.cost == within
    if within is not None:
        assert result.cost_lower_bound <= model.least_cost()


@each_flavour
@given(SEEDS, WAYS | st.just({"solver": "bdd"}), st.booleans())
def test_all_plans_come_once_and_in_order(flavour, seed, way, cheapest):
    model, task = priced(seed, flavour)
    bound = max(k for k in range(5) if len(all_plans(model.model, k)) <= 60)
    result = solve_here(task, plans="all", max_length=bound, cheapest=cheapest, **way)
    assert sorted(spelled(result)) == sorted(all_plans(model.model, bound))
    ranks = list(map(model.cost_of if cheapest else len, spelled(result)))
    assert ranks == sorted(ranks)


@each_flavour
@given(SEEDS)
def test_a_qbf_with_a_cost_bound_is_true_just_when_a_plan_keeps_it(flavour, seed):
    model, task = priced(seed, flavour)
    least = min(map(model.cost_of, all_plans(model.model, 2)), default=None)
    for bound in (least or 0, max((least or 9) - Fraction(1, 100), 0)):
        text = qbfc.compile(task, 2, max_cost=bound, level=seed % 3).text
        assert evaluate_qcir(text) == (least is not None and least <= bound)


@pytest.mark.parametrize("solver", [None, "bdd", "pysat:glucose42", "pysat:lingeling"])
def test_the_cheapest_plans_come_first_with_no_bound_on_their_length(solver):
    result = qbfc.solve(qbfc.load(TRIP), cheapest=True, plans=3, solver=solver)
    every = qbfc.solve(qbfc.load(TRIP), cheapest=True, plans="all", max_length=6)
    assert [own.cost for own in result.plans] == [own.cost for own in every.plans[:3]]
    assert (result.cost, result.cheapest) == (117, True)


def test_a_qbf_solver_finds_a_cheapest_plan(depqbf):
    result = qbfc.solve(qbfc.load(TRIP), cheapest=True, solver="depqbf")
    assert (result.cost, result.cheapest) == (117, True)


def test_a_metric_that_is_not_minimised_is_mentioned(cli):
    assert "metric was not minimised" in cli("solve", TRIP).err
    assert (
        "metric" not in cli("solve", TRIP, "--cheapest").err + cli("solve", *example("ferry")).err
    )


def test_at_a_limit_the_best_plan_so_far_is_given(cli, tmp_path):
    domain, problem = pigeons(tmp_path)
    text = domain.read_text().replace("(:action put", "(:functions (total-cost)) (:action put")
    dear = "(:action buy :effect (and (forall (?p - pigeon) (home ?p)) (increase (total-cost) 9)))"
    domain.write_text(f"{text[:-1]} {dear})")
    problem.write_text(f"{problem.read_text()[:-1]} (:metric minimize (total-cost)))")
    options = "--cheapest", "--encoding", "terms", "--json", "--plan-file", tmp_path / "plan"
    for seconds in GROWING_SECONDS:
        ran = cli("solve", domain, problem, *options, "--time-limit", seconds)
        result = json.loads(ran.out)
        if result["plan"] and result["cost_lower_bound"] is not None:
            break
    assert (ran.code, result["cost"], result["cheapest"], result["limit"]) == (0, 9, False, "time")
    assert result["cost_lower_bound"] == 0 and "(buy)" in (tmp_path / "plan").read_text()


def test_each_of_several_plans_gets_a_file(cli, tmp_path):
    ran = cli("solve", TRIP, "--plans", 2, "--json", "--plan-file", tmp_path / "plan")
    result = json.loads(ran.out)
    assert [own["length"] for own in result["plans"]] == [1, 2] and result["length"] == 1
    assert sorted(file.name for file in tmp_path.iterdir()) == ["plan.1", "plan.2"]
    assert (
        "plan.2' is not from"
        in cli("solve", TRIP, "--plans=1", "--plan-file", tmp_path / "plan").err
    )
    assert cli("solve", TRIP, "--plans", "all").code == 2


def test_the_api_yields_plans_one_at_a_time():
    endless = qbfc.plans(qbfc.load(*example("two-blocks")))
    assert [own.length for own in islice(endless, 2)] == [2, 4]
    once = task_of(
        "(:predicates (p)) (:action a :precondition (not (p)) :effect (p))", "(:init) (:goal (p))"
    )
    assert [own.length for own in qbfc.plans(once)] == [1]


@pytest.mark.parametrize("options", [{}, {"jobs": 2}, {"encoding": "terms"}], ids=str)
def test_a_list_ends_with_the_last_plan_though_other_steps_can_loop(options):
    task = task_of(
        """(:predicates (done) (trapped))
        (:action go :precondition (and (not (done)) (not (trapped))) :effect (done))
        (:action trap :precondition (not (done)) :effect (trapped))""",
        "(:init) (:goal (done))",
    )
    assert [own.length for own in qbfc.plans(task, **options)] == [1]


def test_a_guess_at_a_silent_solvers_plan_is_not_one_that_is_excluded():
    task = task_of(
        "(:predicates (p) (q)) (:action wave :effect (q))", "(:init (p)) (:goal (or (p) (q)))"
    )
    silent = Distorted.by(lambda answer, *_: Answer(answer.is_true, {}))
    driver = Driver(task, replace(DEFAULT_PIPELINE, level=0))
    planner = bounded_planner(driver, SolverSetup(silent), AT_MOST)
    planner.excluded.append(())
    answer, _ = run_to_end(planner.ask(1))
    assert list(map(str, answer.plan)) == ["(wave)"]
