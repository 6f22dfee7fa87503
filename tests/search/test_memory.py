"""Searches under a cap on their memory, and strategies that die."""

import json
import os
import signal
import subprocess
import sys

import pytest
from sample_tasks import ROOT, example, pigeons

import qbfc
from qbfc.search import tuning
from qbfc.search.running import portfolio

CAP_IN_KILOBYTES = 1_500_000


def solve_under_cap(*words):
    command = ["bash", "-c", f'ulimit -v {CAP_IN_KILOBYTES}; exec "$@"', "-", sys.executable]
    command += ["-m", "qbfc", "solve", "--json", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "warning" not in done.stderr
    return json.loads(done.stdout)


def test_bdds_fit_under_a_cap():
    assert solve_under_cap(*example("ferry"), "--solver", "bdd")["length"] == 8


def test_several_bdd_managers_fit_under_a_cap(tmp_path):
    result = solve_under_cap(*pigeons(tmp_path, holes=12, spare=""))
    assert (result["status"], result["proof_checked"]) == ("unsolvable", True)


def test_the_first_example_fits_under_a_cap():
    assert solve_under_cap(ROOT / "examples" / "card-trick")["length"] == 4


def die(*_, **__):
    os.kill(os.getpid(), signal.SIGKILL)


def run_out_of_memory(*_, **__):
    raise MemoryError


@pytest.mark.parametrize("fate", [die, run_out_of_memory])
@pytest.mark.parametrize("options", [{}, {"plans": 3}, {"jobs": 2}], ids=str)
def test_the_search_goes_on_without_an_optional_strategy_that_dies(fate, options, monkeypatch):
    task = qbfc.load(*example("ferry"))
    expected = qbfc.solve(task, **options)
    monkeypatch.setattr(tuning, "HEAD_START", 0)
    monkeypatch.setattr(portfolio, "_bdds", fate)
    result = qbfc.solve(task, **options)
    assert result.plans == expected.plans and result.shortest
    # Workers share the memory limit, so what the other one was running may be dropped too.
    assert any("'BDDs'" in warning for warning in result.warnings)
    assert all("went on without it" in warning for warning in result.warnings)


def test_the_death_of_the_main_strategy_ends_the_search(monkeypatch):
    monkeypatch.setattr(portfolio, "shortest_plan", run_out_of_memory)
    assert qbfc.solve(qbfc.load(*example("ferry"))).limit == "memory"
