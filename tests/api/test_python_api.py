import math
import pydoc
import re
from dataclasses import replace
from pathlib import Path

import pytest
from sample_tasks import ROOT, example

import qbfc
import qbfc.testing
from qbfc.encodings.ground import GROUND
from qbfc.ir.circuit import Circuit
from qbfc.ir.plan import Choice, PlanMap, StepMap

TASK = qbfc.load(*example("two-blocks"))


def test_every_public_name_loads():
    names = set(qbfc.__all__) - {"__version__"}
    assert {getattr(qbfc, name).__name__ for name in names} == names


def test_type_checkers_are_told_the_same_names_and_homes():
    told = re.findall(r"from (\S+) import (\w+) as \2", Path(qbfc.__file__).read_text())
    names = set(qbfc.__all__) - {"__version__"}
    assert set(told) == {(getattr(qbfc, name).__module__, name) for name in names}


@pytest.mark.parametrize("package", [qbfc, qbfc.testing])
def test_completion_and_help_find_the_public_names(package):
    assert dir(package) == sorted(package.__all__)
    page = pydoc.plaintext.document(package)
    assert all(f"{name}(" in page for name in package.__all__ if name != "__version__")


def test_tasks_and_results_print_as_one_short_line():
    result, formula = qbfc.solve(TASK), qbfc.compile(TASK, 2)
    stored = ROOT / "tests" / "released" / "0.3.0"
    printed = {
        "<Task two-blocks of blocksworld: 2 objects, 2 actions>": TASK,
        "<Result plan: length=2, cost=2, shortest=True>": result,
        "<Result limit: refuted_up_to=3, limit='time'>": qbfc.Result(
            "limit", None, 3, limit="time"
        ),
        "<Solution: length=2, cost=2>": result.plans[0],
        "Compiled(encoding='qbf')": formula,
        "<Encoded by qbf: at most 2 steps>": formula.ir,
        "<Program: 2 objects, 2 actions>": qbfc.compile(TASK, emit="constraints").ir,
        "<TransitionSystem: 8 state variables>": qbfc.compile(TASK, emit="aiger").ir,
        "<Decoded: has_plan=True, length=8, bound=None>": qbfc.decode(
            stored / "ferry.aig", stored / "ferry.status"
        ),
        "<Encoding ground>": GROUND,
    }
    assert list(map(repr, printed.values())) == list(printed)


@pytest.mark.parametrize(
    "part", ["build", "ground_predicates", "state", "size", "explain", "delegate", "slots"]
)
@pytest.mark.parametrize("name", ["mine", "ground"])
def test_a_failure_in_an_encoding_bears_its_name(part, name):
    broken = replace(GROUND, name=name, **{part: lambda *_: {}["oops"]})
    message = rf"^the encoding '{name}' failed: KeyError: 'oops' \(.*test_python_api.py:\d+\)"
    for call in (qbfc.solve, lambda *given, **named: qbfc.compile(*given, 2, **named)):
        with pytest.raises(qbfc.QbfcError, match=message):
            call(TASK, encoding=broken)


def test_a_malformed_circuit_is_a_verification_error():
    dangling = PlanMap((), (("go", ()),), (StepMap(Choice((7,), (0,)), {}),))
    broken = replace(GROUND, name="mine", build=lambda *_: (Circuit(), dangling))
    with pytest.raises(qbfc.VerificationError, match="the encoding 'mine' failed"):
        qbfc.solve(TASK, encoding=broken)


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
