"""The search for policies: each strategy against the brute force, and the way in and out."""

import json
import os
import time
from dataclasses import dataclass
from functools import cache

import pytest
from in_process import findings, solve_here
from pddl_samples import CASES, load_case
from sample_tasks import example

import qbfc
from qbfc.api.solving import search_request
from qbfc.lowering import determinization
from qbfc.search import tuning, work
from qbfc.search.policies import by_bdds, by_plans
from qbfc.search.running.search import answering
from qbfc.search.running.status import SearchStatus
from qbfc.simulation.conformant.actions import PlanGrounder
from qbfc.simulation.conformant.checking import AllScenarios
from qbfc.simulation.policies import validation
from qbfc.simulation.policies.by_rules import RuleCheck
from qbfc.simulation.policies.validation import ground_rules
from qbfc.testing.brute_force import Arena
from qbfc.testing.random_tasks import random_policy_task

SEEDS = range(300 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 8)
POLICY_CASES = sorted(path.name for kind in ("policy", "game") for path in CASES.glob(f"{kind}-*"))


def assert_own_certificate(task, policy, question):
    """The check that lists no state raises unless it proves the policy."""
    rules = ground_rules(task, policy, question.opponent)
    with AllScenarios(task.uncertainty) as logic:
        list(
            RuleCheck(PlanGrounder(task), logic, rules, question.opponent).prove(question.is_strong)
        )


def answer_of(name, task, **options):
    """Run one strategy alone. Returns its policy, the least open bound, and if it refuted all."""
    request = search_request(task, **options)
    (strategy,) = [each for each in answering(request, lambda _: None) if each.name == name]
    least_open = 0
    for finding in findings(strategy.run()):
        least_open = max(least_open, finding.refuted.stop)
        if finding.policy is not None:
            assert_own_certificate(task, finding.policy, request.settings.question)
            return finding.policy.as_json(), least_open, False
        if finding.reason:
            return None, least_open, True
    return None, least_open, False


@cache
def drawn(seed, with_opponent):
    model = random_policy_task(seed, with_opponent)
    return qbfc.loads(model.domain, model.problem), Arena(model, model.opponent), model.opponent


@pytest.fixture(params=["reachable states", "all states"])
def one_kind_of_layers(request, monkeypatch):
    """A game has only the first kind."""
    number = {"reachable states": 0, "all states": -1}[request.param]
    monkeypatch.setattr(by_bdds, "race", lambda searches: work.race([searches[number]]))


@pytest.mark.parametrize("case", POLICY_CASES)
def test_a_case_gives_its_expected_results(case):
    expected = json.loads((CASES / case / "expected.json").read_text())
    strong = solve_here(load_case(case), strong=True, opponent=expected.get("opponent"))
    assert strong.length == expected["strong"]
    assert strong.shortest if expected["strong"] else strong.status == "unsolvable"
    if "fair" in expected:
        fair = solve_here(load_case(case), policy=True)
        assert fair.status == ("policy" if expected["fair"] else "unsolvable")


@pytest.mark.parametrize(
    ("one_kind_of_layers", "with_opponent"),
    [("reachable states", False), ("all states", False), ("reachable states", True)],
    indirect=["one_kind_of_layers"],
)
@pytest.mark.usefixtures("one_kind_of_layers")
def test_bdds_find_the_fewest_moves(with_opponent):
    for seed in SEEDS:
        task, arena, opponent = drawn(seed, with_opponent)
        rules, least_open, has_none = answer_of("BDDs", task, strong=True, opponent=opponent)
        assert has_none == (arena.fewest_moves() is None), seed
        assert has_none or arena.moves_of(rules) == least_open == arena.fewest_moves(), seed


@pytest.mark.usefixtures("one_kind_of_layers")
def test_bdds_decide_fair_outcomes():
    for seed in SEEDS:
        task, arena, _ = drawn(seed, False)
        rules, _, has_none = answer_of("BDDs", task, policy=True)
        assert has_none != arena.has_fair_policy(), seed
        assert has_none or arena.is_fair_policy(rules), seed


def test_replanning_finds_each_policy_and_claims_no_more_than_it_proves():
    for seed in SEEDS:
        task, arena, _ = drawn(seed, False)
        try:
            rules, _, _ = answer_of("replanning", task, policy=True)
        except qbfc.LimitError:
            rules = None
        assert (rules is not None) == arena.has_fair_policy(), seed
        assert rules is None or arena.is_fair_policy(rules), seed


def test_weak_plans_suggest_the_fewest_moves():
    for seed in SEEDS:
        task, arena, _ = drawn(seed, False)
        rules, least_open, _ = answer_of("bounds", task, strong=True, max_length=4)
        if arena.fewest_moves() is None:
            assert (rules, least_open) == (None, 5), seed
        else:
            assert arena.moves_of(rules) == least_open == arena.fewest_moves(), seed


@pytest.mark.parametrize("solver", ["expansion", "depqbf"])
def test_a_qbf_solver_gives_a_whole_policy(solver, request):
    if solver == "depqbf":
        request.getfixturevalue(solver)
    game = solve_here(load_case("game-opponent-must-move"), opponent="patrol", solver=solver)
    assert (game.length, game.shortest) == (2, True)
    strong = solve_here(load_case("policy-short-way-is-fatal"), strong=True, solver=solver)
    assert (strong.length, strong.shortest) == (3, True)
    fair = solve_here(load_case("policy-try-again"), policy=True, solver=solver)
    assert (len(fair.policy.rules), fair.refuted_up_to) == (2, 1)


def test_a_game_that_is_too_large_for_bdds_goes_to_the_formula(monkeypatch):
    monkeypatch.setattr(tuning, "MAX_GROUND_LITERALS", 0)
    result = solve_here(load_case("game-opponent-must-move"), opponent="patrol")
    assert (result.length, result.shortest) == (2, True)
    assert "to-circuit" in [phase.name for phase in result.stats]


@pytest.mark.parametrize(
    ("case", "options", "enough"),
    [
        ("policy-try-again", {"policy": True}, 2),
        ("policy-short-way-is-fatal", {"strong": True}, 3),
        ("game-nim-won", {"opponent": "they-take"}, 4),
    ],
)
def test_a_bound_counts_nodes_or_moves(case, options, enough):
    assert solve_here(load_case(case), max_length=enough, **options).status == "policy"
    result = solve_here(load_case(case), max_length=enough - 1, **options)
    assert (result.status, result.refuted_up_to) == ("no-plan", enough - 1)


TYRES = """(define (domain tyres) (:requirements :non-deterministic :strips)
  (:predicates (at ?p) (road ?p ?q) (spare ?p) (sound) (packed) (shop ?p))
  (:action drive :parameters (?p ?q) :precondition (and (at ?p) (road ?p ?q) (sound))
    :effect (and (not (at ?p)) (at ?q) (oneof (and) (not (sound)))))
  (:action change :parameters (?p) :precondition (and (at ?p) (spare ?p))
    :effect (and (not (spare ?p)) (sound)))
  (:action pack :parameters (?p) :precondition (and (at ?p) (shop ?p)) :effect (packed))
  (:action mend :precondition (packed) :effect (and (not (packed)) (sound))))
"""


def tyres(places, facts):
    return qbfc.loads(
        TYRES,
        f"""(define (problem p) (:domain tyres) (:objects {" ".join(places)})
        (:init (at {places[0]}) (sound) {" ".join(facts)}) (:goal (at {places[-1]})))""",
    )


@pytest.fixture
def classical_searches(monkeypatch):
    tasks = []
    plan = by_plans.ClassicalPlanner.plan

    def counted_plan(self, task, *bound):
        tasks.append(task)
        return (yield from plan(self, task, *bound))

    monkeypatch.setattr(by_plans.ClassicalPlanner, "plan", counted_plan)
    return tasks


@pytest.mark.parametrize("strong", [False, True])
def test_exponentially_many_states_take_few_rules_and_one_search(strong, classical_searches):
    """Each place has a spare, and a short cut by a place without one."""
    safe, bare = [f"s{n}" for n in range(31)], [f"b{n}" for n in range(30)]
    facts = [
        f"(spare s{n}) (road s{n} s{n + 1}) (road s{n} b{n}) (road b{n} s30)" for n in range(30)
    ]
    task = tyres([safe[0], *bare, *safe[1:]], facts)
    rules, _, _ = answer_of("replanning", task, policy=True, strong=strong)
    assert (len(rules), len(classical_searches)) == (59, 1)


def test_a_feared_outcome_is_planned_for():
    task = tyres("abc", ["(road a b) (road b c) (shop a)"])
    result = solve_here(task, policy=True)
    assert str(result.policy.action(["(at a)", "(sound)"])) == "(pack a)"


@pytest.mark.parametrize("strategy", ["replanning", "BDDs"])
def test_an_edge_opens_again_if_its_node_comes_to_need_more(strategy):
    """Falling back to the start loses the key, which only the start's other outcome needs."""
    task = qbfc.loads(
        """(define (domain d) (:requirements :non-deterministic :conditional-effects)
        (:predicates (start) (hall) (cellar) (yard) (key) (out))
        (:action enter :precondition (start) :effect (and (not (start)) (oneof (hall) (cellar))))
        (:action leave :precondition (hall)
          :effect (and (not (hall)) (oneof (out) (and (start) (not (key))))))
        (:action unlock :precondition (cellar) :effect (and (not (cellar)) (when (key) (yard))))
        (:action walk :precondition (yard) :effect (out))
        (:action fetch :precondition (start) :effect (key)))""",
        "(define (problem p) (:domain d) (:init (start) (key)) (:goal (out)))",
    )
    rules, _, _ = answer_of(strategy, task, policy=True)
    assert {"if": ["(cellar)", "(key)"], "do": "(unlock)"} in rules
    assert rules[-1] == {"if": ["(start)"], "do": "(fetch)"}


@pytest.mark.usefixtures("one_kind_of_layers")
def test_bdds_see_that_being_safe_is_not_enough():
    assert answer_of("BDDs", load_case("policy-loop-without-exit"), policy=True) == (None, 0, True)


def test_dead_ends_add_up_to_a_proof():
    task = tyres("abcd", ["(road a b) (road b c) (road c d) (spare b)"])
    assert answer_of("replanning", task, policy=True) == (None, 0, True)


def test_a_dead_end_that_is_only_presumed_proves_nothing(monkeypatch):
    monkeypatch.setattr(tuning, "DEAD_END_PATIENCE", 0)
    monkeypatch.setattr(tuning, "PATIENCE_PER_FIRST_PLAN", 0)
    with pytest.raises(qbfc.LimitError, match="no policy was found"):
        answer_of("replanning", tyres("abc", ["(road a b) (road b c) (spare b)"]), policy=True)


def test_too_many_outcomes_are_a_limit(monkeypatch):
    monkeypatch.setattr(determinization, "MAX_OUTCOMES", 3)
    with pytest.raises(qbfc.LimitError, match="'power' has more than 3 outcomes"):
        answer_of("replanning", load_case("policy-outcome-under-when"), policy=True)


def test_a_wrong_policy_is_never_given(monkeypatch):
    def without_last_rule(root, moves):
        return qbfc.Policy((yield from policy_of(root, moves)).rules[:-1])

    policy_of = by_plans.policy_of
    monkeypatch.setattr(by_plans, "policy_of", without_last_rule)
    with pytest.raises(qbfc.VerificationError, match="the policy found cannot be trusted"):
        solve_here(load_case("policy-try-again"), policy=True)


def test_the_command_prints_and_writes_a_policy_that_validates(cli, tmp_path):
    task, file = CASES / "policy-short-way-is-fatal", tmp_path / "policy.txt"
    ran = cli("solve", task, "--strong", "--plan-file", file)
    assert (ran.code, file.read_text()) == (0, f"qbfc-policy 1\n{ran.out}")
    assert "4 rules, which takes at most 3 moves; no strong policy has up to 2 moves" in ran.err
    assert cli("validate", task, file, "--strong").code == 0

    answer = json.loads(cli("solve", task, "--strong", "--json", "--jobs", 2).out)
    assert (answer["status"], answer["length"], answer["plan"]) == ("policy", 3, None)
    assert {"if": ["(at home)"], "do": "(guess home east west)"} in answer["policy"]

    ran = cli("solve", CASES / "game-nim-lost", "--opponent", "they-take")
    assert (ran.code, ran.out) == (3, "") and "there is no winning policy" in ran.err


def test_without_a_fixed_sequence_the_message_points_to_a_policy(cli):
    ran = cli("solve", CASES / "policy-try-again", "--json", "--max-length", 3)
    assert ran.code == 3 and "--policy" in ran.err and "--policy" in json.loads(ran.out)["hint"]
    assert solve_here(load_case("policy-loop-without-exit"), policy=True).hint is None


@pytest.mark.parametrize(("limit", "points"), [("time", True), ("interrupted", False)])
def test_a_search_for_a_sequence_that_gives_up_points_to_a_policy_too(limit, points):
    status = SearchStatus(search_request(load_case("policy-try-again")))
    status.limit = limit
    assert ("--policy" in (status.result().hint or "")) == points


def test_a_drawing_that_is_not_made_is_reported(cli, tmp_path):
    ran = cli("solve", CASES / "policy-loop-without-exit", "--policy", "--draw", tmp_path / "a.dot")
    assert (ran.code, list(tmp_path.iterdir())) == (3, []) and "none is drawn" in ran.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": True, "cheapest": True}, "--cheapest is about plans, .* with --policy"),
        ({"strong": True, "plans": 2}, "--plans is about plans, .* with --strong"),
        ({"opponent": "they-take", "step": 2}, "--step is about plans, .* with --opponent"),
        ({"opponent": "take,they-tkae"}, "unknown action 'they-tkae'; did you mean 'they-take'"),
        ({"policy": True, "passes": "+split-actions", "satisficing": True}, "leads back a plan"),
        ({"opponent": True}, "opponent must be a list of actions' names"),
        ({"policy": "strong"}, "policy must be True or False"),
        ({"strong": True, "encoding": "tree"}, "'tree' does not go with --strong"),
        ({"policy": True, "solver": "bdd", "max_length": 3}, "cannot bound a controller"),
    ],
)
def test_what_does_not_go_with_a_policy_is_refused_by_name(options, message):
    with pytest.raises(qbfc.UsageError, match=message):
        qbfc.solve(load_case("game-nim-won"), **options)


def test_an_uncertain_start_is_refused():
    with pytest.raises(qbfc.UsageError, match="--policy needs one known initial state"):
        qbfc.solve(qbfc.load(*example("parts-feeder")), policy=True)


def test_a_plug_in_must_say_that_it_keeps_policies():
    tasks = []

    @dataclass(frozen=True)
    class ForPlans(qbfc.LiftedPass):
        name = "watch"
        keeps = qbfc.Keeps.EVERY_PLAN
        handles_uncertainty = True

        def run(self, task):
            tasks.append(task)
            return task

    class ForPolicies(ForPlans):
        handles_policies = True

    task = load_case("policy-try-again")
    with pytest.raises(qbfc.UsageError, match=r"'watch' .* does not set `handles_policies`"):
        qbfc.solve(task, policy=True, passes=[ForPlans()])
    assert solve_here(task, policy=True, passes=[ForPolicies()]).status == "policy" and tasks


def test_a_pass_for_plans_does_not_reach_the_bdds_of_a_game():
    """`relevance` would drop the move that waits."""
    result = qbfc.solve(load_case("game-opponent-must-move"), opponent="patrol", passes="relevance")
    assert result.length == 2 and "no SAT solver, encoding, level or pass" in result.warnings[0]


def test_simpler_tasks_have_fewer_twins_or_fewer_schemas(monkeypatch, classical_searches):
    monkeypatch.setattr(tuning, "SIMPLER_TASK_DELAY", 0)
    monkeypatch.setattr(by_plans._Replanner, "_try_relaxed_plan", lambda *_: iter(()))
    shops = [f"shop{n}" for n in range(6)]
    task = tyres(["a", *shops, "b"], ["(road a b)", *(f"(shop {each})" for each in shops)])
    assert len(solve_here(task, policy=True).policy.rules) == 1
    objects = [len(each.actions[0].parameters[0].domain) for each in classical_searches]
    schemas = [len(each.actions) for each in classical_searches]
    assert list(zip(objects, schemas, strict=True)) == [(4, 5), (8, 3)]


DETOUR = """(define (domain detour) (:predicates (start) (bridge) (done))
  (:action climb :precondition (start) :effect (and (not (start)) (bridge)))
  (:action cross :precondition (bridge) :effect (done))
  (:action watch :precondition (and (start) (done)) :effect (not (done))))
"""


@pytest.mark.parametrize("solver", ["auto", "bdd", "expansion"])
@pytest.mark.parametrize("question", [{"policy": True}, {"strong": True}, {"opponent": "watch"}])
def test_a_false_trusted_invariant_is_reported_as_unused(solver, question, tmp_path):
    problem = "(define (problem over) (:domain detour) (:init (start)) (:goal (done)))"
    claims = tmp_path / "false.pddl"
    claims.write_text("(:trusted (not (bridge)))")
    task = qbfc.loads(DETOUR, problem)
    result = qbfc.solve(task, solver=solver, invariants=claims, time_limit=20, **question)
    assert (result.status, len(result.policy.rules), result.trusted) == ("policy", 2, ())
    (warning,) = result.warnings
    assert warning.endswith("the invariant is not used in the search for a policy")


def test_the_time_limit_ends_the_check_of_a_policy(monkeypatch):
    def endless(*_):
        assert os.getpid() != host, "no limit binds the process that runs the search"
        time.sleep(600)

    host = os.getpid()
    monkeypatch.setattr(validation, "_passed_check", endless)
    result = qbfc.solve(load_case("policy-try-again"), policy=True, time_limit=0.5)
    assert (result.status, result.limit, result.policy) == ("limit", "time", None)


def test_a_policy_that_is_too_large_to_check_is_a_limit(monkeypatch):
    def giving_up(*_):
        raise qbfc.LimitError("too many states to walk")

    monkeypatch.setattr(validation, "_passed_check", giving_up)
    result = qbfc.solve(load_case("game-nim-won"), opponent="they-take")
    assert (result.limit, result.message, result.policy) == (
        "size",
        "too many states to walk",
        None,
    )
