import re
from math import prod
from pathlib import Path

import pytest

import qbfc

EXAMPLES = Path(__file__).parents[2] / "examples"
README = (EXAMPLES / "README.md").read_text(encoding="utf-8")
LENGTHS = {name: int(n) for name, n in re.findall(r"^\| `(.+?)` .* (\d+) \|$", README, re.M)}


def load(name):
    return qbfc.load(EXAMPLES / name / "domain.pddl", EXAMPLES / name / "problem.pddl")


def test_the_table_lists_every_example():
    listed = set(re.findall(r"^\| `(.+?)` ", README, re.M))
    assert listed == {path.parent.name for path in EXAMPLES.glob("*/domain.pddl")}


@pytest.mark.parametrize("name", LENGTHS)
def test_the_shortest_plan_is_as_long_as_the_table_says(name):
    assert qbfc.solve(load(name), max_length=LENGTHS[name]).length == LENGTHS[name]


@pytest.mark.parametrize(
    ("name", "question", "moves"),
    [
        ("claw-machine", {"policy": True}, None),
        ("mountain-pass", {"strong": True}, 3),
        ("matchsticks", {"opponent": ["they-take"]}, 3),
    ],
)
def test_a_policy_takes_as_many_moves_as_the_table_says(name, question, moves):
    result = qbfc.solve(load(name), **question)
    assert (result.status, result.length) == ("policy", moves)


def test_the_card_trick_is_too_large_to_ground():
    actions = load("card-trick").actions
    counts = [prod(len(parameter.domain) for parameter in a.parameters) for a in actions]
    assert counts == [52**4, 52**11]
