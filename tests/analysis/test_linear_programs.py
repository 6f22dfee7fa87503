"""HiGHS works whatever the host has done with it, and its failures are not taken for answers."""

import subprocess
import sys

import highspy
import pytest

from qbfc.analysis.invariants.linear_programs import Inequality, minimise_sum
from qbfc.ir.diagnostics import SolverError

AT_LEAST_THREE = [Inequality([(0, -1)], bound=-3)]

HOST = """
import os
import highspy
from qbfc.analysis.invariants.linear_programs import Inequality, minimise_sum

def host_solves():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    solver.addVar(0, 1)
    return solver.run() == highspy.HighsStatus.kOk

def we_solve():
    return minimise_sum(1, [Inequality([(0, -1)], -3)]).values == [3]

assert we_solve() and host_solves() and we_solve() and host_solves()
if os.fork() == 0:
    os._exit(0 if we_solve() else 1)
assert os.wait()[1] == 0
"""


def test_the_host_may_use_another_thread_count_before_and_after_and_then_fork():
    ran = subprocess.run([sys.executable, "-c", HOST], capture_output=True, text=True, timeout=60)
    assert ran.returncode == 0, ran.stderr


def test_an_infeasible_program_has_no_values():
    assert minimise_sum(1, [*AT_LEAST_THREE, Inequality([(0, 1)], bound=2)]).values is None
    assert minimise_sum(0, [Inequality([], bound=-1)]).values is None


@pytest.mark.parametrize(
    ("method", "answer"),
    [
        ("run", highspy.HighsStatus.kError),
        ("addRows", highspy.HighsStatus.kError),
        ("getModelStatus", highspy.HighsModelStatus.kSolveError),
    ],
)
def test_a_failure_is_raised(monkeypatch, method, answer):
    monkeypatch.setattr(highspy.Highs, method, lambda *_: answer)
    with pytest.raises(SolverError, match="HiGHS"):
        minimise_sum(1, AT_LEAST_THREE)
