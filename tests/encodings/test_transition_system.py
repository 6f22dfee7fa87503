"""The transition system, and the two encodings on it that are logarithmic in the bound."""

import runpy
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import solve_here
from plan_lists import all_plans
from sample_tasks import ROOT, example, task_of

import qbfc
from qbfc.backends.solvers.embedded import Session
from qbfc.encodings.ground import GROUND
from qbfc.encodings.tree import TREE
from qbfc.frontends.pddl import parse_task
from qbfc.frontends.plans import parse_plan
from qbfc.ir.circuit import TRUE, Block, Circuit, signed
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.plan import PlanMap
from qbfc.ir.printing.circuits import system_lines
from qbfc.ir.transition_system import require_same_state
from qbfc.ir.uncertainty import Picker
from qbfc.ir.verification.circuits import verify_system
from qbfc.testing import brute_force, check_encoding
from qbfc.testing.brute_force.state_space import BeliefSpace
from qbfc.testing.priced_tasks import PricedTask
from qbfc.testing.random_tasks import FLAVOURS, random_task

SEEDS = st.integers(0, 10**6)
FERRY = qbfc.load(*example("ferry"))
FERRY_INVARIANTS = ROOT / "examples" / "ferry" / "invariants.txt"
TRIP = qbfc.load(ROOT / "tests" / "cases" / "cost-cheapest-is-longer")
SQUARING = runpy.run_path(ROOT / "examples/plugin/iterative_squaring.py")["ITERATIVE_SQUARING"]

each_flavour = pytest.mark.parametrize("flavour", FLAVOURS)
each_halving = pytest.mark.parametrize("encoding", [TREE, SQUARING], ids=lambda each: each.name)


def unrolled(coding):
    def build(program, bound, exact):
        system = qbfc.transition_system(program, actions=coding, slots=coding)
        circuit, state, steps = Circuit(), system.initial_state, []
        for _ in range(bound):
            steps.append(system.add_step(circuit, state))
            state = steps[-1].successor
            if exact:
                circuit.require(steps[-1].acting)
        system.add_goal(circuit, state)
        return circuit, system.plan_map(steps)

    return replace(GROUND, name="unrolled", build=build)


def is_true(solver, task, bound, **options):
    encoded = qbfc.compile(task, bound, **options).ir
    return solver.answer(encoded, (), None).is_true


def system_of(task):
    return qbfc.transition_system(qbfc.compile(task, emit="constraints", encoding="tree").ir)


@each_halving
@each_flavour
@given(seed=SEEDS, level=st.integers(0, 2), exact=st.booleans())
def test_every_bound_agrees_with_brute_force(depqbf, encoding, flavour, seed, level, exact):
    model = random_task(seed, flavour)
    task = parse_task(model.domain, model.problem)
    shortest = brute_force.shortest_length(model)
    largest = 4 if shortest is None else shortest + 1
    lengths = brute_force.plan_lengths(model, largest)
    formula = qbfc.compile(task, 0, encoding=encoding, level=level, exact=exact)
    for bound in range(largest + 1):
        expected = bound in lengths if exact else any(length <= bound for length in lengths)
        assert depqbf.answer(formula.with_bound(bound).ir, (), None).is_true == expected, bound


@each_halving
def test_the_plans_that_are_recovered_are_plans(depqbf, encoding):
    models = (random_task(3, flavour) for flavour in ("adl", "derived"))
    tasks = [parse_task(model.domain, model.problem) for model in models]
    assert check_encoding(encoding, seeds=(), tasks=tasks).solvable


@pytest.mark.parametrize(("coding", "seed"), [(qbfc.Binary, 0), (qbfc.OneHot, 1)])
def test_a_plain_unrolling_of_the_system_is_sound(coding, seed):
    assert check_encoding(unrolled(coding), seeds=[seed]).cost_bounded


@each_flavour
@given(seed=SEEDS, encoding=st.sampled_from([TREE, SQUARING]))
def test_a_cost_bound_holds_just_when_a_plan_keeps_it(depqbf, flavour, seed, encoding):
    model = PricedTask.random(random_task(seed, flavour), seed)
    task = parse_task(*model.texts())
    least = min(map(model.cost_of, all_plans(model.model, 3)), default=None)
    for bound in (least or 0, max((least or 9) - Fraction(1, 100), 0)):
        expected = least is not None and least <= bound
        assert is_true(depqbf, task, 3, encoding=encoding, max_cost=bound) == expected


def test_a_bound_below_the_initial_cost_allows_not_even_the_empty_plan():
    task = task_of(
        """(:requirements :action-costs) (:predicates (p)) (:functions (total-cost))
        (:action go :effect (and (p) (increase (total-cost) 1)))""",
        "(:init (p) (= (total-cost) 5)) (:goal (p)) (:metric minimize (total-cost))",
    )
    for bound, expected in ((4, False), (5, True)):
        formula = qbfc.compile(task, 0, encoding=unrolled(qbfc.Binary), max_cost=bound)
        assert Session(formula.ir.circuit).solve() == expected


def test_an_encoding_on_the_system_finds_the_cheapest_plan():
    found = solve_here(TRIP, cheapest=True, encoding=unrolled(qbfc.OneHot), max_length=6)
    assert found.cost == solve_here(TRIP, cheapest=True).cost < solve_here(TRIP).cost


def test_solve_gets_a_shortest_plan_from_the_tree(depqbf):
    result = solve_here(FERRY, encoding="tree", solver="depqbf")
    assert (result.length, result.shortest) == (8, True)


def test_a_million_steps_take_few_more_clauses_than_sixteen():
    short, long = (qbfc.compile(FERRY, bound, encoding="tree").sizes() for bound in (16, 2**20))
    assert (short["universals"], long["universals"]) == (4, 20)
    assert long["clauses"] < 6 * short["clauses"]


def test_the_outer_block_of_the_tree_holds_the_state_halfway():
    state = qbfc.compile(FERRY, 7, encoding="tree").ir.plan_map.state
    assert state.time == 4
    assert sum(atom.startswith("(moored ") for atom in state.atoms) == 3


@each_halving
def test_a_supplied_invariant_is_used(encoding):
    options = {"encoding": encoding, "level": 1}
    plain = qbfc.compile(FERRY, 4, **options)
    helped = qbfc.compile(FERRY, 4, invariants=FERRY_INVARIANTS, **options)
    assert not helped.warnings
    assert helped.sizes()["clauses"] > plain.sizes()["clauses"]


def test_a_build_without_the_system_gets_neither_invariants_nor_a_cost_bound():
    own = replace(GROUND, name="own", build=lambda *_: (Circuit(), PlanMap((), (), ())))
    (warning,) = qbfc.compile(FERRY, 1, encoding=own, invariants=FERRY_INVARIANTS).warnings
    assert "builds its own circuit" in warning
    with pytest.raises(qbfc.UsageError, match="cannot bound costs"):
        qbfc.compile(TRIP, 1, encoding=own, max_cost=9)


def test_a_build_that_drops_the_cost_bound_is_refused():
    def build(program, bound, exact):
        return TREE.build(replace(program, cost_bound=None), bound, exact)

    with pytest.raises(qbfc.UsageError, match="cannot bound costs"):
        qbfc.compile(TRIP, 1, encoding=replace(TREE, build=build), max_cost=9)


def test_an_ordering_that_was_asked_for_is_reported_as_unused():
    (warning,) = qbfc.compile(FERRY, 4, encoding="tree", passes="+order-steps").warnings
    assert "'order-steps' finds is not used" in warning
    assert not qbfc.compile(FERRY, 4, encoding=unrolled(qbfc.OneHot)).warnings


def test_a_state_that_is_too_large_to_ground_is_refused():
    objects = " ".join(f"o{number}" for number in range(60))
    task = task_of(
        """(:predicates (p ?a ?b ?c ?d ?e))
        (:action set :parameters (?a ?b ?c ?d ?e) :effect (p ?a ?b ?c ?d ?e))""",
        f"(:objects {objects}) (:init) (:goal (exists (?a ?b ?c ?d ?e) (p ?a ?b ?c ?d ?e)))",
    )
    with pytest.raises(qbfc.LimitError, match=r"too large to ground.*Use --encoding qbf"):
        qbfc.compile(task, 4, encoding="tree")


def test_the_text_shows_every_part():
    program = qbfc.compile(TRIP, emit="constraints", encoding="tree", max_cost=3).ir
    system = qbfc.transition_system(replace(program, cost_bound=3))
    lines = list(system_lines(system))
    assert {"state cost.1 initially false", "transition", "goal", "invariants"} <= set(lines)
    for start in ("cost at most 3", "  inputs ", "  acting if ", "  cost binary(", "  step 0 "):
        assert any(line.startswith(start) for line in lines), start
    assert sum(line.startswith("  next ") for line in lines) == len(system.variables)
    parts = (system.transition, system.goal, system.invariants)
    clause_count = sum(len(part.circuit.clauses) for part in parts)
    assert sum(line.startswith("  require ") for line in lines) == clause_count


def test_only_a_ground_program_has_a_partition():
    assert system_of(TRIP).partition is None
    program = qbfc.compile(TRIP, emit="constraints", encoding="direct", max_cost=3).ir
    system = qbfc.transition_system(program)
    lines = list(system_lines(system))
    for start in ("  a0 needs ", "  a0 makes ", "  a0 costs ", "  subgoals "):
        assert any(line.startswith(start) for line in lines), start
    by_input = replace(system.partition, subgoals=(system.transition.inputs[0],))
    with pytest.raises(VerificationError, match="depends on an input"):
        verify_system(replace(system, partition=by_input))


def test_an_uncertain_task_is_refused():
    task = task_of(
        "(:predicates (p) (q)) (:action go :effect (and (p) (not (q))))",
        "(:init (oneof (p) (q))) (:goal (p))",
    )
    for encoding in (TREE, SQUARING):
        with pytest.raises(qbfc.UsageError, match="conformant"):
            qbfc.compile(task, 2, encoding=encoding)
    with pytest.raises(qbfc.UsageError, match="conformant"):
        qbfc.solve(task, solver="bdd")


def spelt(system, atom):
    return (atom.predicate, *(system.names.objects[term] for term in atom.terms))


def each_model(circuit, variables):
    """One model for each value of the variables that the circuit allows."""
    session = Session(circuit)
    for variable in variables:
        circuit.require(variable, -variable)
    while session.solve():
        holds = session.model()
        yield holds
        circuit.require(*[signed(variable, not holds(variable)) for variable in variables])


@each_flavour
@given(seed=SEEDS, coding=st.sampled_from([qbfc.Binary, qbfc.OneHot]), is_lean=st.booleans())
def test_exact_conditions_and_outcomes_agree_with_brute_force(flavour, seed, coding, is_lean):
    check_system(random_task(seed, flavour), coding, is_lean)


@given(seed=SEEDS, coding=st.sampled_from([qbfc.Binary, qbfc.OneHot]), is_lean=st.booleans())
def test_the_system_of_an_uncertain_task_agrees_with_brute_force(seed, coding, is_lean):
    check_system(random_task(seed, "uncertain"), coding, is_lean)


def check_system(model, coding, is_lean):
    task = parse_task(model.domain, model.problem)
    passes = "invariants,static{outer=true},equality,types,share-slots" if is_lean else ""
    program = qbfc.compile(task, emit="constraints", encoding="ground", level=0, passes=passes).ir
    system = qbfc.transition_system(program, actions=coding, slots=coding)
    space = BeliefSpace(model)

    def constants(state):
        atoms = {(atom.predicate, *atom.terms) for atom in space.semantics.atoms(state)}
        return tuple(signed(TRUE, spelt(system, each.atom) in atoms) for each in system.variables)

    circuit = Circuit()
    first = [circuit.variable() for _ in system.variables]
    circuit.require(system.is_initial(circuit, first))
    found = {tuple(signed(TRUE, holds(x)) for x in first) for holds in each_model(circuit, first)}
    assert found == set(map(constants, space.initial))

    beliefs = [belief for belief, _ in islice(space.explore(), 30)]
    for state in {min(belief) for belief in beliefs[:2] + beliefs[-1:]}:
        before, outcomes = constants(state), space.outcomes(state)
        assert system.is_goal(Circuit(), before) == signed(TRUE, space.is_goal({state}))

        circuit = Circuit()
        move = system.new_inputs(circuit, Picker.PLANNER)
        chance = system.new_inputs(circuit, Picker.CHANCE)
        is_applicable = system.is_applicable(circuit, before, move)
        step = system.add_step(circuit, before, when=is_applicable, given=move | chance)
        plan_map = system.plan_map([step])
        # The step's clauses hold wherever the move is applicable, and nowhere else.
        elsewhere = replace(circuit)
        again = system.add_step(elsewhere, before, given=move | chance)
        assert not Session(elsewhere).solve([again.acting, -is_applicable])
        for name, successors in islice(outcomes.items(), 3):
            is_taken = [is_applicable, *plan_map.spelling(parse_plan(name).steps)]
            taken = replace(circuit, clauses=[*circuit.clauses, *[(x,) for x in is_taken]])
            after = [taken.variable() for _ in before]
            require_same_state(taken, after, step.successor)
            found = {tuple(signed(TRUE, h(x)) for x in after) for h in each_model(taken, after)}
            assert found == set(map(constants, successors))

        circuit.clauses = [(is_applicable,), *[(x, -x) for x in move.values()]]
        session, steps = Session(circuit), set()
        while session.solve():
            plan = plan_map.decode(session.model())
            steps.add(str(plan[0]))
            circuit.require(*[-literal for literal in plan_map.spelling(plan)])
        assert steps == set(outcomes)


def conformant_build(program, bound, exact):
    system = qbfc.transition_system(program)
    circuit, steps = Circuit(), []
    state = system.new_state(circuit, Block.UNIVERSAL)
    is_initial = system.is_initial(circuit, state)
    for _ in range(bound):
        move = system.new_inputs(circuit, Picker.PLANNER)
        outcome = system.new_inputs(circuit, Picker.CHANCE, Block.UNIVERSAL)
        steps.append(system.add_step(circuit, state, 2, when=is_initial, given=move | outcome))
        state = steps[-1].successor
    circuit.require(-is_initial, system.is_goal(circuit, state))
    return circuit, system.plan_map(steps)


@given(seed=SEEDS)
def test_a_plug_in_can_build_the_conformant_formula_on_the_system(depqbf, seed):
    model = random_task(seed, "uncertain")
    task = parse_task(model.domain, model.problem)
    encoding = replace(TREE, name="own", build=conformant_build, handles_uncertainty=True)
    shortest = brute_force.shortest_length(model)
    for bound in range(3):
        expected = shortest is not None and shortest <= bound
        assert is_true(depqbf, task, bound, encoding=encoding) == expected


def test_chance_and_an_open_start_are_never_left_to_the_solver_in_silence():
    task = task_of(
        "(:predicates (p) (q)) (:action go :precondition (q) :effect (oneof (p) (not (q))))",
        "(:init (unknown (q))) (:goal (p))",
    )
    program = qbfc.compile(task, emit="constraints", encoding="direct").ir
    system, circuit = qbfc.transition_system(program), Circuit()
    with pytest.raises(qbfc.UsageError, match="several initial states"):
        system.initial_state  # noqa: B018
    with pytest.raises(VerificationError, match="CHANCE must be given"):
        system.add_step(circuit, system.new_state(circuit))
    lines = set(system_lines(system))
    assert {"state q() initially unknown", "  chance picks outcome-1()"} <= lines
    (outcome,) = system.outcomes.values()
    (action,) = system.partition.actions
    assert {effect.condition for effect in action.effects} == {outcome, -outcome}


def test_the_verifier_refuses_a_malformed_system():
    system = system_of(FERRY)
    step, goal = system.step, system.goal
    faults = {
        "the successor lacks": replace(system, step=replace(step, successor=step.successor[1:])),
        "no literal of its circuit": replace(system, step=replace(step, acting=10**6)),
        "the goal must have": replace(system, goal=replace(goal, state=goal.state[1:])),
        "invariants have inputs": replace(system, invariants=system.transition),
    }
    for message, faulty in faults.items():
        with pytest.raises(VerificationError, match=message):
            verify_system(faulty)


def test_a_misuse_of_the_system_is_explained():
    system = system_of(FERRY)
    with pytest.raises(VerificationError, match="need an ∃ block"):
        system.add_step(Circuit(), system.initial_state, Block.UNIVERSAL)
    with pytest.raises(VerificationError, match="literals, not 0"):
        system.add_goal(Circuit(), ())
    with pytest.raises(qbfc.UsageError, match="made from a Program"):
        qbfc.transition_system(FERRY)
