"""AIGER under ABC: the output is reached just when there is a plan, and a witness gives that."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest
from sample_tasks import example, task_of

import qbfc
from qbfc.encodings.ground import GROUND
from qbfc.passes.circuit.project_plans import ProjectPlans
from qbfc.testing.brute_force.state_space import is_plan, shortest_length
from qbfc.testing.priced_tasks import PricedTask
from qbfc.testing.random_tasks import FLAVOURS, random_task

FERRY = qbfc.load(*example("ferry"))
BINARY = replace(GROUND, name="binary", actions=qbfc.Binary, slots=qbfc.Binary)
SWITCHES = task_of(
    """(:predicates (a) (b))
    (:action one :precondition (not (a)) :effect (a))
    (:action two :precondition (a) :effect (b))""",
    "(:init) (:goal (b))",
)
"""At -O0 it has the inputs `one` and `two`, and three latches."""


@pytest.fixture
def checked(abc, tmp_path):
    """Decodes what one run of ABC says of each of the circuits."""

    def run(circuits, engine="pdr"):
        commands = []
        for number, circuit in enumerate(circuits):
            circuit.write(tmp_path / f"{number}.aig")
            commands.append(f"read {number}.aig; {engine}; write_status {number}.out")
        abc("; ".join(commands))
        numbers = range(len(circuits))
        return [qbfc.decode(tmp_path / f"{n}.aig", tmp_path / f"{n}.out") for n in numbers]

    return run


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_abc_agrees_with_brute_force(checked, flavour):
    settings = [(None, 2), ("direct", 2), (None, 0), (BINARY, 2), (None, 1)]
    models = [random_task(seed, flavour) for seed in range(10)]
    circuits = []
    for number, model in enumerate(models):
        encoding, level = settings[number % len(settings)]
        task = qbfc.loads(model.domain, model.problem)
        circuits.append(qbfc.compile(task, emit="aiger", encoding=encoding, level=level))
    for model, decoded in zip(models, checked(circuits), strict=True):
        assert decoded.has_plan == (shortest_length(model) is not None), model.problem
        if decoded.has_plan:
            assert is_plan(model, list(map(str, decoded.plan)))


def test_the_first_cycle_at_the_goal_is_the_shortest_length(checked):
    (decoded,) = checked([qbfc.compile(FERRY, emit="aiger")], engine="bmc3")
    assert (len(decoded.plan), decoded.bound, decoded.encoding) == (8, None, "ground")


def test_a_bound_on_the_cost_is_tight(checked):
    circuits, expected = [], []
    for seed in range(8):
        priced = PricedTask.random(random_task(seed, "strips"), seed)
        least = priced.least_cost()
        if least is not None and least < 100:
            task = qbfc.loads(*priced.texts())
            for bound in {least, max(least - Fraction(1, 100), 0)}:
                circuits.append(qbfc.compile(task, emit="aiger", max_cost=bound))
                expected.append((bound == least, bound))
    assert {has_plan for has_plan, _ in expected} == {True, False}
    assert [(each.has_plan, each.max_cost) for each in checked(circuits)] == expected


@pytest.mark.parametrize("goal", ["(and)", "(or)"])
def test_a_task_without_actions_or_state(checked, goal):
    task = task_of("(:predicates (a))", f"(:init) (:goal {goal})")
    (decoded,) = checked([qbfc.compile(task, emit="aiger")])
    assert decoded.plan == (() if goal == "(and)" else None)


def test_every_layout_of_abcs_counterexample(abc, cli, tmp_path):
    assert cli(*example("ferry"), "-o", tmp_path / "ferry.aig") == (0, "", "")
    layouts = ["", "-a", "-n", "-n -m", "-f", "-a -m"]
    writes = [f"write_cex {layout} {number}.cex" for number, layout in enumerate(layouts)]
    abc("; ".join(["read ferry.aig", "bmc3", *writes]))
    for number in range(len(layouts)):
        ran = cli("decode", tmp_path / "ferry.aig", tmp_path / f"{number}.cex")
        assert ran.code == 0 and ran.out.endswith("; cost = 8 (unit cost)\n"), layouts[number]


def test_a_proof_in_abcs_log(abc, cli, tmp_path):
    cli(*example("ferry"), "--max-cost", 7, "-o", tmp_path / "ferry.aig")
    (tmp_path / "log").write_text(abc("read ferry.aig; pdr"))
    ran = cli("decode", tmp_path / "ferry.aig", tmp_path / "log")
    assert ran == (3, "", "the model checker says: no plan costs at most 7\n")


@pytest.fixture
def decoded(tmp_path):
    def run(witness):
        qbfc.compile(SWITCHES, emit="aiger", level=0).write(tmp_path / "task.aig.gz")
        (tmp_path / "witness").write_text(witness)
        return qbfc.decode(tmp_path / "task.aig.gz", tmp_path / "witness")

    return run


@pytest.mark.parametrize(
    "witness",
    [
        "1\nb0\n000\n10\n01\n00\n.\n",
        "c from a checker\r\nu0\r\n1\r\nb0\r\n000\r\n1x\r\n00\r\nx1\r\nxx\r\n.\r\n",
        "1\n10\n01\n11\n",
        "1\nb0\n000\n10\n01\n10\n11\n00\n.\n",
        "SAT\n1\nb0\n000\n10\n01\n00\n.\n",
    ],
    ids=["standard", "idle and unknown values", "version 1.0", "goes on past the goal", "rIC3"],
)
def test_a_standard_witness(decoded, witness):
    assert list(map(str, decoded(witness).plan)) == ["(one)", "(two)"]


@pytest.mark.parametrize("witness", ["0\nb0\n.\n", "0\n", "UNSAT\n", "a log\nUNSAT\n0\n"])
def test_a_standard_proof(decoded, witness):
    assert not decoded(witness).has_plan


@pytest.mark.parametrize(
    ("witness", "error", "message"),
    [
        ("", qbfc.InputError, "no witness and no proof"),
        ("0\n10\n01\n", qbfc.InputError, "no witness and no proof"),
        ("s UNSATISFIABLE", qbfc.InputError, "no witness and no proof"),
        ("Output 0 of miter was asserted in frame 2.", qbfc.InputError, "write_cex"),
        ("UNKNOWN\n", qbfc.InputError, "gave up"),
        ("UNKNOWN\n2\n", qbfc.InputError, "gave up"),
        ("UNKNOWN\n0\n", qbfc.InputError, "gave up"),
        ("u0\nu1\nu2\nu3\n2\n", qbfc.InputError, "gave up"),
        ("u0\nu1\n", qbfc.InputError, "no witness and no proof"),
        ("UNSAT\n2\n", qbfc.InputError, "no witness and no proof"),
        ("SAT\n", qbfc.InputError, "rIC3 needs --witness"),
        ("2\nb0\n.\n", qbfc.InputError, "gave up"),
        ("snl_UNK -1 unknown\nNULL\nNULL\n", qbfc.InputError, "gave up"),
        ("1\nb0\n.\n", qbfc.InputError, "no cycle"),
        ("1\nb0\n000\n10\n011\n.\n", qbfc.InputError, "witness:5:1.*3 values.*2 inputs"),
        ("000100# DONE", qbfc.InputError, "another circuit"),
        ("1\nb0\n000\n01\n00\n.\n", qbfc.SolverError, "no valid plan: step 1"),
    ],
)
def test_a_bad_witness(decoded, witness, error, message):
    with pytest.raises(error, match=message):
        decoded(witness)


def test_a_file_that_is_cut_short(tmp_path):
    whole = qbfc.compile(FERRY, emit="aiger").text.encode(errors="surrogateescape")
    (tmp_path / "proof").write_text("0\n")
    for length, message in ((200, "no variable map"), (-30, "truncated")):
        (tmp_path / "cut.aig").write_bytes(whole[:length])
        with pytest.raises(qbfc.InputError, match=message):
            qbfc.decode(tmp_path / "cut.aig", tmp_path / "proof")


def test_the_header_and_the_symbols():
    circuit = qbfc.compile(FERRY, emit="aiger")
    inputs, latches, gates = circuit.sizes().values()
    assert circuit.text.startswith(f"aig {inputs + latches + gates} {inputs} {latches} 1 {gates}\n")
    assert " not:moored(island)\n" in circuit.text and " moored(mainland)\n" in circuit.text
    assert f"l{latches - 1} illegal-step\no0 goal\nc\nc made by" in circuit.text
    assert "\nc qbfc map 3\n" in circuit.text
    assert len(circuit.ir.variables) == latches - 1 and not circuit.warnings


def test_standard_output_gets_the_same_bytes(tmp_path):
    qbfc.compile(FERRY, emit="aiger").write(tmp_path / "ferry.aig")
    command = [sys.executable, "-m", "qbfc", *example("ferry"), "--emit", "aiger", "-k", "3"]
    done = subprocess.run(command, capture_output=True)
    assert done.stdout == (tmp_path / "ferry.aig").read_bytes()
    assert b"warning: -k is not used" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "qbf"}, "use --encoding ground or direct"),
        ({"encoding": "terms"}, "use --encoding ground or direct"),
        ({"exact": True}, "no --exact"),
        ({"count": True}, "--count needs"),
        ({"passes": [ProjectPlans()]}, "a circuit pass"),
    ],
)
def test_what_needs_a_bound_is_refused(options, message):
    with pytest.raises(qbfc.UsageError, match=message):
        qbfc.compile(FERRY, emit="aiger", **options)


def test_a_conformant_task_is_refused():
    task = task_of("(:predicates (a) (b))", "(:init (oneof (a) (b))) (:goal (a))")
    with pytest.raises(qbfc.UsageError, match="aiger cannot hold a conformant task"):
        qbfc.compile(task, emit="aiger")


def test_a_state_that_is_too_large_is_refused():
    task = task_of(
        """(:predicates (p ?a ?b ?c ?d ?e) (done))
        (:action put :parameters (?a ?b ?c ?d ?e) :effect (p ?a ?b ?c ?d ?e))
        (:action end :parameters (?a ?b ?c ?d ?e)
          :precondition (p ?a ?b ?c ?d ?e) :effect (done))""",
        f"(:objects {' '.join(f'o{n}' for n in range(60))}) (:init) (:goal (done))",
    )
    with pytest.raises(qbfc.LimitError, match=r"too large to ground.*--encoding qbf.*--emit qcir"):
        qbfc.compile(task, emit="aiger")
