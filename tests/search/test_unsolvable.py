"""Proofs that there is no plan, their reasons, and their checks."""

import json
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import findings, solve_here
from sample_tasks import ROOT, example, pigeons, task_of

import qbfc
from qbfc.analysis.invariants.mutex_groups import Schema
from qbfc.api.solving import search_request
from qbfc.frontends.pddl import parse_task
from qbfc.ir.formula import Equal, Literal, Variable
from qbfc.ir.invariants import Clause
from qbfc.proving import induction
from qbfc.search import tuning
from qbfc.search.proofs import invariants
from qbfc.search.proofs.exhaustion import search_to_exhaustion, states_of
from qbfc.search.strategies.by_bdds import prove_or_plan
from qbfc.search.strategies.no_plan import by_abstractions, without_search
from qbfc.search.symbolic.shared_grounding import SharedGrounding
from qbfc.search.symbolic.systems import build_system
from qbfc.search.work import run_to_end
from qbfc.simulation import unsolvability
from qbfc.simulation.unsolvability import check, excludes_goal
from qbfc.testing import brute_force
from qbfc.testing import model as m
from qbfc.testing.random_tasks import FLAVOURS, random_task

CASES = ROOT / "tests" / "cases"
NODES = 1 << 18


def grounding_of(task):
    return SharedGrounding(search_request(task, memory_limit=25))


def proofs_of(task):
    return list(findings(prove_or_plan(grounding_of(task), finds_plans=False)))


def ferry_with_van_in_two_places():
    domain, problem = qbfc.load(*example("ferry")).sources
    return parse_task(domain, problem.replace("(parked taxi island)", "(parked van island)"))


@pytest.mark.parametrize("case", sorted(CASES.glob("why-*")), ids=lambda case: case.name)
def test_a_case_is_unsolvable_for_a_reason(case, cli):
    ran = cli("solve", case, "--json")
    result = json.loads(ran.out)
    assert (ran.code, result["status"], result["proof_checked"]) == (3, "unsolvable", True)
    expected = json.loads((case / "expected.json").read_text())
    assert all(word in result["reason"] and word in ran.err for word in expected["mentions"])
    assert not any(word in result["reason"] + ran.err for word in expected.get("omits", ()))
    assert len(result["reason"].splitlines()) <= 10


@pytest.mark.parametrize(
    "options",
    [
        {"satisficing": True},
        {"encoding": "terms", "level": 0},
        {"jobs": 2},
        {"plans": 2},
        {"step": 2},
    ],
    ids=str,
)
def test_every_mode_proves(options, monkeypatch):
    monkeypatch.setattr(tuning, "HEAD_START", 0)
    assert "(on red green)" in qbfc.solve(qbfc.load(CASES / "why-block-ring"), **options).reason


def named_part(reason):
    """The literals of the goal that the first line blames, if it names only literals."""
    first = reason.splitlines()[0]
    if not re.search(r"\((and|or|exists|forall|=) |\?| more", first):
        found = re.findall(r"\((not \()?([^\s():]+[^():]*)\)", first.partition(", which")[0])
        return m.And(tuple(m.literal("not " * bool(sign) + atom) for sign, atom in found))
    return None


@pytest.mark.parametrize("flavour", FLAVOURS)
@given(st.integers(0, 10**6))
def test_each_proof_agrees_with_brute_force(flavour, first):
    for seed in range(first, first + 4):
        model = random_task(seed, flavour)
        has_plan = brute_force.shortest_length(model) is not None
        task = parse_task(model.domain, model.problem)
        whole, abstract = proofs_of(task), list(findings(by_abstractions(grounding_of(task))))
        assert bool(whole) != has_plan and not (abstract and has_plan)
        for found in (*whole, *abstract):
            assert not found.warning
            assert found.reason.is_checked or model.rules or flavour in ("adl", "invariants")
            if (part := named_part(found.reason.text)) and part.parts:
                assert brute_force.shortest_length(replace(model, goal=part)) is None


@pytest.mark.parametrize(("seed", "flavour"), [(11, "symmetric"), (2, "derived")])
def test_abstractions_prove_some_random_tasks(seed, flavour):
    model = random_task(seed, flavour)
    found = list(findings(by_abstractions(grounding_of(parse_task(model.domain, model.problem)))))
    assert found[-1].reason and brute_force.shortest_length(model) is None


def test_counting_proves_what_no_search_could(tmp_path):
    task = qbfc.load(*pigeons(tmp_path, holes=60, spare=""))
    [found] = findings(by_abstractions(grounding_of(task)))
    assert found.reason.is_checked
    assert "it is 60 at first, and that part of the goal needs 61" in found.reason.text


def test_an_invariant_refutes_a_goal_without_grounding(monkeypatch):
    monkeypatch.setattr(tuning, "MAX_GROUND_ACTIONS", 1)
    [found] = proofs_of(ferry_with_van_in_two_places())
    assert found.reason.is_checked and "against an invariant" in found.reason.text


def test_an_instance_that_does_not_exclude_the_goal_is_discarded(monkeypatch):
    def any_instance(clause, *_):
        return [{variable.name: min(variable.domain) for variable in clause.variables}]

    monkeypatch.setattr(invariants, "open_instances", any_instance)
    [found] = proofs_of(qbfc.load(*example("ferry")))
    assert "discarded" in found.warning and not found.reason


def test_a_proof_by_a_false_invariant_is_discarded(monkeypatch):
    monkeypatch.setattr(Schema, "is_balanced", lambda *_: True)
    task = task_of(
        "(:predicates (lit ?x)) (:action light :parameters (?x) :effect (lit ?x))",
        "(:objects a b) (:init) (:goal (and (lit a) (lit b)))",
    )
    found = list(findings(without_search(grounding_of(task))))
    assert found and all("discarded" in each.warning and not each.reason for each in found)


def test_a_proof_whose_check_runs_out_of_budget_is_called_unchecked(monkeypatch):
    monkeypatch.setattr(induction, "_BUDGET", 0)
    [found] = proofs_of(ferry_with_van_in_two_places())
    assert "against an invariant" in found.reason.text and not found.reason.is_checked


def test_the_checker_wants_every_part_of_an_instance_false_at_the_goal():
    task = task_of(
        "(:predicates (at ?x) (far ?x)) (:action go :parameters (?x) :effect (at ?x))",
        "(:objects a b c) (:init (far a)) (:goal (and (at a) (at b)))",
    )
    a, b, c = map(task.objects.index, "abc")
    variables = (Variable("?x", frozenset((a, b, c))), Variable("?y", frozenset((b, c))))
    absent = [Literal("at", (name,), False) for name in ("?x", "?y")]
    mutex = Clause(variables, (*absent, Equal("?x", "?y")))
    assert excludes_goal(task, mutex, {"?x": a, "?y": b})
    for x, y in ((a, c), (b, b), (b, a)):
        assert not excludes_goal(task, mutex, {"?x": x, "?y": y})
    unless_far = Clause(variables, (*absent, Literal("far", ("?x",))))
    assert not excludes_goal(task, unless_far, {"?x": a, "?y": b})


def test_a_reason_names_a_smallest_part_and_the_predicates_that_suffice():
    task = task_of(
        """(:predicates (at ?x) (next ?x ?y) (fuel ?n) (seen ?x) (lit))
        (:action light :effect (lit))
        (:action go :parameters (?a ?b ?n ?m)
          :precondition (and (lit) (at ?a) (fuel ?n) (next ?m ?n))
          :effect (and (not (at ?a)) (at ?b) (seen ?b) (not (fuel ?n)) (fuel ?m)))""",
        "(:objects a b c) (:init (at a) (fuel c) (next a b) (next b c))"
        "(:goal (and (lit) (seen a) (seen b) (seen c)))",
    )
    part, _, predicates = solve_here(task, solver="bdd").reason.splitlines()
    assert part == "no reachable state has (seen a), (seen b) and (seen c)"
    assert predicates.endswith(": fuel, seen")


@pytest.mark.parametrize(
    ("problem", "slip"),
    [
        ("(:objects a b - place c - car) (:init (at a) (road b a))", "though it has (road b a)"),
        ("(:objects a b - place) (:init (at a) (road a b))", "there is no car"),
    ],
)
def test_likely_slips_are_pointed_at(problem, slip):
    domain = """(:types place car) (:predicates (at ?p) (road ?p ?q))
      (:action drive :parameters (?c - car ?p ?q - place)
        :precondition (and (at ?p) (road ?p ?q)) :effect (and (not (at ?p)) (at ?q)))"""
    assert slip in qbfc.solve(task_of(domain, f"{problem} (:goal (at b))")).reason


def test_check_warns_of_what_can_never_be(cli):
    ran = cli("check", CASES / "why-key-behind-its-door")
    assert ran.code == 0 and "the goal can never hold: it needs (in garden)" in ran.err
    warnings = cli(
        "check", *(CASES / "why-never-added" / f"{x}.pddl" for x in ("domain", "problem"))
    ).err
    assert "(dry shirt), which no action adds" in warnings and "can never apply" not in warnings


def test_check_warns_of_an_action_that_can_never_apply(tmp_path):
    (tmp_path / "task.pddl").write_text(
        "(define (domain d) (:predicates (p) (q))\n(:action a :precondition (p) :effect (q)))"
        "(define (problem p) (:domain d) (:init) (:goal (and)))"
    )
    [warning] = qbfc.check(tmp_path / "task.pddl")
    assert (
        warning.line == 2
        and "'a' can never apply: it needs (p), which no action" in warning.message
    )


def test_the_checker_refuses_every_false_part_of_a_proof():
    task = qbfc.load(CASES / "why-pigeonhole")
    ground, _ = run_to_end(grounding_of(task).ground_task())
    system, _ = run_to_end(
        build_system(ground, ground.graph.relevant(ground.graph.subgoals), NODES)
    )
    proof = states_of(ground, run_to_end(search_to_exhaustion(system, ground.graph.subgoals))[0])
    assert check(task, proof)
    (diagram, variables), atoms = proof.states, sorted(ground.graph.changing)
    roosting = [atom for atom in atoms if atom.predicate == "roosting"]
    weights = dict.fromkeys(roosting, 1)
    for wrong in (
        {"states": proof.states._replace(diagram=diagram.manager.true())},
        {"states": proof.states._replace(diagram=diagram.manager.false())},
        {
            "states": proof.states._replace(
                diagram=diagram & diagram.manager.not_var(variables[roosting[0]])
            )
        },
        {"cliques": [roosting[:2]]},
        {"ever_true": set(proof.ever_true) - {roosting[0]}},
        {"always_true": {*proof.always_true, atoms[-1]}},
        {"states": None, "weights": weights},
        {"states": None, "weights": {Literal("vacant", atoms[-1].terms): -1}},
    ):
        assert check(task, proof._replace(**wrong)) is False, wrong


def test_the_checker_sees_a_contradiction_among_atoms_that_the_bdds_leave_out():
    task = task_of(
        """(:requirements :adl) (:types pigeon hole)
        (:predicates (home ?p - pigeon) (full ?h - hole) (lit))
        (:action put :parameters (?p - pigeon ?h - hole)
          :precondition (not (full ?h)) :effect (and (home ?p) (full ?h)))
        (:action light :effect (lit))
        (:action cheat :parameters (?p - pigeon)
          :precondition (or (and (lit) (not (lit))) (home ?p)) :effect (home ?p))""",
        """(:objects a b c - pigeon x y - hole) (:init)
        (:goal (and (home a) (home b) (home c)))""",
    )
    found = proofs_of(task)
    assert found and all(each.reason and each.reason.is_checked for each in found)


def test_a_proof_that_fails_its_check_is_not_printed(monkeypatch):
    monkeypatch.setattr(unsolvability, "check", lambda *_: False)
    found = proofs_of(qbfc.load(CASES / "why-block-ring"))
    assert found and all(own.warning and not own.reason for own in found)
