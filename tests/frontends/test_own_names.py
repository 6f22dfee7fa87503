"""No name that the compiler makes up, or renames to, meets a user's or reaches a message."""

import pytest
from pddl_samples import edited, errors_of, load_case
from sample_tasks import task_of

import qbfc
from qbfc.ir.pddl_text import clause_text


@pytest.mark.parametrize(("start", "cost"), [("", 1), ("(= (fuel) 2)", 3)])
def test_a_price_named_total_cost_is_not_the_counter(start, cost):
    domain, problem = load_case("cost-total-cost-is-a-price").sources
    task = qbfc.loads(domain, problem.replace("(= (fuel) 0)", start))
    for each in (task, qbfc.loads(qbfc.compile(task, emit="pddl").text)):
        costs = [qbfc.validate(each, plan).cost for plan in ("(cheap)", "(dear)")]
        assert costs == [cost, cost + 3]
    assert "minimize fuel\n" in qbfc.compile(task, emit="lifted").text


def test_a_cost_without_a_value_is_named_in_the_words_of_the_task(tmp_path):
    # The costs are given in both directions but one, as a relation with a slip would be.
    task = edited("(= (toll b c) 4)", "(= (toll b a) 1) (= (toll c b) 1)")
    (tmp_path / "task.pddl").write_text("".join(task.sources))
    (error,) = errors_of(qbfc.claim, task, "(has-value:toll a b)", "mine")
    texts = [qbfc.solve(task).reason, *map(str, qbfc.check(tmp_path / "task.pddl"))]
    assert all("needs a value for (toll b c), but :init" in text for text in texts)
    assert not any(":has-value" in text for text in (*texts, error.message))


SHADOWED = task_of(
    """(:types car thing) (:predicates (p ?x) (q ?x) (done))
    (:action a :parameters (?x - thing) :precondition (exists (?x - thing) (p ?x)) :effect (q ?x))
    (:action b :parameters (?x - thing) :effect (forall (?x - car) (done)))""",
    "(:objects o - thing) (:init) (:goal (done))",
)


def test_a_variable_that_shadows_another_is_shown_as_it_was_written():
    assert "(exists (?x) (p ?x)) does not hold" in qbfc.validate(SHADOWED, "(a o)").reason
    assert "needs an object for ?x, but" in qbfc.solve(SHADOWED).reason


def test_a_clause_keeps_such_variables_apart():
    task = task_of("(:predicates (p ?x))", "(:objects a b) (:init) (:goal (p a))")
    claim = "(forall (?x) (or (p ?x) (forall (?x) (not (p ?x)))))"
    (invariant,) = qbfc.claim(task, claim, "mine").facts.invariants
    first, second = (variable.name for variable in invariant.statement.variables)
    text = clause_text(invariant.statement, task.objects, task.types)
    assert f"(or (p {first}) (not (p {second})))" in text and first != second


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(?from ?to - spot)", "(?from ?to ?:world - spot)"),
        ("(:predicates", "(:predicates (:has-value:toll ?x ?y)"),
        ("(:objects", "(:objects :world-1"),
    ],
)
def test_a_file_cannot_declare_a_name_of_the_compilers(old, new):
    assert "expected" in errors_of(edited, old, new)[0].message


def test_written_pddl_keeps_a_renamed_variable_apart_from_a_users():
    task = task_of(
        """(:predicates (p ?x ?y) (done)) (:action a :parameters (?x ?x-2)
        :precondition (exists (?x) (p ?x ?x-2)) :effect (done))""",
        "(:objects b c) (:init (p b c)) (:goal (done))",
    )
    again = qbfc.loads(qbfc.compile(task, emit="pddl", level=0).text)
    assert [qbfc.validate(again, plan).valid for plan in ("(a c c)", "(a b b)")] == [True, False]
