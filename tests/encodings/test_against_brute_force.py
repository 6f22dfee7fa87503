"""Every encoding, pass and search against a search that shares no code with them."""

import subprocess
from collections import defaultdict
from importlib.util import find_spec
from itertools import product

import pytest
from changed_tasks import check_where_it_changes
from hypothesis import given
from hypothesis import strategies as st
from pysat.formula import CNF
from pysat.solvers import Cadical195
from qcir_evaluator import evaluate_qcir
from sample_tasks import task_of

import qbfc
from qbfc.backends.solvers.external import find_program
from qbfc.frontends.pddl import parse_task
from qbfc.ir.encoded import Encoded
from qbfc.pipeline.driver import Settings
from qbfc.pipeline.manager import PassManager, verify
from qbfc.pipeline.registry import PASSES, find_encoding
from qbfc.testing import brute_force, check_pass
from qbfc.testing.checks.soundness import check_settings
from qbfc.testing.random_tasks import FLAVOURS, random_task

SEEDS = st.integers(0, 10**6)
ENCODINGS = ("terms", "ground", "direct", "auto")
BUILT_IN = [
    name
    for name, pass_class in PASSES.all().items()
    if pass_class.__module__.startswith("qbfc.") and (name != "espresso" or find_spec("pyeda"))
]
KEEP_LENGTHS = [name for name in BUILT_IN if PASSES.get(name).keeps >= qbfc.Keeps.SHORTEST]
POOL = list(product(range(20), FLAVOURS))
each_flavour = pytest.mark.parametrize("flavour", FLAVOURS)


@pytest.fixture(autouse=True, scope="module")
def verify_after_every_phase():
    record, verified = PassManager.record, None

    def verifying(self, name, ir, *more, **named):
        nonlocal verified
        # Most passes find nothing to do, and return their input. Only a circuit changes in place.
        if ir is not verified or isinstance(ir, Encoded):
            verify(ir)
            verified = ir
        record(self, name, ir, *more, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PassManager, "record", verifying)
        yield


def sat_verdict(text):
    with Cadical195(bootstrap_with=CNF(from_string=text).clauses) as solver:
        return solver.solve()


def depqbf_verdict(text):
    done = subprocess.run([find_program("depqbf")], input=text, text=True, capture_output=True)
    return {10: True, 20: False}[done.returncode]


def assert_texts_agree(model, level, exact, forms):
    task, lengths = parse_task(model.domain, model.problem), brute_force.plan_lengths(model, 4)
    for emit, encoding, decide in forms:
        first = qbfc.compile(task, 0, emit=emit, encoding=encoding, level=level, exact=exact)
        for k in range(5):
            expected = k in lengths if exact else any(length <= k for length in lengths)
            formula = first.with_bound(k) if k else first
            assert decide(formula.text) == expected, (k, emit, encoding, *task.sources)


@each_flavour
@pytest.mark.parametrize("level", [0, 1, 2])
@given(seed=SEEDS, exact=st.booleans())
def test_qcir_and_dimacs_are_true_just_when_there_is_a_plan(flavour, level, seed, exact):
    forms = [("dimacs", name, sat_verdict) for name in ("ground", "terms", "direct")]
    forms.append(("qcir", "qbf", evaluate_qcir))
    assert_texts_agree(random_task(seed, flavour), level, exact, forms)


@each_flavour
@pytest.mark.parametrize("level", [0, 1, 2])
@given(seed=SEEDS, exact=st.booleans())
def test_depqbf_agrees_on_the_qdimacs(depqbf, flavour, level, seed, exact):
    assert_texts_agree(
        random_task(seed, flavour), level, exact, [("qdimacs", "qbf", depqbf_verdict)]
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_pass_is_sound_alone_and_with_all_others(name):
    check_where_it_changes(name, POOL, ["terms", "direct"], least=3, most=8)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_pass_is_sound_under_the_forall(depqbf, name):
    check_where_it_changes(name, POOL, ["qbf"], least=1, most=3)


@pytest.mark.parametrize(
    "difference",
    [
        {"need": "(used b)"},
        {"need": "(exists (?x - rare) (used ?x))", "type": "rare"},
        {"need": "(ready)", "rule": "(:derived (ready) (used b))"},
        {"need": "(exists (?x) (and (used ?x) (good ?x)))", "init": "(good b)"},
        {"effect": "(when (used b) (done))"},
        {"goal": "(used b)"},
        {"goal": "(or (used b) (ready))"},
    ],
    ids=str,
)
def test_object_symmetry_sees_the_one_thing_that_sets_an_object_apart(difference):
    # Few random tasks have interchangeable objects. Here the plan takes up `b`, and never `a`.
    plain = {"need": "(and)", "effect": "(done)", "goal": "(done)", "type": "object"}
    parts = defaultdict(str, plain | difference)
    domain = """(:requirements :adl :derived-predicates) (:types rare)
      (:constants a - object b - {type} c - object) (:predicates (used ?x) (good ?x) (ready) (done))
      {rule} (:action use :parameters (?x) :effect (used ?x))
      (:action finish :precondition {need} :effect {effect})"""
    task = task_of(domain.format_map(parts), "(:init {init}) (:goal {goal})".format_map(parts))
    checked = PASSES.get("object-symmetry")()
    assert check_pass(checked, seeds=(), tasks=[task], encodings=["terms"]).changed


@each_flavour
@given(
    SEEDS,
    st.sampled_from(ENCODINGS),
    st.lists(st.sampled_from(KEEP_LENGTHS), min_size=2, max_size=12),
)
def test_passes_are_sound_in_any_order(flavour, seed, encoding, names):
    model = random_task(seed, flavour)
    settings = Settings(find_encoding(encoding), 0, ",".join(names))
    check_settings(parse_task(model.domain, model.problem), model, settings)


@each_flavour
@given(SEEDS)
def test_reachability_drops_all_that_dead_schemas_does(flavour, seed):
    model = random_task(seed, flavour)
    task = parse_task(model.domain, model.problem)
    alone, after_them = (
        qbfc.compile(task, emit="lifted", passes=f"{first}reachability").text
        for first in ("", "dead-schemas,")
    )
    assert alone == after_them


@each_flavour
@given(SEEDS, st.sampled_from(ENCODINGS), st.integers(1, 3))
def test_solve_finds_the_shortest_length(flavour, seed, encoding, jobs):
    model = random_task(seed, flavour)
    task = parse_task(model.domain, model.problem)
    result = qbfc.solve(task, encoding=encoding, jobs=jobs, max_length=7)
    assert result.length == brute_force.shortest_length(model)
    if result.plan is None:
        assert result.status in ("no-plan", "unsolvable")
    else:
        assert result.shortest
        assert brute_force.is_plan(model, list(map(str, result.plan)))


@each_flavour
@given(SEEDS, st.sampled_from(ENCODINGS), st.sampled_from([None, 3]))
def test_satisficing_finds_a_plan_and_claims_no_more_than_it_proved(flavour, seed, encoding, step):
    model = random_task(seed, flavour)
    shortest = brute_force.shortest_length(model)
    task, bound = parse_task(model.domain, model.problem), 7 if shortest is None else None
    result = qbfc.solve(task, encoding=encoding, satisficing=True, step=step, max_length=bound)
    assert (result.plan is None) == (shortest is None)
    if result.plan is not None:
        assert brute_force.is_plan(model, list(map(str, result.plan)))
        assert result.refuted_up_to is None or result.refuted_up_to < shortest
        assert result.length == shortest or not result.shortest
