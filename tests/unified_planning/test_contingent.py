"""Unified Planning's contingent problems, which are conformant if nothing is sensed."""

import pytest

# The bare name could also be found as this folder.
pytest.importorskip("unified_planning.engines")

from unified_planning import shortcuts as up
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.model import ContingentProblem, SensingAction

from qbfc.unified_planning import register
from qbfc.unified_planning.translation import Translation

Place = up.UserType("Place")

pytestmark = [
    pytest.mark.filterwarnings("ignore:We cannot establish whether (?!qbfc)"),
    pytest.mark.filterwarnings("ignore:The Grounder used in the UPSequentialSimulator"),
]


@pytest.fixture(autouse=True)
def _registered():
    up.get_environment().credits_stream = None
    register()


def lamps(default=False):
    """Three lamps that are all to be off. One press switches one lamp off."""
    problem = ContingentProblem("lamps")
    lit = problem.add_fluent("lit", default_initial_value=default, x=Place)
    press = up.InstantaneousAction("press", x=Place)
    press.add_effect(lit(press.x), False)
    problem.add_action(press)
    atoms = [lit(problem.add_object(name, Place)) for name in "abc"]
    problem.add_goal(up.And(map(up.Not, atoms)))
    return problem, atoms


def solve_contingent(problem):
    """The library has no validator for such problems."""
    with up.OneshotPlanner(name="qbfc") as planner:
        return planner.solve(problem)


@pytest.mark.parametrize(
    ("default", "constrain", "pressed"),
    [
        (False, lambda problem, a, b: problem.add_oneof_initial_constraint([a, b]), "ab"),
        (False, lambda problem, a, b: problem.add_or_initial_constraint([a, b]), "ab"),
        (False, lambda problem, a, b: problem.add_unknown_initial_constraint(b), "b"),
        (True, lambda problem, a, b: problem.add_or_initial_constraint([up.Not(a)]), "bc"),
        (False, lambda problem, a, b: None, ""),
    ],
)
def test_a_plan_serves_every_value_of_the_hidden_fluents(default, constrain, pressed):
    problem, (a, b, _) = lamps(default)
    constrain(problem, a, b)
    steps = solve_contingent(problem).plan.actions
    assert sorted(str(step.actual_parameters[0]) for step in steps) == list(pressed)


def test_a_step_that_needs_a_hidden_fluent_is_not_taken():
    problem, (a, _, _) = lamps()
    problem.action("press").add_precondition(a)
    problem.add_unknown_initial_constraint(a)
    problem.set_initial_value(a, True)
    result = solve_contingent(problem)
    assert result.status == Status.UNSOLVABLE_PROVEN
    assert "'lit(a)' is hidden" in result.log_messages[-1].message


def test_sensing_and_impossible_constraints_are_refused():
    problem, (a, _, _) = lamps()
    problem.add_oneof_initial_constraint([a])
    problem.add_or_initial_constraint([up.Not(a)])
    assert "no initial state" in solve_contingent(problem).log_messages[0].message
    problem, (a, _, _) = lamps()
    look = SensingAction("look")
    look.add_observed_fluent(a)
    problem.add_action(look)
    assert solve_contingent(problem).status == Status.UNSUPPORTED_PROBLEM


def test_the_log_names_an_action_as_the_problem_does():
    problem, _ = lamps()
    text = Translation(problem).with_own_names("'a0' alone takes 9 rows, and 'a7' is no action")
    assert text == "'press' alone takes 9 rows, and 'a7' is no action"
