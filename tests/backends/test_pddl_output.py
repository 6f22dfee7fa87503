"""`--emit pddl`, judged by the brute force and by Fast Downward on what was written."""

import json
import re
import subprocess
import sys
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib.metadata import PackageNotFoundError, distribution

import pytest
from pddl_samples import CASES
from sample_tasks import example, task_of

import qbfc
from qbfc.ir.formula import Literal, Member, Ordered, conjoin, disjoin
from qbfc.ir.lifted import Cost
from qbfc.ir.relation import Relation
from qbfc.pipeline.registry import PASSES
from qbfc.testing import brute_force
from qbfc.testing.brute_force.state_space import search_space
from qbfc.testing.checks.loaded_tasks import model_of
from qbfc.testing.priced_tasks import PricedTask
from qbfc.testing.random_tasks import FLAVOURS, random_task

FERRY = example("ferry")
LIFTED_PASSES = [
    name
    for name, found in PASSES.all().items()
    if found.ir == "lifted" and found.__module__.startswith("qbfc.") and name != "split-actions"
]
EXPECTED = {
    file.parent.name: json.loads(file.read_text()) for file in CASES.glob("*/expected.json")
}
READABLE_CASES = sorted(name for name, case in EXPECTED.items() if case["result"] != "error")


def read_back(task, **options):
    again = qbfc.loads(qbfc.compile(task, emit="pddl", **options).text)
    assert again.warnings == ()
    return again


def plans_up_to(model, length):
    space = search_space(model)
    layer = [(space.initial, ())]
    plans = set()
    for remaining in range(length, -1, -1):
        plans |= {steps for node, steps in layer if space.is_goal(node)}
        if remaining:
            layer = [
                (successor, (*steps, step))
                for node, steps in layer
                for step, successor in space.moves(node).items()
            ]
    return plans


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("seed", range(6))
def test_plans_are_plans_of_the_original_and_the_shortest_stays(flavour, seed):
    model = random_task(seed, flavour)
    task = qbfc.loads(model.domain, model.problem)
    plans = plans_up_to(model, 2)
    assert plans_up_to(model_of(read_back(task, level=0)), 2) == plans
    for passes in ("", ",".join(LIFTED_PASSES)):
        written = model_of(read_back(task, passes=passes))
        assert plans_up_to(written, 2) <= plans
        assert brute_force.shortest_length(written) == brute_force.shortest_length(model)
        shortest = brute_force.shortest_plan(written)
        assert shortest is None or brute_force.is_plan(model, shortest)


@pytest.mark.parametrize("seed", range(8))
def test_the_least_cost_stays(seed):
    priced = PricedTask.random(random_task(seed, FLAVOURS[seed % len(FLAVOURS)]), seed)
    result = qbfc.solve(read_back(qbfc.loads(*priced.texts())), cheapest=True)
    assert result.cost == priced.least_cost()
    assert result.plan is None or priced.cost_of(list(map(str, result.plan))) == result.cost


def test_a_step_that_only_lowers_a_cost_stays():
    task = task_of(
        """(:predicates (coupon) (fed)) (:functions (total-cost))
        (:action clip :effect (coupon))
        (:action eat :effect (and (fed) (when (not (coupon)) (increase (total-cost) 5))))""",
        "(:init (= (total-cost) 0.05)) (:goal (fed)) (:metric minimize (total-cost))",
    )
    assert qbfc.solve(read_back(task), cheapest=True).cost == Fraction("0.05")
    notes = "\n".join(qbfc.compile(task, emit="pddl").notes)
    assert "'relevance' is left out" in notes and "not whole numbers" in notes


@pytest.mark.parametrize("name", READABLE_CASES)
def test_every_case_is_read_back_with_the_same_actions_and_objects(name):
    task = qbfc.load(CASES / name)
    again = read_back(task, level=0)
    assert sorted(again.objects) == sorted(task.objects)
    assert [action.name for action in again.actions] == [action.name for action in task.actions]


@pytest.mark.parametrize("name", LIFTED_PASSES)
def test_a_pass_is_either_run_or_said_to_be_left_out(name):
    written = qbfc.compile(qbfc.load(*FERRY), emit="pddl", passes=name)
    has_run = [phase.name for phase in written.stats] == [name]
    assert has_run != any(f"'{name}' is left out" in note for note in written.notes)
    assert written.ir.facts == qbfc.load(*FERRY).facts


@pytest.mark.parametrize("seed", range(16))
def test_an_uncertain_start_and_oneof_effects_are_kept(seed):
    model = random_task(seed, "uncertain")
    task = qbfc.loads(model.domain, model.problem)
    assert plans_up_to(model_of(read_back(task, level=0)), 2) == plans_up_to(model, 2)
    written = model_of(read_back(task, passes=",".join(LIFTED_PASSES)))
    assert brute_force.shortest_length(written) == brute_force.shortest_length(model)
    shortest = brute_force.shortest_plan(written)
    assert shortest is None or brute_force.is_plan(model, shortest)


def test_a_plugin_for_one_world_is_refused_on_a_conformant_task():
    task = task_of("(:predicates (p))", "(:init (unknown (p))) (:goal (p))")
    with pytest.raises(qbfc.UsageError, match="handles_uncertainty"):
        qbfc.compile(task, emit="pddl", passes=[plugin_pass(lambda task: task)])


def with_first_action(task, **changes):
    first, *others = task.actions
    return replace(task, actions=(replace(first, **changes), *others))


def plugin_pass(change):
    @dataclass(frozen=True)
    class Mine(qbfc.LiftedPass):
        name, keeps = "mine", qbfc.Keeps.EVERY_PLAN

        def run(self, task):
            return change(task)

    return Mine()


SWAP = task_of(
    """(:predicates (p ?x)) (:functions (total-cost))
    (:action a :parameters (?x ?y) :effect (and (p ?x) (p ?y) (increase (total-cost) 1)))""",
    "(:objects b c d) (:init) (:goal (p b)) (:metric minimize (total-cost))",
)


@pytest.mark.parametrize(
    "change",
    [
        lambda task: with_first_action(task, precondition=Ordered("?x", "?y")),
        lambda task: with_first_action(task, arguments=("?x", 0)),
        lambda task: with_first_action(task, costs=(Cost(Fraction(1, 3)),)),
        lambda task: replace(task, actions=task.actions * 2),
    ],
)
def test_a_plugin_that_pddl_cannot_express_is_left_out(change):
    written = qbfc.compile(SWAP, emit="pddl", level=0, passes=[plugin_pass(change)])
    assert written.text == qbfc.compile(SWAP, emit="pddl", level=0).text
    (note,) = written.notes
    assert note.startswith("the pass 'mine' is left out: PDDL cannot express")


def test_a_plugin_may_make_up_predicates_and_sets_of_objects():
    def change(task):
        task = replace(task, initial={**task.initial, ":p": Relation.of(1, [(0,), (1,)])})
        condition = conjoin((Literal(":p", ("?x",)), Member("?y", frozenset({0, 1}), False)))
        return with_first_action(task, precondition=condition)

    written = read_back(SWAP, level=0, passes=[plugin_pass(change)])
    assert plans_up_to(model_of(written), 1) == {("(a b d)",)}


def test_the_command_says_what_it_does_not_use(cli, tmp_path):
    facts = tmp_path / "facts.pddl"
    facts.write_text("(and)")
    output = tmp_path / "task.pddl"
    ran = cli(*FERRY, "-o", output, "-k", 3, "--passes", "+landmarks", "--invariants", facts)
    assert (ran.code, ran.out) == (0, "")
    for words in ("-k is not used", "'landmarks' is left out", "'invariants' is left out"):
        assert words in ran.err
    assert qbfc.solve(qbfc.load(output)).length == 8
    assert cli(*FERRY, "--emit", "pddl", "--max-cost", 3).code == 2


@pytest.mark.parametrize(
    "name",
    [
        "cost-undefined-value",
        "derived-recursive",
        "either-parameter",
        "forall-effect",
        "static-goal-false",
        "type-with-two-parents",
    ],
)
def test_fast_downward_finds_plans_of_the_original(name, tmp_path):
    try:
        package = distribution("up-fast-downward")
    except PackageNotFoundError:
        pytest.skip("up-fast-downward is not installed")
    task = qbfc.load(CASES / name)
    domain, opening, rest = qbfc.compile(task, emit="pddl").text.partition("(define (problem")
    (tmp_path / "domain.pddl").write_text(domain)
    (tmp_path / "problem.pddl").write_text(opening + rest)
    driver = package.locate_file("up_fast_downward/downward/fast-downward.py")
    command = [sys.executable, driver, "domain.pddl", "problem.pddl", "--search", "astar(blind())"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    expected = EXPECTED[name]
    if expected["result"] == "plan":
        validation = qbfc.validate(task, (tmp_path / "sas_plan").read_text())
        assert validation.valid and validation.cost == expected.get("cost", expected["length"])
    else:
        assert done.returncode in (10, 11)  # Its codes for "unsolvable".


@pytest.mark.parametrize("name", READABLE_CASES)
def test_the_text_keeps_the_rules_of_stricter_readers(name):
    """Those of VAL, of the `pddl` package and of Unified Planning."""
    task = qbfc.load(CASES / name)
    text = qbfc.compile(task, emit="pddl").text
    assert "(or)" not in text and "(:action " in text
    assert (":contingent" in text) == bool(task.uncertainty.open_atoms)
    assert (":non-deterministic" in text) == bool(re.search(r"\(oneof (?s:.*)\(problem ", text))
    declarations = " ".join(re.findall(r"\(:predicates(?:\n    .*)*", text))
    if "(:types" in text:
        assert not re.search(r"\?\w+(?!\w| - )", declarations)
        assert text.count(" - object") == 1
    else:
        assert ":typing" not in text and " - " not in text.replace(") - number", ")")


def test_a_false_goal_and_a_domain_without_actions_stay_unsolvable():
    task = task_of("(:predicates (never))", "(:init (never)) (:goal (or))")
    assert plans_up_to(model_of(read_back(task)), 1) == set()


@pytest.mark.parametrize("cost", ["1e-41", "9e99", f"0.{'1' * 40}e-99", f"{'9' * 40}e99"])
def test_a_cost_with_an_exponent_is_read_back(cost):
    domain, problem = SWAP.sources
    task = qbfc.loads(domain.replace("(total-cost) 1)", f"(total-cost) {cost})"), problem)
    assert qbfc.validate(read_back(task), "(a b c)").cost == Fraction(cost)


def test_outcomes_that_no_oneof_stands_for_are_refused():
    task = task_of(
        "(:predicates (p) (q)) (:action a :effect (oneof (p) (q)))", "(:init) (:goal (p))"
    )
    first, second = task.actions[0].effects
    either = replace(first, condition=disjoin((first.condition, Literal("q", ()))))
    with pytest.raises(qbfc.UsageError, match="no `oneof` effects stand for"):
        qbfc.compile(with_first_action(task, effects=(either, second)), emit="pddl")
