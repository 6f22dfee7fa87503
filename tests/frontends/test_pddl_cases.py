"""The stored cases, through the front end and the simulator alone."""

from pathlib import Path

import pytest
from pddl_samples import cases_with, errors_of, expected, load_case, shortest_plan

from qbfc.frontends.pddl import parse_task
from qbfc.simulation.validation import validate


def classical(cases):
    return [case for case in cases if not case.startswith("uncertain-")]


@pytest.mark.parametrize("case", cases_with("error"))
def test_error_has_its_file_line_and_words(case):
    want = expected(case)
    errors = errors_of(load_case, case)
    first = errors[0]
    assert Path(first.file).name == want["file"]
    assert first.line == want.get("line", first.line)
    messages = " ".join(error.message.lower() for error in errors)
    assert all(word.lower() in messages for word in want["mentions"])


@pytest.mark.parametrize("case", classical(cases_with("plan")))
def test_search_on_the_simulator_finds_the_shortest_length(case):
    task, length = load_case(case), expected(case)["length"]
    plan = shortest_plan(task, length)
    assert len(plan) == length
    assert validate(task, plan).valid


@pytest.mark.parametrize("case", classical(cases_with("no-plan")))
def test_search_on_the_simulator_finds_no_plan(case):
    assert shortest_plan(load_case(case), expected(case).get("up_to", 2)) is None


@pytest.mark.parametrize("case", cases_with("plan", "no-plan"))
def test_sources_give_the_task_again(case):
    task = load_case(case)
    assert parse_task(*task.sources) == task
