"""The embedded QBF solver, against brute force and against DepQBF."""

import json
import runpy
from dataclasses import replace
from random import Random

import pytest
from circuit_oracles import deep_circuit, is_true, random_circuit, signed
from hypothesis import given
from hypothesis import strategies as st
from in_process import solve_here
from sample_tasks import ROOT

import qbfc
from qbfc.backends.solvers.catalogue import DEPQBF
from qbfc.backends.solvers.expansion import EXPANSION
from qbfc.frontends.pddl import parse_task
from qbfc.ir.circuit import Block
from qbfc.testing import brute_force
from qbfc.testing.random_tasks import FLAVOURS, random_task

SEEDS = st.integers(0, 10**6)
BY_COUNTEREXAMPLES = replace(EXPANSION, whole_bits=0)
SOLVERS = (BY_COUNTEREXAMPLES, replace(EXPANSION, whole_bits=2), EXPANSION)
SQUARING = runpy.run_path(ROOT / "examples/plugin/iterative_squaring.py")["ITERATIVE_SQUARING"]


def some_circuit(rng):
    """Up to seven blocks. Some variables are equated with a literal, which may lie further in."""
    if rng.random() < 0.2:
        return random_circuit(rng)
    first = rng.randint(0, 1)
    circuit = deep_circuit(rng, range(first, first + rng.randint(1, 7)))
    if rng.random() < 0.5:
        nodes = [*circuit.variables, *circuit.gates]
        variable, literal = rng.choice(list(circuit.variables)), signed(rng, nodes)
        circuit.require(-variable, literal)
        circuit.require(variable, -literal)
    return circuit


@given(seed=SEEDS)
def test_verdicts_and_outer_values_agree_with_brute_force(seed):
    rng = Random(seed)
    for _ in range(40):
        circuit = some_circuit(rng)
        outer = [node for node, block in circuit.blocks().items() if block == Block.OUTER]
        wanted = [rng.choice((node, -node)) for node in outer]
        expected = is_true(circuit)
        for solver in SOLVERS:
            answer = solver.decide(circuit, wanted)
            assert answer.is_true == expected
            if expected:
                assert is_true(circuit, [x if answer.values[x] else -x for x in wanted])


@given(seed=SEEDS)
def test_verdicts_agree_with_depqbf(depqbf, seed):
    rng = Random(seed)
    for _ in range(5):
        circuit = some_circuit(rng)
        assert BY_COUNTEREXAMPLES.decide(circuit).is_true == depqbf.decide(circuit).is_true


@pytest.mark.parametrize("encoding", ["qbf", "tree", SQUARING], ids=["qbf", "tree", "squaring"])
@given(seed=SEEDS, flavour=st.sampled_from(FLAVOURS), level=st.integers(0, 2))
def test_the_formulas_of_tasks_agree_with_both(encoding, seed, flavour, level):
    model = random_task(seed, flavour)
    shortest = brute_force.shortest_length(model)
    task = parse_task(model.domain, model.problem)
    formula = qbfc.compile(task, 0, encoding=encoding, level=level)
    for bound in [3] if shortest is None else range(max(shortest - 1, 0), shortest + 1):
        encoded = formula.with_bound(bound).ir
        for solver in (EXPANSION, BY_COUNTEREXAMPLES, DEPQBF):
            if solver.is_installed():
                assert solver.answer(encoded).is_true == (bound == shortest)


def cases_needing(*needs):
    for path in sorted((ROOT / "tests" / "cases").glob("*/expected.json")):
        expected = json.loads(path.read_text())
        if expected.get("needs") in needs and expected["result"] != "error":
            yield pytest.param(path.parent, expected, id=path.parent.name)


@pytest.mark.parametrize(("case", "expected"), list(cases_needing("strips", "adl", "derived")))
def test_the_papers_formula_gives_the_result_of_each_case(case, expected):
    bound = expected.get("up_to", expected.get("length"))
    result = solve_here(qbfc.load(case), encoding="qbf", level=1, max_length=bound)
    if expected["result"] == "plan":
        assert (result.length, result.shortest) == (expected["length"], True)
    else:
        assert result.plan is None
        assert result.refuted_up_to >= bound


def test_it_is_the_default_for_a_forall_and_takes_no_preprocessor(cli):
    ferry = ROOT / "examples" / "ferry"
    assert "a shortest plan has 8 steps" in cli("solve", ferry, "--encoding", "tree").err
    refused = cli("solve", ferry, "--encoding", "qbf", "--preprocessor", "bloqqer")
    assert refused.code == 2
    assert "'expansion' reads no files" in refused.err
    assert "expansion" in cli("list", "solvers").out
