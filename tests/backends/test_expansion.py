"""The embedded QBF solver, against brute force and against DepQBF."""

import json
import re
import runpy
from dataclasses import replace
from itertools import repeat, takewhile
from random import Random
from unittest.mock import patch

import pytest
from circuit_oracles import deep_circuit, is_true, random_circuit, signed
from hypothesis import given
from hypothesis import strategies as st
from in_process import solve_here
from sample_tasks import ROOT

import qbfc
from qbfc.api.solving import search_request
from qbfc.backends.solvers import expansion
from qbfc.backends.solvers.catalogue import DEPQBF
from qbfc.backends.solvers.expanded_circuit import WholeLimits
from qbfc.backends.solvers.expansion import EXPANSION
from qbfc.encodings.qbf import QBF
from qbfc.encodings.state.forall_tuples import ForallTuples
from qbfc.frontends.pddl import parse_task
from qbfc.ir.circuit import Block
from qbfc.passes.base import Keeps
from qbfc.pipeline.driver import Driver, Settings
from qbfc.search.bounded import calls
from qbfc.search.bounded.questions import AT_MOST, EXACT, SolverSetup, bounded_planner
from qbfc.search.work import run_to_end
from qbfc.testing import brute_force
from qbfc.testing.random_tasks import FLAVOURS, random_task

SEEDS = st.integers(0, 10**6)
BY_COUNTEREXAMPLES = replace(EXPANSION, limits=WholeLimits(bits=0, copies=0))
SOLVERS = (BY_COUNTEREXAMPLES, replace(EXPANSION, limits=WholeLimits(bits=2, copies=0)), EXPANSION)
FERRY = qbfc.load(ROOT / "examples" / "ferry")
SQUARING = runpy.run_path(ROOT / "examples/plugin/iterative_squaring.py")["ITERATIVE_SQUARING"]


def some_circuit(rng):
    """Up to seven blocks. Some variables are equated with a literal, which may lie further in."""
    if rng.random() < 0.2:
        return random_circuit(rng)
    first = rng.randint(0, 1)
    circuit = deep_circuit(rng, range(first, first + rng.randint(1, 7)))
    if rng.random() < 0.5:
        nodes = [*circuit.variables, *circuit.gates]
        variable, literal = rng.choice(list(circuit.variables)), signed(rng, nodes)
        circuit.require(-variable, literal)
        circuit.require(variable, -literal)
    return circuit


@given(seed=SEEDS)
def test_verdicts_and_outer_values_agree_with_brute_force(seed):
    rng = Random(seed)
    for _ in range(40):
        circuit = some_circuit(rng)
        outer = [node for node, block in circuit.blocks().items() if block == Block.OUTER]
        wanted = [rng.choice((node, -node)) for node in outer]
        expected = is_true(circuit)
        for solver in SOLVERS:
            with patch.object(expansion, "_MIN_BITS_TO_GENERALISE", seed % 3):
                answer = solver.decide(circuit, wanted)
            assert answer.is_true == expected
            if expected:
                assert is_true(circuit, [x if answer.values[x] else -x for x in wanted])


@given(seed=SEEDS)
def test_verdicts_agree_with_depqbf(depqbf, seed):
    rng = Random(seed)
    for _ in range(5):
        circuit = some_circuit(rng)
        assert BY_COUNTEREXAMPLES.decide(circuit).is_true == depqbf.decide(circuit).is_true


@pytest.mark.parametrize("encoding", ["qbf", "tree", SQUARING], ids=["qbf", "tree", "squaring"])
@given(seed=SEEDS, flavour=st.sampled_from(FLAVOURS), level=st.integers(0, 2))
def test_the_formulas_of_tasks_agree_with_both(encoding, seed, flavour, level):
    model = random_task(seed, flavour)
    shortest = brute_force.shortest_length(model)
    task = parse_task(model.domain, model.problem)
    formula = qbfc.compile(task, 0, encoding=encoding, level=level)
    for bound in [3] if shortest is None else range(max(shortest - 1, 0), shortest + 1):
        encoded = formula.with_bound(bound).ir
        # Each halving of a longer bound is one more game within the game.
        solvers = SOLVERS if bound <= 2 or encoding == "qbf" else [EXPANSION]
        for solver in (*solvers, DEPQBF):
            if solver.is_installed():
                assert solver.answer(encoded).is_true == (bound == shortest)


def planner_for(task, solver, stepping, **options):
    request = search_request(task, encoding="qbf", **options)
    driver = Driver(task, replace(request.settings, needs=Keeps.SHORTEST))
    return bounded_planner(driver, SolverSetup(solver), stepping)


@pytest.mark.parametrize("flavours", [["invariants"], FLAVOURS[:3], FLAVOURS[3:]], ids="-".join)
@given(seed=SEEDS, solver=st.sampled_from(SOLVERS), stepping=st.sampled_from([EXACT, AT_MOST]))
def test_a_search_agrees_with_brute_force_at_each_bound(flavours, seed, solver, stepping):
    """The ∀ over tuples grows from bound to bound, and that over steps is copied by reference."""
    model = random_task(seed, Random(seed).choice(flavours))
    shortest = brute_force.shortest_length(model)
    task = parse_task(model.domain, model.problem)
    tuples, steps = "+expanded-forall{max-slots=99,max-accesses=999}", "-expanded-forall"
    for options in ({"passes": tuples}, {"passes": steps}, {"level": seed % 2}):
        planner = planner_for(task, solver, stepping, **options)
        for bound in range(4 if shortest is None else shortest + 1):
            with patch.object(expansion, "_MIN_BITS_TO_GENERALISE", seed % 5):
                answer, work = run_to_end(planner.ask(bound))
            assert work > 0
            assert (answer.plan is not None) == (bound == shortest)
        assert shortest is None or qbfc.validate(task, answer.plan).valid


@pytest.mark.parametrize("passes", ["", "-expanded-forall"])
def test_cheapest_and_listed_plans_are_those_of_the_sat_route(passes):
    trip = qbfc.load(ROOT / "tests" / "cases" / "cost-cheapest-is-longer")
    cheapest = solve_here(trip, encoding="qbf", passes=passes, cheapest=True)
    assert (cheapest.cost, cheapest.cheapest) == (solve_here(trip, cheapest=True).cost, True)
    listed = solve_here(FERRY, encoding="qbf", passes=passes, plans="all", max_length=9)
    assert set(listed.plans) == set(solve_here(FERRY, plans="all", max_length=9).plans)


@pytest.mark.parametrize("seed", [37, 43, 69])
def test_a_mutex_group_ignores_what_espresso_makes_of_spare_codes(seed):
    pytest.importorskip("pyeda")
    model = random_task(seed, "invariants")
    result = solve_here(parse_task(model.domain, model.problem), encoding="qbf", passes="+espresso")
    assert result.length == brute_force.shortest_length(model)


def test_a_plug_ins_inner_variables_go_with_steps_that_are_copied_by_reference():
    class LooseBits(ForallTuples):
        """Each bit is a variable that no two clauses alone define."""

        def _set_bit(self, predicate, value):
            bit, spare = (self._circuit.variable(Block.INNER) for _ in range(2))
            for either in (spare, -spare):
                self._circuit.require(-bit, value, either)
                self._circuit.require(bit, -value, either)
            self._holds_of_y[predicate] = bit

    loose = replace(QBF, name="loose", state=lambda _: LooseBits)
    with patch.object(expansion, "EXPANSION", BY_COUNTEREXAMPLES):
        assert solve_here(qbfc.load(ROOT / "examples" / "two-blocks"), encoding=loose).length == 2


def test_a_forall_that_an_encoding_does_not_declare_is_an_error():
    undeclared = replace(QBF, name="undeclared", quantifiers=False)
    with pytest.raises(qbfc.UsageError, match="does not set `quantifiers`"):
        solve_here(FERRY, encoding=undeclared, solver="expansion")


def test_each_length_of_a_tree_is_decided_by_one_call_and_the_others_recover():
    told = []
    with patch.object(calls, "listeners", [told.append]):
        result = solve_here(qbfc.load(ROOT / "examples" / "two-blocks"), encoding="tree")
    deciding = [call.bound for call in told if not (call.is_recovery or call.is_continued)]
    assert deciding == [0, 1, 2]
    assert told[-1].is_recovery
    assert "length 0: 1 round, no ∀" in [phase.note for phase in result.stats]


def rounds_and_values(**options):
    result = solve_here(FERRY, encoding="qbf", **options)
    notes = [phase.note for phase in result.stats if phase.name == "expansion"]
    assert len(notes) == result.length + 1
    found = re.fullmatch(r"length 8: (\d+) rounds?, (\d+) of (\d+) values of the ∀", notes[-1])
    return tuple(map(int, found.groups()))


def test_stats_show_rounds_and_values_and_that_counterexamples_are_kept():
    assert rounds_and_values(passes="-expanded-forall") == (1, 8, 8)
    assert rounds_and_values()[0] == 9, "one solver has had one round for each length"
    with patch.object(expansion, "EXPANSION", BY_COUNTEREXAMPLES):
        rounds, needed, values = rounds_and_values(level=1)
        assert (rounds, needed, values) == rounds_and_values(level=1)
    assert 0 < needed < values
    # Each further round has found a value that none before it had, whatever the length.
    assert 9 < rounds <= 9 + needed


def test_a_budget_of_conflicts_pauses_it():
    circuit = qbfc.compile(FERRY, 7, level=1).ir.circuit
    paused = BY_COUNTEREXAMPLES.follow(circuit)
    verdicts = list(
        takewhile(lambda verdict: verdict is None, map(paused.solve, repeat(()), repeat(1)))
    )
    assert len(verdicts) > 1
    assert paused.solve() is False


def test_a_layout_that_is_named_is_kept_and_other_solvers_get_the_emitted_one():
    def passes(**options):
        request = search_request(FERRY, encoding="qbf", **options)
        return [each.name for each in Driver(FERRY, request.settings).passes]

    assert {"expanded-forall", "landmarks"} <= set(passes())
    assert "expanded-forall" not in passes(passes="+lean-forall{forall-steps=true}")
    with patch.object(type(DEPQBF), "is_installed", lambda _: True):
        emitted = passes(solver="depqbf")
    assert emitted == [each.name for each in Driver(FERRY, Settings(QBF)).passes]
    assert "landmarks" not in emitted


def cases_needing(*needs):
    for path in sorted((ROOT / "tests" / "cases").glob("*/expected.json")):
        expected = json.loads(path.read_text())
        if expected.get("needs") in needs and expected["result"] != "error":
            yield pytest.param(path.parent, expected, id=path.parent.name)


@pytest.mark.parametrize(
    ("case", "expected"), list(cases_needing("strips", "adl", "derived", "uncertain"))
)
def test_the_papers_formula_gives_the_result_of_each_case(case, expected):
    bound = expected.get("up_to", expected.get("length"))
    result = solve_here(qbfc.load(case), encoding="qbf", level=1, max_length=bound)
    if expected["result"] == "plan":
        assert (result.length, result.shortest) == (expected["length"], True)
    else:
        assert result.plan is None
        assert result.refuted_up_to >= bound


def test_it_is_the_default_for_a_forall_and_takes_no_preprocessor(cli):
    ferry = ROOT / "examples" / "ferry"
    assert "a shortest plan has 8 steps" in cli("solve", ferry, "--encoding", "tree").err
    refused = cli("solve", ferry, "--encoding", "qbf", "--preprocessor", "bloqqer")
    assert refused.code == 2
    assert "'expansion' reads no files" in refused.err
    assert "such as --solver caqe" in refused.err
    assert "expansion" in cli("list", "solvers").out
