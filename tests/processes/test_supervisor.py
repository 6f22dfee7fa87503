import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest
from pysat.examples.genhard import PHP
from pysat.solvers import Cadical195
from time_limits import GROWING_SECONDS

from qbfc.ir.diagnostics import Diagnostic, InputError, QbfcError
from qbfc.processes.supervisor import Ending, Supervisor, WorkerDied

MEGABYTE = 1 << 20


def count(send):
    for number in range(3):
        send(number)


def stubborn(send):
    """Leaves a file and two programs, one outside its group, and never returns from a SAT call."""
    programs = [subprocess.Popen(["sleep", "60"], start_new_session=own) for own in (False, True)]
    send((tempfile.mkstemp()[1], [os.getpid()] + [program.pid for program in programs]))
    Cadical195(bootstrap_with=PHP(14).clauses).solve()


def nested(send):
    with Supervisor([stubborn]) as inner:
        for _, (file, pids) in inner:
            send((file, pids + [child.pid for child in psutil.Process().children()]))


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def is_gone(file, pids):
    return not os.path.exists(os.path.dirname(file)) and not any(map(is_alive, pids))


def run(*jobs, **limits):
    with Supervisor(jobs, **limits) as supervisor:
        return list(supervisor), supervisor.ending


COUNTED = ([(0, 0), (0, 1), (0, 2)], Ending.FINISHED)


def test_messages_of_every_job_arrive_in_order():
    large = "x" * 5 * MEGABYTE
    with Supervisor([count, lambda send: send(large)]) as supervisor:
        messages = sorted(supervisor, key=lambda message: message[0])
    assert messages == [*COUNTED[0], (1, large)]
    assert supervisor.ending == Ending.FINISHED
    assert supervisor.peak_memory > 5 * MEGABYTE
    assert run() == ([], Ending.FINISHED)


@pytest.mark.parametrize("job", [stubborn, nested])
def test_nothing_outlives_the_block(job):
    with Supervisor([job]) as supervisor:
        _, (file, pids) = next(iter(supervisor))
        assert os.path.exists(file) and all(map(is_alive, pids))
    assert is_gone(file, pids)
    assert not [child for child in psutil.Process().children() if child.pid in pids]


def test_the_time_limit_stops_a_sat_call():
    for seconds in GROWING_SECONDS:
        messages, ending = run(stubborn, seconds=seconds)
        if messages:
            break
    [(_, left)] = messages
    assert ending == Ending.TIME and is_gone(*left)


def test_the_time_limit_stops_a_job_that_never_stops_sending():
    def chatter(send):
        while True:
            send(None)

    assert run(chatter, seconds=0.1)[1] == Ending.TIME


def test_the_memory_limit_counts_descendants():
    hog = [sys.executable, "-c", "import time; x = b'x' * 150_000_000; time.sleep(60)"]
    limit = 100 * MEGABYTE
    with Supervisor([lambda _: subprocess.run(hog)], seconds=30, memory=limit) as supervisor:
        list(supervisor)
    assert supervisor.ending == Ending.MEMORY and supervisor.peak_memory > limit


def test_a_memory_error_is_the_memory_limit():
    assert run(lambda _: bytearray(1 << 60), lambda _: time.sleep(60)) == ([], Ending.MEMORY)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_run(number, request):
    before = signal.default_int_handler
    request.addfinalizer(partial(signal.signal, number, signal.signal(number, before)))
    with Supervisor([stubborn]) as supervisor:
        for _, left in supervisor:
            signal.raise_signal(number)
            file, pids = left
    assert supervisor.ending == Ending.INTERRUPTED and is_gone(file, pids)
    assert signal.getsignal(number) == before


def test_our_errors_cross_over_intact():
    def job(_):
        raise InputError(Diagnostic("bad", "d.pddl", 3, 4))

    with pytest.raises(InputError, match=r"d\.pddl:3:4: error: bad"):
        run(job)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda _: 1 / 0, "internal error: ZeroDivisionError"),
        (lambda send: send(lambda: None), "internal error: .*(pickle|local)"),
        (lambda _: os._exit(7), "with code 7"),
        (lambda _: signal.raise_signal(signal.SIGKILL), "signal 9"),
    ],
)
def test_other_failures_are_explained(job, message):
    with pytest.raises(QbfcError, match=message):
        run(job)


def test_a_death_names_its_job_and_spares_the_others():
    messages = []
    with Supervisor([count, lambda _: os._exit(7)]) as supervisor:
        with pytest.raises(WorkerDied) as death:
            for message in supervisor:
                messages.append(message)
        messages.extend(supervisor)
    assert death.value.job == 1 and not death.value.is_out_of_memory
    assert (messages, supervisor.ending) == COUNTED


@pytest.mark.parametrize("job", [stubborn, nested])
def test_everything_dies_with_a_killed_parent(job, tmp_path):
    def parent():
        tempfile.tempdir = str(tmp_path)
        with Supervisor([job]) as supervisor:
            for _, left in supervisor:
                theirs.send(left)

    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=parent)
    process.start()
    assert ours.poll(30)
    file, pids = ours.recv()
    pids += [child.pid for child in psutil.Process(process.pid).children()]
    process.kill()
    process.join()
    for _ in range(1000):
        if is_gone(file, pids):
            break
        time.sleep(0.01)
    assert is_gone(file, pids) and not os.listdir(tmp_path)


def test_threads_of_a_daemon_process_can_supervise(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with ThreadPoolExecutor(3) as pool:
        # A lambda is sent as it is, so the new Pythons need not import this file.
        jobs = [lambda send: list(map(send, range(3)))] * 9
        assert list(pool.map(partial(run, seconds=120), jobs)) == [COUNTED] * 9


def test_without_fork_jobs_are_spawned(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "spawn")
    with Supervisor([stubborn]) as supervisor:
        _, left = next(iter(supervisor))
    assert is_gone(*left)


def test_the_start_of_a_new_python_counts_against_neither_limit(monkeypatch, tmp_path):
    # The clock jumps ahead by 50 s during the setup.
    clock, jumped = time.monotonic, tmp_path / "jumped"
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 50 * jumped.exists())
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "spawn")
    limits = {"seconds": 40, "memory": 5 * MEGABYTE}
    assert run(lambda _: time.sleep(0.15), setup=jumped.touch, **limits) == ([], Ending.FINISHED)
    assert jumped.exists()
    hog = run(lambda _: (b"x" * 10 * MEGABYTE, time.sleep(60)), **limits)
    assert hog == ([], Ending.MEMORY)
