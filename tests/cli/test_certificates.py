"""`qbfc solve --certificate` and `qbfc verify`, as users meet them."""

import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest
from in_process import solve_here
from sample_tasks import ROOT, example, task_of

import qbfc
from qbfc.api import certifying
from qbfc.api.solving import search_request
from qbfc.cli import streams
from qbfc.search import certificate
from qbfc.simulation.certificates import verification

CASES = ROOT / "tests" / "cases"
FERRY = example("ferry")
BLOCKS = example("two-blocks")


def certifiable_cases():
    for file in sorted(CASES.glob("*/expected.json")):
        expected = json.loads(file.read_text())
        is_classical = expected.get("needs") in ("strips", "adl", "derived", "proof")
        if is_classical and expected["result"] != "error":
            yield pytest.param(file.parent, expected, id=file.parent.name)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(("case", "expected"), list(certifiable_cases()))
def test_a_case_is_certified_and_verified(case, expected, tmp_path):
    task = qbfc.load(case)
    if expected["needs"] == "proof":
        result = qbfc.solve(task, certificate=tmp_path)
        assert (result.certificate, result.warnings) == (str(tmp_path), ())
    else:
        result = solve_here(task)
        answered = certificate.Answered(search_request(task), result, reason=None)
        certificate.write_certificate(answered, tmp_path, report=lambda _: None)
    verified = verification.verify(task, tmp_path, report=lambda _: None)
    assert verified.claim == ("shortest" if expected["result"] == "plan" else "unsolvable")
    assert verified.plan == result.plan and result.length == expected.get("length")


def test_each_kind_of_certificate_replaces_the_last_and_says_what_it_shows(cli, tmp_path):
    folder = tmp_path / "certificate"
    for task, options, code, files, shown in (
        (FERRY, [], 0, "formula.cnf plan.txt proof.drat", "has 8 steps, and no plan is shorter"),
        (FERRY, ["-k", 3], 3, "formula.cnf proof.drat", "no plan has up to 3 steps"),
        ([CASES / "why-never-added"], [], 3, "states.json", "there is no plan of any length"),
        ([CASES / "goal-already-true"], [], 0, "plan.txt", "has 0 steps"),
    ):
        solved = cli("solve", *task, *options, "--certificate", folder, "--json")
        assert (solved.code, json.loads(solved.out)["certificate"]) == (code, str(folder))
        assert f"a certificate is in '{folder}'" in solved.err
        assert sorted(os.listdir(folder)) == ["certificate.json", *files.split()]
        verified = cli("verify", *task, folder)
        assert verified.code == 0 and verified.out.startswith("verified") and shown in verified.out
    refused = cli("verify", *FERRY, folder)
    assert refused[:2] == (3, "not verified: the certificate was made for another task\n")
    assert os.listdir(tmp_path) == ["certificate"]


def test_verify_loads_nothing_of_the_compiler_and_runs_nothing_from_the_folder(tmp_path):
    qbfc.solve(qbfc.load(*BLOCKS), certificate=tmp_path)
    (tmp_path / "json.py").write_text("raise SystemExit(9)")
    script = "import sys; from qbfc.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "verify", *BLOCKS, tmp_path]
    words = subprocess.check_output(command, text=True, env={**os.environ, "PATH": ""}).split()
    folders = {word.split(".")[1] for word in words if word.startswith("qbfc.")}
    assert words[0] == "verified:"
    assert folders <= {"_version", "api", "cli", "frontends", "ir", "processes", "simulation"}


def test_the_options_of_the_search_have_no_part_in_the_refutation(tmp_path):
    task = qbfc.load(*FERRY)
    invariants = ROOT / "examples" / "ferry" / "invariants.txt"
    qbfc.solve(task, certificate=tmp_path / "a", max_length=5)
    qbfc.solve(task, certificate=tmp_path / "b", max_length=5, level=0, invariants=invariants)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


# Faults


@dataclass(frozen=True)
class DropAction(qbfc.LiftedPass):
    """Unsound: it says that it keeps a shortest plan."""

    name = "drop-action"
    keeps = qbfc.Keeps.SHORTEST
    dropped: str = ""

    def run(self, task):
        return task.with_actions(each for each in task.actions if each.name != self.dropped)


SHORTCUT = task_of(
    """(:predicates (half) (done)) (:action fly :effect (done))
    (:action set-out :effect (half)) (:action arrive :precondition (half) :effect (done))""",
    "(:init) (:goal (done))",
)
ONLY_WAY = task_of("(:predicates (done)) (:action fly :effect (done))", "(:init) (:goal (done))")


@pytest.mark.parametrize(
    ("task", "max_length", "answer"),
    [
        (SHORTCUT, None, "a shortest plan has 2 steps: (set-out) (arrive)"),
        (SHORTCUT, 1, "no plan has up to 1 step"),
        (ONLY_WAY, None, "there is no plan of any length"),
    ],
)
def test_an_unsound_pass_gives_a_loud_error_and_no_certificate(task, max_length, answer, tmp_path):
    options = {"passes": [DropAction(dropped="fly")], "max_length": max_length}
    assert qbfc.solve(task, **options).length != 1
    with pytest.raises(qbfc.VerificationError) as raised:
        qbfc.solve(task, certificate=tmp_path / "certificate", **options)
    for part in ("on p of d", answer, "has a plan of 1 step: (fly)", "that plan is valid"):
        assert part in str(raised.value)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("task", "options", "named"),
    [
        (FERRY, ["--cheapest"], "--cheapest"),
        (FERRY, ["--satisficing"], "--satisficing"),
        (FERRY, ["--plans", 2], "--plans"),
        (FERRY, ["--step", 2], "--step"),
        (FERRY, ["--policy"], "--policy"),
        (FERRY, ["--strong"], "--strong"),
        (BLOCKS, ["--opponent", "stack"], "--opponent"),
        (example("parts-feeder"), [], "conformant"),
    ],
)
def test_what_cannot_be_certified_is_refused_by_name(task, options, named, cli, tmp_path):
    ran = cli("solve", *task, *options, "--certificate", tmp_path / "certificate")
    assert (ran.code, ran.out, os.listdir(tmp_path)) == (2, "", [])
    assert named in ran.err and "certificate" in ran.err


def test_verify_refuses_a_conformant_task(cli, tmp_path):
    ran = cli("verify", *example("parts-feeder"), tmp_path)
    assert ran.code == 2 and "conformant" in ran.err


def test_no_file_of_the_user_is_replaced(cli, tmp_path):
    (tmp_path / "plan.txt").write_text("mine")
    (tmp_path / "empty").mkdir()
    for options in (
        [tmp_path],
        [tmp_path / "plan.txt"],
        [tmp_path / "missing" / "certificate"],
        [tmp_path / "empty", "--plan-file", tmp_path / "empty" / "plan.txt"],
        [""],
    ):
        assert cli("solve", *BLOCKS, "--certificate", *options)[:2] == (2, "")
    (tmp_path / "plan.txt").rename(tmp_path / "notes.txt")
    assert cli("solve", *BLOCKS, "--certificate", tmp_path).code == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert cli("verify", *BLOCKS).code == 2


def test_a_certificate_of_a_later_version_is_not_replaced(tmp_path):
    (tmp_path / "certificate.json").write_text('{"format": "qbfc certificate", "version": 2}')
    with pytest.raises(qbfc.UsageError, match="holds one already: the certificate has version 2"):
        qbfc.solve(qbfc.load(*BLOCKS), certificate=tmp_path)


# Limits and progress


def never_ending(answered, folder, report):
    (folder / "formula.cnf").write_text("half")
    report("started")
    time.sleep(600)


def test_at_a_limit_the_answer_is_printed_and_no_folder_is_left(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(certifying, "write_certificate", never_ending)
    monkeypatch.setattr(
        certifying.Search, "seconds_left", lambda search: 0.1 if search.status.is_final else None
    )
    ran = cli("solve", *BLOCKS, "--certificate", tmp_path / "certificate")
    assert (ran.code, ran.out.count("\n"), os.listdir(tmp_path)) == (0, 3, [])
    about_it = [line for line in ran.err.splitlines() if "certificate" in line]
    assert about_it == ["qbfc: warning: no certificate was written: the time limit was reached"]


def test_a_full_disk_leaves_the_earlier_certificate(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    task = qbfc.load(*BLOCKS)
    qbfc.solve(task, certificate=tmp_path, max_length=1)
    earlier = contents(tmp_path)
    monkeypatch.setattr(shutil, "move", fail)
    result = qbfc.solve(task, certificate=tmp_path)
    assert (result.length, result.certificate, contents(tmp_path)) == (2, None, earlier)
    assert "No space left" in result.warnings[0]


def test_a_proof_that_the_solver_cut_short_is_not_handed_out(tmp_path, monkeypatch):
    monkeypatch.setattr(certificate.Cadical195, "get_proof", lambda _: ["2 0"])
    result = qbfc.solve(qbfc.load(*BLOCKS), certificate=tmp_path)
    assert (result.length, os.listdir(tmp_path)) == (2, []) and "cut short" in result.warnings[0]


def test_an_argument_without_a_claim_is_replaced_by_one_with(tmp_path, monkeypatch):
    domain, problem = qbfc.load(*FERRY).sources
    task = qbfc.loads(domain, problem.replace("(parked taxi island)", "(parked van island)"))
    result = qbfc.solve(task, certificate=tmp_path / "a")
    assert "against an invariant" in result.reason
    assert qbfc.verify(task, tmp_path / "a").claim == "unsolvable"

    monkeypatch.setattr(certificate, "_proofs_with_claims", lambda _: ())
    result = qbfc.solve(task, certificate=tmp_path / "b")
    assert (result.status, result.certificate) == ("unsolvable", None)
    assert "no claim about all reachable states" in result.warnings[0]
    qbfc.solve(task, certificate=tmp_path / "b", max_length=2)
    assert qbfc.verify(task, tmp_path / "b") == qbfc.Verification(True, "no-plan", None, 2)


def test_verify_stops_at_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(verification, "verify", lambda *_: time.sleep(600))
    with pytest.raises(qbfc.LimitError, match="time limit"):
        qbfc.verify(qbfc.load(*BLOCKS), tmp_path, time_limit=0.05)


def test_the_time_limit_of_verify_covers_reading_the_task(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(qbfc, "load", lambda *_: time.sleep(5))
    ran = cli("verify", *BLOCKS, tmp_path, "--time-limit", 0.05)
    assert ran == (4, "", "qbfc: error: the time limit was reached, so nothing is verified\n")


def test_both_commands_show_progress_on_a_terminal(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(streams._notes().__class__, "isatty", lambda _: True)
    monkeypatch.setattr("qbfc.simulation.certificates.drat._LINES_PER_REPORT", 1)
    monkeypatch.setenv("COLUMNS", "200")
    solved = cli("solve", *BLOCKS, "--certificate", tmp_path)
    assert "making the certificate: refuting the reference formula: 0 conflicts" in solved.err
    assert "checking the proof: line 1 of" in cli("verify", *BLOCKS, tmp_path).err
