import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from pysat.formula import CNF
from pysat.solvers import Solver
from sample_tasks import example, pigeons, task_of
from time_limits import GROWING_SECONDS

import qbfc
from qbfc.backends.formats import FORMATS
from qbfc.cli.display import show_phases
from qbfc.pipeline.manager import Phase

BLOCKS, FERRY = example("two-blocks"), example("ferry")
PLAN = "(unstack b2 b1)\n(stack b1 b2)\n; cost = 2 (unit cost)\n"
QBFC = [sys.executable, "-m", "qbfc"]


def test_solve_prints_the_plan_and_what_it_proved(cli, tmp_path):
    ran = cli("solve", *BLOCKS, "--plan-file", tmp_path / "plan")
    assert (ran.code, ran.out, (tmp_path / "plan").read_text()) == (0, PLAN, PLAN)
    assert "no plan has up to 1 step" in ran.err


def test_json(cli):
    assert json.loads(cli("solve", "--json", *BLOCKS).out) == {
        "status": "plan",
        "plan": ["(unstack b2 b1)", "(stack b1 b2)"],
        "length": 2,
        "cost": 2,
        "shortest": True,
        "refuted_up_to": 1,
        "limit": None,
        "cheapest": True,
        "cost_lower_bound": 2,
        "plans": [{"plan": ["(unstack b2 b1)", "(stack b1 b2)"], "length": 2, "cost": 2}],
        "reason": None,
        "proof_checked": False,
        "certificate": None,
        "policy": None,
        "hint": None,
        "trusted": [],
    }


@pytest.mark.parametrize("mode", [[], ["--satisficing"], ["--step", 5], ["--jobs", 3]])
def test_no_plan_within_the_bound(cli, mode):
    ran = cli("solve", *FERRY, "--max-length", 7, "--json", *mode)
    result = json.loads(ran.out)
    assert (ran.code, result["status"], result["refuted_up_to"]) == (3, "no-plan", 7)


def test_a_plan_from_a_stride_is_not_called_shortest(cli):
    ran = cli("solve", *FERRY, "--step", 5, "--json")
    assert (json.loads(ran.out)["shortest"], json.loads(ran.out)["refuted_up_to"]) == (False, 5)
    assert "shortest" not in ran.err


def test_a_task_with_few_states_is_unsolvable_without_a_bound():
    domain = """(:predicates (p) (q)) (:action a :effect (and (p) (not (q))))
      (:action b :effect (and (q) (not (p))))"""
    task = task_of(domain, "(:init) (:goal (and (p) (q)))")
    assert qbfc.solve(task, level=0).status == "unsolvable"


def test_a_time_limit_reports_the_lengths_refuted(cli, tmp_path):
    for seconds in GROWING_SECONDS:
        ran = cli("solve", *pigeons(tmp_path), "-O0", "--time-limit", seconds, "--json")
        result = json.loads(ran.out)
        if result["refuted_up_to"] is not None:
            break
    assert (ran.code, result["status"], result["limit"]) == (4, "limit", "time")
    assert 0 <= result["refuted_up_to"] < 14


def test_a_memory_limit(cli, tmp_path):
    ran = cli("solve", *pigeons(tmp_path), "-O0", "--memory-limit", "1M", "--json")
    assert (ran.code, json.loads(ran.out)["limit"]) == (4, "memory")


def test_ctrl_c_on_a_terminal_reports_the_lengths_refuted(tmp_path):
    reader, terminal = os.openpty()
    command = [*QBFC, "solve", *pigeons(tmp_path), "-O0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"no plan has up to 3 steps" not in shown:
            shown += os.read(reader, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.stdout.read())
    os.close(reader)
    assert (process.returncode, result["limit"]) == (4, "interrupted")
    assert result["refuted_up_to"] >= 3


def test_validate_names_the_step_and_the_literal(cli, tmp_path):
    plan = tmp_path / "plan"
    plan.write_text(PLAN)
    assert cli("validate", *BLOCKS, plan)[:2] == (0, "valid: 2 steps, cost = 2 (unit cost)\n")
    plan.write_text("\n(stack b1 b2)\n")
    ran = cli("validate", *BLOCKS, plan)
    assert ran.code == 3
    assert f"{plan}:2:1: error: step 1, (stack b1 b2)" in ran.err
    assert "(clear b1)" in ran.err


@pytest.mark.parametrize("suffix", ["cnf", "qdimacs", "qcir"])
def test_decode_keeps_a_no_within_the_bound_on_the_cost(cli, tmp_path, suffix):
    formula, answer = tmp_path / f"task.{suffix}", tmp_path / "answer"
    assert cli(*BLOCKS, "-k", 3, "--max-cost", 1.5, "-o", formula).code == 0
    answer.write_text("s UNSATISFIABLE\n")
    ran = cli("decode", formula, answer)
    said = "the solver says: no plan has up to 3 steps and a cost of at most 1.5\n"
    assert (ran.code, ran.err) == (3, said)
    assert qbfc.decode(formula, answer).max_cost == 1.5


def test_decode_refuses_a_plan_that_costs_more_than_the_formula_allows(tmp_path):
    formula, answer = tmp_path / "task.cnf", tmp_path / "answer"
    encoded = qbfc.compile(qbfc.load(*BLOCKS), 2, emit="dimacs").ir
    # The map has a bound that the clauses do not keep.
    formula.write_text("".join(FORMATS["dimacs"].render(replace(encoded, max_cost=1))))
    with Solver(bootstrap_with=CNF(from_file=str(formula)).clauses) as solver:
        assert solver.solve()
        answer.write_text(f"s SATISFIABLE\nv {' '.join(map(str, solver.get_model()))} 0\n")
    with pytest.raises(qbfc.SolverError, match="costs more than the formula allows"):
        qbfc.decode(formula, answer)


@pytest.mark.parametrize(("k", "code", "out"), [(1, 3, ""), (2, 0, PLAN)])
def test_decode(cli, depqbf, tmp_path, k, code, out):
    from qbfc.backends.solvers.external import find_program, known_options

    formula, answer = tmp_path / "f.qdimacs", tmp_path / "answer"
    assert cli(*BLOCKS, "-k", k, "-o", formula).code == 0
    program = find_program("depqbf")
    options = known_options(program, depqbf.newer_options)
    answer.write_bytes(
        subprocess.run([program, "--qdo", *options, formula], capture_output=True).stdout
    )
    assert cli("decode", formula, answer)[:2] == (code, out)


def test_the_output_name_gives_format_and_compression(cli, tmp_path):
    assert cli("-k", 2, *BLOCKS, "-o", tmp_path / "f.cnf.gz")[:2] == (0, "")
    assert (
        gzip.decompress((tmp_path / "f.cnf.gz").read_bytes()).decode()
        == cli("--emit", "dimacs", "-k", 2, *BLOCKS).out
    )


def test_no_input_is_overwritten(cli, tmp_path):
    domain, problem = (shutil.copy(path, tmp_path) for path in BLOCKS)
    assert cli(domain, problem, "-k", 1, "-o", problem).code == 2
    assert cli("solve", domain, problem, "--plan-file", domain).code == 2
    with pytest.raises(qbfc.UsageError, match="it is the input"):
        qbfc.compile(qbfc.load(domain, problem), 1).write(domain)
    assert qbfc.load(domain, problem) == qbfc.load(*BLOCKS)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give -k N"),
        (["-k", -1], "whole number"),
        (["-k", 1, "--emit", "qdimax"], "did you mean 'qdimacs'"),
        (["-k", 1, "--encoding", "term"], "did you mean 'terms'"),
        (["-k", 1, "--emit", "dimacs", "--encoding", "qbf"], "no quantifiers"),
        (["-k", 1, "--passes", "statik"], "did you mean 'static'"),
        (["-k", 1, "--passes", "static{outter=true}"], "did you mean 'outer'"),
        (["-k", 1, "--passes", "static{outer=maybe}"], "true or false"),
        (["-k", 1, "--passes", "static{"], "cannot read the passes"),
        (["-k", 1, "--passes", "+relevance", "--exact"], "keeps only a shortest plan"),
        (["-k", 1, "--dump-after", "landmarks"], "does not run"),
        (["-k", 1, "--parallel", "--encoding", "terms"], "needs --encoding direct"),
    ],
)
def test_a_bad_request(cli, words, message):
    ran = cli(*BLOCKS, *words)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["solv", *BLOCKS], 2, "did you mean 'solve'"),
        (["--stats", "solve", *BLOCKS], 2, "'solve' must come first"),
        (["validate", *BLOCKS], 2, "not a plan"),
        (["help", "solve"], 0, "--satisficing"),
        (["solve", *BLOCKS, "--plan-file", "-"], 2, "the name of a file"),
        (["solve", *BLOCKS, "--dump-after", "to-circuit"], 0, "nothing to dump"),
        ([*BLOCKS, "-k", 1, "-o", "f.qdimacs.zst"], 0, "'.zst' names no format"),
    ],
)
def test_a_slip_is_explained(cli, tmp_path, monkeypatch, words, code, message):
    monkeypatch.chdir(tmp_path)
    ran = cli(*words)
    assert ran.code == code
    assert message in ran.out + ran.err


def test_stats_and_dumps_go_to_stderr(cli):
    ran = cli(
        *BLOCKS, "-k", 1, "-O1", "--passes", "-types,+narrow", "--stats", "--dump-after", "static"
    )
    assert ran.out.startswith("#QCIR-G14")
    assert "# after static\nobjects {b1, b2}" in ran.err
    rows = ran.err.partition("size afterwards\n")[2].splitlines()
    phases = [row.split()[0] for row in rows if not row.startswith(" ")]
    assert phases[:6] == [
        "narrow",
        "to-constraints",
        "static",
        "equality",
        "to-encoding",
        "to-circuit",
    ]


def test_a_note_stands_under_its_own_phase(capsys):
    phases = [Phase("first", 1, {"actions": 2}, "found\nthis\x1b"), Phase("second", 0, {}, "that")]
    show_phases(phases, with_stats=True, dump_after=())
    assert capsys.readouterr().err.splitlines() == [
        "phase   seconds  size afterwards",
        "first   1.000    2 actions",
        "  found",
        "  this\\x1b",
        "second  0.000",
        "  that",
    ]


def test_stats_say_what_auto_picked_and_why(cli):
    assert "auto picks direct: " in cli("solve", *FERRY, "--stats").err
    ran = cli(*example("card-trick"), "--emit", "constraints", "--encoding", "auto", "--stats")
    assert "auto keeps actions lifted: grounding outgrows" in ran.err


@pytest.mark.parametrize(("places", "encoding"), [(3, "direct"), (9, "auto")])
def test_auto_keeps_slots_that_spell_many_actions(places, encoding):
    domain = """(:predicates (at ?p))
      (:action go :parameters (?a ?b) :precondition (at ?a) :effect (and (not (at ?a)) (at ?b)))"""
    objects = " ".join(f"p{n}" for n in range(places))
    task = task_of(domain, f"(:objects {objects}) (:init (at p0)) (:goal (at p1))")
    compiled = qbfc.compile(task, emit="constraints", encoding="auto")
    assert compiled.encoding == encoding
    assert all(predicate.outer for predicate in compiled.ir.predicates.values())


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["--encoding", "direct", "-k", 2], "--encoding terms"),
        (["--encoding", "terms", "-k", 9000], "--encoding qbf"),
    ],
)
def test_too_large_a_formula_is_refused_with_advice(cli, words, advice):
    ran = cli(*example("card-trick"), "--emit", "dimacs", *words)
    assert (ran.code, ran.out) == (4, "")
    assert advice in ran.err


def test_too_large_an_expansion_is_refused():
    domain = """(:requirements :adl) (:predicates (p ?x ?y) (done))
      (:action a :parameters (?x) :effect (p ?x ?x))"""
    goal = "(forall (?a ?b ?c ?d) (or (p ?a ?b) (p ?c ?d)))"
    task = task_of(
        domain, f"(:objects {' '.join(f'o{n}' for n in range(100))}) (:init) (:goal {goal})"
    )
    with pytest.raises(qbfc.LimitError, match="100,000,000 instances"):
        qbfc.compile(task, 1)


def test_a_parallel_formula_needs_fewer_steps():
    task = task_of(
        "(:predicates (p ?x)) (:action a :parameters (?x) :effect (p ?x))",
        "(:objects a b c) (:init) (:goal (and (p a) (p b) (p c)))",
    )
    formulas = (
        qbfc.compile(task, 1, emit="dimacs", encoding="direct", parallel=p) for p in (False, True)
    )
    clauses = [CNF(from_string=formula.text).clauses for formula in formulas]
    assert [Solver(bootstrap_with=each).solve() for each in clauses] == [False, True]


def test_output_does_not_depend_on_the_hash_seed():
    script = """if True:
        import sys, qbfc
        from qbfc.frontends.pddl import parse_task
        from qbfc.testing.random_tasks import FLAVOURS, random_task
        models = [random_task(seed, flavour) for seed in range(4) for flavour in FLAVOURS]
        for task in [qbfc.load(*sys.argv[1:]), *(parse_task(m.domain, m.problem) for m in models)]:
            for emit, encoding in [("qcir", "qbf"), ("dimacs", "terms"), ("dimacs", "auto")]:
                print(qbfc.compile(task, 2, emit=emit, encoding=encoding).text)
            print(qbfc.solve(task, max_length=3).plan)
    """
    command = [sys.executable, "-c", script, *example("card-trick")]
    first, second = (
        subprocess.check_output(command, env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second


def test_version_loads_no_library():
    script = "import sys; from qbfc.cli.main import main; main(['--version']); print(*sys.modules)"
    version, modules = subprocess.check_output(
        [sys.executable, "-c", script], text=True
    ).splitlines()
    assert version == f"qbfc {qbfc.__version__}"
    assert not {"numpy", "lark", "pysat"} & set(modules.split())


def test_an_easy_task_loads_nothing_that_only_hard_ones_need():
    script = "import sys; from qbfc.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "solve", *example("two-blocks")]
    modules = subprocess.check_output(command, text=True).split()
    unneeded = {"psutil", "oxidd", "highspy", "qbfc.backends.listing", "qbfc.ir.transition_system"}
    assert "pysat" in modules
    assert unneeded.isdisjoint(modules)


def test_a_file_that_a_plugin_leaves_open_is_complete_after_the_program(tmp_path):
    log = tmp_path / "log"
    plugin = tmp_path / "logging_pass.py"
    plugin.write_text(
        "from dataclasses import replace\n"
        "from qbfc.encodings.ground import GROUND\n"
        "MINE = replace(GROUND, name='mine')\n"
        "del GROUND\n"
        f"log = open({str(log)!r}, 'w')\n"
        "log.write('loaded')\n"
    )
    words = [*example("two-blocks"), "-k", "1", "--plugin", plugin]
    subprocess.run([sys.executable, "-m", "qbfc", *words], check=True, capture_output=True)
    assert log.read_text() == "loaded"


@pytest.mark.parametrize(
    ("kind", "row"), [("passes", "static"), ("backends", "qcir"), ("solvers", "caqe")]
)
def test_list(cli, kind, row):
    assert f"\n{row} " in cli("list", kind).out
