"""One micro-benchmark for each stage: `pytest bench -n0`."""

from pathlib import Path

import pytest

import qbfc
from qbfc.backends.solvers.embedded import Session
from qbfc.encodings.templates import Stepping, build_templates
from qbfc.lowering.to_constraints import lower_task
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.registry import find_encoding
from qbfc.pipeline.specification import build_pipeline

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
FILES = EXAMPLES / "card-trick" / "domain.pddl", EXAMPLES / "card-trick" / "problem.pddl"
TASK = qbfc.load(*FILES)
STEPS = 10


def driver(encoding, passes=""):
    return Driver(TASK, Settings(find_encoding(encoding), passes=passes))


def test_load(benchmark):
    assert benchmark(qbfc.load, *FILES) == TASK


@pytest.mark.parametrize(
    "timed",
    build_pipeline(2, "", find_encoding("terms"), qbfc.Keeps.SHORTEST),
    ids=lambda timed: timed.name,
)
def test_pass(benchmark, timed):
    without = driver("terms", f"-{timed.name}")
    before = without.lifted if timed.ir == "lifted" else without.program
    assert benchmark(timed.run, before).objects


def test_lower_to_constraints(benchmark):
    assert benchmark(lower_task, TASK).step.selectors


@pytest.mark.parametrize("encoding", ["qbf", "ground", "terms"])
def test_build_templates(benchmark, encoding):
    program = driver(encoding).program
    assert benchmark(build_templates, program, find_encoding(encoding), Stepping()).step.slots


@pytest.mark.parametrize("encoding", ["qbf", "ground", "terms"])
def test_unroll(benchmark, encoding):
    assert benchmark(driver(encoding).encode, STEPS, exact=False, to_cnf=True).bound == STEPS


@pytest.mark.parametrize("emit", ["qcir", "qdimacs", "dimacs"])
def test_write(benchmark, emit):
    compiled = qbfc.compile(TASK, STEPS, emit=emit)
    assert benchmark(lambda: compiled.text)


def test_refute(benchmark):
    circuit = driver("terms").encode(3, exact=True, to_cnf=True).circuit
    assert benchmark(lambda: Session(circuit).solve()) is False


def test_validate(benchmark):
    assert benchmark(qbfc.validate, TASK, qbfc.solve(TASK).plan).valid
