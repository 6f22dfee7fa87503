"""The QBF of a conformant task: its truth against brute force, its prefix and its size."""

import subprocess
from importlib.util import find_spec

import pytest
from changed_tasks import check_where_it_changes
from pddl_samples import CASES, load_case
from qcir_evaluator import evaluate_qcir
from sample_tasks import task_of

import qbfc
from qbfc.backends.solvers.external import find_program
from qbfc.pipeline.registry import PASSES
from qbfc.testing import check_encoding, check_pass

ENCODINGS = ("qbf", "ground", "terms", "direct")
FLAGGED_PASSES = sorted(
    name
    for name, pass_class in PASSES.all().items()
    if qbfc.Assumes.ONE_WORLD not in pass_class.assumes
    and pass_class.__module__.startswith("qbfc.")
)

PAIRS = task_of(
    """(:predicates (wet ?x))
    (:action dry :parameters (?x ?y) :effect (and (not (wet ?x)) (not (wet ?y))))""",
    """(:objects a b c) (:init (oneof (wet a) (wet b) (wet c)))
    (:goal (and (not (wet a)) (not (wet b)) (not (wet c))))""",
)
KEYS = task_of(
    """(:requirements :adl) (:predicates (fits ?k) (has ?k) (open))
    (:action take :parameters (?k) :effect (has ?k))
    (:action unlock :precondition (exists (?k) (and (has ?k) (fits ?k))) :effect (open))""",
    "(:objects a b c) (:init (oneof (fits a) (fits b))) (:goal (open))",
)
"""The key that unlocks differs from world to world, so a plan takes two keys."""


def safe(codes, init):
    objects = [f"d{number}" for number in range(32)]
    atoms = [f"(code {objects[n % 32]} {objects[n // 32]} d0 d1)" for n in range(codes)]
    return task_of(
        """(:requirements :adl) (:predicates (code ?a ?b ?c ?d) (open))
        (:action try :parameters (?a ?b ?c ?d) :effect (when (code ?a ?b ?c ?d) (open)))""",
        f"(:objects {' '.join(objects)}) (:init {init.format(' '.join(atoms))}) (:goal (open))",
    )


def is_true(depqbf, task, k, **options):
    return depqbf.answer(qbfc.compile(task, k, emit="qdimacs", **options).ir).is_true


QUICK_SEEDS = (0, 2, 3, 8, 12, 60)
"""Their plans have two or three steps. DepQBF can take minutes to refute five."""


@pytest.mark.parametrize(
    ("seed", "encoding"), list(zip(QUICK_SEEDS, (*ENCODINGS, "auto"), strict=False))
)
def test_an_encoding_agrees_with_brute_force(depqbf, seed, encoding):
    assert check_encoding(encoding, seeds=[seed], flavours=["uncertain"]).solvable


@pytest.mark.parametrize("name", FLAGGED_PASSES)
def test_a_pass_that_handles_uncertainty_agrees_with_brute_force(depqbf, name):
    if name == "espresso" and not find_spec("pyeda"):
        pytest.skip("PyEDA is not installed")
    encodings = ["direct" if name.startswith("ground") else "qbf"]
    if name == "parameter-symmetry":
        # No random task of this flavour has symmetric parameters.
        assert check_pass(PASSES.get(name)(), seeds=(), tasks=[PAIRS], encodings=encodings).changed
    else:
        pool = [(seed, "uncertain") for seed in QUICK_SEEDS]
        check_where_it_changes(name, pool, encodings, least=1, most=1)


@pytest.mark.parametrize("encoding", ["qbf", "terms"])
def test_a_witness_may_differ_from_world_to_world(depqbf, encoding):
    for level in (0, 2):
        verdicts = [is_true(depqbf, KEYS, k, encoding=encoding, level=level) for k in (2, 3)]
        assert verdicts == [False, True]


@pytest.mark.parametrize("case", ["outcome", "or-is-not-oneof", "precondition-in-one-world"])
def test_a_loaded_task_can_be_checked(depqbf, case):
    check_encoding("ground", seeds=(), tasks=[load_case(f"uncertain-{case}")])


@pytest.mark.parametrize("init", ["(oneof (p) (q))", "(or (p) (q))", "(oneof (p) (not (q)))"])
def test_the_qcir_text_means_the_same_without_a_solver(init):
    task = task_of(
        """(:requirements :adl :non-deterministic) (:predicates (p) (q) (done))
        (:action if-p :effect (when (p) (done)))
        (:action unless-p :effect (when (not (p)) (oneof (done) (and (done) (q)))))""",
        f"(:init {init}) (:goal (done))",
    )
    verdicts = [evaluate_qcir(qbfc.compile(task, k, level=1).text) for k in (1, 2)]
    assert verdicts == [False, True]


@pytest.mark.parametrize(
    ("encoding", "prefix"), [("qbf", "EAEAE"), ("ground", "EAE"), ("terms", "EAE")]
)
def test_only_the_plan_stands_before_the_worlds(encoding, prefix):
    circuit = qbfc.compile(KEYS, 2, encoding=encoding, level=1).ir.circuit
    blocks = circuit.prefix()
    assert "".join("A" if block.is_universal else "E" for block in blocks) == prefix
    assert all(circuit.names[node].startswith(("action", "x1")) for node in blocks[0].variables)
    assert [circuit.names[node] for node in blocks[1].variables] == ["world:oneof1.0"]


@pytest.mark.parametrize(
    ("init", "bits"),
    [
        ("(oneof {})", 3),
        ("(or {})", 5),
        ("(oneof {0}) (or {0})", 5),
        ("(oneof (not (open)) {})", 6),
    ],
)
def test_only_a_oneof_of_atoms_that_stands_alone_is_coded_in_binary(init, bits):
    assert len(qbfc.compile(safe(5, init), 1).ir.circuit.prefix()[1].variables) == bits


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("init", ["(oneof {})", "(oneof {0}) (or {0})"])
def test_the_formula_is_linear_in_the_bound_and_in_the_init(level, init):
    def size(codes, k):
        circuit = qbfc.compile(safe(codes, init), k, level=level).ir.circuit
        return sum(map(len, (*circuit.gates.values(), *circuit.clauses)))

    base = size(64, 8)
    per_step = (size(64, 16) - base) / 8
    per_code = (size(128, 8) - base) / 64
    # The two add up. A product of them, or a square of either, would be several times this.
    assert size(512, 32) < 1.2 * (base + 24 * per_step + 448 * per_code)


@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_hundred_million_actions_take_a_small_formula(level):
    assert len(qbfc.compile(load_case("uncertain-wide-safe"), 5, level=level).text) < 50_000


def test_a_cost_that_is_the_same_in_every_world_can_be_bounded(depqbf):
    task = task_of(
        """(:requirements :adl :action-costs) (:predicates (p) (done)) (:functions (total-cost))
        (:action if-p :effect (and (when (p) (done)) (increase (total-cost) 1)))
        (:action unless-p :effect (and (when (not (p)) (done)) (increase (total-cost) 2)))
        (:action force :effect (and (done) (increase (total-cost) 5)))""",
        "(:init (unknown (p))) (:goal (done)) (:metric minimize (total-cost))",
    )
    questions = [(2, 2), (2, 3), (1, 4), (1, 5)]
    verdicts = [is_true(depqbf, task, k, max_cost=cost) for k, cost in questions]
    assert verdicts == [False, True, False, True]


@pytest.mark.parametrize("encoding", ["qbf", "ground"])
def test_a_solvers_output_is_decoded(depqbf, tmp_path, encoding):
    formula, output = tmp_path / "keys.qdimacs", tmp_path / "output"
    qbfc.compile(KEYS, 3, emit="qdimacs", encoding=encoding).write(formula)
    command = [find_program("depqbf"), "--qdo", formula]
    output.write_bytes(subprocess.run(command, capture_output=True).stdout)
    plan = qbfc.decode(formula, output).plan
    assert sorted(map(str, plan)) == ["(take a)", "(take b)", "(unlock)"]


def test_compare_gives_every_encoding_the_qbf_solver(depqbf, cli):
    belt = CASES / "uncertain-one-way-belt"
    ran = cli("compare", belt, "-k", 4, "--encoding", "qbf,terms", "--solver", "depqbf")
    assert ran.code == 0
    assert "all configurations: -O2 depqbf" in ran.out
    assert "failed:" not in ran.out + ran.err
