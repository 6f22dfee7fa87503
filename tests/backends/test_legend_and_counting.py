import re
import subprocess
import sys

import pytest
from plan_lists import all_plans
from pysat.formula import CNF
from pysat.solvers import Minisat22
from sample_tasks import example

import qbfc
from qbfc.frontends.pddl import parse_task
from qbfc.testing.random_tasks import FLAVOURS, random_task

BLOCKS = qbfc.load(*example("two-blocks"))


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("emit", ["qcir", "qdimacs", "dimacs"])
def test_the_legend_adds_comments_alone_and_names_every_variable(emit, level):
    plain, named = (
        qbfc.compile(BLOCKS, 2, emit=emit, level=level, legend=x) for x in (False, True)
    )
    line = re.compile(r"^[c#] legend (\d+) (.*)\n", re.MULTILINE)
    assert line.sub("", named.text) == plain.text
    assert {int(number): text for number, text in line.findall(named.text)} == plain.legend
    assert len(plain.legend) == int(re.search(r"(?:G14|p cnf) (\d+)", plain.text)[1])


def test_the_legend_names_the_parts_of_the_papers_encoding():
    compiled = qbfc.compile(BLOCKS, 2, emit="qdimacs", level=1)
    universals = re.search(r"^a (.*) 0", compiled.text, re.MULTILINE)[1].split()
    assert {compiled.legend[int(n)] for n in universals} == {
        "bit 0 of y1 [y1.0]",
        "bit 0 of y2 [y2.0]",
    }
    named = {"step 1 slot x2 bit 0 [x2.0@1]", "predicate on holds of y at time 2 [on@2]"}
    assert named <= set(compiled.legend.values())


def test_a_model_read_by_the_legend_is_the_plan():
    compiled = qbfc.compile(BLOCKS, 2, emit="dimacs", encoding="direct")
    with Minisat22(bootstrap_with=CNF(from_string=compiled.text)) as solver:
        assert solver.solve()
        true = {compiled.legend[x].partition(" [")[0] for x in solver.get_model() if x > 0}
    steps = {"step 0 action is (unstack b2 b1)", "step 1 action is (stack b1 b2)"}
    assert {*steps, "atom on(b1,b2) at time 2"} <= true


def test_a_legend_is_ascii_and_gives_no_option():
    task = parse_task(BLOCKS.sources[0], BLOCKS.sources[1].replace("b1", "å--x"))
    text = qbfc.compile(task, 2, emit="dimacs", legend=True).text
    assert text.isascii() and "--" not in text


def projected_models(text):
    shown = set(map(int, re.search(r"^c p show (.*)0$", text, re.MULTILINE)[1].split()))
    with Minisat22(bootstrap_with=CNF(from_string=text)) as solver:
        count = 0
        while solver.solve():
            count += 1
            solver.add_clause([-literal for literal in solver.get_model() if abs(literal) in shown])
        return count


@pytest.mark.parametrize("encoding", ["ground", "terms", "direct"])
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_projected_models_are_the_plans(flavour, encoding):
    for seed in range(4):
        model = random_task(seed, flavour)
        task, exact = parse_task(model.domain, model.problem), seed % 2 == 0
        plans = [plan for plan in all_plans(model, 3) if len(plan) == 3 or not exact]
        options = {"encoding": encoding, "exact": exact, "level": seed % 3, "count": True}
        assert projected_models(qbfc.compile(task, 3, emit="dimacs", **options).text) == len(plans)


def test_without_pyeda_the_message_says_how_to_install_it():
    code = """
import sys
sys.modules["pyeda"] = None
import qbfc
task = qbfc.load(sys.argv[1])
for use in (lambda: qbfc.compile(task, 1, passes="+espresso"), qbfc.compile(task, 1).to_pyeda):
    try:
        use()
    except qbfc.UsageError as error:
        print(error)"""
    folder = example("ferry")[0].parent
    assert subprocess.check_output([sys.executable, "-c", code, folder]).count(b"qbfc[eda]") == 2
