"""Sweeps that are killed, interrupted or changed, on this machine and on a cluster."""

import json
import os
import signal
import subprocess
import sys
from importlib.util import find_spec

import psutil
import pytest
from comparison_tasks import (
    GATED_VERDICTS,
    compare,
    gated_sweep,
    problem,
    roads,
    start,
    stored,
    verdicts,
    wait_for_trap,
    wait_until,
    write,
)
from sample_tasks import ROOT

import qbfc
from qbfc.comparison.journal import open_journal, read_journal
from qbfc.comparison.record import Record
from qbfc.ir.diagnostics import InputError

RECORD = Record("é", "f", "d", "c", status="plan", length=1, id="1")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("ending", "jobs"), [(signal.SIGKILL, 1), (signal.SIGKILL, 2), (signal.SIGINT, 2)]
)
def test_a_killed_sweep_resumes_to_the_same_results(tmp_path, capsys, ending, jobs):
    words, results = gated_sweep(tmp_path), tmp_path / "runs.jsonl"
    with start(tmp_path, *words, "--jobs", jobs) as sweep:
        try:
            stuck, _ = wait_for_trap(tmp_path, sweep)
            wait_until(lambda: results.read_text().count("\n") >= (3 if jobs == 1 else 7))
            rival = compare(tmp_path / "roads", "-k", "0", "--sizes-only", "--results", results)
        finally:
            sweep.send_signal(ending)
        _, errors = sweep.communicate()
    assert (rival, "another sweep is writing" in capsys.readouterr().err) == (2, True)
    if ending == signal.SIGINT:
        assert (sweep.returncode, "interrupted after 7 of 8 runs" in errors) == (4, True)
    wait_until(lambda: has_ended(stuck))
    finished = results.read_text()
    results.write_text(finished + finished[:100])

    with start(tmp_path, *words) as again:
        again.communicate()
    assert again.returncode == 0
    assert results.read_text().startswith(finished)
    assert verdicts(results) == GATED_VERDICTS
    assert len((tmp_path / "calls").read_text()) == len(GATED_VERDICTS) + 1


CLUSTER = """
import sys
from distributed import LocalCluster

with LocalCluster(
    n_workers=2,
    threads_per_worker=1,
    host="127.0.0.1",
    dashboard_address="127.0.0.1:0",
    scheduler_kwargs={"dashboard": False},
    local_directory=sys.argv[1],
) as cluster:
    print(cluster.scheduler_address, *(nanny.pid for nanny in cluster.workers.values()), flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def cluster(tmp_path):
    """The address of a cluster and the ids of its workers. Its threads stay out of this process."""
    if not find_spec("distributed"):
        pytest.skip("dask is not installed")
    command = [sys.executable, "-c", CLUSTER, tmp_path / "dask"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        address, *workers = process.stdout.readline().decode().split()
        yield address, list(map(int, workers))


def test_a_cluster_gives_the_same_verdicts_though_a_worker_is_killed(tmp_path, cluster):
    address, workers = cluster
    # The paths are relative to a folder that is not the workers', so they can read none of them.
    words = [*gated_sweep(tmp_path), "--scheduler", address]
    with start(tmp_path, *words) as sweep:
        try:
            stuck, worker = wait_for_trap(tmp_path, sweep)
            assert worker in workers
            os.kill(worker, signal.SIGKILL)
            _, errors = sweep.communicate(timeout=120)
        finally:
            sweep.kill()
    assert sweep.returncode == 0, errors
    assert verdicts(tmp_path / "runs.jsonl") == GATED_VERDICTS
    wait_until(lambda: has_ended(stuck))


def test_only_unchanged_runs_count_as_done(tmp_path):
    results, folder = tmp_path / "runs.jsonl", roads(tmp_path, 1)

    def runs_so_far(*words):
        options = ["-k", "1", "--encoding", "terms", "--no-sizes", "--results"]
        assert compare(*words, *options, results) == 0
        return len(stored(results))

    assert runs_so_far(folder) == 1
    assert runs_so_far(roads(tmp_path / "moved", 1), "--time-limit", "1m", "--jobs", "2") == 1
    assert runs_so_far(folder, "--time-limit", "30") == 2
    assert runs_so_far(folder, "-O1") == 3
    assert runs_so_far(write(folder, {"p1.pddl": problem(2)})) == 4
    assert [record["status"] for record in stored(results)] == ["plan"] * 3 + ["no-plan"]
    assert compare(results) == 0


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_the_results_of_a_release_open_whole_and_keep_their_ids(release):
    path = ROOT / "tests" / "released" / release / "runs.jsonl"
    for line, record in zip(stored(path), read_journal(str(path)), strict=True):
        assert line.items() <= {"format": "qbfc-compare", "version": 1, **vars(record)}.items()
        assert record.with_id(True).id == line["id"]


def test_a_sweep_resumes_from_lines_without_the_later_fields(tmp_path):
    results, folder = tmp_path / "runs.jsonl", roads(tmp_path, 1)
    options = {"encoding": "terms", "no_sizes": True, "results": results}
    qbfc.compare(folder, k=0, **options)
    old_keys = stored(ROOT / "tests" / "released" / "0.1.0" / "runs.jsonl")[0]
    results.write_text(json.dumps({key: stored(results)[0][key] for key in old_keys}))
    comparison = qbfc.compare(folder, k=[0, 1], **options)
    assert [record.calls for record in comparison.records] == [None, 1]
    assert qbfc.compare(results).records == comparison.records


def test_a_failed_run_is_tried_again(tmp_path):
    script, results = tmp_path / "solver.sh", tmp_path / "runs.jsonl"
    options = "-k", "0", "--encoding", "terms", "--solver", f"dimacs:sh {script} {{file}}"
    for exit_code, expected in ((1, 1), (20, 0)):
        script.write_text(f"exit {exit_code}")
        assert compare(roads(tmp_path, 1), *options, "--results", results) == expected
    assert [record["status"] for record in stored(results)] == ["error", "no-plan"]
    assert compare(results) == 0


def test_a_line_may_be_torn_anywhere(tmp_path):
    path = tmp_path / "runs.jsonl"
    with open_journal(str(path)) as journal:
        journal.append(RECORD)
    line = path.read_bytes()
    for cut in {*range(80), *range(80, len(line), 17), *range(len(line) - 20, len(line) + 1)}:
        path.write_bytes(line + line[:cut])
        with open_journal(str(path)) as journal:
            journal.append(RECORD)
        assert read_journal(str(path)) == [RECORD] * (3 if cut >= len(line) - 1 else 2)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"version": 1', '"version": 2', "has version 2"),
        ('"length": 1', '"length": "1"', "'length' is missing or damaged"),
        ('"seconds": null', '"seconds": NaN', "'seconds' is missing or damaged"),
        ('"bounds": []', '"bounds": [1]', "'bounds' is missing or damaged"),
        ('"bounds": []', '"bounds": [{"strategy": "", "k": -1}]', "'k' is missing or damaged"),
        ('"task"', '"tusk"', "'task' is missing or damaged"),
        ('"plan"', '"maybe"', "unknown"),
        ("{", "my notes ", "not a result"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_left_alone(tmp_path, old, new, complaint):
    path = tmp_path / "runs.jsonl"
    with open_journal(str(path)) as journal:
        journal.append(RECORD)
    path.write_text(text := path.read_text().replace(old, new).strip())
    with pytest.raises(InputError, match=f":1:1: error: .*{complaint}"), open_journal(str(path)):
        pass
    assert path.read_text() == text
