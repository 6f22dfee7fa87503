"""Searches without worker processes, which would take most of the time on tiny tasks."""

from qbfc.api.solving import search_request
from qbfc.search.knowledge import Knowledge
from qbfc.search.portfolio import Portfolio
from qbfc.search.scheduler import take_turns
from qbfc.search.strategy import SECOND, Finding


def solve_here(task, **options):
    request = search_request(task, **options)
    knowledge = Knowledge(request)
    for clock, finding, _ in take_turns(Portfolio(request, knowledge.stats.append).strategies()):
        assert clock < 60 * SECOND, "the search does not end"
        knowledge.add(finding or Finding())
        if knowledge.is_settled:
            break
    assert not knowledge.result().warnings
    return knowledge.result()


def findings(strategy, budget=20 * SECOND):
    for event in strategy:
        if isinstance(event, Finding):
            yield event
        elif (budget := budget - event) < 0:
            return
