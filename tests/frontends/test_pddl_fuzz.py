"""Mutated files give a task or diagnostics, and nothing else."""

import random
import re
from collections import Counter
from itertools import islice

import pytest
from pddl_samples import CASES, DOMAIN, PROBLEM, all_steps

from qbfc.frontends.pddl import load_task, parse_task
from qbfc.frontends.plans import load_plan
from qbfc.ir.diagnostics import InputError
from qbfc.simulation.validation import validate

ROUNDS = 250
PLAN = b"0: (step a b) [1.0]\nstep(b, c)\n; cost = 2\n"
TOKEN = re.compile(rb"\([^()]*\)|[()]|[^\s()]+|\s+")
EXTRAS = [
    *b"( ) () (()) - ? : ; = and not or forall when either object number 1 -1".split(),
    *b"(= (and) (not) :init :derived (:init) (:types) (either) (increase) (total-cost)".split(),
    *b"``` ~~~ // /* # , != && ! [ ?x: (true) (false) implies p( ...".split(),
    *(b"\0", b"\xff", b"\r", b"\xc4\xb0", b"\xef\xbb\xbf", b"\xc2\xb2"),
]
SAMPLES = [(DOMAIN.encode(), PROBLEM.encode())] * 15 + [
    (path.read_bytes(), path.with_name("problem.pddl").read_bytes())
    for path in sorted(CASES.glob("*/domain.pddl"))
]


def mutated(data, rng):
    tokens = TOKEN.findall(data) or [b""]
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(tokens))
        old, other = tokens[at], rng.choice(rng.choice([tokens, EXTRAS]))
        cut = rng.randrange(len(old) + 1)
        spliced = old[:cut] + b" " + other + b" " + old[cut:]
        tokens[at] = rng.choice(
            [b"", other, spliced, b"(" + old + b")", old[:cut] + old[cut + 1 :]]
        )
    return b"".join(tokens)


def assert_well_placed(diagnostics):
    for diagnostic in diagnostics:
        assert diagnostic.line >= 1
        assert 1 <= diagnostic.column <= len(diagnostic.source_line) + 1
        assert str(diagnostic).replace("\n", "").isprintable()


@pytest.mark.parametrize("seed", range(4))
def test_mutated_tasks(seed, tmp_path):
    rng = random.Random(seed)
    paths = tmp_path / "domain", tmp_path / "problem"
    outcomes = Counter()
    for _ in range(ROUNDS):
        victim = rng.choice(paths)
        for path, data in zip(paths, rng.choice(SAMPLES), strict=True):
            path.write_bytes(mutated(data, rng) if path == victim else data)
        try:
            task = load_task(*paths)
        except InputError as error:
            assert_well_placed(error.diagnostics)
            outcomes["refused"] += 1
        else:
            assert_well_placed(task.warnings)
            assert parse_task(*task.sources) == task
            result = validate(task, list(islice(all_steps(task), 2)))
            assert result.valid != bool(result.reason)
            outcomes["read"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > ROUNDS / 20


def test_mutated_plans(tmp_path):
    rng = random.Random(0)
    task, path = parse_task(DOMAIN, PROBLEM), tmp_path / "plan"
    outcomes = set()
    for _ in range(ROUNDS):
        path.write_bytes(mutated(PLAN, rng))
        try:
            plan = load_plan(path)
        except InputError as error:
            assert_well_placed(error.diagnostics)
            outcomes.add("refused")
        else:
            result = validate(task, plan.steps)
            assert_well_placed([plan.diagnostic(result.failed_step, result.reason)])
            outcomes.add(result.valid)
    assert outcomes == {True, False, "refused"}
