"""The validator of policies: against the brute force, on many states, and what it says."""

import json
import os
import shutil
import subprocess
from random import Random

import pytest
from pddl_samples import CASES, load_case
from sample_tasks import task_of

import qbfc
from qbfc.frontends.policies import parse_policy
from qbfc.simulation.conformant.actions import PlanGrounder
from qbfc.simulation.conformant.checking import AllScenarios
from qbfc.simulation.policies import validation
from qbfc.simulation.policies.by_rules import NotProved, RuleCheck
from qbfc.testing.brute_force import Arena
from qbfc.testing.random_tasks import random_policy_task

SEEDS = range(150 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 10)


def proved_by_rules(task, rules, strong, opponent):
    """The check that lists no state, alone: None if it proves nothing, else the moves or True."""
    ground = validation.ground_rules(task, parse_policy(json.dumps(rules)).policy)
    with AllScenarios(task.uncertainty) as logic:
        check = RuleCheck(PlanGrounder(task), logic, ground, opponent)
        try:
            list(check.prove(strong))
        except NotProved:
            return None
        return check.most_moves() if strong else True


def changed(rules, steps, rng):
    """The rules with one small change, which may or may not break them."""
    rules = list(rules)
    place = rng.randrange(len(rules))
    rule = rules.pop(place)
    change = rng.choice(["drop", "move", "widen", "widen", "other action", "other action"])
    if change == "move":
        rules.insert(rng.randrange(len(rules) + 1), rule)
    elif change == "widen":
        rules.insert(place, {**rule, "if": [part for part in rule["if"] if rng.random() < 0.7]})
    elif change == "other action":
        rules.insert(place, {**rule, "do": rng.choice(steps)})
    return rules


@pytest.mark.parametrize("with_opponent", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_both_checks_agree_with_the_brute_force(seed, with_opponent, monkeypatch):
    monkeypatch.setattr(validation, "_HEAD_START", 1 if seed % 2 else 1000)
    model = random_policy_task(seed, with_opponent)
    task = qbfc.loads(model.domain, model.problem)
    opponent = model.opponent
    arena = Arena(model, opponent)
    strong, fair = arena.strong_policy(), arena.fair_policy()
    # A policy that has a rule for each state, the nearest first, is its own certificate.
    if strong is not None:
        assert proved_by_rules(task, strong, True, opponent) == arena.fewest_moves()
    if fair is not None and not opponent:
        assert proved_by_rules(task, fair, False, opponent)

    rng = Random(seed)
    first_steps = [step for step in arena.space.outcomes(arena.initial) if "their-" not in step]
    policies = [strong or [], fair or [], *([{"if": [], "do": step}] for step in first_steps[:2])]
    for rules in filter(None, policies[:2]):
        steps = first_steps + [rule["do"] for rule in rules]
        policies += [changed(rules, steps, rng) for _ in range(3)]
    for rules in policies:
        moves = arena.moves_of(rules)
        verdict = qbfc.validate(task, rules, strong=True, opponent=opponent)
        assert (verdict.valid, verdict.moves) == (moves is not None, moves)
        assert proved_by_rules(task, rules, True, opponent) in (None, moves)
        if not opponent:
            is_fair = arena.is_fair_policy(rules)
            assert qbfc.validate(task, rules, policy=True).valid == is_fair
            assert is_fair or not proved_by_rules(task, rules, False, opponent)


def lamps(count):
    names = [f"l{number}" for number in range(count)]
    domain = (CASES / "policy-outcome-under-when" / "domain.pddl").read_text()
    loose = " ".join(f"(loose {name})" for name in names)
    problem = f"""(define (problem p) (:domain lamps) (:objects {" ".join(names)} - lamp)
      (:init {loose}) (:goal (forall (?l - lamp) (lit ?l))))"""
    rules = []
    for number, name in enumerate(names):
        later = " ".join(f"(lit {other})" for other in names[number + 1 :])
        rules.append(f"if (powered) (not (lit {name})) {later} do (tighten {name})")
    return qbfc.loads(domain, problem), [*rules, "if (not (powered)) do (power)"]


def test_a_policy_with_a_billion_states_is_checked_without_listing_them(monkeypatch):
    monkeypatch.setattr(validation, "_HEAD_START", 2)
    task, rules = lamps(30)
    assert qbfc.validate(task, "\n".join(rules), strong=True).moves == 31
    assert qbfc.validate(task, "\n".join(rules), policy=True).valid
    del rules[7]
    verdict = qbfc.validate(task, "\n".join(rules), strong=True)
    assert "gets stuck" in verdict.reason
    assert "(lit l29)" in verdict.run[0] and "(lit l7)" not in verdict.run[0]


def test_a_policy_that_cannot_be_decided_is_a_limit(monkeypatch):
    monkeypatch.setattr(validation, "_HEAD_START", 2)
    task, rules = lamps(4)
    # This is right, but for a fair policy the rules must come nearest first.
    policy = "\n".join(reversed(rules))
    assert qbfc.validate(task, policy, policy=True).valid
    monkeypatch.setattr(validation, "_MAX_EDGES", 5)
    with pytest.raises(qbfc.LimitError, match="too many states"):
        qbfc.validate(task, policy, policy=True)


def test_the_worst_case_is_that_of_a_run_and_not_of_the_rules():
    task = task_of(
        """(:requirements :adl) (:predicates (tried) (done) (easy))
        (:action try :effect (and (tried) (when (easy) (done))))
        (:action finish :effect (and (done) (not (easy))))""",
        "(:init (easy)) (:goal (done))",
    )
    # In a state that no run reaches, the first rule follows the second.
    rules = [{"if": ["(tried)"], "do": "(finish)"}, {"if": [], "do": "(try)"}]
    assert proved_by_rules(task, rules, True, ()) == 1


def test_rules_prove_nothing_if_an_action_may_be_inapplicable():
    task = load_case("policy-try-again")
    assert proved_by_rules(task, [{"if": [], "do": "(place)"}], False, ()) is None


@pytest.fixture
def check(cli, tmp_path):
    def run(case, text, *options):
        (tmp_path / "policy").write_text(text)
        files = [CASES / case / "domain.pddl", CASES / case / "problem.pddl", tmp_path / "policy"]
        return cli("validate", *files, *options)

    return run


TRY_AGAIN = "qbfc-policy 1\nif (holding) do (place)\nif (not (holding)) do (grasp)\n"


def test_trying_again_is_fair_but_not_strong(check):
    assert check("policy-try-again", TRY_AGAIN, "--policy")[:2] == (
        0,
        "valid: a policy of 2 rules, if outcomes are fair\n",
    )
    code, out, err = check("policy-try-again", TRY_AGAIN, "--strong")
    assert (code, "policy:3:1: error" in err) == (3, True)
    assert out == (
        "invalid: the policy has a loop that may go on for ever: move 1 repeats\n"
        "  1. rule 2, (grasp), changes nothing\n"
    )


def test_a_loop_without_exit_is_shown(check):
    rules = """if (at home) do (guess home town east)  if (at east) do (guess east east west)
      if (at west) do (walk west east)"""
    assert check("policy-loop-without-exit", rules, "--policy").out == (
        "invalid: the policy has a loop that never reaches the goal: move 2 repeats\n"
        "  1. rule 1, (guess home town east), gives (not (at home)) (at east)\n"
        "  2. rule 2, (guess east east west), changes nothing\n"
    )


def test_a_game_shows_the_replies(check):
    rules = "if (not (guard-at gate)) do (slip-in gate)  do (wait)"
    assert check("game-opponent-must-move", rules, "--opponent", "patrol").out == (
        "valid: a winning policy of 2 rules, with 2 moves in the worst case\n"
    )
    assert "the opponent has no move" in (
        check("game-opponent-has-no-move", rules, "--opponent", "patrol").out
    )
    rules = "if (guard-at gate) do (wait)  do (slip-in yard)"
    assert check("game-opponent-must-move", rules, "--opponent", "patrol").out == (
        "invalid: the policy gets stuck: rule 2 asks for (slip-in yard), but the preconditions "
        "(door yard) and (not (guard-at yard)) do not hold\n"
        "  1. rule 1, (wait), changes nothing; "
        "the reply (patrol gate yard) gives (not (guard-at gate)) (guard-at yard)\n"
    )


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("if (guard gate) do (wait)", "no predicate 'guard'; did you mean 'guard-at'"),
        ("if (door) do (wait)", "takes 1 argument"),
        ("if (door gates) do (wait)", "did you mean 'gate'"),
        ("do (waits)", "no action 'waits'"),
        ("do (patrol gate yard)", "the opponent's action"),
        ("if (inside) do (wait)", "no rule matches the initial state"),
    ],
)
def test_a_rule_must_fit_the_task(rule, words):
    verdict = qbfc.validate(load_case("game-opponent-must-move"), rule, opponent="patrol")
    assert (verdict.valid, words in verdict.reason) == (False, True), verdict.reason


def test_mistaken_requests_are_explained(check, tmp_path):
    for text, options, words in [
        (TRY_AGAIN, [], "this is a policy"),
        ("(grasp)", ["--policy"], "this is no policy"),
        ("(grasp)", ["--draw", "x.dot"], "needs --policy"),
        (TRY_AGAIN, ["--opponent", "gasp"], "did you mean 'grasp'"),
        (TRY_AGAIN, ["--policy", "--draw", tmp_path / "policy"], "input"),
        (TRY_AGAIN, ["--policy", "--draw", "-"], "such as /dev/stdout"),
    ]:
        code, _, err = check("policy-try-again", text, *options)
        assert (code, words in err) == (2, True), err


def test_the_drawing_has_an_edge_where_one_rule_may_follow_another(check, tmp_path):
    assert check("policy-try-again", TRY_AGAIN, "--policy", "--draw", tmp_path / "p.dot").code == 0
    lines = [line.strip() for line in (tmp_path / "p.dot").read_text().splitlines()]
    edges = ["start -> rule2", "rule1 -> goal", "rule2 -> rule1", "rule2 -> rule2"]
    assert [line for line in lines if "->" in line] == edges
    assert r'rule1 [label="1: (place)\n(holding)"]' in lines
    if shutil.which("dot"):
        subprocess.run(["dot", "-Tsvg", tmp_path / "p.dot"], check=True, capture_output=True)


def test_solve_draws_its_policy(cli, tmp_path):
    case, drawing = CASES / "policy-try-again", tmp_path / "p.dot"
    assert cli("solve", case, "--draw", drawing).code == 2
    assert cli("solve", case, "--policy", "--draw", drawing, "--plan-file", drawing).code == 2
    assert cli("solve", case, "--policy", "--draw", drawing).code == 0
    assert "rule2 -> rule2" in drawing.read_text()
