import re
from itertools import pairwise

import pytest
from sample_tasks import example

import qbfc
from qbfc.frontends.pddl import parse_task


def two_blocks(extra_objects=0):
    domain, problem = (path.read_text() for path in example("two-blocks"))
    more = " ".join(f"idle{n}" for n in range(extra_objects))
    return parse_task(domain, problem.replace("b1 b2)", f"b1 b2 {more})", 1))


def test_the_two_block_task_has_the_prefix_of_the_papers_figure():
    text = qbfc.compile(two_blocks(), 2, emit="circuit", level=1, exact=True).text
    assert text.splitlines()[:3] == [
        "exists action.0@0 x1.0@0 x2.0@0 action.0@1 x1.0@1 x2.0@1",
        "forall y1.0 y2.0",
        "exists clear@0 ontable@0 on@0 clear@1 ontable@1 on@1 clear@2 ontable@2 on@2",
    ]


def test_the_qcir_has_that_prefix_too():
    text = qbfc.compile(two_blocks(), 2, level=1, exact=True).text
    blocks = re.findall(r"^(exists|forall)\((.*)\)", text, re.MULTILINE)
    assert [(word, len(names.split(","))) for word, names in blocks] == [
        ("exists", 6),
        ("forall", 2),
        ("exists", 9),
    ]


@pytest.mark.parametrize("level", [1, 2])
def test_the_qbf_grows_linearly_in_the_bound(level):
    sizes = [qbfc.compile(two_blocks(), k, level=level).sizes()["clauses"] for k in (4, 8, 12, 16)]
    assert len({later - earlier for earlier, later in pairwise(sizes)}) == 1


def test_the_qbf_grows_logarithmically_in_objects_that_no_fact_mentions():
    tasks = (two_blocks(2**bits - 2) for bits in (3, 6, 9, 12))
    sizes = [qbfc.compile(task, 4, level=1).sizes() for task in tasks]
    assert [size["universals"] for size in sizes] == [6, 12, 18, 24]
    assert len({later["clauses"] - earlier["clauses"] for earlier, later in pairwise(sizes)}) == 1
