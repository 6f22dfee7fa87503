"""Our validator against Unified Planning's, on shortest plans and on mutations of them."""

import random

import pytest
from pddl_samples import all_steps, cases_with, expected, load_case, shortest_plan

from qbfc.simulation.validation import validate

pytest.importorskip("unified_planning.engines")
pytestmark = pytest.mark.filterwarnings("ignore")

BEYOND_UNIFIED_PLANNING = {
    # It refuses these.
    "cost-total-cost-is-a-price",
    "cost-undefined-value",
    "derived-direct-join",
    "derived-recursive",
    "derived-wide-exists",
    "either-parameter",
    "implicit-parent-type",
    "markdown-fence",
    "missing-parameters",
    "object-repeats-constant",
    "one-name-two-arities",
    "same-name-everywhere",
    "true-as-atom",
    "type-with-two-parents",
    # It drops the outer condition of a `when` inside a `when`.
    "nested-when",
}
CLASSICAL = {case for case in cases_with("plan") if not case.startswith("uncertain-")}
MUTANTS = 12


def mutated(plan, steps, rng):
    plan = list(plan)
    at = rng.randrange(len(plan) + 1)
    match rng.choice(["drop", "insert", "replace", "shuffle"]):
        case "drop":
            del plan[at : at + 1]
        case "insert":
            plan.insert(at, rng.choice(steps))
        case "replace":
            plan[at : at + 1] = [rng.choice(steps)]
        case "shuffle":
            rng.shuffle(plan)
    return tuple(plan)


@pytest.mark.parametrize("case", sorted(CLASSICAL - BEYOND_UNIFIED_PLANNING))
def test_verdicts_agree(case):
    from unified_planning.engines import SequentialPlanValidator, ValidationResultStatus
    from unified_planning.io import PDDLReader
    from unified_planning.plans import ActionInstance, SequentialPlan

    task = load_case(case)
    problem = PDDLReader().parse_problem_string(*task.sources)
    validator = SequentialPlanValidator()
    # Or it would decline any task in which a cost function lacks a value somewhere.
    validator.skip_checks = True

    def is_valid_for_them(plan):
        instances = [
            ActionInstance(problem.action(name), [problem.object(each) for each in arguments])
            for name, arguments in plan
        ]
        result = validator.validate(problem, SequentialPlan(instances))
        return result.status == ValidationResultStatus.VALID

    shortest = shortest_plan(task, expected(case)["length"])
    assert is_valid_for_them(shortest)
    rng = random.Random(case)
    steps = list(all_steps(task))
    for plan in [mutated(shortest, steps, rng) for _ in range(MUTANTS)]:
        assert validate(task, plan).valid == is_valid_for_them(plan), plan
