"""Prefixes past ∃∀∃: they keep their meaning, and reach only the tools that know them."""

from dataclasses import replace
from random import Random

import pytest
from circuit_oracles import cnf_is_true, deep_circuit, encoded, is_true, qcir_is_true
from sample_tasks import example
from toy_encodings import need

import qbfc
from qbfc.backends.qcir import QCIR
from qbfc.backends.qdimacs import QDIMACS
from qbfc.backends.solvers.catalogue import DEPQBF, QUTE_QCIR, find_solver
from qbfc.encodings.qbf import QBF
from qbfc.ir.circuit import Block, Circuit
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.plan import Choice, PlanMap, StateMap, StepMap
from qbfc.ir.verification.circuits import verify_circuit, verify_plan_map
from qbfc.pipeline.registry import BACKENDS
from qbfc.pipeline.solver_choice import guarded_backend

TASK = qbfc.load(*example("two-blocks"))


def compiled(circuit, emit, plan_map=None, **options):
    """The circuit as the formula of a plug-in's encoding."""
    plan_map = plan_map or PlanMap((), (), ())
    encoding = replace(QBF, name="deep", build=lambda *_: (circuit, plan_map))
    return qbfc.compile(TASK, 1, emit=emit, encoding=encoding, level=0, **options)


def in_blocks(*blocks):
    circuit = Circuit()
    circuit.require(*(circuit.variable(block, f"x{block}") for block in blocks))
    return circuit


def flattened(circuit):
    """The ∃∀∃ formula that a tool for three blocks might take it for."""
    blocks = {x: block if block < 3 else 2 - block % 2 for x, block in circuit.variables.items()}
    return replace(circuit, variables=blocks)


@pytest.mark.parametrize("blocks", [range(5), (1, 2, 3), (0, 4, 7, 9, 12, 15)], ids=str)
def test_the_files_are_as_true_as_the_circuit(blocks):
    for seed in range(60):
        circuit = deep_circuit(Random(seed), blocks)
        assert qcir_is_true("".join(QCIR.render(encoded(circuit)))) == is_true(circuit), seed
        assert cnf_is_true("".join(QDIMACS.render(encoded(circuit)))) == is_true(circuit), seed


@pytest.mark.parametrize("solver", [DEPQBF, QUTE_QCIR], ids=lambda solver: solver.name)
def test_a_real_solver_finds_the_truth_of_a_plug_ins_five_blocks(solver, tmp_path):
    need(solver)
    circuits = [deep_circuit(Random(seed)) for seed in range(400)]
    telling = [each for each in circuits if is_true(each) != is_true(flattened(each))]
    assert len(telling) >= 5
    verdicts = set()
    for circuit in telling[:10] + circuits[:15]:
        assert [block.is_universal for block in circuit.prefix()] == [0, 1, 0, 1, 0]
        formula = tmp_path / f"formula.{solver.format}"
        compiled(circuit, solver.format).write(formula)
        verdict = solver.decide_file(formula, None).is_true
        assert verdict == is_true(circuit)
        verdicts.add(verdict)
    assert verdicts == {True, False}


def test_sizes_legend_and_drawing_follow_the_prefix():
    circuit = in_blocks(0, 1, 2, 3, 4)
    formula = compiled(circuit, "qdimacs")
    assert formula.sizes()["universals"] == 2
    assert "variable of forall block 3 [x3]" in formula.legend.values()
    assert "∀3 x3" in compiled(circuit, "dot").text


@pytest.fixture
def old_backend(monkeypatch):
    """A back end that prints the blocks that it is given."""

    def render(formula):
        yield " ".join(block.name for block in formula.circuit.variables.values())

    backend = qbfc.Backend("old", "", (), quantifiers=True, render=render)
    known = BACKENDS.get
    monkeypatch.setattr(BACKENDS, "get", lambda name: backend if name == "old" else known(name))
    return guarded_backend("old")


def test_a_back_end_for_three_blocks_is_never_given_more(old_backend, tmp_path):
    why = "'old' knows only the prefix ∃∀∃, but the encoding '.*' made ∃∀∃∀∃.*any_prefix"
    with pytest.raises(qbfc.UsageError, match=why):
        compiled(in_blocks(0, 1, 2, 3, 4), "old").write(tmp_path / "formula")
    with pytest.raises(qbfc.UsageError, match=why):
        list(old_backend.render(encoded(in_blocks(0, 1, 2, 3, 4))))
    with pytest.raises(qbfc.UsageError, match="'old' knows only"):
        find_solver("old:true {file}", (), [old_backend]).answer(encoded(in_blocks(1, 2, 3)))


def test_blocks_that_come_to_three_are_renumbered_for_it(old_backend):
    assert compiled(in_blocks(2, 5, 7, 8), "old").text == "OUTER UNIVERSAL UNIVERSAL INNER"


DEEP_PLUGIN = """
from dataclasses import replace
import qbfc
from qbfc.encodings.qbf import QBF
from qbfc.ir.circuit import Circuit
from qbfc.ir.plan import PlanMap

def build(program, k, exact):
    circuit = Circuit()
    circuit.require(*(circuit.variable(block) for block in range(5)))
    return circuit, PlanMap((), (), ())

class Doubter(qbfc.Solver):
    {body}
    def is_installed(self):
        return True
    def decide(self, circuit, wanted=(), preprocessor=None):
        return qbfc.Answer(len(circuit.prefix()) != 5, {{}})

DEEP = replace(QBF, name="deep", build=build)
DOUBTER = Doubter("doubter", "qdimacs", "")
"""


@pytest.mark.parametrize(
    ("body", "code", "message"),
    [("pass", 2, "'doubter' knows only the prefix ∃∀∃"), ("any_prefix = True", 3, "no plan")],
)
def test_a_plug_ins_solver_gets_five_blocks_if_it_asks(forked_cli, tmp_path, body, code, message):
    plugin = tmp_path / "deep.py"
    plugin.write_text(DEEP_PLUGIN.format(body=body))
    options = ["--plugin", plugin, "--encoding", "deep", "--solver", "doubter", "-k", "2"]
    ran = forked_cli("solve", *example("two-blocks"), *options)
    assert ran.code == code and message in ran.err, ran.err


@pytest.mark.parametrize("block", [-1, 1.5, "inner", True])
def test_a_block_is_a_whole_number(block):
    circuit = Circuit()
    with pytest.raises(VerificationError, match="whole number"):
        circuit.variable(block)
    circuit.variables[circuit.variable(Block.INNER)] = block
    with pytest.raises(VerificationError, match="block"):
        verify_circuit(circuit)


X0, X1, X2, X3, X4 = range(2, 7)


def spelled_by(literal, **fields):
    return PlanMap(("a",), (("go", ()),), (StepMap(Choice((literal,)), {}),), **fields)


@pytest.mark.parametrize(
    ("plan_map", "message"),
    [
        (spelled_by(99), "99, which is no literal"),
        (spelled_by(X2), "depends on the ∀ variable 'x1', through the variable 'x2'"),
        (spelled_by(X4, branches=(X1,)), "depends on the ∀ variable 'x3'"),
        (spelled_by(X4, branches=(X3, X1)), "outermost first"),
        (spelled_by(X2, branches=(X1, X1)), "twice"),
        (spelled_by(X0, branches=(X2,)), "no ∀ variable"),
        (spelled_by(X2, branches=(X1,), state=StateMap(1, {"p": X2})), "the state depends"),
        (replace(spelled_by(X0), actions=(("go", ("x",)),)), "lacks the slot 'x'"),
        (replace(spelled_by(X0), actions=(("go", (1,)),)), "names the object 1"),
        (None, "no PlanMap"),
    ],
)
def test_a_faulty_plan_map_is_refused(plan_map, message):
    with pytest.raises(VerificationError, match=message):
        verify_plan_map(in_blocks(0, 1, 2, 3, 4), plan_map)


def test_the_plan_map_of_an_encoding_is_verified():
    circuit = in_blocks(0, 1, 2, 3, 4)
    assert "qbfc map 2" in compiled(circuit, "qcir", spelled_by(X4, branches=(X1, X3))).text
    with pytest.raises(qbfc.QbfcError, match="depends on the ∀ variable"):
        compiled(circuit, "qcir", spelled_by(X4))
    with pytest.raises(qbfc.UsageError, match=r"^counting plans needs every step in the outer"):
        compiled(circuit, "qdimacs", spelled_by(X4, branches=(X1, X3)), count=True)
