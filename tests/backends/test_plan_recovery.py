from random import Random

import pytest
from toy_encodings import OBJECTS, PLAN, Distorted, secret

from qbfc.backends.solvers.catalogue import BLOQQER
from qbfc.backends.solvers.recovery import find_plan
from qbfc.backends.solvers.solver import Answer
from qbfc.ir.diagnostics import SolverError
from qbfc.ir.plan import PlanStep

both_codings = pytest.mark.parametrize("one_hot", [False, True], ids=["binary", "one-hot"])


def recover(distort, one_hot, preprocessor=None, plans=(PLAN,)):
    solver = Distorted.by(distort)
    plan = find_plan(secret(plans, one_hot), solver, preprocessor, plans.__contains__)
    return plan, solver.calls


@both_codings
def test_a_full_assignment_or_a_no_takes_one_call(one_hot):
    assert recover(lambda answer, *_: answer, one_hot) == (PLAN, [None])
    assert recover(lambda answer, *_: answer, one_hot, plans=()) == (None, [None])


@both_codings
def test_a_silent_solver_is_asked_about_once_per_bit(one_hot):
    plan, calls = recover(lambda answer, *_: Answer(answer.is_true, {}), one_hot)
    bits = 2 * 2 + 3 * 4
    assert plan == PLAN and len(calls) <= 1 + bits + 4 * one_hot


@both_codings
def test_eliminated_variables_take_one_more_call_without_the_preprocessor(one_hot):
    def eliminate(answer, preprocessor, _):
        values = list(answer.values.items())
        del values[slice(7, 26) if one_hot else slice(3, 6)]
        return Answer(True, dict(values)) if preprocessor else answer

    assert recover(eliminate, one_hot, BLOQQER) == (PLAN, [BLOQQER, None])


@both_codings
@pytest.mark.parametrize("is_silent_alone", [False, True])
def test_any_values_after_a_preprocessor_still_lead_to_a_plan(one_hot, is_silent_alone):
    for seed in range(12):
        rng = Random(seed)
        steps = [PlanStep("move", tuple(rng.choices(OBJECTS, k=2))) for _ in range(3)]
        steps += [PlanStep("wait", ()), PLAN[1]]
        plans = [tuple(rng.choices(steps, k=2)) for _ in range(3)]
        rates = rng.choice((0, 0.1, 0.9)), rng.choice((0.02, 0.5))

        def garble(answer, preprocessor, _, rng=rng, rates=rates):
            values = {} if is_silent_alone else answer.values
            if preprocessor:
                kept = [item for item in answer.values.items() if rng.random() >= rates[0]]
                values = {literal: value != (rng.random() < rates[1]) for literal, value in kept}
            return Answer(answer.is_true, values)

        assert recover(garble, one_hot, BLOQQER, plans)[0] in plans, seed


LIES = {
    "wrong values": lambda answer, *_: Answer(True, dict.fromkeys(answer.values, False)),
    "always yes": lambda *_: Answer(True, {}),
    "yes, then always no": lambda _, __, call: Answer(call == 1, {}),
}


@both_codings
@pytest.mark.parametrize("preprocessor", [None, BLOQQER], ids=["alone", "preprocessed"])
@pytest.mark.parametrize("lie", LIES)
def test_a_lying_solver_is_an_error_and_never_no_plan(lie, preprocessor, one_hot):
    with pytest.raises(SolverError, match="invalid plan"):
        recover(LIES[lie], one_hot, preprocessor)


def test_a_preprocessor_that_decides_alone_is_not_asked_again():
    def decide(answer, preprocessor, _):
        return Answer(True, {}, by_preprocessor=True) if preprocessor else answer

    plan, calls = recover(decide, False, BLOQQER)
    assert plan == PLAN and calls[0] is BLOQQER and not any(calls[1:])
