"""What guides a chain of short plans: dead ends, landmarks and the order of goals."""

from sample_tasks import task_of

from qbfc.analysis.landmarks.prerequisites import Prerequisites
from qbfc.analysis.reachability.grounding import relaxed_reachable
from qbfc.analysis.reachability.relaxed_plan import Exploration, RelaxedTask
from qbfc.frontends.pddl import parse_task
from qbfc.ir.formula import conjuncts
from qbfc.pipeline.driver import Driver
from qbfc.search.bounded.compiling import PRUNE_AND_FIND_INVARIANTS
from qbfc.testing.brute_force.state_space import StateSpace
from qbfc.testing.model import Atom
from qbfc.testing.random_tasks import FLAVOURS, random_task

BLOCKS = """(:predicates (on ?x ?y) (down ?x) (clear ?x) (held ?x) (empty))
    (:action lift :parameters (?x) :precondition (and (down ?x) (clear ?x) (empty))
      :effect (and (held ?x) (not (down ?x)) (not (clear ?x)) (not (empty))))
    (:action stack :parameters (?x ?y) :precondition (and (held ?x) (clear ?y))
      :effect (and (on ?x ?y) (clear ?x) (empty) (not (held ?x)) (not (clear ?y))))"""
TOWER = task_of(
    BLOCKS,
    """(:objects a b c) (:init (down a) (down b) (down c) (clear a) (clear b) (clear c) (empty))
    (:goal (and (on a b) (on b c)))""",
)


def named(task, literal):
    return Atom(literal.predicate, tuple(task.objects[number] for number in literal.terms))


def states_with_a_plan(space, states):
    alive = {state for state in states if space.is_goal(state)}
    successors = {state: set(space.moves(state).values()) for state in states}
    while more := {s for s in states - alive if not alive.isdisjoint(successors[s])}:
        alive |= more
    return alive


def escape_clauses(model):
    """Check the clause of each dead end against all states, and count the clauses."""
    task = parse_task(model.domain, model.problem)
    relaxed = RelaxedTask(task, relaxed_reachable(task))
    space = StateSpace(model)
    states = {state for state, _ in space.explore()}
    alive = [space.semantics.atoms(state) for state in states_with_a_plan(space, states)]
    count = 0
    for state in states:
        changes = [
            (atom.predicate, tuple(map(task.objects.index, atom.terms)))
            for atom in space.semantics.atoms(state ^ space.initial)
        ]
        clause = Exploration(relaxed, changes).escape_clause(conjuncts(task.goal))
        if clause:
            atoms = {named(task, literal) for literal in clause}
            assert atoms.isdisjoint(space.semantics.atoms(state))
            assert not any(map(atoms.isdisjoint, alive))
            count += 1
    return count


def test_an_escape_clause_rules_out_its_dead_end_and_no_state_with_a_plan():
    models = [random_task(seed, flavour) for flavour in FLAVOURS for seed in range(20)]
    assert sum(map(escape_clauses, models)) > 20


def test_a_tower_is_built_from_the_bottom():
    prerequisites = Prerequisites(Driver(TOWER, PRUNE_AND_FIND_INVARIANTS).lifted)
    assert list(prerequisites.goal_order(conjuncts(TOWER.goal)).items()) == [(1, set()), (0, {1})]


def test_landmarks_are_chained_back_up_to_a_limit():
    goal = conjuncts(TOWER.goal)[0]
    needs = Prerequisites(TOWER).landmarks([goal], limit=10)
    held, clear = needs[goal]
    assert (named(TOWER, held), named(TOWER, clear)) == (
        Atom("held", ("a",)),
        Atom("clear", ("b",)),
    )
    assert [atom.predicate for atom in needs[held]] == ["down", "clear", "empty"]
    assert Prerequisites(TOWER).landmarks([goal], limit=1) == {goal: [held], held: []}
