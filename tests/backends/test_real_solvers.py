from dataclasses import replace
from random import Random

import pytest
from circuit_oracles import is_true, random_circuit, signed
from pysat.examples.genhard import PHP
from toy_encodings import PLAN, need, secret

from qbfc.backends.formats import FORMATS
from qbfc.backends.solvers import catalogue, external
from qbfc.backends.solvers.catalogue import BLOQQER, CADICAL, CAQE, DEPQBF, QFUN, QUTE, RAREQS
from qbfc.backends.solvers.embedded import Session
from qbfc.backends.solvers.output import read_output
from qbfc.backends.solvers.recovery import find_plan
from qbfc.ir.circuit import Block, Circuit
from qbfc.ir.diagnostics import UsageError

PROGRAMS = [CAQE, DEPQBF, QUTE, catalogue.QUTE_QCIR, RAREQS, QFUN, CADICAL]
ENGINES = [s for s in catalogue.all_solvers() if s.name.startswith("pysat:") and s.is_installed()]


def each(solvers):
    return pytest.mark.parametrize("solver", solvers, ids=lambda solver: solver.name)


def plan_of(plans, solver, preprocessor=None, one_hot=False):
    need(solver, preprocessor)
    encoded = secret(plans, one_hot, solver.quantifiers)
    return find_plan(encoded, solver, preprocessor, plans.__contains__)


@each(PROGRAMS + ENGINES)
def test_a_plan_and_no_plan(solver):
    assert plan_of([PLAN], solver) == plan_of([PLAN], solver, one_hot=True) == PLAN
    assert plan_of([], solver) is None


@each(PROGRAMS)
def test_verdicts_and_values_on_random_circuits(solver):
    need(solver)
    for seed in range(40):
        circuit = random_circuit(Random(seed), solver.quantifiers)
        wanted = [-node for node, block in circuit.blocks().items() if block == Block.OUTER]
        answer = solver.decide(circuit, wanted)
        assert answer.is_true == is_true(circuit), seed
        told = [literal if value else -literal for literal, value in answer.values.items()]
        assert is_true(circuit, told) == answer.is_true, seed


@each(PROGRAMS)
def test_a_long_variable_map_is_read_as_comments(solver, tmp_path):
    need(solver)
    encoded = secret([PLAN], False, solver.quantifiers)
    encoded = replace(encoded, sources=(Random(0).randbytes(300_000).hex(), ""))
    formula = tmp_path / f"formula.{solver.format}"
    formula.write_text("".join(FORMATS[solver.format].render(encoded)))
    plain = [word for word in solver.command if word != "--qdo"]
    run = external.run_program(solver.name, external.filled(plain, file=formula))
    assert run.code == 10 and read_output(run.stdout, "").verdict
    if solver is CAQE:
        need(BLOQQER)
        assert BLOQQER.simplify(formula, tmp_path / "out").verdict is not False


@pytest.mark.parametrize("options", [BLOQQER.options, ()])
def test_bloqqer_then_caqe(options):
    bloqqer = replace(BLOQQER, options=options)
    assert plan_of([PLAN], CAQE, bloqqer) == PLAN
    assert plan_of([], CAQE, bloqqer) is None


def test_pyqbfs_copy_is_found_without_path(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert plan_of([PLAN], DEPQBF) == PLAN


@each([solver for solver in ENGINES if solver.incremental_engine])
def test_incremental_engines_take_assumptions_and_budgets(solver):
    circuit = Circuit()
    session, pigeons = Session(circuit, solver.incremental_engine), PHP(6)
    nodes = [0] + [circuit.variable() for _ in range(pigeons.nv)]
    guard = circuit.variable()
    assert session.solve([guard])
    for clause in pigeons.clauses:
        circuit.require(-guard, *(nodes[x] if x > 0 else -nodes[-x] for x in clause))
    assert session.solve([guard], conflicts=1) is None
    assert session.solve([guard]) is False
    assert session.solve() and session.model()(-guard)


@each([CADICAL, ENGINES[0]])
def test_a_sat_solver_refuses_a_qbf(solver):
    need(solver)
    with pytest.raises(UsageError, match="∀"):
        solver.decide(secret([PLAN], False, quantified=True).circuit)
    with pytest.raises(UsageError, match="reads"):
        solver.require_usable(BLOQQER)


@each([solver for solver in ENGINES if solver.incremental_engine])
def test_only_a_false_circuit_is_called_contradictory(solver):
    seen = set()
    for seed in range(80):
        rng = Random(seed)
        circuit = random_circuit(rng, quantified=False)
        session = Session(circuit, solver.incremental_engine)
        for _ in range(3):
            assumed = [signed(rng, range(1, circuit.size + 1))]
            verdict = session.solve(assumed)
            assert verdict == is_true(circuit, assumed), seed
            if not verdict:
                seen.add(session.is_contradictory())
                assert not (session.is_contradictory() and is_true(circuit)), seed
    assert False in seen
