"""Whatever knows only one initial state stands aside on a conformant task, or is refused."""

import sys
from dataclasses import dataclass, replace

import pytest
from pddl_samples import CASES, load_case
from sample_tasks import ROOT, task_of

import qbfc
from qbfc.analysis.sizes import state_count_bound
from qbfc.encodings.ground import GROUND
from qbfc.encodings.state.traced_reads import TracedReads
from qbfc.encodings.terms import TERMS
from qbfc.ir.constraints import Access, Hints, Rules, Selector, Stage
from qbfc.ir.diagnostics import UsageError, VerificationError
from qbfc.ir.formula import Literal
from qbfc.ir.uncertainty import Uncertainty
from qbfc.ir.verification.tasks import verify_program, verify_task
from qbfc.passes.constraints.static import Static
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.registry import BACKENDS

BELT = load_case("uncertain-one-way-belt")
SHELF = load_case("uncertain-outcome")
OUTCOME = Literal(":outcome-1", ())


@dataclass(frozen=True)
class Unaware(qbfc.LiftedPass):
    name = "unaware"
    keeps = qbfc.Keeps.EVERY_PLAN

    def run(self, task):
        return task


class Aware(Unaware):
    name = "aware"
    handles_uncertainty = True


class DerivedFromOurs(Static):
    name = "derived"


@dataclass(frozen=True)
class Ordering(qbfc.ConstraintPass):
    name = "ordering"
    keeps = qbfc.Keeps.EVERY_LENGTH
    handles_uncertainty = True

    def run(self, program):
        return replace(program, hints=Hints(ordered_steps=True))


class UnawareState(TracedReads):
    pass


def test_our_passes_stand_aside_and_only_a_named_one_warns():
    compiled = qbfc.compile(BELT, 2, encoding="direct", passes="+landmarks")
    aside = {phase.name for phase in compiled.stats if phase.note.startswith("stands aside")}
    assert aside == {"invariants", "object-symmetry", "ground-mutexes", "landmarks", "order-steps"}
    (warning,) = compiled.warnings
    assert "'landmarks' does not run on a conformant task" in warning
    assert compiled.stats[0].sizes["open atoms"] == 3


def test_solve_runs_a_pass_only_if_it_says_that_it_is_safe():
    feeder = qbfc.load(ROOT / "examples" / "parts-feeder")
    with pytest.raises(UsageError, match="'unaware' cannot take a conformant task"):
        qbfc.solve(feeder, passes=[Unaware()])
    result = qbfc.solve(feeder, passes=[Aware()])
    assert result.length == 10
    assert "aware" in [phase.name for phase in result.stats]


@pytest.mark.parametrize("plugin", [Unaware(), DerivedFromOurs()])
def test_a_plugin_pass_is_refused_before_anything_runs(plugin):
    with pytest.raises(UsageError, match=f"'{plugin.name}' cannot take a conformant task"):
        Driver(SHELF, Settings(GROUND, passes=[plugin]))


def test_a_plugin_pass_that_says_that_it_is_safe_runs():
    stats = qbfc.compile(SHELF, 1, passes=[Aware()]).stats
    assert [phase.note for phase in stats if phase.name == "aware"] == ["changed nothing"]


def test_an_order_of_steps_from_a_plugin_is_left_out():
    compiled = qbfc.compile(BELT, 2, passes=[Ordering()])
    assert "not used on a conformant task" in compiled.warnings[0]
    assert compiled.text.replace("# pass ordering\n", "") == qbfc.compile(BELT, 2).text


def test_a_supplied_invariant_is_left_out():
    # This holds of the stated atoms, and is false in a world.
    compiled = qbfc.compile(qbfc.claim(BELT, "(not (on c1))", "mine"), 2)
    assert "invariants are not used on a conformant task" in compiled.warnings[0]
    assert compiled.ir.invariants == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"emit": "dimacs"}, "dimacs has no quantifiers, but a conformant task needs a ∀"),
        ({"emit": "invariants"}, "not proved for a conformant task"),
        ({"parallel": True}, "cannot have parallel steps"),
        ({"encoding": "tree"}, "'tree' cannot take a conformant task"),
        ({"encoding": replace(GROUND, name="own", build=print)}, "'own' cannot take"),
        ({"encoding": replace(TERMS, state=lambda _: UnawareState)}, "'UnawareState' of"),
    ],
)
def test_what_cannot_hold_a_conformant_task_is_refused(options, message):
    with pytest.raises(UsageError, match=message):
        qbfc.compile(BELT, 2, **options)


def test_there_is_no_bound_from_the_number_of_states():
    driver = Driver(BELT, Settings(GROUND))
    assert not driver.is_incremental
    assert state_count_bound(driver.program) == sys.maxsize


def test_a_cost_that_depends_on_the_world_cannot_be_bounded():
    task = task_of(
        """(:requirements :adl :action-costs) (:predicates (p) (done)) (:functions (total-cost))
        (:action pay :effect (and (done) (when (p) (increase (total-cost) 1))))""",
        "(:init (unknown (p))) (:goal (done)) (:metric minimize (total-cost))",
    )
    with pytest.raises(UsageError, match="the cost of 'pay' depends on the world"):
        qbfc.compile(task, 1, max_cost=3)


def test_a_back_end_for_three_blocks_gets_no_more(monkeypatch):
    def blocks(encoded):
        yield " ".join(sorted({block.name for block in encoded.circuit.variables.values()}))

    old = qbfc.Backend("old", "", (), quantifiers=True, render=blocks)
    monkeypatch.setattr(BACKENDS, "get", lambda _: old)
    assert qbfc.compile(BELT, 2, emit="old").text == "INNER OUTER UNIVERSAL"
    with pytest.raises(UsageError, match="knows only the prefix ∃∀∃"):
        list(qbfc.compile(BELT, 2, emit="old", encoding="qbf", level=1).chunks())


@pytest.mark.parametrize("case", ["one-way-belt", "outcome", "wide-safe"])
def test_check_takes_open_atoms_and_outcomes_to_be_possible(case):
    assert qbfc.check(CASES / f"uncertain-{case}") == ()


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        (Uncertainty((Literal("on", (99,)),)), "neither in scope nor an object"),
        (Uncertainty((Literal("arm", (3,)),)), "cannot be an open atom"),
        (replace(BELT.uncertainty, constraints=(Literal("lifted", ()),)), "which is not open"),
        (Uncertainty(outcomes={"coin": ()}), "no predicate coin/0"),
        (Uncertainty(outcomes={"lifted": ()}), "outside an effect's condition"),
    ],
)
def test_both_verifiers_check_the_uncertainty(uncertainty, message):
    program = qbfc.compile(BELT, emit="constraints", level=0).ir
    for verify, ir in ((verify_task, BELT), (verify_program, program)):
        with pytest.raises(VerificationError, match=message):
            verify(replace(ir, uncertainty=uncertainty))


def test_the_verifier_checks_what_the_formula_relies_on():
    program = qbfc.compile(SHELF, emit="constraints", level=0).ir
    slots = {"x1": frozenset({0})}
    shared = Stage.of([Rules(Selector("a", ("x1",), slots)), Rules(Selector("b", (), slots))])
    reading = Stage.of([Rules(Selector("a", (), {}), reads=[Access(OUTCOME)])])
    static = {name: replace(p, static=True) for name, p in program.predicates.items()}
    for broken, message in (
        (replace(program, step=shared), "both an argument and a witness"),
        (replace(program, step=reading), "outside an effect's condition"),
        (replace(program.only(()), predicates=static), "is uncertain"),
    ):
        with pytest.raises(VerificationError, match=message):
            verify_program(broken)
