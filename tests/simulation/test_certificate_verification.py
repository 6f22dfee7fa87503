"""`verify` refuses all that is wrong with a certificate, also where the digests were forged."""

import json
import re
import shutil
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import solve_here
from pysat.solvers import Cadical195
from sample_tasks import ROOT

import qbfc
from qbfc.api.solving import search_request
from qbfc.ir.relation import Relation
from qbfc.search.certificate import Answered, write_certificate
from qbfc.simulation.certificates import drat
from qbfc.simulation.certificates.folder import Refusal, file_digest, task_digest
from qbfc.simulation.certificates.reference import reference_formula
from qbfc.simulation.certificates.verification import verify
from qbfc.testing import brute_force
from qbfc.testing.checks.loaded_tasks import model_of
from qbfc.testing.random_tasks import FLAVOURS, random_task

STORED = Path(__file__).parent / "version1"
TASK = qbfc.load(STORED / "domain.pddl", STORED / "problem.pddl")


def quiet(_):
    pass


def forge(folder, task, **fields):
    """Make the digests fit, as one who wants a false claim accepted would."""
    manifest = json.loads((folder / "certificate.json").read_text())
    manifest["task_sha256"] = task_digest(task)
    for name in ("proof.drat", "states.json"):
        if (folder / name).exists():
            manifest["proof_sha256"] = file_digest(folder / name)
    (folder / "certificate.json").write_text(json.dumps(manifest | fields))


def edit(file, change):
    file.write_text("".join(f"{line}\n" for line in change(file.read_text().splitlines())))


def refusal(task, folder):
    verification = verify(task, folder, quiet)
    assert verification == qbfc.Verification(valid=False, reason=verification.reason)
    return verification.reason


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "shortest", tmp_path / "certificate")


DAMAGE = {
    "half a proof": ("proof.drat", lambda lines: lines[: len(lines) // 2], "ends before"),
    "no proof": ("proof.drat", lambda _: [], "ends before"),
    "only the proof's end": (
        "proof.drat",
        lambda lines: lines[-1:],
        "line 1 of the proof does not",
    ),
    "a false lemma": ("proof.drat", lambda lines: ["-1 0", *lines], "line 1 of the proof does not"),
    "a huge variable": ("proof.drat", lambda lines: [f"1 {2**40} 0", *lines], "is no clause"),
    "a lemma without end": ("proof.drat", lambda lines: ["1 2", *lines], "is no clause"),
    "an empty line": ("proof.drat", lambda lines: ["", *lines], "is no clause"),
    "a clause more": ("formula.cnf", lambda lines: [*lines, "-1 0"], "not the reference formula"),
    "a clause less": ("formula.cnf", lambda lines: lines[:-1], "not the reference formula"),
    "another formula": ("formula.cnf", lambda _: ["p cnf 1 2", "1 0", "-1 0"], "not the reference"),
    "a step less": ("plan.txt", lambda lines: lines[:-1], "the plan is invalid"),
    "steps out of order": ("plan.txt", lambda lines: lines[::-1], "the plan is invalid"),
    "a longer plan": ("plan.txt", lambda lines: ["(tag driver)", *lines], "the plan has 6 steps"),
    "no step": ("plan.txt", lambda lines: ["( )", *lines], "line 1 of plan.txt"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_refused(folder, damage):
    name, change, reason = DAMAGE[damage]
    edit(folder / name, change)
    assert ("SHA-256" if name == "proof.drat" else reason) in refusal(TASK, folder)
    forge(folder, TASK)
    assert reason in refusal(TASK, folder)


@pytest.mark.parametrize("name", ["certificate.json", "plan.txt", "formula.cnf", "proof.drat"])
def test_a_missing_or_garbled_file_is_refused(folder, name):
    (folder / name).write_bytes(b"[" * 100_000 + b"\xff\x00")
    assert name in refusal(TASK, folder)
    (folder / name).unlink()
    assert f"{name} is missing" in refusal(TASK, folder)


@pytest.mark.parametrize(
    "fields",
    [
        *({"bound": bound} for bound in (None, 3, 5, -1, 4.0, "4", True)),
        *({"claim": "no-plan", "bound": bound} for bound in (None, 5)),
        *({"claim": "unsolvable", "bound": bound} for bound in (None, 4)),
        *({"claim": claim} for claim in ("cheapest", [], None)),
        *({"version": version} for version in (0, "1", None)),
        {"format": "other"},
    ],
    ids=str,
)
def test_a_manifest_that_claims_something_else_is_refused(folder, fields):
    forge(folder, TASK, **fields)
    assert refusal(TASK, folder)


def test_a_later_version_is_not_judged(folder):
    forge(folder, TASK, version=2)
    with pytest.raises(qbfc.UsageError, match="version 2"):
        verify(TASK, folder, quiet)


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        (
            "(fits pliers hall) (fits driver porch)",
            "(FITS driver porch) ;\n(fits pliers hall)",
            True,
        ),
        ("(fits driver porch)", "", False),
        ("(:init", "(:init (tagged driver)", False),
        ("2.5", "2", False),
        ("(and (inspected)", "(and (inspected) (live box)", False),
    ],
)
def test_a_task_that_differs_in_one_fact_is_refused(folder, old, new, is_same):
    domain, problem = TASK.sources
    assert old in problem
    verification = verify(qbfc.loads(domain, problem.replace(old, new)), folder, quiet)
    assert verification.reason == ("" if is_same else "the certificate was made for another task")


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("shortest", (STORED / "domain.pddl", STORED / "problem.pddl")),
        ("diagram", (ROOT / "tests" / "cases" / "why-block-ring",)),
    ],
)
def test_the_docs_list_each_file_that_a_verdict_rests_on(name, source):
    text = (ROOT / "docs" / "certificates.md").read_text()
    listed = set()
    for folder, names in re.findall(r"^\|[^|]*\| `(\S+/)` \|([^|]*)\|", text, re.MULTILINE):
        listed.update(ROOT / folder / name for name in re.findall(r"`(.+?)`", names))
    assert all(path.exists() for path in listed)
    trusted = {".".join(path.relative_to(ROOT).with_suffix("").parts) for path in listed}
    trusted = {f"qbfc.{module.removeprefix('compiler.')}" for module in trusted}
    # These only pass things on, word a message, or make the task's empty list of invariants.
    trusted |= {"qbfc.api", "qbfc.processes", "qbfc.ir.diagnostics", "qbfc.ir.invariants"}

    def check():
        assert verify(qbfc.load(*source), STORED / name, quiet).valid

    check()  # What runs only on import is left out.
    called = set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_globals.get("__name__", "")))
    try:
        check()
    finally:
        sys.setprofile(None)
    ours = {module for module in called if module.startswith("qbfc.")}
    assert "qbfc.simulation.certificates.verification" in ours
    prefixes = tuple(f"{module}." for module in trusted)
    assert not {module for module in ours if not f"{module}.".startswith(prefixes)}


# The proof checker


def follows_by_propagation(clauses, lemma):
    true = {-literal for literal in lemma}
    while not any(-literal in true for literal in true):
        unsatisfied = [set(clause) for clause in clauses if true.isdisjoint(clause)]
        rests = [{each for each in clause if -each not in true} for clause in unsatisfied]
        if set() in rests:
            return True
        units = [rest.pop() for rest in rests if len(rest) == 1]
        if not units:
            return False
        true.update(units)
    return True


@given(seed=st.integers(0, 10**6))
def test_the_proof_checker_stops_where_plain_propagation_does(seed):
    rng = Random(seed)

    def clause(size):
        return tuple(rng.choice((-1, 1)) * rng.randint(1, 6) for _ in range(size))

    for _ in range(40):
        clauses = [clause(rng.choice((1, 2, 2, 3, 3, 3))) for _ in range(rng.randint(5, 22))]
        lemmas = [clause(size) for size in (3, 2, 1, 1, 0)]
        wrong = [n for n in range(5) if not follows_by_propagation(clauses + lemmas[:n], lemmas[n])]
        lines = [" ".join(map(str, (*lemma, 0))).encode() for lemma in lemmas]
        if wrong:
            with pytest.raises(Refusal, match=f"line {wrong[0] + 1} "):
                drat.check_proof(clauses, 6, lines, quiet)
        else:
            drat.check_proof(clauses, 6, lines, quiet)


def test_deletions_are_carried_out_and_never_add_a_clause(monkeypatch):
    monkeypatch.setattr(drat, "_LEAST_DELETIONS", 0)
    clauses = list(product((1, -1), (2, -2), (3, -3), (4, -4)))
    lemmas = [b"1 2 3 0", b"1 2 0"]
    with pytest.raises(Refusal, match="ends before"):
        drat.check_proof(clauses, 4, lemmas, quiet)
    with pytest.raises(Refusal, match="line 3 "):
        drat.check_proof(clauses, 4, [lemmas[0], b"d 3 2 1 0", lemmas[1]], quiet)
    with pytest.raises(Refusal, match="line 4 "):
        drat.check_proof(clauses, 4, [b"d 1 2 3 0", b"-1 2 3 0", b"d -1 2 3 0", lemmas[1]], quiet)


# Random tasks


def all_atoms(task):
    return [
        (name, row)
        for name, arity in task.arities.items()
        for row in product(range(len(task.objects)), repeat=arity)
    ]


def with_one_fact_flipped(task, rng):
    name, row = rng.choice(all_atoms(task))
    relation = task.initial[name]
    changed = Relation.of(relation.arity, relation.tuples ^ {row})
    return replace(task, initial={**task.initial, name: changed})


def assert_accepts_nothing_false(task, folder):
    verification = verify(task, folder, quiet)
    if verification.valid:
        shortest = brute_force.shortest_length(model_of(task))
        if verification.claim == "shortest":
            assert shortest == len(verification.plan)
        else:
            bound = verification.refuted_up_to
            assert shortest is None or (bound is not None and shortest > bound)
    return verification


@pytest.mark.parametrize("flavour", FLAVOURS)
@given(seed=st.integers(0, 10**6))
def test_a_random_task_is_certified_and_no_false_claim_is_accepted(flavour, seed, tmp_path_factory):
    model, rng, folder = random_task(seed, flavour), Random(seed), tmp_path_factory.mktemp("c")
    task = qbfc.loads(model.domain, model.problem)
    options = {"max_length": 6, "level": 0}
    answered = Answered(search_request(task, **options), solve_here(task, **options), None)
    write_certificate(answered, folder, quiet)
    bound = assert_accepts_nothing_false(task, folder).refuted_up_to
    assert verify(task, folder, quiet).valid

    # All that a forger can get right for a neighbouring task, or for one step more.
    for other in [with_one_fact_flipped(task, rng) for _ in range(3)]:
        if bound is not None:
            lines = reference_formula(other, bound).dimacs_lines()
            (folder / "formula.cnf").write_bytes(b"".join(lines))
        forge(folder, other)
        assert_accepts_nothing_false(other, folder)
    if bound is not None:
        formula = reference_formula(task, bound + 1)
        (folder / "formula.cnf").write_bytes(b"".join(formula.dimacs_lines()))
        with Cadical195(bootstrap_with=formula.clauses, with_proof=True) as solver:
            solver.solve()
            edit(folder / "proof.drat", lambda _: [*solver.get_proof(), "0"])
        forge(folder, task, claim="no-plan", bound=bound + 1)
        assert_accepts_nothing_false(task, folder)


def random_claim(task, rng):
    """A claim that the initial state agrees with, so that the rest of the check must refuse it."""
    atoms = all_atoms(task)
    initial = [n for n, (name, row) in enumerate(atoms) if row in task.initial[name]]
    others = [n for n in range(len(atoms)) if n not in initial]

    def some(places, share):
        return [place for place in places if rng.random() < share]

    order = rng.sample(range(len(atoms)), min(len(atoms), 3))
    nodes = [[rng.randrange(len(order)), rng.randrange(n), rng.randrange(n)] for n in (2, 3, 4)]
    return {
        "atoms": [" ".join([name, *(task.objects[n] for n in row)]) for name, row in atoms],
        "ever_true": initial + some(others, rng.choice((0.5, 0.9, 1, 1))),
        "always_true": some(initial, rng.choice((0, 0, 0.3))),
        "cliques": [some(initial, 0.5)[:1] + some(others, rng.choice((0, 0, 0.3)))],
        "weights": [
            [place, rng.random() < 0.7, rng.randint(-1, 3)]
            for place in some(range(len(atoms)), rng.choice((0, 0, 0.3)))
        ],
        "diagram": rng.choice((None, {"order": order, "nodes": nodes, "root": 4})),
    }


@pytest.mark.parametrize("flavour", ["strips", "adl", "derived"])
@given(seed=st.integers(0, 10**6))
def test_no_claim_about_the_states_of_a_solvable_task_is_accepted(flavour, seed, tmp_path_factory):
    model, rng, folder = random_task(seed, flavour), Random(seed), tmp_path_factory.mktemp("c")
    task = qbfc.loads(model.domain, model.problem)
    shutil.copy(STORED / "diagram" / "certificate.json", folder)
    for _ in range(4):
        (folder / "states.json").write_text(json.dumps(random_claim(task, rng)))
        forge(folder, task)
        assert "malformed" not in assert_accepts_nothing_false(task, folder).reason


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"atoms": ["on red"]}, "(on red) is no atom of this task"),
        ({"atoms": ["on red mauve"]}, "(on red mauve) is no atom of this task"),
        ({"atoms": [3]}, "a value has the wrong type"),
        ({"ever_true": [-1]}, "the place -1 is outside its list"),
        ({"cliques": [[10**6]]}, "the place 1000000 is outside its list"),
        ({"weights": [[0, True, 0.5]]}, "a weight needs true or false, and a whole number"),
        ({"diagram": {"order": [0, 0], "nodes": [], "root": 1}}, "the diagram has an atom twice"),
        ({"diagram": {"order": [0], "nodes": [[0, 2, 1]], "root": 2}}, "the place 2 is outside"),
        ({"diagram": {"order": [], "nodes": []}}, "it lacks the field 'root'"),
        ({"diagram": []}, "a value has the wrong type"),
    ],
    ids=str,
)
def test_a_malformed_claim_about_states_is_refused(fields, fault, tmp_path):
    task = qbfc.load(ROOT / "tests" / "cases" / "why-block-ring")
    folder = shutil.copytree(STORED / "diagram", tmp_path / "certificate")
    states = folder / "states.json"
    states.write_text(json.dumps(json.loads(states.read_text()) | fields))
    assert "SHA-256" in refusal(task, folder)
    forge(folder, task)
    assert f"states.json is malformed: {fault}" in refusal(task, folder)
