"""The alternating formula and the controller formula, against the brute force and through files."""

import os
import subprocess
from dataclasses import dataclass, replace
from functools import cache

import pytest
from pddl_samples import CASES, expected, load_case
from sample_tasks import ROOT, task_of

import qbfc
from qbfc.backends.solvers.expansion import EXPANSION
from qbfc.comparison.contradictions import find_contradictions
from qbfc.search.policies.decoding import policy_of_controller
from qbfc.testing import check_pass
from qbfc.testing.brute_force import Arena
from qbfc.testing.random_tasks import random_policy_task

IS_THOROUGH = os.environ.get("HYPOTHESIS_PROFILE") == "thorough"
SEEDS = range(120 if IS_THOROUGH else 12)
SETUPS = [(name, level) for level in (2, 1, 0) for name in ("qbf", "ground", "terms", "direct")]
MOST_NODES = 5
MOST_UNIVERSALS = {"expansion": 6, "depqbf": 16 if IS_THOROUGH else 11}
"""With more, a game can take a solver minutes."""


@pytest.fixture(params=["embedded", "depqbf"])
def solver(request):
    return EXPANSION if request.param == "embedded" else request.getfixturevalue("depqbf")


def model_of(solver, compiled):
    """The truth of the plan map's literals, or None if the formula is false."""
    answer = solver.answer(compiled.ir, compiled.ir.plan_map.literals())
    return (lambda literal: answer.values.get(literal, False)) if answer.is_true else None


@cache
def drawn(seed, with_opponent):
    model = random_policy_task(seed, with_opponent)
    encoding, level = SETUPS[seed % len(SETUPS)]
    options = {"encoding": encoding, "level": level}
    return model, Arena(model, model.opponent), qbfc.loads(model.domain, model.problem), options


@pytest.mark.parametrize("with_opponent", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_alternating_formula_is_true_from_the_fewest_moves_on(seed, with_opponent, solver):
    model, arena, task, options = drawn(seed, with_opponent)
    moves = arena.fewest_moves()
    family = qbfc.compile(task, 0, strong=True, opponent=model.opponent, **options)
    for bound in range(3 if moves is None else moves + 1):
        compiled = family.with_bound(bound)
        if bound > 1 and compiled.sizes()["universals"] > MOST_UNIVERSALS[solver.name]:
            break
        holds = model_of(solver, compiled)
        assert bool(holds) == (bound == moves)
        if holds:
            first_moves = list(map(str, compiled.ir.plan_map.decode(holds)))
            assert len(first_moves) == min(moves, 1)
            assert all(move in arena.best_first_moves() for move in first_moves)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_controller_formula_gives_a_policy_just_if_there_is_one(seed, solver):
    _, arena, task, options = drawn(seed, with_opponent=False)
    by_states = arena.fair_policy()
    # A node for each state that a policy reaches is always enough.
    nodes = 3 if by_states is None else min(len(by_states), MOST_NODES)
    try:
        compiled = qbfc.compile(task, nodes, policy=True, **options)
    except qbfc.LimitError as error:
        pytest.skip(str(error))
    holds = model_of(solver, compiled)
    if by_states is None or len(by_states) <= nodes:
        assert bool(holds) == (by_states is not None)
    if holds:
        policy = policy_of_controller(task, compiled.ir.plan_map, holds)
        assert len(policy.rules) <= nodes and arena.is_fair_policy(policy.as_json())


@pytest.mark.parametrize(("encoding", "level"), SETUPS)
def test_every_encoding_counts_nodes_alike(encoding, level):
    task = load_case("policy-short-way-is-fatal")
    compiled = qbfc.compile(task, 3, policy=True, encoding=encoding, level=level)
    assert not model_of(EXPANSION, compiled) and model_of(EXPANSION, compiled.with_bound(4))


def test_each_way_into_a_disjunctive_goal_may_use_another_part():
    task = task_of(
        "(:requirements :adl :non-deterministic) (:predicates (p) (q) (coin)) "
        "(:action toss :precondition (coin) :effect (and (not (coin)) (oneof (p) (q))))",
        "(:init (coin)) (:goal (or (p) (q)))",
    )
    assert model_of(EXPANSION, qbfc.compile(task, 1, policy=True))


@pytest.mark.parametrize("outcomes", ["(won) (and)", "(and) (won)"])
def test_the_alternating_formula_lets_chance_pick_the_outcome_of_a_reply(outcomes):
    task = task_of(
        "(:requirements :adl :non-deterministic) (:predicates (won)) "
        f"(:action wait :effect (and)) (:action fumble :effect (oneof {outcomes}))",
        "(:init) (:goal (won))",
    )
    assert not model_of(EXPANSION, qbfc.compile(task, 1, opponent="fumble"))


def test_replies_that_a_static_relation_ties_together_take_the_bits_of_its_rows(depqbf):
    game = qbfc.load(ROOT / "examples" / "matchsticks")
    compiled = qbfc.compile(game, 1, opponent="they-take", encoding="ground")
    # There are 13 rows, and 64 pairs of objects.
    assert compiled.sizes()["universals"] == 4
    assert not model_of(depqbf, compiled.with_bound(2))
    assert model_of(depqbf, compiled.with_bound(3))


def test_compare_asks_both_questions_and_keeps_them_apart(tmp_path):
    case, results = CASES / "policy-try-again", tmp_path / "runs.jsonl"
    options = {"encoding": "ground", "no_sizes": True, "results": results}
    qbfc.compare(case, k=[1, 2], policy=True, **options)
    qbfc.compare(case, k=2, strong=True, solver="expansion", **options)
    qbfc.compare(case, policy=True, solver="auto", **options)
    stored = qbfc.compare(results)
    runs = {(run.question, run.k): run for run in stored.records}
    assert {key: (run.status, run.rules) for key, run in runs.items()} == {
        ("policy", 1): ("no-policy", None),
        ("policy", 2): ("policy", None),
        ("strong", 2): ("no-policy", None),
        ("policy", None): ("policy", 2),
    }
    assert not stored.contradictions
    wrong = replace(runs["policy", None], status="unsolvable", rules=None)
    (contradiction,) = find_contradictions([runs["policy", 2], wrong])
    assert "no controller of any size" in contradiction.text


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("option", ["policy", "strong"])
def test_a_hundred_million_ground_actions_take_a_small_formula(option, level):
    compiled = qbfc.compile(
        load_case("policy-wide-lock"), 6, emit="qdimacs", level=level, **{option: True}
    )
    assert len(compiled.text) < 2_000_000


@pytest.fixture
def through_files(cli, depqbf, tmp_path):
    def run(case, bound, *options):
        formula, answer = tmp_path / "formula.qdimacs", tmp_path / "answer"
        assert cli(CASES / case, "-k", bound, "-o", formula, *options).code == 0
        solved = subprocess.run(["depqbf", "--qdo", formula], capture_output=True, text=True)
        answer.write_text(solved.stdout)
        return cli("decode", formula, answer)

    return run


def test_decode_gives_the_whole_controller(through_files, tmp_path):
    assert through_files("policy-try-again", 2, "--policy").out == (
        "qbfc-policy 1\n"
        "if (holding) do (place)\n"
        "if (not (holding)) do (grasp)\n"
        "; the whole controller, validated: 2 rules\n"
    )
    assert "c qbfc map 4\n" in (tmp_path / "formula.qdimacs").read_text()
    code, _, err = through_files("policy-try-again", 1, "--policy")
    assert (code, err) == (3, "the solver says: there is no controller of at most 1 node\n")


def test_decode_gives_the_first_move_of_a_game(through_files):
    case = "game-opponent-must-move"
    moves = expected(case)["strong"]
    assert through_files(case, moves, "--opponent", "patrol").out == (
        "(wait)\n; only the first move\n"
    )
    code, _, err = through_files(case, moves - 1, "--opponent", "patrol")
    assert (code, "no winning policy of at most 1 move" in err) == (3, True)


@pytest.mark.parametrize("option", ["policy", "strong"])
@pytest.mark.parametrize("values", ["", "V 1 0\nV 2 0\n"])
def test_decode_refuses_values_that_spell_nothing(option, values, tmp_path):
    task = load_case("policy-short-way-is-fatal")
    qbfc.compile(task, 4, emit="qdimacs", **{option: True}).write(tmp_path / "formula")
    (tmp_path / "answer").write_text(f"s cnf 1\n{values}")
    with pytest.raises(qbfc.SolverError, match="assignment"):
        qbfc.decode(tmp_path / "formula", tmp_path / "answer")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"policy": True, "exact": True}, "--exact"),
        ({"policy": True, "count": True, "emit": "qdimacs"}, "--count"),
        ({"strong": True, "max_cost": 3}, "--max-cost"),
        ({"policy": True, "emit": "aiger"}, "--emit aiger"),
        ({"policy": True, "emit": "pddl"}, "--emit pddl"),
        ({"strong": True, "emit": "dimacs"}, "no quantifiers"),
        ({"policy": True, "encoding": "tree"}, "its own circuit"),
        ({"opponent": "gasp"}, "did you mean 'grasp'"),
    ],
)
def test_what_is_about_plans_is_refused_by_name(options, words):
    with pytest.raises(qbfc.UsageError, match=words):
        qbfc.compile(load_case("policy-try-again"), 2, **options)


def test_a_ground_controller_needs_no_quantifier_and_has_a_legend():
    compiled = qbfc.compile(load_case("policy-try-again"), 2, policy=True, emit="dimacs")
    meanings = {meaning.split(" [")[0] for meaning in compiled.legend.values()}
    assert {
        "node 1 action is (grasp)",
        "node 1 outcome 0 leads to node 0",
        "node 0 needs holding() to be true",
    } <= meanings


def test_a_ground_controller_that_is_too_large_is_refused():
    with pytest.raises(qbfc.LimitError, match="--encoding"):
        qbfc.compile(load_case("policy-wide-lock"), 6, policy=True, encoding="ground")


def test_check_pass_holds_a_pass_to_its_promise_about_policies():
    @dataclass(frozen=True)
    class Harmless(qbfc.LiftedPass):
        name = "harmless"
        keeps = qbfc.Keeps.SHORTEST
        handles_policies = True

        def run(self, task):
            return task

    @dataclass(frozen=True)
    class NoRisk(Harmless):
        """On a classical task this changes nothing."""

        name = "no-risk"
        keeps = qbfc.Keeps.SHORTEST
        handles_policies = True

        def run(self, task):
            return task.with_actions(action for action in task.actions if not action.oneofs)

    options = {"seeds": range(2), "flavours": [], "encodings": ["direct"]}
    assert check_pass(Harmless(), **options).policies > 4
    with pytest.raises(AssertionError, match="there is one, but the formula is false"):
        check_pass(NoRisk(), **options)
