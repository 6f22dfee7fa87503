import json

import pytest
from sample_tasks import ROOT

import qbfc

CASES = sorted(path.parent for path in (ROOT / "tests" / "cases").glob("*/expected.json"))


def needing(*needs):
    cases = [
        c for c in CASES if json.loads((c / "expected.json").read_text()).get("needs") in needs
    ]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)


@needing("size", "costs")
@pytest.mark.parametrize("encoding", ["auto", "ground", "terms", "direct"])
def test_a_case_gives_its_length_under_every_encoding(case, encoding):
    result = qbfc.solve(qbfc.load(case), encoding=encoding, memory_limit=2000)
    assert result.length == json.loads((case / "expected.json").read_text())["length"]


@needing("strips", "adl", "derived", "slip", None)
@pytest.mark.parametrize("solver", ["embedded", "depqbf"])
def test_a_case_gives_its_expected_result(case, solver, cli, request):
    expected = json.loads((case / "expected.json").read_text())
    options = [] if solver == "embedded" else ["--solver", request.getfixturevalue(solver).name]
    bound = expected.get("up_to", 8)
    ran = cli(
        "solve",
        case / "domain.pddl",
        case / "problem.pddl",
        "--json",
        "--max-length",
        bound,
        *options,
    )
    if expected["result"] == "error":
        assert (ran.code, ran.out) == (2, "")
        assert f"{expected['file']}:{expected.get('line', '')}" in ran.err
        assert all(word.lower() in ran.err.lower() for word in expected["mentions"])
        return
    result = json.loads(ran.out)
    if expected["result"] == "plan":
        assert (ran.code, result["length"], result["shortest"]) == (0, expected["length"], True)
    else:
        assert (ran.code, result["plan"], result["refuted_up_to"]) == (3, None, bound)
