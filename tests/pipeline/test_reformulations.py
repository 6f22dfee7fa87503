"""Three textbook reformulations work as plug-ins: their plans lead back to the user's task."""

import runpy

import pytest
from pysat.formula import CNF
from pysat.solvers import Minisat22
from reformulations import DropParameters, SplitInTwo
from sample_tasks import ROOT, task_of

import qbfc
from qbfc.testing import check_pass

MACRO_FILE = ROOT / "examples" / "plugin" / "macro_actions.py"
MacroActions = runpy.run_path(str(MACRO_FILE))["MacroActions"]
each_pass = pytest.mark.parametrize(
    "pass_", [MacroActions(), SplitInTwo(), DropParameters()], ids=lambda each: each.name
)

DOORS = task_of(
    """(:predicates (at ?room) (lies ?key ?room) (has ?key) (opens ?key ?from ?to))
    (:action take :parameters (?key ?room) :precondition (and (at ?room) (lies ?key ?room))
      :effect (and (has ?key) (not (lies ?key ?room))))
    (:action go :parameters (?from ?key ?to)
      :precondition (and (at ?from) (has ?key) (opens ?key ?from ?to))
      :effect (and (not (at ?from)) (at ?to)))""",
    """(:objects hall study vault iron gold)
    (:init (at hall) (lies iron hall) (lies gold study)
      (opens iron hall study) (opens gold study vault))
    (:goal (at vault))""",
)
PLAN = ["(take iron hall)", "(go hall iron study)", "(take gold study)", "(go study gold vault)"]
STEPS_AFTER = {"macro-actions": 2, "split-in-two": 8, "drop-parameters": 4}


@each_pass
def test_solve_gives_a_plan_of_the_original(pass_):
    result = qbfc.solve(DOORS, passes=[pass_], satisficing=True)
    assert list(map(str, result.plan)) == PLAN


@each_pass
def test_decode_gives_a_plan_of_the_original(pass_, tmp_path):
    formula, answer = tmp_path / "doors.cnf", tmp_path / "answer"
    steps = STEPS_AFTER[pass_.name]
    too_short = qbfc.compile(DOORS, steps - 1, emit="dimacs", passes=[pass_])
    with Minisat22(bootstrap_with=CNF(from_string=too_short.text).clauses) as solver:
        assert not solver.solve()
    formula.write_text(too_short.with_bound(steps).text)
    with Minisat22(bootstrap_with=CNF(from_file=formula).clauses) as solver:
        assert solver.solve()
        answer.write_text(f"s SATISFIABLE\nv {' '.join(map(str, solver.get_model()))} 0\n")
    assert list(map(str, qbfc.decode(formula, answer, passes=[pass_]).plan)) == PLAN


@each_pass
def test_check_pass_accepts_it(pass_):
    coverage = check_pass(pass_, seeds=range(1), flavours=["strips", "adl"], tasks=[DOORS])
    assert coverage.changed


def test_the_command_line_restores_a_plan_of_macros(forked_cli, tmp_path):
    task, plan = tmp_path / "macros.pddl", tmp_path / "plan"
    plugin = f"--plugin={MACRO_FILE}"
    options = ["--passes=+macro-actions", "--emit=pddl", "-o", task]
    assert forked_cli(ROOT / "examples" / "two-blocks", plugin, *options).code == 0
    plan.write_text("(macro1-unstack-stack b2 b1 b1 b2)\n")
    assert forked_cli("decode", task, plan, plugin).out.startswith("(unstack b2 b1)\n(stack b1 b2)")
