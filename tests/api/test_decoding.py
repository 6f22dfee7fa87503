import re
from dataclasses import replace
from pathlib import Path

import pytest
from toy_encodings import need

import qbfc
from qbfc.api.decoding import decode
from qbfc.backends.files import write_atomically
from qbfc.backends.formats import FORMATS
from qbfc.backends.solvers.catalogue import BLOQQER, CADICAL, CAQE, QUTE_QCIR
from qbfc.backends.solvers.external import filled, run_program
from qbfc.backends.variable_map.reading import read_map
from qbfc.ir.circuit import FALSE, TRUE, Circuit
from qbfc.ir.diagnostics import InputError, SolverError
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap, PlanStep, StepMap

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
# Formulas outlive releases, so these two files never change.
FORMULA = (HERE / "stored" / "version1.qdimacs").read_text()
OUTPUT = (HERE / "stored" / "version1.out").read_text()
STEPS = ["(unstack b2 b1)", "(stack b1 b2)"]


def example(name):
    return qbfc.load(EXAMPLES / name / "domain.pddl", EXAMPLES / name / "problem.pddl")


@pytest.fixture
def decoded(tmp_path):
    def run(formula=FORMULA, output=OUTPUT, suffix=""):
        write_atomically(tmp_path / f"formula{suffix}", [formula])
        write_atomically(tmp_path / f"output{suffix}", [output])
        return decode(tmp_path / f"formula{suffix}", tmp_path / f"output{suffix}")

    return run


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".bz2"])
def test_a_stored_version_1_formula(decoded, suffix):
    result = decoded(suffix=suffix)
    assert list(map(str, result.plan)) == STEPS
    assert (result.bound, result.exact, result.encoding) == (2, False, "qbf")
    assert result.task.problem_name == "two-blocks"


def test_other_line_ends_and_added_comments_do_no_harm(decoded):
    assert decoded(f"c from the cluster\n{FORMULA}".replace("\n", "\r\n")).plan == decoded().plan


@pytest.mark.parametrize("solver", [CAQE, QUTE_QCIR, CADICAL], ids=lambda solver: solver.name)
@pytest.mark.parametrize(("bound", "steps"), [(1, None), (2, STEPS)])
def test_a_run_of_a_real_solver(decoded, tmp_path, solver, bound, steps):
    need(solver)
    text = qbfc.compile(example("two-blocks"), bound, emit=solver.format).text
    (tmp_path / "input").write_text(text)
    result = decoded(text, run_program("", filled(solver.command, file=tmp_path / "input")).stdout)
    assert result.bound == bound
    assert (result.plan and list(map(str, result.plan))) == steps


def test_bloqqer_quantifies_the_variables_that_it_makes(tmp_path):
    need(BLOQQER)
    qbfc.compile(example("ferry"), 8, emit="qdimacs").write(tmp_path / "in")
    assert BLOQQER.simplify(tmp_path / "in", tmp_path / "out").verdict is None
    lines = [line.split()[:-1] for line in (tmp_path / "out").read_text().splitlines()[1:]]
    quantified = {word for line in lines if line[0] in "ae" for word in line[1:]}
    assert quantified == {
        word.lstrip("-") for line in lines if line[0] not in "ae" for word in line
    }


@pytest.mark.parametrize("listing", FORMATS.values(), ids=FORMATS)
def test_the_map_keeps_odd_names_constants_and_unused_variables(listing):
    name = 'é \n\np cnf 1 1 --plain "\\ qbfc end ' * 9
    circuit = Circuit()
    unused, used = circuit.variable(), circuit.variable()
    circuit.require(used)
    slot = Choice((unused, used, -unused, FALSE, TRUE))
    objects = tuple(f"o{number}" for number in range(32))
    plan_map = PlanMap(objects, ((name, (name, 3)),), (StepMap(Choice(()), {name: slot}),))
    text = "".join(listing.render(Encoded(circuit, plan_map, "terms", 1, True, (name, "x"))))
    assert text.isascii() and "--" not in text and max(map(len, text.splitlines())) < 100
    read = read_map(text.encode().splitlines(keepends=True), "formula")
    assert read.sources == (name, "x")
    true = {listing(circuit).literal(used): True}
    assert read.plan(true) == (PlanStep(name, (f"o{0b10110}", "o3")),)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("", "formula:1:1: error: no variable map"),
        ("c other\np cnf 1 1\n1 0\n", "formula:2:1: error: no variable map"),
        (FORMULA.replace("map 1", "map 9"), "formula:1:1: error: unknown variable map version 9"),
        (FORMULA[:300], "truncated: its variable map does not end"),
        (FORMULA[:-3], "formula:172:1: error: the formula is truncated"),
        (FORMULA.replace('"bound":2', '"bound":9'), "damaged"),
        ("c qbfc map 1\nc qbfc end 00000000\n", "malformed"),
    ],
    ids=["empty", "foreign", "version", "cut map", "cut clauses", "edited", "no JSON"],
)
def test_a_bad_formula(decoded, formula, message):
    with pytest.raises(InputError, match=message):
        decoded(formula, "s cnf 0")


@pytest.mark.parametrize(
    ("output", "error", "message"),
    [
        ("", InputError, "output:1:1: error: no verdict"),
        ("s cnf -1 69 157", InputError, "gave up"),
        ("s cnf 1\nV 8 x", InputError, "output:2:1: error: expected a literal"),
        ("s cnf 1", SolverError, "no assignment"),
        ("s cnf 1\nV -8 0", SolverError, "partial"),
        (re.sub(r"V \d", lambda v: f"V -{v[0][2]}", OUTPUT), SolverError, "no valid plan: step 1"),
    ],
    ids=["empty", "unknown", "nonsense", "silent", "partial", "wrong"],
)
def test_bad_solver_output(decoded, output, error, message):
    with pytest.raises(error, match=message):
        decoded(output=output)


def test_a_formula_without_its_pddl(decoded):
    text = qbfc.compile(replace(example("two-blocks"), sources=()), 2).text
    with pytest.raises(InputError, match="no PDDL"):
        decoded(text)


@pytest.mark.parametrize("suffix", [".gz", ".xz", ".bz2"])
def test_unreadable_files(tmp_path, suffix):
    path = tmp_path / f"formula{suffix}"
    with pytest.raises(InputError, match="No such file"):
        decode(path, path)
    write_atomically(path, [FORMULA])
    packed = path.read_bytes()
    path.write_bytes(packed[:10] + b"\xff" * 50)
    with pytest.raises(InputError, match="cannot read"):
        decode(path, path)
    path.write_bytes(packed[:-40])
    with pytest.raises(InputError, match="truncated"):
        decode(path, path)
