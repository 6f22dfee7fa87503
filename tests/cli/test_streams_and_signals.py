import gzip
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from sample_tasks import example

BLOCKS = example("two-blocks")
PLAN = "(unstack b2 b1)\n(stack b1 b2)\n; cost = 2 (unit cost)\n"
QBFC = [sys.executable, "-m", "qbfc"]


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def run(*words, **streams):
    return subprocess.run([*QBFC, *map(str, words)], **streams)


def test_a_closed_pipe_is_silent():
    command = [*QBFC, *example("card-trick"), "-k", "6"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"#QCIR-G14")
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_names_are_utf_8_under_any_locale(tmp_path):
    problem = tmp_path / "problem.pddl"
    problem.write_text(BLOCKS[1].read_text().replace("b1", "blå"), encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    printed = subprocess.check_output([*QBFC, "solve", BLOCKS[0], problem], env=environment)
    assert printed.decode() == PLAN.replace("b1", "blå")


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    ("words", "code"),
    [
        (["--version"], 0),
        (["--help"], 0),
        (["solve", *BLOCKS, "--max-length", 1, "--json"], 3),
        (["validate", *BLOCKS, os.devnull], 3),
        (["solve", "nowhere.pddl"], 2),
    ],
)
def test_a_closed_pipe_keeps_the_exit_code(closed_pipe, monkeypatch, unbuffered, words, code):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    assert run(*words, stdout=closed_pipe, stderr=closed_pipe).returncode == code


def test_a_closed_pipe_loses_no_file(closed_pipe, tmp_path):
    plan = tmp_path / "plan"
    run("solve", *BLOCKS, "--stats", "--plan-file", plan, stdout=closed_pipe, stderr=closed_pipe)
    assert plan.read_text() == PLAN


def test_solving_needs_no_stderr():
    ran = run("solve", *BLOCKS, stdout=subprocess.PIPE, preexec_fn=lambda: os.close(2))
    assert (ran.returncode, ran.stdout.decode()) == (0, PLAN)


@pytest.mark.parametrize("seconds", [0.005, 0.02, 0.04])
def test_a_time_limit_may_fall_within_the_start(seconds):
    ran = run(
        "solve", *example("card-trick"), "--json", "--time-limit", seconds, capture_output=True
    )
    assert json.loads(ran.stdout)["status"] in ("limit", "plan")


def test_sigterm_leaves_no_half_written_file(tmp_path):
    plugin, folder = tmp_path / "slow.py", tmp_path / "out"
    plugin.write_text(
        "import qbfc, time\nB = qbfc.Backend('slow', '', (), True, lambda _: time.sleep(60))"
    )
    folder.mkdir()
    command = [*QBFC, *BLOCKS, "-k", "1", "--plugin", plugin, "--emit", "slow", "-o", folder / "f"]
    with subprocess.Popen(command) as process:
        while not any(folder.iterdir()) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
    assert (process.returncode, list(folder.iterdir())) == (4, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_decode_reads_files_as_they_were_saved(tmp_path, encoding):
    formula = run(*BLOCKS, "-k", 1, "--emit", "qdimacs", capture_output=True).stdout
    (tmp_path / "answer").write_text("s cnf 0\r\n", encoding=encoding)
    assert run("decode", "-", tmp_path / "answer", input=gzip.compress(formula)).returncode == 3


@pytest.fixture
def fill(monkeypatch):
    """Puts a stream on a full disk. Closing it fails if text is left that Python would retry."""
    if not os.path.exists("/dev/full"):
        pytest.skip("needs /dev/full")
    with open("/dev/full", "w") as full:
        yield lambda name: monkeypatch.setattr(sys, name, full)


def test_a_full_stderr_loses_no_plan(cli, fill):
    fill("stderr")
    assert cli("solve", *BLOCKS) == (0, PLAN, "")


@pytest.mark.parametrize("words", [["--version"], ["--help"], [*BLOCKS, "-k", 1]])
def test_a_full_stdout_is_a_failure(cli, fill, words):
    fill("stdout")
    ran = cli(*words)
    assert ran.code == 1 and "error: cannot write to standard output: No space" in ran.err
