"""Passes that transform a task: the way back for plans, and what may be claimed after them."""

import re
import subprocess
import sys
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import pytest
from sample_tasks import task_of

import qbfc
from qbfc.backends.solvers.embedded import Session
from qbfc.ir.formula import FALSE, TRUE, Literal, conjoin
from qbfc.ir.lifted import Action, Cost, Effect
from qbfc.ir.plan import PlanStep
from qbfc.ir.relation import Relation
from qbfc.testing import check_pass

FERRY_FILES = Path(__file__).parents[2] / "examples/ferry"
FERRY = qbfc.load(FERRY_FILES)
FEEDER = qbfc.load(FERRY_FILES.parent / "parts-feeder")
FEW = {"seeds": range(2), "flavours": ["strips"], "encodings": ["terms"]}
LOCKED = task_of(
    """(:predicates (key) (open) (shut))
    (:action open :precondition (key) :effect (and (open) (not (key))))
    (:action shut :precondition (key) :effect (and (shut) (not (key))))""",
    "(:init (key)) (:goal (and (open) (shut)))",
)


@dataclass(frozen=True)
class Mirror(qbfc.LiftedPass):
    """Rename the actions, and show their arguments backwards."""

    name = "mirror"
    keeps = qbfc.Keeps.EVERY_PLAN
    assumes = qbfc.Assumes.NOTHING

    prefix: str = "m-"

    def run(self, task):
        return task.with_actions(
            replace(
                action,
                name=self.prefix + action.name,
                arguments=action.arguments[::-1],
            )
            for action in task.actions
        )

    def restore(self, task, plan):
        return [PlanStep(name.removeprefix(self.prefix), objects[::-1]) for name, objects in plan]


@dataclass(frozen=True)
class Rest(qbfc.LiftedPass):
    """Make every action wait for a step of rest, which doubles each plan's length."""

    name = "rest"
    keeps = qbfc.Keeps.SOLVABILITY

    def run(self, task):
        rested = Literal("rested", ())
        actions = [
            replace(
                action,
                precondition=conjoin((action.precondition, rested)),
                effects=(*action.effects, Effect(rested.negated)),
            )
            for action in task.actions
        ]
        actions.append(Action("rest", (), (), TRUE, (Effect(rested),)))
        initial = {**task.initial, "rested": Relation.of(0, [])}
        return replace(task, actions=tuple(actions), initial=initial)

    def restore(self, task, plan):
        return tuple(step for step in plan if step.action != "rest")


def variant(base, **members):
    return type(base.__name__, (base,), {**members, "__module__": __name__})()


def answer_file(compiled, folder):
    """Write the DIMACS file, and what a SAT solver prints for it."""
    from pysat.formula import CNF
    from pysat.solvers import Solver

    compiled.write(folder / "task.cnf")
    with Solver(bootstrap_with=CNF(from_file=str(folder / "task.cnf")).clauses) as solver:
        text = "s UNSATISFIABLE\n"
        if solver.solve():
            text = f"s SATISFIABLE\nv {' '.join(map(str, solver.get_model()))} 0\n"
    (folder / "answer").write_text(text)
    return folder / "task.cnf", folder / "answer"


@pytest.mark.parametrize("passes", [[Mirror()], ["reachability,parameter-symmetry", Mirror()]])
def test_a_pass_that_keeps_lengths_gives_a_shortest_plan_of_the_original(passes):
    result = qbfc.solve(FERRY, passes=passes)
    assert (result.length, result.shortest, result.refuted_up_to) == (8, True, 7)
    assert qbfc.validate(FERRY, result.plan).valid
    assert [phase.name for phase in result.stats].count("mirror") == 1


def test_listed_plans_are_restored():
    assert set(qbfc.plans(FERRY, passes=[Mirror()], max_length=8)) == set(
        qbfc.plans(FERRY, max_length=8)
    )


def test_a_conformant_plan_is_restored():
    assert FEEDER.uncertainty
    result = qbfc.solve(FEEDER, passes=[Mirror()])
    assert qbfc.validate(FEEDER, result.plan).valid and result.length == qbfc.solve(FEEDER).length


@pytest.mark.parametrize(
    "request_",
    [
        lambda passes: qbfc.solve(FEEDER, passes=passes, satisficing=True),
        lambda passes: qbfc.compile(FEEDER, 2, passes=passes),
        lambda passes: qbfc.compile(FEEDER, emit="pddl", passes=passes),
    ],
)
def test_split_actions_is_refused_on_a_conformant_task(request_):
    with pytest.raises(qbfc.UsageError, match="'split-actions' cannot take a conformant task"):
        request_("+split-actions")


def test_a_pass_that_is_given_twice_runs_twice_and_is_undone_twice(tmp_path):
    passes = [Mirror(prefix="a-"), Mirror(prefix="b-")]
    assert qbfc.compile(FERRY, emit="lifted", passes=passes).ir.actions[0].name == "b-a-sail"
    files = answer_file(qbfc.compile(FERRY, 8, emit="dimacs", passes=passes), tmp_path)
    assert qbfc.validate(FERRY, qbfc.decode(*files, passes=passes).plan).valid
    with pytest.raises(qbfc.UsageError, match="no pass that has transformed"):
        qbfc.decode(*files, passes=[*passes, Mirror()])


def test_only_the_first_mention_of_a_levels_pass_sets_its_options():
    text = qbfc.compile(FERRY, 1, passes="+reachability{rounds=3},+reachability{rounds=4}").text
    assert re.findall(r"pass reachability\{rounds=(\d+)", text) == ["3", "4"]


def test_a_pass_that_keeps_every_plan_must_restore_them_one_to_one():
    def with_twins(_, task):
        twins = (replace(action, name=f"m-{action.name}") for action in task.actions)
        return task.with_actions((*task.actions, *twins))

    def restore(_, task, plan):
        return [PlanStep(name.removeprefix("m-"), objects) for name, objects in plan]

    twinning = variant(Mirror, run=with_twins, restore=restore)
    with pytest.raises(qbfc.VerificationError, match=r"'mirror' failed: .*two plans into the same"):
        qbfc.solve(FERRY, passes=[twinning], plans=2)
    with pytest.raises(AssertionError, match="two plans into the same"):
        check_pass(twinning, **FEW)
    honest = variant(type(twinning), keeps=qbfc.Keeps.EVERY_LENGTH)
    assert qbfc.solve(FERRY, passes=[honest]).length == 8


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (Cost(Fraction(1), condition=Literal("gone", ())), "there is no predicate gone/0"),
        (Cost("toll", terms=("?gone",)), "the term '.gone' is neither in scope"),
    ],
)
def test_a_malformed_cost_is_reported_under_the_name_of_the_pass(cost, message):
    def with_cost(_, task):
        return task.with_actions(replace(action, costs=(cost,)) for action in task.actions)

    with pytest.raises(qbfc.VerificationError, match=f"'mirror' failed: {message}"):
        qbfc.compile(FERRY, 1, passes=[variant(Mirror, run=with_cost)])


def test_passes_that_transform_run_first_and_are_undone_in_reverse():
    result = qbfc.solve(FERRY, passes=[Rest(), Mirror()], satisficing=True)
    assert [phase.name for phase in result.stats[:3]] == ["rest", "mirror", "idle-effects"]
    assert qbfc.validate(FERRY, result.plan).valid
    assert (result.refuted_up_to, result.shortest, result.cheapest) == (None, False, False)


def test_a_bound_on_the_transformed_task_rules_out_nothing():
    result = qbfc.solve(FERRY, passes=[Rest()], satisficing=True, max_length=9)
    assert (result.status, result.limit, result.refuted_up_to) == ("limit", "length", None)
    assert "the task after 'rest' has no plan of up to 9 steps" in result.message
    assert result.cost_lower_bound == 0


@pytest.mark.parametrize("pass_", [Rest(), Mirror()])
def test_unsolvable_carries_over_but_not_as_checked(pass_):
    result = qbfc.solve(LOCKED, passes=[pass_], satisficing=True)
    assert result.status == "unsolvable"
    assert result.proof_checked == (f"the task after '{pass_.name}'" not in result.reason)


@pytest.mark.parametrize(
    "request_",
    [
        lambda: qbfc.solve(FERRY, passes=[Rest()]),
        lambda: qbfc.solve(FERRY, passes=[Rest()], cheapest=True),
        lambda: qbfc.plans(FERRY, passes=[Rest()]),
        lambda: qbfc.compile(FERRY, 3, passes=[Rest()], exact=True),
        lambda: qbfc.compile(FERRY, 3, passes=[Rest()], max_cost=3),
        lambda: qbfc.compare([FERRY_FILES], passes=[[Rest()]]),
    ],
)
def test_solvability_is_refused_where_lengths_or_costs_are_asked_for(request_):
    with pytest.raises(qbfc.UsageError, match="'rest' keeps only solvability"):
        request_()


def test_compare_restores_plans():
    options = {"encoding": ["ground"], "satisficing": True, "no_sizes": True}
    (record,) = qbfc.compare([FERRY_FILES], passes=[[Rest()]], **options).records
    assert (record.status, record.shortest) == ("plan", False)
    assert record.length < 16 and record.pipeline.startswith("rest,")


def test_the_unified_planning_engine_restores_plans():
    # The bare name would find the folder tests/unified_planning.
    pytest.importorskip("unified_planning.engines")
    from unified_planning.io import PDDLReader

    from qbfc.unified_planning.engine import Planner

    files = (str(FERRY_FILES / name) for name in ("domain.pddl", "problem.pddl"))
    result = Planner(passes=[Mirror()]).solve(PDDLReader().parse_problem(*files))
    assert len(result.plan.actions) == 8


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"restore": lambda _, task, plan: plan}, "gives an invalid plan: step 1, .m-"),
        ({"restore": lambda _, task, plan: [("sail", (0, 1))]}, "steps that name their objects"),
        ({"restore": lambda _, task, plan: None}, "must give a sequence of steps"),
        ({"restore": lambda _, task, plan: 1 / 0}, "ZeroDivisionError"),
    ],
)
def test_a_faulty_restore_is_reported_under_its_own_name(members, message):
    passes = [Rest(), variant(Mirror, **members)]
    with pytest.raises(qbfc.QbfcError, match=f"the pass 'mirror' failed: .*{message}"):
        qbfc.solve(FERRY, passes=passes, satisficing=True)


def test_a_false_promise_of_lengths_or_costs_ends_the_search():
    with pytest.raises(qbfc.VerificationError, match="a plan of 16 steps into one of 8"):
        qbfc.solve(FERRY, passes=[variant(Rest, keeps=qbfc.Keeps.SHORTEST)])

    def with_prices(_, task):
        priced = (replace(action, costs=(Cost(Fraction(2)),)) for action in task.actions)
        return replace(Mirror().run(task.with_actions(priced)), has_costs=True)

    with pytest.raises(qbfc.VerificationError, match="costs 16 into one that costs 8"):
        qbfc.solve(FERRY, passes=[variant(Mirror, run=with_prices)])


def test_restore_may_give_steps_as_text():
    as_text = variant(Mirror, restore=lambda _, *given: map(str, Mirror().restore(*given)))
    assert qbfc.solve(FERRY, passes=[as_text]).plan == qbfc.solve(FERRY, passes=[Mirror()]).plan


def test_an_invalid_plan_names_a_pass_that_lacks_a_restore():
    renaming = variant(Mirror, restore=qbfc.LiftedPass.restore)
    with pytest.raises(qbfc.VerificationError, match=r"no action 'm-.*test the pass 'mirror'"):
        qbfc.solve(FERRY, passes=[renaming])


def test_a_transformation_that_pddl_cannot_express_is_an_error():
    twice = variant(Rest, run=lambda _, task: task.with_actions(task.actions * 2))
    with pytest.raises(qbfc.UsageError, match="PDDL cannot express the task after 'rest'"):
        qbfc.compile(FERRY, emit="pddl", passes=[twice])


def test_check_pass_takes_neither_a_class_nor_a_path():
    with pytest.raises(qbfc.UsageError, match="expected a pass object"):
        check_pass(Rest)
    with pytest.raises(qbfc.UsageError, match="expected a task"):
        check_pass(Rest(), tasks=[FERRY_FILES])


def test_a_step_must_show_every_parameter():
    def hide(_, task):
        return task.with_actions(replace(action, arguments=()) for action in task.actions)

    with pytest.raises(qbfc.VerificationError, match="is not among the arguments"):
        qbfc.compile(FERRY, 1, passes=[variant(Mirror, run=hide)])


def test_even_a_trusted_invariant_is_proved_anew_after_a_transformation():
    def keep_the_key(_, task):
        return task.with_actions(replace(each, effects=each.effects[:1]) for each in task.actions)

    claimed = qbfc.claim(LOCKED, "(not (and (open) (key)))", "mine")
    trusted = [
        replace(each, standing=type(each.standing).TRUSTED) for each in claimed.facts.invariants
    ]
    task = replace(claimed, facts=replace(claimed.facts, invariants=tuple(trusted)))
    compiled = qbfc.compile(task, 2, emit="dimacs", passes=[variant(Rest, run=keep_the_key)])
    assert "is not proved, and is left out" in compiled.warnings[0]
    assert Session(compiled.ir.circuit).solve()


def test_a_formula_says_what_k_counts_and_its_plan_decodes(tmp_path):
    passes = [Rest(), Mirror(prefix="x-")]
    compiled = qbfc.compile(FERRY, 16, emit="dimacs", passes=passes)
    assert "at most 16 steps, in the task after 'rest', 'mirror'" in compiled.text
    assert "k counts the steps of the task after" in compiled.notes[0]
    files = answer_file(compiled, tmp_path)
    decoded = qbfc.decode(*files, passes=passes)
    assert len(decoded.plan) == 8 and qbfc.validate(FERRY, decoded.plan).valid
    with pytest.raises(qbfc.UsageError, match=r"no longer has the action 'x-.*changed since"):
        qbfc.decode(*files, passes=[Rest(), Mirror(prefix="y-")])
    with pytest.raises(qbfc.UsageError, match="restored by the pass 'rest'; load its plug-in"):
        qbfc.decode(*files)


def run(*words):
    command = [sys.executable, "-m", "qbfc", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def test_decode_claims_nothing_of_lengths_from_a_no(tmp_path):
    done = run(
        "decode", *answer_file(qbfc.compile(FERRY, 9, emit="dimacs", passes=[Rest()]), tmp_path)
    )
    assert done.returncode == 3
    assert "the task after 'rest' has no plan of up to 9 steps; that rules out no" in done.stderr


def test_decode_brings_back_another_planners_plan_with_the_options_of_the_pass(tmp_path):
    plugin = tmp_path / "plugin.py"
    source = Path(__file__).read_text()
    mirror = source[
        source.index("@dataclass") : source.index("@dataclass(frozen=True)\nclass Rest")
    ]
    plugin.write_text(
        "from dataclasses import dataclass, replace\nimport qbfc\n"
        f"from qbfc.ir.plan import PlanStep\n{mirror}"
    )
    written = tmp_path / "task.pddl"
    assert not run(
        FERRY_FILES, "--plugin", plugin, "--passes=+mirror{prefix=x-}", "-o", written
    ).returncode
    plan = qbfc.solve(qbfc.load(written)).plan
    assert plan[0].action.startswith("x-")
    (tmp_path / "plan").write_text("\n".join(map(str, plan)))
    done = run("decode", written, tmp_path / "plan", "--plugin", plugin)
    assert qbfc.validate(FERRY, done.stdout).valid


def test_decode_checks_a_plan_against_pddl_that_no_pass_has_transformed(tmp_path):
    qbfc.compile(FERRY, emit="pddl").write(tmp_path / "task.pddl.gz")
    plan = qbfc.solve(FERRY).plan
    files = tmp_path / "task.pddl.gz", tmp_path / "plan"
    files[1].write_text("\n".join(map(str, plan)))
    assert qbfc.decode(*files).plan == plan
    with pytest.raises(qbfc.UsageError, match="no pass that has transformed"):
        qbfc.decode(*files, passes=[Rest()])
    files[1].write_text("\n".join(map(str, plan[:1] * 2)))
    with pytest.raises(qbfc.InputError, match=r"plan:2:1: .*no plan of the task that was written"):
        qbfc.decode(*files)


@pytest.mark.parametrize("pass_", [Rest(), Mirror()])
def test_check_pass_accepts_a_right_transformation(pass_):
    coverage = check_pass(pass_, **FEW)
    assert coverage.restored > coverage.solvable > 0
    assert bool(coverage.formulas) == (pass_.keeps > qbfc.Keeps.SOLVABILITY)


@pytest.mark.parametrize(
    ("pass_", "message"),
    [
        (variant(Rest, restore=lambda _, task, plan: plan[1::2][:-1]), "invalid plan"),
        # This one is right on a shortest plan, which never rests twice.
        (variant(Rest, restore=lambda _, task, plan: plan[1::2]), "invalid plan"),
        (variant(Rest, keeps=qbfc.Keeps.SHORTEST), "keeps only Keeps.SOLVABILITY"),
        (variant(Rest, run=lambda _, task: replace(task, goal=FALSE)), "transformed task has none"),
        (variant(Rest, run=lambda _, task: replace(task, goal=TRUE)), "invalid plan"),
    ],
)
def test_check_pass_catches_a_wrong_restore_and_a_false_promise(pass_, message):
    with pytest.raises(AssertionError, match=f"(?s){message}.*define .domain"):
        check_pass(pass_, **FEW)


def test_only_a_lifted_pass_may_keep_only_solvability():
    members = {"name": "late", "keeps": qbfc.Keeps.SOLVABILITY, "run": lambda _, program: program}
    with pytest.raises(qbfc.UsageError, match="so it must be lifted"):
        qbfc.compile(FERRY, 1, passes=[variant(qbfc.ConstraintPass, **members)])
