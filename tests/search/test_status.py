"""What the search does with a finding that is wrong. No sound strategy makes one."""

from fractions import Fraction

import pytest
from sample_tasks import ROOT

import qbfc
from qbfc.api.solving import search_request
from qbfc.frontends.plans import parse_plan
from qbfc.search.findings import Finding, Reason
from qbfc.search.running.status import SearchStatus

TRIP = qbfc.load(ROOT / "tests" / "cases" / "cost-cheapest-is-longer")
PLAN = parse_plan("(fly paris milan) (take-train milan rome)").steps
FOUND = Finding(plan=PLAN)


@pytest.mark.parametrize(
    ("options", "findings", "message"),
    [
        ({}, [FOUND, Finding(plan=PLAN[:1])], "goal"),
        ({"plans": 3}, [FOUND, FOUND], "listed before"),
        ({}, [Finding(refuted=range(3)), FOUND], "its length, 2, had been refuted"),
        ({}, [FOUND, Finding(reason=Reason("none"))], "its length, 2, had been refuted"),
        ({"cheapest": True}, [FOUND, Finding(cost_bound=Fraction(10**6))], "its cost"),
    ],
)
def test_a_finding_that_cannot_be_right_is_an_error(options, findings, message):
    status = SearchStatus(search_request(TRIP, **options))
    status.add(findings[0])
    with pytest.raises(qbfc.VerificationError, match=f"cannot be trusted: .*{message}"):
        status.add(findings[1])


@pytest.mark.parametrize(("max_length", "plan"), [(1, None), (2, PLAN)])
def test_a_plan_that_is_too_long_is_left_out(max_length, plan):
    status = SearchStatus(search_request(TRIP, max_length=max_length))
    status.add(FOUND)
    assert status.result().plan == plan
