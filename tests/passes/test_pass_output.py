"""What each pass does, as lines of IR text that it removes and adds."""

import pytest
from sample_tasks import example, task_of

import qbfc
from qbfc.lowering.to_constraints import lower_task
from qbfc.pipeline.registry import PASSES

ROADS = task_of(
    """(:requirements :adl) (:types place boat)
    (:predicates (at ?p - place) (road ?a ?b - place) (awake) (happy))
    (:action drive :parameters (?a ?b - place)
      :precondition (and (at ?a) (road ?a ?b) (awake) (not (= ?a ?b)))
      :effect (and (not (at ?a)) (at ?b) (not (awake)) (awake)))
    (:action sail :parameters (?s - boat) :effect (awake))
    (:action sing :effect (happy))""",
    """(:objects a b c d e - place)
    (:init (at a) (awake) (road a b) (road b c) (road d c)) (:goal (at c))""",
)
LINKS = task_of(
    """(:requirements :adl) (:types node spare) (:predicates (link ?a ?b - node))
    (:action join :parameters (?a ?b - node) :effect (and (link ?a ?b) (link ?b ?a)))
    (:action cut :parameters (?s - spare ?a ?b - node) :precondition (link ?b ?a)
      :effect (and (not (link ?a ?b)) (not (link ?b ?a))))""",
    "(:objects a - node s - spare b c d - node) (:init) (:goal (link a b))",
)


def changes(task, name, before="", emit="lifted", encoding="terms"):
    old, new = (
        [
            line.partition("#")[0].strip()
            for line in qbfc.compile(
                task, emit=emit, encoding=encoding, level=0, passes=passes
            ).text.splitlines()
        ]
        for passes in (before, f"{before},{name}".strip(","))
    )
    return {line for line in old if line not in new}, {line for line in new if line not in old}


def test_dead_schemas():
    assert changes(ROADS, "dead-schemas") == ({"action sail(?s)", "parameter ?s: {}"}, set())


def test_idle_effects():
    assert changes(ROADS, "idle-effects", "dead-schemas") == (
        {"make awake()", "make not awake()"},
        set(),
    )


def test_narrow():
    assert changes(ROADS, "narrow")[1] == {"parameter ?a: {a, b, d}", "parameter ?b: {b, c}"}


def test_reachability():
    assert changes(ROADS, "reachability")[1] == {"parameter ?a: {a, b}", "parameter ?b: {b, c}"}


def test_relevance():
    assert changes(ROADS, "relevance", "dead-schemas") == ({"action sing()", "make happy()"}, set())


def test_invariants():
    assert "at most one of at[]" in changes(ROADS, "invariants", emit="constraints")[1]
    assert changes(LINKS, "invariants", emit="constraints")[1] == {"symmetric link"}


def test_parameter_symmetry():
    assert changes(LINKS, "parameter-symmetry")[1] == {"require ?a <= ?b"}
    assert changes(ROADS, "parameter-symmetry") == (set(), set())


def test_object_symmetry():
    assert changes(LINKS, "object-symmetry")[1] == {"interchangeable {c, d}"}


def test_renumber():
    renumbered = qbfc.compile(LINKS, emit="lifted", passes="renumber").ir
    assert renumbered.objects == ("a", "b", "c", "d", "s")


def test_static():
    assert changes(ROADS, "static", "equality,types", "constraints") == (
        {"predicate road/2"},
        {"predicate road/2 static"},
    )


def test_equality():
    removed, added = changes(ROADS, "equality", emit="constraints")
    assert "read [a0] not =(x1, x2)" in removed
    assert added == {"constraint [a0] x1 != x2"}


def test_types():
    removed, added = changes(LINKS, "types", emit="constraints")
    assert "read [a0 a1] :type:node(x2)" in removed
    assert "slot x2: {a, b, c, d}" in added


def test_share_slots_merges_the_writes_of_two_actions():
    program = qbfc.compile(LINKS, emit="constraints", passes="types,share-slots").ir
    assert sorted(map(len, program.step.slots.values())) == [1, 4, 4]
    assert len({write.literal.terms for write in program.step.writes}) == 2


def test_ground_relevance():
    removed, added = changes(ROADS, "ground-relevance", emit="constraints", encoding="direct")
    assert "action a2 = sing()" in removed
    assert not added


def test_ground_mutexes():
    added = changes(ROADS, "ground-mutexes", emit="constraints", encoding="direct")[1]
    assert added == {"at most one of at(a), at(b), at(c)"}


@pytest.mark.parametrize("encoding", ["terms", "direct"])
def test_landmarks_follow_the_road(encoding):
    program = qbfc.compile(ROADS, emit="constraints", encoding=encoding).ir
    assert max(map(len, program.hints.landmarks)) == 2


def test_over_tuples_lean_forall_leaves_no_inner_variable():
    task, passes = qbfc.load(*example("ferry")), "+lean-forall{forall-steps=false}"
    lines = qbfc.compile(task, 3, emit="circuit", passes=passes).text.splitlines()
    words = [line.split()[0] for line in lines]
    assert (words.count("exists"), words.count("forall")) == (1, 1)


def test_an_unreachable_goal_is_unsolvable_at_once():
    domain = "(:predicates (p) (q)) (:action a :precondition (q) :effect (p))"
    lengths = []
    result = qbfc.solve(task_of(domain, "(:init) (:goal (p))"), progress=lengths.append)
    assert (result.status, lengths) == ("unsolvable", [])


@pytest.mark.parametrize(
    "name",
    [
        "dead-schemas",
        "idle-effects",
        "narrow",
        "reachability",
        "relevance",
        "renumber",
        "static",
        "equality",
        "types",
        "lean-forall",
        "order-steps",
        "landmarks",
    ],
)
def test_a_pass_with_nothing_to_do_returns_its_input_and_so_keeps_its_analyses(name):
    running = PASSES.get(name)()
    once = running.run(ROADS if running.ir == "lifted" else lower_task(ROADS))
    assert running.run(once) is once
