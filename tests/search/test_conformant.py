"""Solving conformant tasks, against a brute-force search over sets of states."""

import json

import pytest
from hypothesis import given, settings
from hypothesis.strategies import integers
from pddl_samples import CASES, load_case
from plan_lists import all_plans
from sample_tasks import ROOT, task_of

import qbfc
from qbfc.api.solving import search_request
from qbfc.search import tuning
from qbfc.search.conformant import by_worlds
from qbfc.search.conformant.by_samples import shortest_plan_by_samples
from qbfc.search.conformant.chain import Reach, chain_over_beliefs, shorten_conformant_plan
from qbfc.search.conformant.pool import Pool
from qbfc.search.findings import Finding
from qbfc.testing.brute_force import is_plan, shortest_length
from qbfc.testing.random_tasks import random_task

SEEDS = integers(0, 10**6)
FEEDER = ROOT / "examples" / "parts-feeder"

TWO_ROADS = """(:requirements :adl :action-costs) (:predicates (p) (done)) (:functions (total-cost))
    (:action if-p :effect (and (when (p) (done)) (increase (total-cost) 1)))
    (:action unless-p :effect (and (when (not (p)) (done)) (increase (total-cost) 2)))
    (:action force :effect (and (done) {}))"""
UNKNOWN_P = "(:init (unknown (p))) (:goal (done)) (:metric minimize (total-cost))"


def drawn(seed):
    model = random_task(seed, "uncertain")
    return model, qbfc.loads(model.domain, model.problem)


def texts(plan):
    return [str(step) for step in plan]


def findings_of(strategy):
    return [event for event in strategy if isinstance(event, Finding)]


@settings(max_examples=settings().max_examples * 3)
@given(SEEDS)
def test_the_shortest_length_is_that_of_brute_force(seed):
    model, task = drawn(seed)
    length = shortest_length(model)
    result = qbfc.solve(task, max_length=6 if length is None else length + 1)
    assert result.length == length
    if length is None:
        assert result.refuted_up_to == 6
    else:
        assert result.shortest
        assert is_plan(model, texts(result.plan))


@given(SEEDS)
def test_any_plan_is_found_just_if_there_is_one(seed):
    model, task = drawn(seed)
    if shortest_length(model) is not None:
        assert is_plan(model, texts(qbfc.solve(task, satisficing=True).plan))
    elif task.uncertainty.outcomes:
        assert qbfc.solve(task, satisficing=True, max_length=5).plan is None
    else:
        assert qbfc.solve(task, satisficing=True).status == "unsolvable"


@given(SEEDS)
def test_all_plans_are_listed_in_order(seed):
    model, task = drawn(seed)
    bound = min(shortest_length(model) or 2, 3)
    expected = all_plans(model, bound)
    listed = [
        tuple(texts(each.plan)) for each in qbfc.solve(task, plans=20, max_length=bound).plans
    ]
    assert list(map(len, listed)) == list(map(len, expected[:20]))
    assert len(set(listed) & set(expected)) == len(listed)


@settings(max_examples=settings().max_examples * 3)
@given(SEEDS)
def test_one_solver_for_all_samples_agrees_with_brute_force(seed):
    model, task = drawn(seed)
    length = shortest_length(model)
    findings = findings_of(shortest_plan_by_samples(task, max_length=length or 5))
    bound = 6 if length is None else length + 1
    refuted = [each for each in range(bound) if any(each in found.refuted for found in findings)]
    assert refuted == list(range(6 if length is None else length))
    if length is not None:
        assert is_plan(model, texts(findings[-1].plan))


@pytest.mark.parametrize("reach", Reach)
def test_a_chain_and_its_shortening_give_only_plans(reach):
    found = 0
    for model, task in map(drawn, range(12)):
        if shortest_length(model) is None:
            continue
        plan = findings_of(chain_over_beliefs(task, reach))[-1].plan
        if plan is not None:
            found += 1
            shorter = [
                each.plan for each in findings_of(shorten_conformant_plan(task, plan, 10**6))
            ]
            assert all(is_plan(model, texts(each)) for each in (plan, *shorter[:-1]))
    assert found >= 4


def test_a_chain_first_makes_sure_of_what_every_way_to_a_subgoal_needs():
    rooms = [f"r{number}" for number in range(30)]
    task = task_of(
        """(:requirements :adl) (:predicates (key-in ?r) (has-key) (unlocked) (out) (humming))
        (:action search :parameters (?r) :effect (when (key-in ?r) (has-key)))
        (:action unlock :precondition (has-key) :effect (when (has-key) (unlocked)))
        (:action leave :effect (when (unlocked) (out)))
        (:action hum :effect (humming))""",
        f"""(:objects {" ".join(rooms)}) (:goal (out))
        (:init (oneof {" ".join(f"(key-in {room})" for room in rooms)}))""",
    )
    *links, found = findings_of(chain_over_beliefs(task, Reach.NEAREST))
    assert [link.progress.steps for link in links] == list(range(31))
    assert texts(found.plan[30:]) == ["(unlock)", "(leave)"]


def test_shortening_keeps_the_steps_that_only_some_worlds_need():
    task = load_case("uncertain-one-way-belt")
    advance, *_, lift = qbfc.solve(task).plan
    findings = findings_of(shorten_conformant_plan(task, (advance,) * 7 + (lift,), 10**6))
    assert findings[-2].plan == (advance, advance, advance, lift)


@pytest.mark.parametrize("case", sorted(CASES.glob("uncertain-*")), ids=lambda case: case.name)
@pytest.mark.parametrize("solver", ["auto", "pysat:minisat22", "depqbf"])
def test_a_case_gives_its_expected_result(case, solver, cli, request):
    if solver == "depqbf":
        request.getfixturevalue(solver)
    expected = json.loads((case / "expected.json").read_text())
    ran = cli("solve", case, "--json", "--solver", solver, "--max-length", expected.get("up_to", 8))
    if expected["result"] == "error":
        assert ran.code == 2
        assert f"{expected['file']}:{expected['line']}" in ran.err
    elif expected["result"] == "plan":
        result = json.loads(ran.out)
        assert (result["length"], result["shortest"]) == (expected["length"], True)
    else:
        assert (ran.code, json.loads(ran.out)["refuted_up_to"]) == (3, expected["up_to"])
        assert "one fixed sequence" in ran.err


@pytest.mark.parametrize("solver", ["auto", "depqbf"])
def test_no_plan_names_just_the_initial_states_in_conflict(solver, request):
    if solver == "depqbf":
        request.getfixturevalue(solver)
    task = task_of(
        """(:requirements :adl) (:constants a b c) (:predicates (at ?x) (out))
        (:action left :precondition (not (at a)) :effect (out))
        (:action right :precondition (not (at c)) :effect (out))""",
        "(:init (oneof (at a) (at b) (at c))) (:goal (out))",
    )
    result = qbfc.solve(task, solver=solver)
    assert result.status == "unsolvable"
    assert sorted(result.reason.split()[-4:]) == ["a)}", "c)}", "{(at", "{(at"]
    assert "(at b)" not in result.reason


def test_trying_until_it_works_is_no_plan(cli, tmp_path):
    (tmp_path / "coin.pddl").write_text(
        """(define (domain coin) (:requirements :non-deterministic) (:predicates (heads))
             (:action toss :effect (oneof (heads) (not (heads)))))
           (define (problem once) (:domain coin) (:init) (:goal (heads)))"""
    )
    ran = cli("solve", tmp_path / "coin.pddl")
    assert ran.code == 3
    assert "no plan of any length" in ran.err
    assert "not for a policy" in ran.err


def test_the_search_ends_where_each_action_fails_in_a_part_of_its_own():
    task = task_of(
        """(:requirements :non-deterministic) (:predicates (done) (dented))
        (:action push :effect (oneof (done) (and)))
        (:action pull :effect (oneof (and) (done)))
        (:action kick :effect (oneof (done) (done) (dented) (done)))""",
        "(:init) (:goal (done))",
    )
    assert qbfc.solve(task, time_limit=60).status == "unsolvable"


@pytest.mark.parametrize("level", [0, 2])
def test_a_step_does_not_apply_if_the_cost_of_some_outcome_has_no_value(level):
    task = task_of(
        """(:requirements :adl :action-costs :non-deterministic) (:predicates (out))
        (:functions (total-cost) (fine ?gate))
        (:action leave :parameters (?gate)
          :effect (and (out) (oneof (and) (increase (total-cost) (fine ?gate)))))""",
        "(:objects a b) (:init (= (fine b) 3)) (:goal (out)) (:metric minimize (total-cost))",
    )
    listed = qbfc.solve(task, plans="all", max_length=1, level=level).plans
    assert [texts(each.plan) for each in listed] == [["(leave b)"]]
    assert "the cost (fine a) has no value" in qbfc.validate(task, ["(leave a)"]).reason


def test_the_first_sample_is_small_if_each_world_has_many_facts(monkeypatch):
    task = task_of(
        "(:predicates (at ?x) (out)) (:action leave :effect (out))",
        "(:objects a b c d) (:init (at d) (oneof (at a) (at b) (at c))) (:goal (out))",
    )
    assert len(by_worlds._first_sample(task)) == 3
    monkeypatch.setattr(tuning, "MAX_FIRST_SAMPLE_FACTS", 1)
    assert len(by_worlds._first_sample(task)) == 2


def test_an_open_atom_beyond_the_first_worlds_is_still_served(monkeypatch):
    monkeypatch.setattr(tuning, "MAX_COVERED_ATOMS", 1)
    monkeypatch.setattr(tuning, "RANDOM_WORLDS", 0)
    task = qbfc.load(FEEDER)
    assert len(Pool(task).scenarios) == 1
    assert len(findings_of(shortest_plan_by_samples(task, max_length=10))[-1].plan) == 10


def test_outcomes_may_change_from_step_to_step():
    # Two tosses that fall alike would do, and so would each outcome that never changes.
    task = task_of(
        """(:requirements :adl :non-deterministic) (:predicates (heads) (tails) (once) (twice))
        (:action toss :precondition (not (twice))
          :effect (and (oneof (heads) (tails)) (once) (when (once) (twice))))""",
        "(:init) (:goal (and (twice) (not (and (heads) (tails)))))",
    )
    assert qbfc.solve(task, passes="-relevance").status == "unsolvable"
    assert qbfc.solve(task).status == "unsolvable"


@pytest.mark.parametrize("solver", ["auto", "depqbf"])
def test_the_cheapest_plans_serve_every_world(solver, request):
    if solver == "depqbf":
        request.getfixturevalue(solver)
    task = task_of(TWO_ROADS.format("(increase (total-cost) 5)"), UNKNOWN_P)
    result = qbfc.solve(task, cheapest=True, solver=solver)
    assert (result.cost, result.length, result.cheapest) == (3, 2, True)
    several = qbfc.solve(task, cheapest=True, plans=6, solver=solver)
    assert [each.cost for each in several.plans] == [3, 3, 4, 4, 4, 5]


def test_a_cost_that_depends_on_the_world_is_refused_or_reported():
    task = task_of(TWO_ROADS.format("(when (p) (increase (total-cost) 5))"), UNKNOWN_P)
    with pytest.raises(qbfc.UsageError, match="the cost of 'force' depends on the world"):
        qbfc.solve(task, cheapest=True)
    result = qbfc.solve(task)
    assert result.length == 1
    assert "given for just one of them" in result.warnings[0]


def test_supplied_invariants_are_reported_as_left_out():
    task = qbfc.claim(qbfc.load(FEEDER), "(not (and (points north) (points south)))", "mine")
    result = qbfc.solve(task)
    assert result.length == 10
    (warning,) = result.warnings
    assert "not used on a conformant task" in warning
    assert search_request(task).uses_defaults


def test_validate_prints_the_scenario_that_defeats_a_plan(cli, tmp_path):
    plan = tmp_path / "plan"
    plan.write_text("(advance)\n(advance)\n(lift c4)\n")
    belt = CASES / "uncertain-one-way-belt"
    ran = cli("validate", belt / "domain.pddl", belt / "problem.pddl", plan)
    assert ran.code == 3
    assert ran.out.splitlines()[1].endswith("open atoms are true: (on c1)")
    plan.write_text("(store a)\n(store b)\n")
    shelf = CASES / "uncertain-outcome"
    ran = cli("validate", shelf / "domain.pddl", shelf / "problem.pddl", plan)
    assert ran.out.splitlines()[1].endswith("picks part 2")
