"""The plug-ins in `examples/plugin`, and what makes them short."""

import runpy
import sys
from dataclasses import replace

import pytest
from sample_tasks import ROOT, example, task_of

import qbfc
from qbfc.encodings.auto import AUTO
from qbfc.encodings.terms import TERMS
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.plan import Choice, PlanMap, StepMap
from qbfc.testing import check_encoding, check_pass

FOLDER = ROOT / "examples" / "plugin"
FERRY = qbfc.load(*example("ferry"))
BLOCKS = example("two-blocks")
WAITING = task_of(
    "(:predicates (p)) (:action wait :effect (and)) (:action go :effect (p))", "(:init) (:goal (p))"
)

# Stands in for an SMT solver, on the few forms that the back end writes.
SMT_SOLVER = r"""
import re, sys
from pysat.solvers import Minisat22
solver = Minisat22(bootstrap_with=[[1]])
for line in open(sys.argv[1]):
    xs = [-int(n) if sign else int(n) for sign, n in re.findall(r"(not )?n(\d+)", line)]
    if "(and" in line:
        solver.append_formula([[-xs[0], x] for x in xs[1:]] + [[xs[0], *(-x for x in xs[1:])]])
    elif "assert" in line:
        solver.add_clause(xs)
print("sat" if solver.solve() else "unsat")
"""


def defined(file, name):
    return runpy.run_path(str(FOLDER / f"{file}.py"))[name]


@pytest.mark.parametrize(
    ("file", "name"), [("drop_idle_actions", "DropIdleActions"), ("binary_gates", "BinaryGates")]
)
def test_a_pass_is_sound(file, name):
    assert check_pass(defined(file, name)(), seeds=range(1), tasks=[FERRY, WAITING]).changed


def test_the_circuit_pass_leaves_two_inputs():
    passes = [defined("binary_gates", "BinaryGates")()]
    gates = qbfc.compile(FERRY, 3, passes=passes).ir.circuit.gates
    assert set(map(len, gates.values())) == {2}


def test_the_encoding_is_sound():
    check_encoding(defined("ground_binary", "GROUND_BINARY"), seeds=range(1), tasks=[FERRY])


def test_the_check_catches_an_unsound_encoding_on_the_authors_own_task():
    always = replace(TERMS, name="always", build=lambda *_: (Circuit(), PlanMap((), (), ())))
    with pytest.raises(AssertionError, match=r"(?s)the empty plan, which is not a plan.*ferry"):
        check_encoding(always, seeds=(), tasks=[FERRY])


def test_a_plan_is_listed_once_though_an_encoding_lets_any_step_idle():
    def build(program, bound, _):
        circuit = Circuit()
        acts = [circuit.variable() for _ in range(bound)]
        circuit.require(*acts if program.goal.reads else [TRUE])
        steps = tuple(StepMap(Choice((own,), (0,)), {}) for own in acts)
        return circuit, PlanMap(program.objects, (("go", ()),), steps)

    task = task_of("(:predicates (p)) (:action go :effect (p))", "(:init) (:goal (p))")
    loose = replace(TERMS, name="loose", build=build)
    result = qbfc.solve(task, encoding=loose, plans="all", max_length=3)
    assert [own.length for own in result.plans] == [1, 2, 3]


def test_an_encodings_fields_are_used_or_refused():
    binary = replace(AUTO, actions=qbfc.Binary, slots=qbfc.Binary)
    assert qbfc.compile(FERRY, 2, encoding=binary).ir.plan_map.steps[0].action.options is None
    with pytest.raises(qbfc.QbfcError, match="did you mean 'moored'"):
        qbfc.compile(FERRY, 2, encoding=replace(TERMS, ground_predicates=lambda _: ["mored"]))


def test_plugged_in_parts_agree_with_the_built_in_ones(forked_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "smt.py").write_text(SMT_SOLVER)
    plugins = [
        f"--plugin={FOLDER / name}.py" for name in ("ground_binary", "smtlib", "plain_minisat")
    ]
    solvers = ["pysat:glucose42", "plain-minisat", f"smtlib:{sys.executable} smt.py {{file}}"]

    def run(*words):
        ran = forked_cli(*words, *plugins)
        assert ran.code == 0, ran.err
        return ran.out

    assert "ground-binary" in run("list", "encodings")
    options = ["--encoding=ground,ground-binary", *(f"--solver={name}" for name in solvers)]
    run("compare", *BLOCKS, "-k1-2", "--csv=runs.csv", *options)
    verdicts = (tmp_path / "runs.csv").read_text()
    assert (verdicts.count(",no-plan,"), verdicts.count(",plan,")) == (6, 6)
    assert "cost = 2" in run("solve", *BLOCKS, "--encoding=ground-binary", "--solver", solvers[2])


def test_a_compiled_cnf_shows_all_of_its_gates():
    circuit = qbfc.compile(FERRY, 8, emit="dimacs").ir.circuit
    assert not circuit.instances
    assert defined("plain_minisat", "PLAIN_MINISAT").decide(circuit).is_true


def test_a_replaced_circuit_grows_apart_from_its_original():
    circuit = Circuit()
    both = circuit.and_([circuit.variable(), circuit.variable()])
    copy = replace(circuit, clauses=[(both,)])
    assert copy.and_([2, 3, TRUE]) == both != copy.and_([2, -3])
    assert (len(circuit.gates), circuit.clauses) == (1, [])


def test_an_identity_rewrite_keeps_the_landmarks():
    program = qbfc.compile(FERRY, emit="constraints", encoding="terms").ir
    assert program.hints.landmarks
    assert program.rewrite(lambda rules: rules) == program
    assert program.only(range(len(program.step.selectors))) == program
