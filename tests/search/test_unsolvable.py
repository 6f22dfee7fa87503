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
from qbfc.frontends.pddl import parse_task
from qbfc.ir.formula import Literal
from qbfc.search import unsolvable
from qbfc.search.exhaustion import certificate_of, exhausted
from qbfc.search.strategy import finished
from qbfc.search.symbolic import built
from qbfc.search.unsolvable import Prover
from qbfc.simulation.certificates import check
from qbfc.testing import brute_force
from qbfc.testing import model as m
from qbfc.testing.random_tasks import FLAVOURS, random_task

CASES = ROOT / "tests" / "cases"
NODES = 1 << 18


@pytest.mark.parametrize("case", sorted(CASES.glob("why-*")), ids=lambda case: case.name)
def test_a_case_is_unsolvable_for_a_reason(case, cli):
    ran = cli("solve", case, "--json")
    result = json.loads(ran.out)
    assert (ran.code, result["status"], result["proof_checked"]) == (3, "unsolvable", True)
    mentions = json.loads((case / "expected.json").read_text())["mentions"]
    assert all(word in result["reason"] and word in ran.err for word in mentions)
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
def test_every_mode_proves(options):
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
        prover = Prover(parse_task(model.domain, model.problem), NODES)
        whole, abstract = (
            list(findings(run)) for run in (prover.by_bdds(False), prover.by_abstractions())
        )
        assert bool(whole) != has_plan and not (abstract and has_plan)
        for found in (*whole, *abstract):
            assert not found.warning
            assert found.reason.is_checked or model.rules or flavour in ("adl", "invariants")
            if (part := named_part(found.reason.text)) and part.parts:
                assert brute_force.shortest_length(replace(model, goal=part)) is None


def test_counting_proves_what_no_search_could(tmp_path):
    task = qbfc.load(*pigeons(tmp_path, holes=60, spare=""))
    [found] = findings(Prover(task, NODES).by_abstractions())
    assert found.reason.is_checked
    assert "it is 60 at first, and that part of the goal needs 61" in found.reason.text


def test_an_invariant_refutes_a_goal_without_grounding(monkeypatch):
    monkeypatch.setattr(unsolvable, "MAX_GROUND_ACTIONS", 1)
    domain, problem = qbfc.load(*example("ferry")).sources
    task = parse_task(domain, problem.replace("(parked taxi island)", "(parked van island)"))
    [found] = findings(Prover(task, NODES).by_bdds(False))
    assert found.reason.is_checked and "against an invariant" in found.reason.text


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
    prover = Prover(task, NODES)
    ground = finished(prover._grounded())[0]
    system = finished(built(ground, ground.graph.relevant(ground.goal), NODES))[0]
    proof = certificate_of(ground, finished(exhausted(system, ground.goal))[0])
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


def test_a_proof_that_fails_its_check_is_not_printed(monkeypatch):
    monkeypatch.setattr(unsolvable, "check", lambda *_: False)
    found = list(findings(Prover(qbfc.load(CASES / "why-block-ring"), NODES).by_bdds(False)))
    assert found and all(own.warning and not own.reason for own in found)
