"""`-k 4..12 -o 'out/{k}.qcir'`: many bounds from one compilation."""

import gc
import gzip
import re

import pytest
from sample_tasks import example

import qbfc
from qbfc.ir.circuit import Circuit
from qbfc.pipeline.registry import ENCODINGS
from qbfc.processes.garbage import collector_paused

BLOCKS = example("two-blocks")
BUILT_IN_ENCODINGS = [name for name in ENCODINGS.all() if not ENCODINGS.is_plugin(name)]


@pytest.mark.parametrize(
    "options",
    [
        *({"encoding": name, "emit": "qdimacs"} for name in BUILT_IN_ENCODINGS),
        {"emit": "qcir", "exact": True, "legend": True},
        {"emit": "dimacs", "parallel": True},
        {"emit": "dimacs", "count": True, "max_cost": 3},
    ],
    ids=str,
)
def test_another_bound_has_the_text_of_its_own_compilation(options):
    task = qbfc.load(*BLOCKS)
    first = qbfc.compile(task, 3, **options)
    for k in (0, 5, 2, 3):
        assert first.with_bound(k).text == qbfc.compile(task, k, **options).text
    assert first.text == qbfc.compile(task, 3, **options).text


def test_the_command_compiles_once_and_writes_each_file(cli, tmp_path):
    ran = cli(*BLOCKS, "-k", "1..3,5", "-o", tmp_path / "out" / "{k}.qdimacs.gz", "--stats")
    assert (ran.code, ran.out) == (0, "")
    assert ran.err.count("to-constraints") == 1 and "k = 2: " in ran.err
    task = qbfc.load(*BLOCKS)
    files = {path.name: gzip.decompress(path.read_bytes()) for path in (tmp_path / "out").iterdir()}
    assert files == {
        f"{k}.qdimacs.gz": qbfc.compile(task, k, emit="qdimacs").text.encode() for k in (1, 2, 3, 5)
    }


def test_no_pass_runs_again():
    formula = qbfc.compile(qbfc.load(*BLOCKS), 1)
    assert [phase.name for phase in formula.with_bound(2).stats] == ["to-circuit"]
    with pytest.raises(qbfc.UsageError, match="whole number"):
        formula.with_bound(-1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-k", "1..3"], "a name with {k}"),
        (["-k", "1..3", "-o", "all.qcir"], "a name with {k}"),
        (["-k", "3..1", "-o", "{k}.qcir"], "rising order"),
        (["-k", "1..", "-o", "{k}.qcir"], "such as 4, 4..12"),
        (["-k", "0..99999", "-o", "{k}.qcir"], "more than 10,000"),
        (["--emit", "lifted", "-o", "{k}.txt"], "needs -k"),
        (["-k", "1..3", "-o", "out/{k}.pddl"], "does not depend on the bound"),
    ],
)
def test_a_bad_request_writes_nothing(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    ran = cli(*BLOCKS, *words)
    assert (ran.code, ran.out, message in ran.err) == (2, "", True)
    assert list(tmp_path.iterdir()) == []


def test_a_family_that_would_replace_an_input_is_refused_whole(cli, tmp_path):
    problem = tmp_path / "2"
    problem.write_text(BLOCKS[1].read_text())
    ran = cli(BLOCKS[0], problem, "-k", "1..3", "-o", tmp_path / "{k}")
    assert ran.code == 2 and "it is the input" in ran.err
    assert list(tmp_path.iterdir()) == [problem]


def test_a_family_keeps_no_formula_that_it_has_written(cli, tmp_path):
    def circuits():
        return sum(isinstance(value, Circuit) and value.is_quantified for value in gc.get_objects())

    left = []
    for last in (3, 30):
        with collector_paused():
            gc.collect()
            cli(*example("two-blocks"), "-k", f"1..{last}", "-o", tmp_path / "{k}.qcir")
            left.append(circuits())
    assert left[1] <= left[0]


@pytest.mark.parametrize("emit", ["qcir", "qdimacs", "dimacs", "aiger"])
def test_a_formula_says_what_made_it(emit):
    task = qbfc.load(*example("two-blocks"))
    text = qbfc.compile(
        task, 2, emit=emit, passes="static{outer=true},reachability", max_cost=3
    ).text
    comments = re.findall(r"^[c#] ((?:made|asks|pass) .*)", text, re.MULTILINE)
    encoding = "qbf" if emit.startswith("q") else "ground"
    length = "any length" if emit == "aiger" else "at most 2 steps"
    assert comments == [
        f"made by qbfc {qbfc.__version__}, encoding {encoding}, level 2",
        f"asks for a plan of {length} that costs at most 3",
        "pass reachability{rounds=12,budget=300000}",
        "pass static{outer=true}",
    ]
