"""qbfc inside other people's programs, each of which is a real process here."""

import signal
import subprocess
import sys
import textwrap
import time

import psutil
import pytest
from sample_tasks import ROOT, example, pigeons

PLUGIN = ROOT / "examples" / "plugin" / "no_standing_still.py"


@pytest.fixture
def host(tmp_path):
    """The command for a script, with no guard for `__main__`, that knows two tasks."""

    def command(code):
        script = tmp_path / "host.py"
        script.write_text(
            "import os, signal, threading, multiprocessing, qbfc\n"
            f"easy = qbfc.load({str(example('ferry')[0].parent)!r})\n"
            f"hard = qbfc.load({str(pigeons(tmp_path)[0].parent)!r})\n" + textwrap.dedent(code)
        )
        return [sys.executable, "-W", "error", script]

    return command


def output(command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_the_hosts_signal_handler_runs(host, name):
    code = f"""
        got = set()
        signal.signal(signal.{name}, lambda *_: got.add("handled"))
        result = qbfc.solve(easy, progress=lambda _: os.kill(os.getpid(), signal.{name}))
        print(*got, result.length)"""
    assert output(host(code)) == "handled 8"


def test_a_pool_can_terminate_a_search(host):
    code = """
        context = multiprocessing.get_context("fork")
        started = context.Event()
        def search(_):
            qbfc.solve(hard, level=0, solver="pysat:lingeling", progress=lambda _: started.set())
        pool = context.Pool(1)
        pool.map_async(search, [0])
        started.wait()
        pool.terminate()
        pool.join()
        print("terminated")"""
    assert output(host(code)) == "terminated"


def test_the_hosts_memory_is_not_counted(host):
    code = """
        ballast = b"x" * 400_000_000
        def dawdle(_):
            threading.Event().wait(0.06)
        print(qbfc.solve(easy, memory_limit=200, jobs=2, progress=dawdle).length)"""
    assert output(host(code)) == "8"


def test_a_thread_can_solve_without_a_fork(host):
    code = """
        os.register_at_fork(before=lambda: print("forked"))
        thread = threading.Thread(target=lambda: print(qbfc.solve(easy, passes=None).length))
        thread.start()
        thread.join()"""
    assert output(host(code)) == "8"


def test_spawned_workers_know_loaded_plugins_and_the_hosts_own_passes(host):
    code = f"""
        from dataclasses import dataclass
        @dataclass(frozen=True)
        class Own(qbfc.LiftedPass):
            name, keeps = "own", qbfc.Keeps.EVERY_PLAN
            def run(self, task):
                return task
        multiprocessing.set_start_method("spawn")
        os.register_at_fork(before=lambda: print("forked"))
        qbfc.load_plugin({str(PLUGIN)!r})
        result = qbfc.solve(easy, passes=["+no-standing-still", Own()], jobs=2)
        print(result.length, {{"own", "no-standing-still"}} <= {{s.name for s in result.stats}})"""
    assert output(host(code)) == "8 True"


def test_ctrl_z_pauses_the_solver(host):
    def solvers():
        return [p for p in psutil.Process(process.pid).children(True) if p.name() == "sh"]

    def are_paused():
        return all(solver.status() == psutil.STATUS_STOPPED for solver in solvers())

    code = """qbfc.solve(hard, level=0, solver="dimacs:sh -c 'sleep 100; :' {file}")"""
    with subprocess.Popen(host(code)) as process:
        try:
            assert eventually(solvers)
            process.send_signal(signal.SIGSTOP)
            assert eventually(are_paused)
            process.send_signal(signal.SIGCONT)
            assert eventually(lambda: not are_paused())
        finally:
            process.kill()
