"""Tasks, plans and invariants that were pasted with their Markdown code fences."""

import json

import pytest
from pddl_samples import CASES, DOMAIN, PROBLEM, edited, errors_of, expected

import qbfc
from qbfc.frontends.pddl import parse_task
from qbfc.frontends.plans import parse_plan

PROSE = "Sure :) Here's what you asked for; 1) it starts with `(define (domain x)` (I hope\n"
WRAPPINGS = {
    "bare": "```\n{}```\n",
    "label": "```pddl\n{}```",
    "title": '``` lisp title="x.pddl"\n{}```',
    "tildes": "~~~pddl\n{}~~~\n",
    "indented": "1. The file:\n\n   ````PDDL\n{}   ````\n",
    "prose": f"# Answer\n{PROSE}```pddl\n{{}}```\n{PROSE}",
    "same line": "Here: ```{}``` Done.",
    "never closed": "```pddl\n{}",
    "never opened": "{}```\nThat is all.\n",
    "crlf": "```pddl\r\n{}```\r\n",
}
CHAT = f"{PROSE}```pddl\n{DOMAIN}```\nAnd the problem:\n~~~\n{PROBLEM}~~~\n"
PLAN = "(step a b)\n(step b c)\n"
CLAIM = "(not (and (at a) (at b)))\n"


@pytest.mark.parametrize("wrapping", WRAPPINGS.values(), ids=WRAPPINGS)
def test_fenced_pddl_is_read_with_a_warning(wrapping):
    task = qbfc.loads(wrapping.format(DOMAIN), PROBLEM)
    assert task == edited() == parse_task(*task.sources)
    (warning,) = task.warnings
    assert "Markdown" in warning.message
    assert "```" in warning.source_line or "~~~" in warning.source_line


@pytest.mark.parametrize("wrapping", WRAPPINGS.values(), ids=WRAPPINGS)
def test_fenced_plans_and_invariants_are_read_with_a_warning(wrapping):
    plan = parse_plan(wrapping.format(PLAN))
    assert plan.steps == parse_plan(PLAN).steps
    task = qbfc.claim(edited(), wrapping.format(CLAIM))
    assert task.facts == qbfc.claim(edited(), CLAIM).facts
    assert len(plan.warnings) == len(task.warnings) == 1


@pytest.mark.parametrize("text", [CHAT, f"{DOMAIN}```\n{PROBLEM}```"])
def test_one_text_holds_both_definitions(text):
    task = qbfc.loads(text)
    again = parse_task(*task.sources)
    assert task == edited() == again
    assert len(task.warnings) == 1


def test_places_are_those_of_the_file():
    text = CHAT.replace("(at c)", "(at d)")
    (error,) = errors_of(qbfc.loads, text)
    assert text.split("\n")[error.line - 1][error.column - 1 :] == "d))"
    assert parse_plan(f"Plan:\n\n```\n{PLAN}```").diagnostic(2, "fails").line == 5


def test_other_blocks_are_reported_as_ignored():
    task = qbfc.loads(f"{CHAT}Or add:\n```\n(:action fly)\n```\n```sh\nplan it\n```")
    assert task == edited()
    assert "this code block and 1 more are ignored" in task.warnings[1].message
    assert task.warnings[1].line == CHAT.count("\n") + 2


def test_two_candidates_are_ambiguous():
    assert "a second problem" in errors_of(qbfc.loads, f"{CHAT}```\n{PROBLEM}```")[0].message
    (error,) = errors_of(parse_plan, f"```\n{PLAN}```\nOr:\n```\n(step a b)\n```")
    assert error.line == 6 and "a second code block" in error.message


def test_a_faulty_block_gets_its_own_error():
    (error,) = errors_of(qbfc.loads, CHAT.replace("(define (", "(defin ("))[:1]
    assert error.line == 3 and "did you mean 'define'" in error.message


def test_a_plan_is_found_beside_the_task_and_a_command():
    text = f"{CHAT}```bash\nqbfc solve\n```\n```\n1. step a b\n2. step b c\n```"
    assert qbfc.validate(qbfc.loads(text), text).valid


@pytest.mark.parametrize("text", ["```step a b```", "```step(a, b)\n```", "```0: step a b\n```"])
def test_a_step_beside_the_fence_is_no_label(text):
    assert parse_plan(text).steps == parse_plan("(step a b)").steps


def test_an_invariant_outside_the_fences_is_not_lost():
    task = qbfc.claim(edited(), f"(at a)\n```\n{CLAIM}```\nAnd:\n```\n(at b)\n```", "claims")
    assert [claim.source for claim in task.facts.invariants] == ["claims:1", "claims:3", "claims:7"]


def test_a_fence_in_a_comment_is_none():
    assert qbfc.loads(f"; ```\n{DOMAIN}; ```\n{PROBLEM}").warnings == ()


def test_a_folder_is_paired_by_its_code_and_not_its_prose(tmp_path):
    (tmp_path / "a.pddl").write_text(f"Use (define (problem p)) later.\n```\n{DOMAIN}```")
    (tmp_path / "b.pddl").write_text(WRAPPINGS["prose"].format(PROBLEM))
    assert qbfc.load(tmp_path) == edited()


def test_the_formula_of_a_fenced_task_decodes(tmp_path, cli):
    from pysat.formula import CNF
    from pysat.solvers import Solver

    formula, output = tmp_path / "task.cnf", tmp_path / "output"
    qbfc.compile(qbfc.loads(CHAT), 2, emit="dimacs").write(formula)
    with Solver(bootstrap_with=CNF(from_file=formula)) as solver:
        assert solver.solve()
        output.write_text(f"s SATISFIABLE\nv {' '.join(map(str, solver.get_model()))} 0\n")
    assert cli("decode", formula, output).out.startswith(PLAN)


@pytest.mark.parametrize("case", ["markdown-fence", "true-as-atom"])
def test_a_sloppy_case_is_solved_with_a_warning(case, cli):
    ran = cli("solve", CASES / case, "--json")
    assert json.loads(ran.out)["length"] == expected(case)["length"]
    assert ran.err.count("warning") == 1
