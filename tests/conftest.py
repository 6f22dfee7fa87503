import gc
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
from typing import NamedTuple

import pytest
from hypothesis import Phase, settings

from qbfc.backends.solvers.catalogue import DEPQBF
from qbfc.cli.main import main

# A smaller seed gives no smaller task, so shrinking would only take time.
settings.register_profile(
    "quick",
    max_examples=6,
    deadline=None,
    derandomize=True,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.register_profile("thorough", max_examples=500, deadline=None, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# NumPy would start a thread for each core, in each of the hundreds of processes that tests start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and so would everything that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_xdist_auto_num_workers(config):
    """Single files run in this process, which starts sooner and lets `-s` and `--pdb` work."""
    names_files = all(".py" in argument for argument in config.args)
    return 0 if names_files else None


def pytest_collection_finish():
    """What exists by now stays to the end, so the garbage collector need not walk it each time."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _no_thread_is_left():
    """Beside a thread qbfc does not fork, so every later search would start a new Python."""
    before = threading.active_count()
    yield
    assert threading.active_count() <= before


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process."""

    def run(*words):
        try:
            code = main(list(map(str, words)))
        except SystemExit as exit_:
            code = exit_.code
        return Ran(code, *capfd.readouterr())

    return run


@pytest.fixture
def forked_cli(capfd):
    """Runs the command line in a copy of this process, since a plug-in registers for good."""

    def run(*words):
        fork = multiprocessing.get_context("fork")
        process = fork.Process(target=lambda: sys.exit(main(list(map(str, words)))))
        process.start()
        process.join()
        return Ran(process.exitcode, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def depqbf():
    if not DEPQBF.is_installed():
        (pytest.fail if os.environ.get("QBFC_REQUIRE_SOLVERS") else pytest.skip)(
            f"depqbf is not installed; {DEPQBF.installation}"
        )
    return DEPQBF


@pytest.fixture
def abc(tmp_path):
    """Runs ABC's commands in the test's folder, and returns its log."""
    if not shutil.which("berkeley-abc"):
        stop = pytest.fail if os.environ.get("QBFC_REQUIRE_SOLVERS") else pytest.skip
        stop("berkeley-abc is not installed; run `apt install berkeley-abc`")

    def run(commands):
        command = ["berkeley-abc", "-q", commands]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout

    return run
