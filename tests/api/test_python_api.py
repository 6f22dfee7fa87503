import math

import pytest
from sample_tasks import example

import qbfc

TASK = qbfc.load(*example("two-blocks"))


def test_every_public_name_loads():
    names = set(qbfc.__all__) - {"__version__"}
    assert {getattr(qbfc, name).__name__ for name in names} == names


@pytest.mark.parametrize(
    "plan", [["(unstack b2 b1)", "(STACK b1 b2)"], "(unstack b2 b1)\n(stack b1 b2)\n"]
)
def test_a_plan_may_be_text(plan):
    assert qbfc.validate(TASK, plan).valid


def test_one_phase_to_dump_needs_no_list():
    stats = qbfc.compile(TASK, 1, dump_after="static").stats
    assert [phase.name for phase in stats if phase.dump] == ["static"]


def test_an_infinite_limit_is_none():
    assert qbfc.solve(TASK, time_limit=math.inf, memory_limit=math.inf).length == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qbfc.load("(define (domain d))"), "not their text"),
        (lambda: qbfc.compile("domain.pddl", 1), "from qbfc.load"),
        (lambda: qbfc.compile(TASK, -1), "whole number"),
        (lambda: qbfc.compile(TASK, 1, level="2"), "no level '2'"),
        (lambda: qbfc.solve("domain.pddl"), "from qbfc.load"),
        (lambda: qbfc.solve(TASK, max_length=2.5), "whole number"),
        (lambda: qbfc.solve(TASK, step=0), "from 1 up"),
        (lambda: qbfc.solve(TASK, memory_limit="2G"), "number of megabytes"),
        (lambda: qbfc.solve(TASK, time_limit=math.nan), "number of seconds"),
        (lambda: qbfc.validate(TASK, None), "steps of a plan"),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    with pytest.raises(qbfc.UsageError, match=message):
        call()
