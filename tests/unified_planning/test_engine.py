"""Problems built with Unified Planning's API, solved through it, and judged by its validator."""

import io
import random
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest

# The bare name could also be found as this folder.
pytest.importorskip("unified_planning.engines")

from unified_planning import shortcuts as up
from unified_planning.engines import OptimalityGuarantee
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines.sequential_simulator import (
    UPSequentialSimulator,
    evaluate_quality_metric,
)
from unified_planning.environment import Environment
from unified_planning.exceptions import UPException

import qbfc
from qbfc.unified_planning import Planner, register

Place = up.UserType("Place")
OPTIMAL = OptimalityGuarantee.SOLVED_OPTIMALLY

pytestmark = [
    pytest.mark.filterwarnings("ignore:We cannot establish whether (?!qbfc)"),
    pytest.mark.filterwarnings("ignore:The Grounder used in the UPSequentialSimulator"),
]


@pytest.fixture(autouse=True)
def _registered():
    up.get_environment().credits_stream = None
    register()


def solve(problem, timeout=None, guarantee=None, **params):
    """Every plan is validated, and one that is called optimal must have the least value."""
    with up.OneshotPlanner(name="qbfc", params=params, optimality_guarantee=guarantee) as planner:
        result = planner.solve(problem, timeout=timeout)
    judge(problem, result)
    return result


def judge(problem, result):
    if result.plan is None:
        return
    if result.status != Status.SOLVED_OPTIMALLY and len(problem.quality_metrics) > 1:
        problem = problem.clone()
        problem.clear_quality_metrics()  # The validator takes one at most.
    with up.PlanValidator(name="sequential_plan_validator") as validator:
        validator.skip_checks = True
        validation = validator.validate(problem, result.plan)
    assert validation.status
    if result.status == Status.SOLVED_OPTIMALLY:
        assert list(validation.metric_evaluations.values()) == [least_value(problem)]


def least_value(problem):
    """Dijkstra's algorithm over the library's simulator, for a problem made by `corridor`."""
    (metric,) = problem.quality_metrics
    simulator = UPSequentialSimulator(problem, error_on_failed_checks=False)
    atoms = [problem.fluent("at")(place) for place in problem.all_objects]
    frontier, seen = [(0, simulator.get_initial_state())], set()
    while frontier:
        frontier.sort(key=lambda entry: entry[0])
        value, state = frontier.pop(0)
        if simulator.is_goal(state):
            return value
        key = tuple(state.get_value(atom) for atom in atoms)
        if key in seen:
            continue
        seen.add(key)
        for action, arguments in simulator.get_applicable_actions(state):
            after = simulator.apply(state, action, arguments)
            step = (state, action, arguments, after)
            try:
                total = evaluate_quality_metric(simulator, metric, value, *step)
            except (UPException, ZeroDivisionError, AssertionError):
                continue  # The library raises each of these for some undefined cost.
            assert total >= value, "this search cannot judge negative costs"
            frontier.append((total, after))
    return None


def corridor(names=("a", "b", "c", "d")):
    at, road = up.Fluent("at", x=Place), up.Fluent("road", x=Place, y=Place)
    move = up.InstantaneousAction("move", x=Place, y=Place)
    move.add_precondition(up.And(at(move.x), road(move.x, move.y)))
    move.add_effect(at(move.x), False)
    move.add_effect(at(move.y), True)
    problem = up.Problem("corridor")
    for fluent in (at, road):
        problem.add_fluent(fluent, default_initial_value=False)
    problem.add_action(move)
    places = [up.Object(name, Place) for name in names]
    problem.add_objects(places)
    for here, there in pairwise(places):
        problem.set_initial_value(road(here, there), True)
    problem.set_initial_value(at(places[0]), True)
    problem.add_goal(at(places[-1]))
    return problem


def with_tolls(tolls):
    """The corridor with a shortcut from a to d."""
    problem = corridor()
    move, place = problem.action("move"), problem.object
    problem.set_initial_value(problem.fluent("road")(place("a"), place("d")), True)
    toll = problem.add_fluent("toll", up.IntType(), x=Place, y=Place)
    for (here, there), amount in tolls.items():
        problem.set_initial_value(toll(place(here), place(there)), amount)
    problem.add_quality_metric(up.MinimizeActionCosts({move: toll(move.x, move.y)}))
    return problem


def test_a_problem_is_solved_and_its_plan_is_valid():
    result = solve(corridor())
    assert list(map(str, result.plan.actions)) == ["move(a, b)", "move(b, c)", "move(c, d)"]
    assert result.status == Status.SOLVED_SATISFICING
    assert (result.metrics["shortest"], result.metrics["refuted_up_to"]) == ("True", "2")


def test_names_may_be_anything():
    names = ("A", "a", "(not x) ; é", "1")
    steps = solve(corridor(names)).plan.actions
    assert tuple(step.actual_parameters[1].object().name for step in steps) == names[1:]


def test_only_a_proved_shortest_length_is_optimal():
    problem = corridor("abcdefg")
    problem.add_quality_metric(up.MinimizeSequentialPlanLength())
    assert solve(problem).status == Status.SOLVED_OPTIMALLY
    assert solve(problem, step=10).status == Status.SOLVED_SATISFICING


TOLLS = {"ab": 1, "bc": 1, "cd": 1, "ad": 100}


def test_a_short_but_dear_plan_is_not_called_optimal():
    result = solve(with_tolls(TOLLS), cheapest=False)
    assert (result.status, len(result.plan.actions)) == (Status.SOLVED_SATISFICING, 1)


def test_action_costs_are_minimised():
    result = solve(with_tolls(TOLLS))
    assert (result.status, len(result.plan.actions)) == (Status.SOLVED_OPTIMALLY, 3)
    assert Planner.satisfies(OptimalityGuarantee.SOLVED_OPTIMALLY)


@pytest.mark.parametrize(("fee", "length"), [(48, 3), (49, 1)])
def test_a_cost_may_be_an_expression(fee, length):
    problem = with_tolls(TOLLS)
    move, toll = problem.action("move"), problem.fluent("toll")
    problem.clear_quality_metrics()
    problem.add_quality_metric(up.MinimizeActionCosts({move: toll(move.x, move.y) + fee}))
    assert len(solve(problem).plan.actions) == length


def test_the_anytime_mode_gives_ever_cheaper_plans():
    problem = with_tolls(TOLLS)
    with up.AnytimePlanner(name="qbfc") as planner:
        results = list(planner.get_solutions(problem))
    judge(problem, results[-1])
    assert [(result.status, len(result.plan.actions)) for result in results] == [
        (Status.INTERMEDIATE, 1),
        (Status.INTERMEDIATE, 3),
        (Status.SOLVED_OPTIMALLY, 3),
    ]


def test_an_action_without_a_cost_is_not_taken():
    assert len(solve(with_tolls({"ab": 1, "bc": 0, "cd": 1})).plan.actions) == 3


def with_metrics(problem, *metrics):
    problem.clear_quality_metrics()
    for metric in metrics:
        problem.add_quality_metric(metric)
    return problem


def outcome(result):
    return result.status, result.plan and len(result.plan.actions)


@pytest.mark.parametrize(("default", "length"), [(None, 3), (2, 1), (4, 3)])
def test_an_action_that_the_metric_leaves_out_has_the_default_or_is_not_taken(default, length):
    problem = corridor()
    jump = up.InstantaneousAction("jump")
    jump.add_effect(problem.fluent("at")(problem.object("d")), True)
    problem.add_action(jump)
    problem.add_quality_metric(up.MinimizeActionCosts({problem.action("move"): 1}, default))
    result = solve(problem)
    assert outcome(result) == (Status.SOLVED_OPTIMALLY, length)
    warnings = [message.message for message in result.log_messages]
    assert warnings == ([] if default else ["'jump' has no cost, so it is not taken"])


def test_without_any_cost_no_action_is_taken():
    problem = with_metrics(corridor(), up.MinimizeActionCosts({}))
    assert solve(problem).status == Status.UNSOLVABLE_PROVEN


@pytest.mark.parametrize(
    ("kinds", "length"),
    [
        (("tolls", "ones"), 3),
        (("ones", "tolls"), 1),
        (("steps", "tolls"), 1),
        (("ones", "steps"), 1),
    ],
)
def test_of_several_metrics_the_first_is_minimised_and_nothing_is_optimal(kinds, length):
    problem = with_tolls(TOLLS)
    metrics = {
        "tolls": problem.quality_metrics[0],
        "ones": up.MinimizeActionCosts({}, default=1),
        "steps": up.MinimizeSequentialPlanLength(),
    }
    result = solve(with_metrics(problem, *map(metrics.get, kinds)))
    assert outcome(result) == (Status.SOLVED_SATISFICING, length)
    assert "only the first of the 2 metrics" in result.log_messages[0].message
    assert solve(problem, guarantee=OPTIMAL).status == Status.UNSUPPORTED_PROBLEM


@pytest.mark.parametrize("kind", ["table", "constant", "expression"])
def test_negative_costs_are_never_optimal(kind):
    problem = with_tolls({**TOLLS, "ad": 0, "bc": -5 if kind == "table" else 1})
    move, toll = problem.action("move"), problem.fluent("toll")
    cost = {"table": toll(move.x, move.y), "constant": -1, "expression": -toll(move.x, move.y)}
    with_metrics(problem, up.MinimizeActionCosts({move: cost[kind]}))
    result = solve(problem)
    assert outcome(result) == (Status.SOLVED_SATISFICING, 1)
    assert (result.metrics["cheapest"], result.metrics["cost_lower_bound"]) == ("False", "None")
    assert solve(problem, cheapest=True).status == Status.UNSUPPORTED_PROBLEM
    with up.OneshotPlanner(problem_kind=problem.kind, optimality_guarantee=OPTIMAL) as planner:
        refused = planner.solve(problem)
    assert outcome(refused) == (Status.UNSUPPORTED_PROBLEM, None)
    assert "negative" in refused.log_messages[0].message


def test_a_negative_fluent_within_a_positive_cost_is_no_obstacle():
    problem = with_tolls({**TOLLS, "bc": -5})
    move, toll = problem.action("move"), problem.fluent("toll")
    with_metrics(problem, up.MinimizeActionCosts({move: toll(move.x, move.y) + 5}))
    assert outcome(solve(problem, guarantee=OPTIMAL)) == (Status.SOLVED_OPTIMALLY, 3)


@pytest.mark.parametrize(
    ("params", "status"),
    [
        ({"satisficing": True}, Status.UNSUPPORTED_PROBLEM),
        ({"step": 2}, Status.UNSUPPORTED_PROBLEM),
        ({"cheapest": False}, Status.UNSUPPORTED_PROBLEM),
        ({"max_length": 2}, Status.UNSOLVABLE_INCOMPLETELY),
    ],
)
def test_an_engine_picked_for_optimality_gives_no_lesser_plan(params, status):
    assert outcome(solve(with_tolls(TOLLS), guarantee=OPTIMAL, **params)) == (status, None)
    assert solve(with_tolls(TOLLS), **params).plan is not None


@pytest.mark.parametrize(("zero", "length"), [("ad", 3), ("bc", 1)])
def test_a_step_whose_cost_divides_by_zero_is_not_taken(zero, length):
    problem = with_tolls({**TOLLS, zero: 0})
    move, toll = problem.action("move"), problem.fluent("toll")
    with_metrics(problem, up.MinimizeActionCosts({move: up.Div(1, toll(move.x, move.y))}))
    assert outcome(solve(problem)) == (Status.SOLVED_OPTIMALLY, length)


@pytest.mark.parametrize("seed", range(6))
def test_random_costs_are_minimised(seed):
    """Costs are fractions, zero, or undefined for lack of a value or by a division."""
    draw = random.Random(seed)
    problem = corridor("abcde")
    move, road = problem.action("move"), problem.fluent("road")
    toll = problem.add_fluent("toll", up.RealType(), x=Place, y=Place)
    speed = problem.add_fluent("speed", up.IntType(), default_initial_value=2, x=Place)
    problem.set_initial_value(speed(problem.object(draw.choice("bcd"))), draw.choice([0, 7]))
    for here in problem.all_objects:
        for there in problem.all_objects:
            problem.set_initial_value(road(here, there), draw.random() < 0.6)
            if draw.random() < 0.85:
                problem.set_initial_value(toll(here, there), Fraction(draw.randrange(6) ** 2, 3))
    problem.add_quality_metric(up.MinimizeActionCosts({move: toll(move.x, move.y) / speed(move.x)}))
    expected = Status.UNSOLVABLE_PROVEN if least_value(problem) is None else Status.SOLVED_OPTIMALLY
    assert solve(problem, guarantee=OPTIMAL).status == expected


def test_no_plan_within_a_bound_is_no_proof():
    assert solve(corridor(), max_length=2).status == Status.UNSOLVABLE_INCOMPLETELY
    cut = corridor()
    cut.set_initial_value(cut.fluent("road")(cut.object("b"), cut.object("c")), False)
    assert solve(cut).status == Status.UNSOLVABLE_PROVEN


def test_limits_and_solver_failures_have_their_statuses():
    stuck = 'dimacs:sh -c "sleep 60" {file}'
    assert solve(corridor(), timeout=0.2, solver=stuck).status == Status.TIMEOUT
    assert solve(corridor(), memory_limit=1, solver=stuck).status == Status.MEMOUT
    failed = solve(corridor(), solver="dimacs:false {file}")
    assert failed.status == Status.INTERNAL_ERROR
    assert "exit code 1" in failed.log_messages[0].message


@pytest.mark.parametrize("options", [{"level": 0}, {"encoding": "terms"}, {"encoding": "direct"}])
def test_quantifiers_assignments_subtypes_and_true_defaults(options):
    device = up.UserType("object")
    lamp, nothing = up.UserType("lamp", device), up.UserType("nothing")
    problem = up.Problem("lamps")
    on = problem.add_fluent("on", default_initial_value=True, x=device)
    done = problem.add_fluent("done", default_initial_value=False)
    fan = problem.add_object("fan", device)
    first, second = (problem.add_object(name, lamp) for name in ("first", "second"))
    problem.set_initial_value(on(second), False)
    x, never = up.Variable("x", lamp), up.Variable("x", nothing)
    flip = up.InstantaneousAction("flip_others", spared=lamp)
    flip.add_effect(on(x), up.Not(on(x)), up.Not(up.Equals(x, flip.spared)), forall=[x])
    finish = up.InstantaneousAction("finish")
    finish.add_precondition(up.Forall(up.Implies(on(x), up.Exists(up.Not(on(x)), x)), x))
    finish.add_precondition(up.Iff(on(first), on(second)))
    finish.add_effect(done, True)
    problem.add_actions([flip, finish])
    problem.add_goal(up.And(done, on(fan), up.Exists(on(x), x), up.Forall(on(fan), never)))
    steps = solve(problem, **options).plan.actions
    assert [step.action.name for step in steps] == ["flip_others", "finish", "flip_others"]


def test_atoms_are_not_enumerated():
    problem = corridor([f"p{number}" for number in range(100)])
    problem.add_fluent("huge", default_initial_value=False, **dict.fromkeys("uvwxy", Place))
    problem.clear_goals()
    problem.add_goal(problem.fluent("at")(problem.object("p2")))
    with up.OneshotPlanner(name="qbfc") as planner:
        log = io.StringIO()
        assert len(planner.solve(problem, output_stream=log).plan.actions) == 2
    assert "no plan of length 1 or less" in log.getvalue()


@pytest.mark.parametrize("skip_checks", [False, True])
@pytest.mark.filterwarnings("ignore:We cannot establish")
def test_numeric_problems_are_refused(skip_checks):
    problem = corridor()
    fuel = problem.add_fluent("fuel", up.IntType(), default_initial_value=1)
    problem.action("move").add_decrease_effect(fuel, 1)
    assert not Planner.supports(problem.kind)
    with up.OneshotPlanner(name="qbfc") as planner:
        planner.skip_checks = skip_checks
        assert planner.solve(problem).status == Status.UNSUPPORTED_PROBLEM


@pytest.mark.filterwarnings("ignore:We cannot establish")
def test_constraints_are_never_ignored():
    problem = corridor()
    problem.add_state_invariant(up.Not(problem.fluent("at")(problem.object("b"))))
    with up.OneshotPlanner(name="qbfc") as planner:
        planner.skip_checks = True
        result = planner.solve(problem)
    assert result.status == Status.UNSUPPORTED_PROBLEM
    assert "STATE_INVARIANTS" in result.log_messages[0].message


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(qbfc.UsageError, match="did you mean 'encoding'"):
        up.OneshotPlanner(name="qbfc", params={"encodng": "terms"})


def test_registering_twice_or_by_a_configuration_file(tmp_path: Path):
    register()
    assert up.get_environment().factory.preference_list.count("qbfc") == 1
    settings = tmp_path / "up.ini"
    settings.write_text("[engine qbfc]\nmodule_name: qbfc.unified_planning\nclass_name: Planner\n")
    factory = Environment().factory
    factory.configure_from_file(str(settings))
    assert factory.engine("qbfc") is Planner


def test_the_tree_encoding_gives_a_plan(depqbf):
    problem = with_metrics(corridor(), up.MinimizeSequentialPlanLength())
    assert outcome(solve(problem, encoding="tree", solver="depqbf")) == (Status.SOLVED_OPTIMALLY, 3)
