"""Policies as text, as JSON and in Python."""

import json

import pytest

import qbfc
from qbfc.frontends.policies import parse_policy
from qbfc.ir.plan import PlanStep

TEXT = "qbfc-policy 1\nif (at a) (not (flat)) do (move a b)\nif (flat) do (mend)\n"
POLICY = parse_policy(TEXT).policy


def test_every_form_reads_back():
    assert POLICY.file_text() == TEXT
    assert POLICY.as_json()[0] == {"if": ["(at a)", "(not (flat))"], "do": "(move a b)"}
    forms = [
        str(POLICY),
        TEXT.upper().replace(" DO", " ; why\n DO"),
        json.dumps(POLICY.as_json()),
        json.dumps({"status": "policy", "policy": POLICY.as_json()}),
    ]
    assert [parse_policy(form).policy for form in forms] == [POLICY] * 4


def test_the_first_rule_that_matches_gives_the_action():
    assert POLICY.action(["(AT  a)", "(road a b)"]) == PlanStep("move", ("a", "b"))
    assert POLICY.action({"(at a)", "flat"}) == PlanStep("mend", ())
    assert POLICY.action([]) is None
    assert parse_policy("do (wait) do (go)").policy.action([]) == PlanStep("wait", ())


@pytest.mark.parametrize(
    "state", ["(at a)", ["(not (flat))"], [("at", "a")], ["at(a)"], [""], {"(flat)": False}, None]
)
def test_a_state_is_never_misread(state):
    with pytest.raises(qbfc.UsageError):
        POLICY.action(state)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("\n(move a b)", 2, "this is no policy"),
        ("qbfc-policy 2\n", 1, "version 2"),
        ("qbfc-policy\nif", 2, "format's version"),
        (TEXT + "if (at ?x) do (go)", 4, "variable ?x"),
        (TEXT + "if (or (p) (q)) do (go)", 4, "plain list of literals"),
        (TEXT + "if (not p) do (go)", 4, "after 'not'"),
        (TEXT + "if (p)\n\n", 4, "or 'do'"),
        (TEXT + "do (a) (b)", 4, "expected a rule"),
        (TEXT + "do ()", 4, "expected a name"),
        ('[\n{"if": [], "do": "(a)"},\n{"if": ["p"], "do": "(a)"}]', 3, "rule 2"),
        ('[{"if": [], "do": "(a) do (b)"}]', 1, "rule 1"),
        ('[{"if": [], "do": "(a)", "unless": []}]', 1, "rule 1"),
        ('[{"if": ["(p) do (a) ;"], "do": "(b)"}]', 1, "rule 1"),
        ('{"policy": null}', 1, "holds no policy"),
        ('{\n"policy": [', 2, "not JSON"),
    ],
)
def test_errors_name_the_line(text, line, words):
    with pytest.raises(qbfc.InputError) as raised:
        parse_policy(text)
    (diagnostic,) = raised.value.diagnostics
    assert (diagnostic.line, words in diagnostic.message) == (line, True), diagnostic
