"""`check_pass` and `check_encoding` fail on planted bugs, and say what they have covered."""

from dataclasses import dataclass, replace

import pytest
from sample_tasks import ROOT, example

import qbfc
from qbfc.encodings.ground import GROUND
from qbfc.encodings.tree import TREE
from qbfc.ir.circuit import Circuit
from qbfc.ir.formula import Ordered, conjoin
from qbfc.ir.plan import Choice
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.registry import PASSES
from qbfc.testing import check_encoding, check_pass

BLOCKS = qbfc.load(*example("two-blocks"))
TRIP = qbfc.load(ROOT / "tests" / "cases" / "cost-cheapest-is-longer")
WITH_TASK = r".*\n(?s:.*)\(define \(domain"


@dataclass(frozen=True)
class Unsound(qbfc.LiftedPass):
    name = "unsound"
    keeps = qbfc.Keeps.SHORTEST

    fault: str = ""

    def run(self, task):
        return getattr(self, self.fault)(task)

    def false_parameter_symmetry(self, task):
        def order(action):
            orders = [Ordered(*action.arguments[:2])] if len(action.arguments) > 1 else []
            return replace(action, precondition=conjoin([action.precondition, *orders]))

        return replace(task, actions=tuple(map(order, task.actions)))

    def false_object_symmetry(self, task):
        return replace(
            task, facts=replace(task.facts, interchangeable=(tuple(range(len(task.objects))),))
        )

    def crashes(self, task):
        return task.actions[99]

    def forgets_preconditions(self, task):
        return replace(
            task, actions=tuple(replace(a, precondition=conjoin(())) for a in task.actions)
        )


@pytest.mark.parametrize(
    "fault",
    ["false_parameter_symmetry", "false_object_symmetry", "forgets_preconditions"],
)
def test_the_check_catches_an_unsound_pass(fault):
    with pytest.raises(AssertionError, match=r"(?s)the formula .*\(define \(domain"):
        check_pass(Unsound(fault))


def test_a_pass_that_crashes_is_reported_with_the_task():
    with pytest.raises(AssertionError, match=f"'unsound' failed: IndexError{WITH_TASK}"):
        check_pass(Unsound("crashes"))


@dataclass(frozen=True)
class ForgetsCosts(qbfc.LiftedPass):
    name, keeps = "forgets-costs", qbfc.Keeps.EVERY_PLAN

    def run(self, task):
        return task.with_actions(replace(action, costs=()) for action in task.actions)


@pytest.mark.parametrize("samples", [{"seeds": range(3)}, {"seeds": (), "tasks": [TRIP]}])
def test_the_check_catches_a_pass_that_changes_costs(samples):
    with pytest.raises(AssertionError, match=f"and a cost of .*, which costs {WITH_TASK}"):
        check_pass(ForgetsCosts(), **samples)


def test_the_check_tells_whether_the_pass_changed_a_task():
    idle = check_pass(ForgetsCosts(), seeds=(), tasks=[BLOCKS])
    assert idle.changed == 0 and "changed no task" in str(idle)
    busy = check_pass(PASSES.get("landmarks")(), seeds=(), tasks=[BLOCKS])
    assert busy.changed == 1 and "changed 1 task" in str(busy)


def test_a_pass_that_stands_aside_has_changed_nothing(depqbf):
    coin = qbfc.load(ROOT / "tests" / "cases" / "uncertain-outcome")
    coverage = check_pass(PASSES.get("landmarks")(), seeds=(), tasks=[coin], encodings=["terms"])
    assert (coverage.tasks, coverage.changed) == (1, 0)


def unroll(program, k, exact):
    system = qbfc.transition_system(program)
    circuit, state, steps = Circuit(), system.initial_state, []
    for _ in range(k):
        steps.append(system.add_step(circuit, state))
        state = steps[-1].successor
        if exact:
            circuit.require(steps[-1].acting)
    system.add_goal(circuit, state)
    return circuit, system.plan_map(steps)


def with_slots(build, renamed):
    """A `build` whose formula is right, and whose plan map is not."""

    def misreading(program, k, exact):
        circuit, plan_map = build(program, k, exact)
        steps = tuple(
            replace(step, slots={slot: renamed(choice) for slot, choice in step.slots.items()})
            for step in plan_map.steps
        )
        return circuit, replace(plan_map, steps=steps)

    return misreading


FAULTS = {
    "ignores exact": (lambda build: lambda p, k, _: build(p, k, False), "^exactly"),
    "is always exact": (lambda build: lambda p, k, _: build(p, k, True), "^at most"),
    "stops after 8 steps": (
        lambda build: lambda p, k, exact: build(p, min(k, 8), exact),
        r"^(at most|exactly) (9|1\d) steps",
    ),
    "takes a step more": (lambda build: lambda p, k, exact: build(p, k + 1, exact), "a plan of"),
    "reads back no object": (
        lambda build: with_slots(build, lambda choice: Choice((1,) * 9)),
        "--encoding faulty",
    ),
    "reads back another object": (
        lambda build: with_slots(build, lambda choice: Choice((-1,))),
        "which is not a plan",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("first_seed", [0, 3, 6])
def test_three_seeds_catch_a_faulty_encoding(fault, first_seed):
    plant, message = FAULTS[fault]
    faulty = replace(GROUND, name="faulty", build=plant(unroll))
    with pytest.raises(AssertionError, match=message + WITH_TASK):
        check_encoding(faulty, seeds=range(first_seed, first_seed + 3), flavours=["strips"])


@pytest.mark.parametrize("fault", ["ignores exact", "stops after 8 steps", "reads back no object"])
def test_a_faulty_encoding_with_a_forall_is_caught(depqbf, fault):
    plant, message = FAULTS[fault]
    faulty = replace(TREE, name="faulty", build=plant(TREE.build))
    with pytest.raises(AssertionError, match=message + WITH_TASK):
        check_encoding(faulty, seeds=[1], flavours=["strips"])


@pytest.mark.parametrize("error", [-1, 1])
def test_the_check_catches_a_wrong_bound_on_the_cost(monkeypatch, error):
    right = Driver._with_cost_bound

    def wrong(driver, max_cost):
        return right(driver, max_cost and max_cost + error * driver.program.cost_unit)

    monkeypatch.setattr(Driver, "_with_cost_bound", wrong)
    with pytest.raises(AssertionError, match=f"and a cost of {WITH_TASK}"):
        check_encoding(replace(GROUND, build=unroll), seeds=range(3), flavours=["strips"])


def test_the_check_says_what_it_covered():
    coverage = check_encoding("ground", seeds=(), tasks=[TRIP])
    # At each of three levels: at most 0, 1, 2 and 9 steps, exactly 0 to 4 and 9, and twice 2 costs.
    assert str(coverage) == (
        "checked 1 task, 1 with a plan, by 42 formulas of up to 9 steps: "
        "18 for exactly k steps, 12 with a bound on the cost"
    )


def test_the_check_says_what_it_skipped():
    def without_costs(program, k, exact):
        return unroll(replace(program, cost_bound=None), k, exact)

    coverage = check_encoding(replace(GROUND, build=without_costs), seeds=(), tasks=[TRIP])
    assert coverage.cost_bounded == 0
    assert "skipped bounds on the cost: the encoding 'ground' cannot bound" in str(coverage)
