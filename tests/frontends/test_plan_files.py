import pytest
from pddl_samples import DOMAIN, errors_of

from qbfc.frontends.plans import parse_plan
from qbfc.ir.plan import PlanStep

STEPS = (PlanStep("step", ("a", "1")), PlanStep("rest", ()))


@pytest.mark.parametrize(
    "text",
    [
        "(step a 1)\n(rest)\n; cost = 2 (unit cost)\n",
        "\n  ( STEP\n A 1 ) ; (not this)\n\n(Rest )",
        "(step a 1)(rest)",
        "0: (step a 1)\n1: (rest)",
        "9. (step a 1)\n10. (rest)",
        "1) (step a 1)\n2) (rest)",
        "1 (step a 1)\n2 (rest)",
        "0.000: (step a 1) [1.000]\n0.000: (rest)  [1.000]",
        "0.0003: (STEP A 1) [D:1.00; C:0.10]\n1.0005: (REST) [D:1.00; C:0.10]",
        "step    0: STEP A 1\n        1: REST\n",
        "STEP 0: step(a,1) rest()",
        "step(a, 1)\nrest()",
        "step a 1 (1)\nrest  (1)",
        "step a 1\nrest",
        "1 step a 1\n2 rest",
    ],
)
def test_spellings_of_one_plan(text):
    assert parse_plan(text).steps == STEPS


@pytest.mark.parametrize("text", ["", "; cost = 0 (unit cost)\n"])
def test_the_empty_plan(text):
    plan = parse_plan(text)
    assert plan.steps == ()
    assert plan.diagnostic(None, "the goal").line == 1


def test_odd_names_survive_printing():
    steps = (PlanStep("1", ()), PlanStep("go:", ("a.b", "2", "forks-0-")))
    assert parse_plan("\n".join(map(str, steps))).steps == steps


def test_steps_know_their_places():
    plan = parse_plan("; header\n0: (step a 1)\n\n1:  (rest)\n")
    errors = [plan.diagnostic(step, "fails") for step in (1, 2, None)]
    assert [(error.line, error.column) for error in errors] == [(2, 4), (4, 5), (4, 5)]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("(a)\n(b c\n(d)", 2, "not closed"),
        ("(a)\n(b c", 2, "not closed"),
        ("(a)\n(b))", 2, "no '('"),
        ("(a)\n()", 2, "expected a step"),
        ("Solution found\n(a)", 1, "expected a step"),
        ("a b\nPlan length: 1", 2, "expected a step"),
        ("2: (a)\n1.5: (b)", 2, "go back from 2 to 1.5"),
        (DOMAIN, 1, "not a plan"),
    ],
)
def test_what_is_no_plan(text, line, words):
    (error,) = errors_of(parse_plan, text)
    assert error.line == line
    assert words in error.message


def test_a_log_of_an_unknown_form_is_not_said_to_hold_no_plan():
    log = "[t=0.1s, 9 KB] Solution found!\n[t=0.1s, 9 KB] Steps: step a 1, rest\n"
    (error,) = errors_of(parse_plan, log)
    assert "a form that qbfc does not know" in error.message
