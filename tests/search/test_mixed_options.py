"""Random mixes of options against brute force. Some faults show only where two options meet."""

from dataclasses import replace
from random import Random

import pytest

import qbfc
from qbfc.api.solving import search_request
from qbfc.passes.base import Keeps
from qbfc.pipeline.registry import PASSES
from qbfc.search.findings import Finding
from qbfc.search.running.search import answering
from qbfc.search.running.status import SearchStatus
from qbfc.search.running.turns import take_turns
from qbfc.search.tuning import SECOND
from qbfc.testing import brute_force
from qbfc.testing.priced_tasks import PricedTask
from qbfc.testing.random_tasks import FLAVOURS, random_task

MAX_LENGTH = 4
QUESTIONS = [{}, {"satisficing": True}, {"step": 3}, {"cheapest": True}, {"plans": 3}]
SOLVERS = [None, "bdd", "expansion", "pysat:minisat22", "pysat:cadical153", "pysat:lingeling"]
"""Lingeling starts afresh for each question, as a solver program does."""


def random_options(rng):
    options = {**rng.choice(QUESTIONS), "max_length": MAX_LENGTH, "jobs": rng.randint(1, 2)}
    if rng.random() < 0.2:
        return options  # Only then do the BDDs look for plans beside a solver.
    options |= {"solver": rng.choice(SOLVERS), "level": rng.randint(0, 2)}
    if options["solver"] == "bdd":
        options.pop("step", None)
    elif options["solver"] == "expansion":
        options["encoding"] = rng.choice(["qbf", "qbf", "auto"])
    else:
        options["encoding"] = rng.choice(["auto", "ground", "terms", "direct"])
    needs = Keeps.EVERY_PLAN if options.keys() & {"cheapest", "plans"} else Keeps.SHORTEST
    names = [
        name
        for name, pass_ in sorted(PASSES.all().items())
        # Espresso needs an extra.
        if pass_.keeps >= needs and pass_.ir != "circuit" and name != "espresso"
    ]
    edits = [rng.choice("+-") + name for name in rng.sample(names, rng.randint(0, 4))]
    return options | {"passes": ",".join(edits)}


def solve_without_head_start(task, options, rng):
    """The result, and all findings. Any strategy may go first, so that each gets to answer."""
    request = search_request(task, **options)
    status = SearchStatus(request)
    strategies = [
        replace(strategy, delay=rng.randrange(SECOND // 20))
        for strategy in answering(request, status.stats.append)
    ]
    findings = []
    for turn in take_turns(strategies):
        assert turn.clock < 60 * SECOND, "the search does not end"
        findings.append(turn.finding or Finding())
        status.add(findings[-1])
        if status.is_settled:
            break
    return status.result(), findings


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("seed", range(6))
def test_no_mix_of_options_changes_the_answer(flavour, seed):
    priced = PricedTask.random(random_task(seed, flavour), seed)
    task = qbfc.loads(*priced.texts())
    shortest, least_cost = brute_force.shortest_length(priced.model), priced.least_cost()
    rng = Random(f"{flavour} {seed}")
    for _ in range(4):
        options = random_options(rng)
        result, findings = solve_without_head_start(task, options, rng)
        if shortest is not None:
            for finding in findings:
                assert shortest not in finding.refuted and not finding.reason, options
                assert (finding.cost_bound or 0) <= least_cost, options
        if shortest is None or shortest > MAX_LENGTH:
            assert result.status in ("no-plan", "unsolvable"), options
            continue
        assert brute_force.is_plan(priced.model, list(map(str, result.plan))), options
        if "cheapest" in options:
            assert result.cost <= priced.cost_of(brute_force.shortest_plan(priced.model)), options
            assert result.cost == least_cost or not result.cheapest, options
        elif not options.keys() & {"satisficing", "step"}:
            assert result.shortest and result.length == shortest, options
