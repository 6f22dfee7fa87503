"""The scripts in `bench/`, on tasks that take no time."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
from comparison_tasks import roads, write
from sample_tasks import ROOT, example


def run_script(name, *words):
    command = [sys.executable, ROOT / "bench" / name, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def task_list(folder, shortest):
    """A list of the roads of these lengths, each with the shortest length that it is to claim."""
    roads(folder, *shortest)
    rows = [f"toy,roads/domain.pddl,roads/p{n}.pddl,{claimed}" for n, claimed in shortest.items()]
    write(folder, {"tasks.csv": "\n".join(["suite,domain,problem,shortest", *rows])})
    return folder / "tasks.csv"


def test_the_runner_counts_and_trusts_the_list(tmp_path):
    done = run_script("run.py", task_list(tmp_path, {1: 1, 2: 1}), "--family", "roads")
    assert "| toy/roads | 2 | 2 |\n| total | 2 | 2 |\n" in done.stdout
    assert "roads/p2: the task list's shortest length is 1, but 'auto" in done.stderr
    assert done.returncode == 1


def test_certificates_are_counted_and_measured(tmp_path):
    done = run_script("certificates.py", task_list(tmp_path, {2: 2}))
    assert done.returncode == 0, done.stderr
    assert re.search(r"\| toy \| 1 \| 1 \| 1 \| 1( \| \d+; \d+){2} \|  \|", done.stdout)


def test_the_peers_are_compared_side_by_side():
    if not find_spec("up_fast_downward"):
        pytest.skip("up-fast-downward is not installed")
    done = run_script("peers.py", example("two-blocks")[0].parent, "--satisficing")
    assert done.returncode == 0, done.stderr
    assert re.search(r"two-blocks, lama \| 1 \| 1 \| 1 \| 1 \| [0-9.]+ \| 1.00 \|", done.stdout)


@pytest.mark.usefixtures("abc", "depqbf")
def test_the_tree_and_abc_are_counted_and_measured(tmp_path):
    options = "--qbf-options", "--solver depqbf", "--time-limit", 60
    done = run_script("tree_and_aiger.py", task_list(tmp_path, {3: 3}), *options)
    assert done.returncode == 0, done.stderr
    assert re.search(r"\| roads \| 1 \| 1 \| 1 \| 1 \| 1 \| 3( \| [1-9]\d*){4} \|", done.stdout)

    done = run_script("tree_and_aiger.py", task_list(tmp_path, {3: 2}), *options)
    assert (done.returncode, "the list gives 2 steps" in done.stderr) == (1, True)


@pytest.mark.usefixtures("abc")
def test_a_family_is_given_up_after_two_misses(tmp_path):
    tasks = task_list(tmp_path, {1: 1, 2: 2, 3: 3})
    done = run_script("tree_and_aiger.py", tasks, "--time-limit", 0.001)
    assert "| roads | 3 | 0 | 0 | 0 | 0 |" in done.stdout
    assert "roads/p2, abc: no plan found" in done.stderr and "roads/p3" not in done.stderr


def test_the_embedded_qbf_solver_is_timed_beside_a_rival(tmp_path):
    options = "--rival", "--solver expansion -O1", "--time-limit", 60
    done = run_script("expansion.py", task_list(tmp_path, {2: 2}), *options)
    assert "| **all** | 1 | 1 | 1 |\n\nTime on the 1 that both solve: " in done.stdout, done.stderr


def test_work_is_shown_for_each_strategy_and_engine():
    # Each strategy ends by itself on this task, so the machine's speed decides nothing.
    done = run_script("work.py", example("ferry")[0].parent, "--satisficing", "--seconds", 60)
    assert done.returncode == 0, done.stderr
    for name in ("lengths", "chain", "long horizons", "BDDs"):
        assert re.search(rf"^\| {name} \| 1( \| [0-9.]+){{5}} \|$", done.stdout, re.MULTILINE)
    assert re.search(r"^\| minisat22 \| 1( \| [0-9.]+){9} \|$", done.stdout, re.MULTILINE)


def test_fast_downward_solves_a_split_task_and_its_plan_decodes():
    if not find_spec("up_fast_downward"):
        pytest.skip("up-fast-downward is not installed")
    options = "--time-limit", 60, "--passes", "+split-actions{max-parameters=1}"
    done = run_script("split_actions.py", example("blackout")[0].parent, *options)
    assert done.returncode == 0, done.stderr
    assert "| **all** | 1 | 1 | 1 |" in done.stdout


def test_a_game_is_decided_by_its_formula_alone(tmp_path):
    case = ROOT / "tests" / "cases" / "game-opponent-must-move"
    header = "suite\tfamily\tdomain\tproblem\topponent\tbound\tanswer"
    row = f"toy\tall\t{case / 'domain.pddl'}\t{case / 'problem.pddl'}\tpatrol\t1\tnone"
    write(tmp_path, {"policies.tsv": f"{header}\n{row}"})
    options = ("--formula", "--options=--solver expansion")
    done = run_script("policies.py", tmp_path / "policies.tsv", *options)
    assert (done.returncode, "problem.pddl: no-policy" in done.stderr) == (0, True)


def test_policies_are_counted_and_held_against_the_list(tmp_path):
    rows = ["suite\tfamily\tdomain\tproblem\tanswer\tprp-rules"]
    for case, rules in (("policy-try-again", 4), ("policy-loop-without-exit", "")):
        files = (ROOT / "tests" / "cases" / case / f"{kind}.pddl" for kind in ("domain", "problem"))
        rows.append("\t".join(map(str, ("toy", "all", *files, "fair", rules))))
    write(tmp_path, {"policies.tsv": "\n".join(rows)})
    done = run_script("policies.py", tmp_path / "policies.tsv")
    assert re.search(r"\| toy \| 2 \| 2 \| [0-9.]+ \| 1 \| 2 \| 4 \| 0.50 \|", done.stdout)
    assert (done.returncode, "unsolvable, which the list disputes" in done.stderr) == (1, True)
