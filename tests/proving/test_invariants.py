"""Claims are proved before they are used, and then used by every encoding."""

from dataclasses import dataclass, replace
from random import Random

import pytest
from sample_tasks import example, task_of

import qbfc
from qbfc.frontends.pddl import parse_task
from qbfc.ir.formula import Literal
from qbfc.ir.invariants import MutexGroup, Pattern, TaskProperties
from qbfc.lowering.to_constraints import lower_task
from qbfc.passes.lifted.invariants import Invariants
from qbfc.pipeline.driver import Settings
from qbfc.pipeline.registry import find_encoding
from qbfc.proving.induction import Induction
from qbfc.proving.inductive_step import InductiveStep, Verdict
from qbfc.testing import check_pass
from qbfc.testing import model as m
from qbfc.testing.brute_force.state_space import StateSpace
from qbfc.testing.checks.soundness import check_settings
from qbfc.testing.model import formula_text
from qbfc.testing.random_tasks import FLAVOURS, random_task

FILES = example("ferry")
FERRY = qbfc.load(*FILES)
each_encoding = pytest.mark.parametrize("encoding", ["qbf", "ground", "terms", "direct"])


@dataclass(frozen=True)
class Stating(qbfc.LiftedPass):
    name = "stating"
    keeps = qbfc.Keeps.EVERY_PLAN

    facts: TaskProperties = TaskProperties()  # noqa: RUF009

    def run(self, task):
        return replace(task, facts=self.facts)


def exclusive(*texts):
    literals = (
        Literal(words[0], tuple(words[1:]), "not" not in text)
        for text in texts
        for words in [text.removeprefix("not ").split()]
    )
    return Stating(TaskProperties(exclusive=(tuple(literals),)))


def clauses(task, encoding, **options):
    return qbfc.compile(task, 4, encoding=encoding, level=1, **options).sizes()["clauses"]


@each_encoding
@pytest.mark.parametrize(
    "text",
    [
        (FILES[0].parent / "invariants.txt").read_text(),
        "(forall (?c - car) (not (and (aboard ?c) (deck-free))))",
        "(exists (?p - port) (moored ?p))",
    ],
)
def test_a_true_claim_adds_clauses(encoding, text):
    assert clauses(qbfc.claim(FERRY, text), encoding) > clauses(FERRY, encoding)


@each_encoding
@pytest.mark.parametrize(
    "atoms", [("moored island", "moored mainland"), ("parked van island", "aboard van")]
)
def test_a_plugins_exclusive_atoms_add_clauses(encoding, atoms):
    assert clauses(FERRY, encoding, passes=[exclusive(*atoms)]) > clauses(FERRY, encoding)


@each_encoding
def test_a_claim_that_a_step_breaks_is_left_out(encoding, cli, tmp_path):
    (file := tmp_path / "claims").write_text("; wrong\n(not (aboard van))")
    words = *FILES, "-k", 8, "--encoding", encoding
    ran = cli(*words, "--invariants", file)
    assert ran.out == cli(*words).out
    assert all(part in ran.err for part in (f"{file}:2", "(drive-on van", "(deck-free)"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(moored mainland)", "(moored mainland) is false in the initial state"),
        ("(:trusted (moored mainland))", "false in the initial state"),
        ("(mored island)", "did you mean 'moored'"),
        ("(moored ?p)", "undeclared variable"),
        ("moored", "expected a condition"),
    ],
)
def test_a_faulty_claim_is_an_error_at_its_line(cli, tmp_path, text, message):
    (file := tmp_path / "claims").write_text(f"\n\n{text}")
    ran = cli("solve", *FILES, "--invariants", file)
    assert ran.code == 2 and f"{file}:3:" in ran.err and message in ran.err


@pytest.mark.parametrize(
    ("stating", "message"),
    [
        (exclusive("moored island", "deck-free"), "false in the initial state"),
        (exclusive("mored island", "deck-free"), "did you mean 'moored'"),
        (exclusive("moored ?p", "deck-free"), "neither in scope nor an object"),
        (
            Stating(
                TaskProperties(
                    mutex_groups=(MutexGroup((Pattern("aboard", (3,)),), (frozenset({0}),)),)
                )
            ),
            "position",
        ),
        (Stating(TaskProperties(symmetric=frozenset({"aboard"}))), "no predicate aboard/2"),
    ],
)
def test_a_faulty_fact_names_its_pass(stating, message):
    with pytest.raises(qbfc.QbfcError, match=f"'stating'.*{message}"):
        qbfc.solve(FERRY, passes=[stating])


def test_no_pass_drops_anothers_invariants():
    first = exclusive("aboard van", "deck-free")
    text = qbfc.compile(FERRY, 2, emit="circuit", passes=[first, "+invariants", "+renumber"]).text
    assert "aboard(van), deck-free()  # proved, from the pass 'stating'" in text
    assert "from the pass 'invariants'" in text


def test_claims_support_each_other():
    one = "(forall (?c ?d - car) (imply (and (aboard ?c) (aboard ?d)) (= ?c ?d)))"
    other = "(forall (?c - car) (not (and (aboard ?c) (deck-free))))"
    program = qbfc.compile(FERRY, emit="constraints", level=0).ir
    for text, failures in ((one, 1), (other, 1), (one + other, 0)):
        claims = qbfc.claim(program, text).facts.invariants
        assert len(Induction(program, [], claims).failures()) == failures


def test_a_pass_that_changes_effects_has_the_invariants_proved_again():
    @dataclass(frozen=True)
    class Sticky(Stating):
        def run(self, task):
            sail, *others = task.actions
            return replace(task, actions=(replace(sail, effects=sail.effects[1:]), *others))

    compiled = qbfc.compile(
        FERRY, 1, passes=[Sticky()], invariants=FILES[0].parent / "invariants.txt"
    )
    assert "(sail " in compiled.warnings[0]


def test_emitted_invariants_are_read_back_and_proved():
    text = qbfc.compile(FERRY, emit="invariants").text
    assert "(or (aboard van) (aboard taxi) (deck-free))" in text
    again = qbfc.compile(qbfc.claim(FERRY, text), emit="invariants", level=0)
    assert not again.warnings and again.text.count("(or") == text.count("(or")


def test_the_pass_finds_an_implication():
    task = task_of(
        "(:predicates (lit ?x) (wired ?x)) (:action wire :parameters (?x) :effect (wired ?x))"
        "(:action light :parameters (?x) :precondition (wired ?x) :effect (lit ?x))",
        "(:objects a b) (:init) (:goal (lit a))",
    )
    assert "(or (not (lit ?x1)) (wired ?x1))" in qbfc.compile(task, emit="invariants").text


def test_a_no_that_rests_on_trust_says_so(cli, tmp_path):
    (file := tmp_path / "claims").write_text("(:trusted (not (aboard van)))")
    ran = cli("solve", *FILES, "--invariants", file, "--encoding", "ground", "-k", 9, "--json")
    assert ran.code == 3 and f"trusted invariant at {file}:1" in ran.err


def test_the_qbf_stays_logarithmic_in_objects():
    def added(ports):
        names = " ".join(f"p{n}" for n in range(ports))
        task = parse_task(FERRY.sources[0], FERRY.sources[1].replace("- port", f"{names} - port"))
        claimed = qbfc.claim(task, (FILES[0].parent / "invariants.txt").read_text())
        return clauses(claimed, "qbf") - clauses(task, "qbf")

    assert 0 < added(1000) < 4 * added(30)


def test_the_guesses_are_sound():
    assert check_pass(Invariants(guesses=30), seeds=range(2), encodings=["terms", "ground"]).changed


def random_claims(model, rng):
    """Clauses that hold at first, each with whether it holds in every reachable state."""
    space, derived = StateSpace(model), {rule.predicate for rule in model.rules}
    names = [name for name in model.predicates if name not in derived]
    terms = ["?u", "?v", "?u", "?v", *model.universe.objects]
    states = [state for state, _ in space.explore()]
    for _ in range(60):
        parts = [
            m.Atom(name, tuple(rng.choices(terms, k=len(model.predicates[name]))))
            for name in rng.choices(names, k=rng.randint(1, 3))
        ]
        parts = [m.Not(part) if rng.random() < 0.7 else part for part in parts]
        parts += [m.Atom("=", ("?u", "?v"))] * (rng.random() < 0.3)
        claim = m.Forall({"?u": m.OBJECT, "?v": m.OBJECT}, m.Or(tuple(parts)))
        truths = list(map(space.semantics.condition(claim, {}).holds, states))
        if truths[0]:
            yield formula_text(claim), all(truths)


def check_random_claims(flavour, seed, encoding):
    """Returns how many were proved."""
    model = random_task(seed, flavour)
    task, truths = parse_task(model.domain, model.problem), {}
    for number, (text, is_true) in enumerate(random_claims(model, Random(seed))):
        task, truths[f"{number}:1"] = qbfc.claim(task, text, str(number)), is_true
    lifted = qbfc.compile(task, emit="lifted", level=0).ir
    assert all(truths[own.source] for own in lifted.facts.invariants), "a false claim is accepted"
    check_settings(task, model, Settings(find_encoding(encoding), seed % 3))
    return len(lifted.facts.invariants)


@each_encoding
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_no_false_claim_is_accepted_and_verdicts_stay_right(flavour, encoding, request):
    if encoding == "qbf":
        request.getfixturevalue("depqbf")
    first = 3 * len(encoding)
    assert sum(check_random_claims(flavour, seed, encoding) for seed in range(first, first + 2))


def test_that_check_catches_an_unsound_prover(monkeypatch):
    monkeypatch.setattr(InductiveStep, "decide", lambda *_: Verdict.PRESERVED)
    with pytest.raises(AssertionError, match="a false claim is accepted"):
        for seed in range(3):
            check_random_claims("strips", seed, "ground")


def test_bdds_alone_report_a_clause_as_unused():
    claimed = qbfc.claim(FERRY, "(not (and (aboard van) (deck-free)))", "mine")
    [warning] = qbfc.solve(claimed, solver="bdd").warnings
    assert warning.startswith("mine:1: the invariant is not used")


def test_trust_is_mentioned_wherever_a_no_can_come_from(cli, tmp_path):
    claims, formula, answer = (tmp_path / name for name in ("claims", "task.cnf", "answer"))
    claims.write_text("(:trusted (not (aboard van)))")
    answer.write_text("s UNSATISFIABLE\n")
    asked, caveat = (*FILES, "-k", 8, "--invariants", claims), f"trusted invariant at {claims}:1"
    assert caveat in cli(*asked, "-o", formula).err
    assert caveat in cli("decode", formula, answer).err
    assert caveat in cli("compare", *asked, "--encoding", "ground", "--no-sizes").err


def test_a_false_claim_may_be_made_twice():
    (claim,) = qbfc.claim(FERRY, "(deck-free)").facts.invariants
    assert list(Induction(lower_task(FERRY), [], [claim, claim]).failures()) == [claim]
