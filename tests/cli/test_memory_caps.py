"""Commands under `ulimit -v` and `ulimit -d`."""

import os
import resource
import signal
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest
from sample_tasks import example

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the caps")

BLOCKS = example("two-blocks")
OUT_OF_MEMORY = (4, "qbfc: error: out of memory\n")
ROOMY = 8000

PASS = """
import os, pathlib, signal, sys, threading, time, qbfc
from dataclasses import dataclass

def abort(words):
    os.write(2, words)
    os.abort()

@dataclass(frozen=True)
class Trouble(qbfc.LiftedPass):
    name, keeps = "trouble", qbfc.Keeps.EVERY_PLAN
    def run(self, task):
        {statement}
        return task
"""


def start(words, megabytes, kind=resource.RLIMIT_AS):
    def set_limits():
        resource.setrlimit(kind, (megabytes << 20, megabytes << 20))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    command = [sys.executable, "-m", "qbfc", *map(str, words)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, preexec_fn=set_limits)


def ending(process):
    _, errors = process.communicate(timeout=120)
    return process.returncode, errors


@pytest.fixture
def troubled(tmp_path):
    """Starts a command under a roomy cap, with a pass that executes a statement."""

    def start_with(statement, *words):
        plugin = tmp_path / "trouble.py"
        plugin.write_text(PASS.format(statement=statement))
        return start([*words, *BLOCKS, "--plugin", plugin, "--passes", "+trouble"], ROOMY)

    return start_with


@pytest.mark.parametrize(
    ("kind", "megabytes"),
    [
        *((resource.RLIMIT_AS, megabytes) for megabytes in (30, 60, 85, 105, 120, 130)),
        *((resource.RLIMIT_DATA, megabytes) for megabytes in (14, 30, 52, 68)),
    ],
)
def test_a_low_cap_gives_a_plan_or_else_code_4_and_one_line(kind, megabytes):
    code, errors = ending(start(["solve", *BLOCKS], megabytes, kind))
    assert errors.count("\n") == 1
    assert code == 0 or (code == 4 and "memory" in errors)


@pytest.mark.parametrize(
    "words", [["-k", 2], ["check"], ["validate", os.devnull], ["compare"], ["list", "passes"]]
)
def test_every_command_reports_a_low_cap(words):
    command, *rest = words
    files = [] if command == "list" else BLOCKS
    words = [*words, *files] if command == "-k" else [command, *files, *rest]
    assert ending(start(words, 40)) == OUT_OF_MEMORY


@pytest.mark.parametrize("words", [["-k", 1], ["solve"]], ids=["here", "in a worker"])
@pytest.mark.parametrize(
    "statement",
    [
        "abort(b'terminate called after throwing an instance of std::bad_alloc\\n')",
        "signal.raise_signal(signal.SIGSEGV)",
        f"threading.stack_size({ROOMY} << 20); threading.Thread().start()",
    ],
)
def test_however_memory_runs_out_there_is_one_line(troubled, words, statement):
    code, errors = ending(troubled(statement, *words))
    assert (code, errors.count("\n"), "memory" in errors) == (4, 1, True)


def test_a_run_that_dies_of_the_cap_has_reached_the_memory_limit(troubled):
    statement = "abort(b'memory allocation of 8 bytes failed')"
    code, errors = ending(troubled(statement, "compare", "--encoding", "terms", "-k", 1))
    assert (code, errors.count("\n"), errors.endswith(": memory limit\n")) == (0, 1, True)


def test_other_faults_are_not_put_down_to_the_cap(troubled):
    crash = partial(troubled, "abort(b'assertion failed\\n')")
    assert ending(crash("-k", 1)) == (-signal.SIGABRT, "assertion failed\n")
    code, errors = ending(crash("solve"))
    assert code == 1 and "assertion failed" in errors and "signal 6" in errors
    code, errors = ending(troubled("1 / 0", "solve"))
    assert code == 1 and "ZeroDivisionError" in errors


def test_a_roomy_cap_changes_nothing(troubled):
    process = troubled("print('a remark', file=sys.stderr)", "solve", "-k", 1)
    code, errors = ending(process)
    assert code == 3 and "a remark" in errors and "no plan has up to 1 step" in errors
    code, errors = ending(start(["solve", "--nonsense"], ROOMY))
    assert code == 2 and "usage:" in errors


def test_rust_is_asked_for_no_backtrace_since_it_could_hang_in_it(troubled, monkeypatch):
    monkeypatch.setenv("RUST_BACKTRACE", "1")
    process = troubled("print('backtrace', os.environ['RUST_BACKTRACE'], file=sys.stderr)", "solve")
    assert "backtrace 0" in ending(process)[1]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 4), (signal.SIGKILL, -9)])
def test_signals_reach_the_watched_command(troubled, tmp_path, number, code):
    marker = tmp_path / "running"
    process = troubled(f"pathlib.Path({str(marker)!r}).touch(); time.sleep(600)", "-k", 1)
    while not marker.exists() and process.poll() is None:
        time.sleep(0.01)
    assert psutil.Process(process.pid).children()
    process.send_signal(number)
    # The child holds the pipes too, so this returns only once it has ended.
    assert ending(process)[0] == code
