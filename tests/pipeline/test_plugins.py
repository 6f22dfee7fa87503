"""Plug-ins register for the life of a process, so each test starts one."""

import os
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from sample_tasks import ROOT, example

import qbfc
from qbfc.encodings.ground import GROUND
from qbfc.pipeline.specification import build_pipeline
from qbfc.testing import check_pass

TUTORIAL = ROOT / "examples" / "plugin" / "no_standing_still.py"
HEADER = "import qbfc\nfrom dataclasses import dataclass, replace\n"
PASS = """
@dataclass(frozen=True)
class Mine(qbfc.{base}):
    name = "{name}"
    keeps = qbfc.Keeps.EVERY_PLAN
    def run(self, ir):
        {body}
"""
IDLE = PASS.format(base="LiftedPass", name="mine", body="return ir")
SOLVER = """
class Mine(qbfc.Solver):
    def is_installed(self):
        return {installed}
    def decide(self, circuit, wanted=(), preprocessor=None):
        return {answer}
MINE = Mine("mine", "{format}", "")
"""


def run(*words, path=None):
    environment = {**os.environ, "PYTHONPATH": str(path)} if path else None
    command = [sys.executable, "-m", "qbfc", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def plugin(folder, text):
    (folder / "mine.py").write_text(HEADER + text)
    return folder / "mine.py"


@pytest.fixture
def walk(tmp_path):
    (tmp_path / "walk.pddl").write_text("""(define (domain d) (:predicates (at ?p))
      (:action go :parameters (?a ?b) :precondition (at ?a) :effect (and (not (at ?a)) (at ?b))))
      (define (problem p) (:domain d) (:objects x y) (:init (at x)) (:goal (at y)))""")
    return tmp_path / "walk.pddl", "--emit", "lifted", "--passes", "no-standing-still"


def test_the_tutorial_shows_the_whole_pass():
    assert TUTORIAL.read_text() in (ROOT / "docs" / "plugins.md").read_text()


def test_the_tutorial_pass_is_sound():
    assert check_pass(runpy.run_path(str(TUTORIAL))["NoStandingStill"](), seeds=range(3)).changed


def test_the_tutorial_pass_as_a_file(walk):
    assert "require ?a != ?b" in run(*walk, "--plugin", TUTORIAL).stdout


def test_the_tutorial_pass_as_an_installed_package(walk, tmp_path):
    source, site = shutil.copytree(TUTORIAL.parent, tmp_path / "source"), tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, source], check=True, capture_output=True)
    assert "require ?a != ?b" in run(*walk, path=site).stdout
    assert "no-standing-still" in run("list", "passes", path=site).stdout
    (site / TUTORIAL.name).write_text("import nowhere")
    assert "cannot load the plug-in 'no-standing-still'" in run(*walk, path=site).stderr


def test_a_back_end_and_a_solver(forked_cli, tmp_path):
    file = plugin(
        tmp_path,
        """
from qbfc.backends.solvers.catalogue import find_solver
COUNT = qbfc.Backend("count", "the bound", (".count",), True, lambda encoded: [str(encoded.bound)])
class Borrowed(qbfc.Solver):
    def is_installed(self):
        return True
    def decide(self, circuit, wanted=(), preprocessor=None):
        return find_solver("pysat:minisat22").decide(circuit, wanted)
BORROWED = Borrowed("borrowed", "dimacs", "")
""",
    )
    blocks = (*example("two-blocks"), "--plugin", file)
    assert forked_cli(*blocks, "-k", 7, "--emit", "count").out == "7"
    assert "cost = 2" in forked_cli("solve", *blocks, "--solver", "borrowed").out


def test_a_circuit_pass_runs_under_solve(forked_cli, tmp_path):
    body = "ir.circuit.require(); return ir"
    file = plugin(tmp_path, PASS.format(base="CircuitPass", name="mine", body=body))
    ran = forked_cli(
        "solve", *example("two-blocks"), "--plugin", file, "--passes", "+mine", "--max-length", 2
    )
    assert ran.code == 3


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("1 / 0", 2, "ZeroDivisionError"),
        ("def (", 2, "invalid syntax"),
        ("", 2, "defines no pass"),
        ("class Mine(qbfc.LiftedPass):\n    def run(self, ir): ...", 2, "must be a dataclass"),
        (PASS.format(base="LiftedPass", name="static", body="return ir"), 2, "exists already"),
        (PASS.format(base="LiftedPass", name="mine", body="return {}[1]"), 1, "KeyError"),
        (PASS.format(base="LiftedPass", name="mine", body="pass"), 1, "returned NoneType"),
        (PASS.format(base="LiftedPass", name="mine", body="raise SystemExit"), 1, "SystemExit"),
        (IDLE.replace("def run", "def go"), 2, "needs a method `run`"),
        (IDLE + "    size: int", 2, "`size` of Mine needs a default"),
        (
            PASS.format(base="LiftedPass", name="mine", body="return replace(ir, objects=())"),
            1,
            "nor an object",
        ),
    ],
)
def test_a_broken_plugin_is_named(forked_cli, tmp_path, text, code, message):
    ran = forked_cli(
        "solve", *example("two-blocks"), "--plugin", plugin(tmp_path, text), "--passes", "+mine"
    )
    assert ran.code == code
    assert message in ran.err
    assert "mine.py" in ran.err
    assert "Traceback" not in ran.err


@pytest.mark.parametrize(
    ("installed", "answer", "format_", "code", "message"),
    [
        ("1 / 0", "None", "dimacs", 1, "ZeroDivisionError"),
        ("True", "{}[1]", "dimacs", 1, "KeyError"),
        ("True", "False", "dimacs", 1, "not a true or false Answer"),
        ("True", "qbfc.Answer(None, {})", "dimacs", 1, "not a true or false Answer"),
        ("True", "None", "cnf", 2, "unknown format 'cnf'"),
    ],
)
def test_a_broken_solver_is_named(forked_cli, tmp_path, installed, answer, format_, code, message):
    file = plugin(tmp_path, SOLVER.format(installed=installed, answer=answer, format=format_))
    ran = forked_cli("solve", *example("two-blocks"), "--plugin", file, "--solver", "mine")
    assert ran.code == code
    assert message in ran.err
    assert "mine.py" in ran.err


@pytest.mark.parametrize(("chunk", "message"), [("{}[1]", "KeyError"), ("1", "int, not text")])
def test_a_broken_back_end_is_named(forked_cli, tmp_path, chunk, message):
    file = plugin(tmp_path, f"B = qbfc.Backend('mine', '', (), True, lambda _: [{chunk}])")
    ran = forked_cli(*example("two-blocks"), "-k", 1, "--plugin", file, "--emit", "mine")
    assert ran.code == 1
    assert message in ran.err
    assert "mine.py" in ran.err


def test_an_encoding_lists_its_passes_as_text():
    with pytest.raises(qbfc.UsageError, match="`passes` of the encoding 'mine' must be text"):
        replace(GROUND, name="mine", passes=["types"])
    mine = replace(GROUND, name="mine", passes="static,equality,types,-equality")
    pipeline = build_pipeline(2, "", mine, qbfc.Keeps.SHORTEST)
    assert [each.name for each in pipeline] == ["static", "types"]


def test_debugging_shows_where_a_worker_failed(forked_cli, tmp_path, monkeypatch):
    monkeypatch.setenv("QBFC_DEBUG", "1")
    file = plugin(tmp_path, PASS.format(base="LiftedPass", name="mine", body="return {}[1]"))
    ran = forked_cli("solve", *example("two-blocks"), "--plugin", file, "--passes", "+mine")
    assert "    return {}[1]\n" in ran.err
