"""What runs report, and what counts as a contradiction."""

import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from comparison_tasks import ALWAYS_NO, STUCK, compare, roads, stored, write
from sample_tasks import example

import qbfc
from qbfc.comparison.contradictions import find_contradictions
from qbfc.comparison.record import Record
from qbfc.pipeline.solver_choice import pick_solver


def results_of(tmp_path, *words, code=0):
    results = tmp_path / "runs.jsonl"
    assert compare(*words, "--results", results) == code
    return stored(results)


@pytest.mark.skipif(not shutil.which("depqbf"), reason="needs DepQBF")
def test_all_four_encodings_decide_each_bound(tmp_path, capsys):
    solvers = "--solver depqbf --solver pysat:cadical195 --no-sizes --jobs 2"
    records = results_of(tmp_path, roads(tmp_path, 2), "-k", "1-2", *solvers.split())
    assert {(r["encoding"], r["k"], r["status"]) for r in records} == {
        (encoding, k, status)
        for encoding in ("qbf", "ground", "terms", "direct")
        for k, status in ((1, "no-plan"), (2, "plan"))
    }
    assert all(r["solve_seconds"] is not None and r["peak_megabytes"] > 1 for r in records)
    assert "qbf depqbf" in capsys.readouterr().out


def test_a_game_is_credited_only_to_a_solver_that_has_played_it(tmp_path, capsys):
    game = *example("matchsticks"), "--opponent", "they-take", "--no-sizes"
    records = results_of(tmp_path, *game, "--encoding", "direct", "--time-limit", "0.2")
    assert records and all(pick_solver(record["solver"]).quantifiers for record in records)
    assert compare(*game, "--solver", "pysat:glucose42") == 2
    assert "'pysat:glucose42' fits none" in capsys.readouterr().err


def test_a_search_reports_its_length_and_the_size_there(tmp_path):
    folder = roads(tmp_path, 3)
    (record,) = results_of(tmp_path, folder, "--encoding", "terms")
    assert (record["length"], record["shortest"], record["refuted_up_to"]) == (3, True, 2)
    assert None not in (record[f"{phase}_seconds"] for phase in ("load", "compile", "solve"))
    task = qbfc.load(folder / "domain.pddl", folder / "p3.pddl")
    sizes = qbfc.compile(task, 3, emit="dimacs", encoding="terms").sizes()
    assert {name: record[name] for name in sizes} == sizes


def test_satisficing_and_exact_runs_say_so(tmp_path):
    common = roads(tmp_path, 2), "--encoding", "direct", "--no-sizes"
    results_of(tmp_path, *common, "--satisficing")
    search, exact = results_of(tmp_path, *common, "-k", "3", "--exact")
    assert (search["status"], search["length"], search["clauses"]) == ("plan", 2, None)
    assert (exact["status"], exact["configuration"].split()[-1]) == ("no-plan", "exact")


def test_sizes_need_no_solver_and_are_those_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    folder = roads(tmp_path, 2)
    options = ["--encoding", "qbf", "-O1", "--passes", "", "--passes", "-types", "--sizes-only"]
    records = results_of(tmp_path, folder, "-k", "2", *options)
    task = qbfc.load(folder / "domain.pddl", folder / "p2.pddl")
    for record, passes in zip(records, ("", "-types"), strict=True):
        text = qbfc.compile(task, 2, emit="qdimacs", level=1, passes=passes).text
        formula = text[text.index("\np cnf") + 1 :]
        assert formula.startswith(f"p cnf {record['variables']} {record['clauses']}\n")
        assert (record["status"], record["bytes"]) == ("compiled", len(formula))


@pytest.mark.parametrize("bounds", [(), ("-k", "2")])
@pytest.mark.parametrize(("limit", "amount"), [("time", "0.2"), ("memory", "1")])
def test_a_limit_ends_one_run_and_not_the_sweep(tmp_path, bounds, limit, amount):
    options = "--encoding", "terms", "--solver", STUCK, f"--{limit}-limit", amount, "--no-sizes"
    records = results_of(tmp_path, roads(tmp_path, 1, 2), *options, *bounds)
    assert [(record["status"], record["limit"]) for record in records] == [("limit", limit)] * 2


@pytest.mark.parametrize(
    "host",
    [
        # Beside a thread, workers are spawned, and would inherit the host's past peak.
        "del ballast; threading.Thread(target=threading.Event().wait, daemon=True).start()",
        # Forked workers share what the host still holds.
        "pass",
    ],
)
def test_the_hosts_memory_is_not_charged_to_a_run(tmp_path, host):
    script = (
        "import sys, threading; from qbfc.cli.main import main; "
        f"ballast = b'x' * (500 << 20); {host}; sys.exit(main())"
    )
    results = tmp_path / "runs.jsonl"
    options = ["--encoding", "terms,direct", "--no-sizes", "--memory-limit", "400"]
    words = ["compare", example("ferry")[0].parent, *options, "--results", results]
    subprocess.run([sys.executable, "-c", script, *words], check=True, capture_output=True)
    records = stored(results)
    assert [(record["status"], record["length"]) for record in records] == [("plan", 8)] * 2
    if "del" in host:
        assert all(record["peak_megabytes"] < 400 for record in records)


def test_a_broken_task_or_solver_fails_its_runs_only(tmp_path, capsys):
    folder = write(roads(tmp_path, 1), {"p2.pddl": "(define (problem x)\n(:domain roads) (:gaol))"})
    options = folder, "-k", "1", "--encoding", "terms", "--no-sizes"
    records = results_of(tmp_path, *options, code=2)
    assert [record["status"] for record in records] == ["plan", "bad-input"]
    assert "p2.pddl:2:18: error: unknown section ':gaol'" in capsys.readouterr().err
    assert compare(*options, "--select", "p1", "--solver", "dimacs:false {file}") == 1
    assert "failed with exit code 1" in capsys.readouterr().err


def test_a_lying_solver_is_flagged_everywhere(tmp_path, capsys):
    solvers = "--solver", "pysat:cadical195", "--solver", ALWAYS_NO
    options = "-k", "1", "--encoding", "terms", "--no-sizes", *solvers
    results_of(tmp_path, roads(tmp_path, 1), *options, code=1)
    assert "CONTRADICTION: roads/p1: 'terms -O2 pysat" in capsys.readouterr().err
    assert compare(tmp_path / "runs.jsonl") == 1


def searched(status, length=None, refuted=None):
    return Record("t", "f", "d", "c", status=status, length=length, refuted_up_to=refuted)


def decided(status, k, mode="at-most"):
    return Record("t", "f", "d", "c", status=status, k=k, mode=mode)


@pytest.mark.parametrize(
    ("first", "second", "contradict"),
    [
        (decided("plan", 3), decided("no-plan", 3), True),
        (decided("plan", 3), decided("no-plan", 4), True),
        (decided("plan", 3), decided("no-plan", 2), False),
        (decided("plan", 3), decided("limit", 3), False),
        (decided("plan", 3, "exact"), decided("no-plan", 3, "exact"), True),
        (decided("plan", 3, "exact"), decided("no-plan", 4, "exact"), False),
        (decided("plan", 3), decided("no-plan", 3, "exact"), False),
        (searched("plan", 3, 2), searched("plan", 4, 3), True),
        (searched("plan", 3, 2), searched("plan", 9, 1), False),
        (searched("plan", 3, 2), searched("limit", None, 3), True),
        (searched("plan", 3, 2), searched("limit", None, 2), False),
        (searched("plan", 3, 2), decided("plan", 2), True),
        (searched("plan", 0), searched("unsolvable", None, 0), True),
        (searched("plan", 3), replace(searched("unsolvable"), digest="edited"), False),
    ],
)
def test_contradictions_between_runs(first, second, contradict):
    assert bool(find_contradictions([first, second])) == contradict


@pytest.mark.parametrize(
    ("record", "contradicts"),
    [
        (searched("plan", 3, 2), False),
        (searched("plan", 5, 1), False),
        (searched("plan", 2), True),
        (searched("limit", None, 3), True),
        (searched("unsolvable"), True),
        (decided("plan", 2), True),
        (decided("no-plan", 3, "exact"), True),
        (decided("no-plan", 4, "exact"), False),
    ],
)
def test_contradictions_with_a_listed_length_of_three(record, contradicts):
    assert bool(find_contradictions([replace(record, expected=3)])) == contradicts


@pytest.mark.parametrize(
    ("options", "verdicts"),
    [([], [("plan", 2)]), (["-k", "1..2"], [("no-plan", None), ("plan", None)])],
)
def test_the_tree_encoding_gets_a_qbf_solver(tmp_path, depqbf, options, verdicts):
    blocks = example("two-blocks")[0].parent
    results = tmp_path / "runs.jsonl"
    words = ["--encoding", "tree", "--solver", "depqbf", *options, "--results", results]
    assert compare(blocks, *words) == 0
    assert [(record["status"], record["length"]) for record in stored(results)] == verdicts
