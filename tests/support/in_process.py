"""Searches without worker processes, which would take most of the time on tiny tasks."""

from qbfc.api.solving import search_request
from qbfc.search.findings import Finding
from qbfc.search.running.search import answering
from qbfc.search.running.status import SearchStatus
from qbfc.search.running.turns import take_turns
from qbfc.search.tuning import SECOND


def solve_here(task, **options):
    request = search_request(task, **options)
    status = SearchStatus(request)
    for turn in take_turns(answering(request, status.stats.append)):
        assert turn.clock < 60 * SECOND, "the search does not end"
        status.add(turn.finding or Finding())
        if status.is_settled:
            break
    assert not status.result().warnings
    return status.result()


def findings(strategy, budget=20 * SECOND):
    for event in strategy:
        if isinstance(event, Finding):
            yield event
        elif (budget := budget - event) < 0:
            return
