"""What users type and paste, coming from other planners."""

import pytest
from sample_tasks import ROOT, example, task_of

import qbfc
from qbfc.backends.solvers.catalogue import find_solver
from qbfc.comparison.tasks import collect

FERRY = example("ferry")
PLANS = ROOT / "tests" / "plans"
TRIP = PLANS / "domain.pddl", PLANS / "problem.pddl"


def test_compile_may_be_named_and_a_folder_stands_for_its_task(cli):
    assert cli("compile", FERRY[0].parent, "-k", 2) == cli(*FERRY, "-k", 2)
    assert cli("solve", FERRY[0].parent, "-k", 7).code == 3
    assert "tasks; name one" in cli("solve", ROOT / "examples").err


def test_a_folders_files_are_not_overwritten(cli, tmp_path):
    for file in FERRY:
        (tmp_path / file.name).write_text(file.read_text())
    assert "is the input" in cli(tmp_path, "-k", 1, "-o", tmp_path / "problem.pddl").err


def test_check_takes_a_domain_alone(cli, tmp_path):
    assert cli("check", FERRY[0]) == cli("check", *FERRY) == (0, "", "")
    domain = tmp_path / "domain.pddl"
    text = "(define (domain d) (:predicates (at ?x))\n(:action go :effect (%s home)))"
    domain.write_text(text % "at")
    ran = cli("check", domain)
    assert ran.code == 0 and "domain.pddl:2:25: warning: 'home'" in ran.err
    domain.write_text(text % "att")
    ran = cli("check", domain)
    assert ran.code == 2 and "domain.pddl:2:22: error: undeclared predicate" in ran.err


@pytest.mark.parametrize("log", sorted(PLANS.glob("*.txt")), ids=lambda log: log.stem)
def test_validate_reads_ffs_log(cli, log):
    ran = cli("validate", *TRIP, log)
    assert ran.out == "valid: 2 steps, cost = 135 (general cost)\n"
    assert ("REACH-GOAL" in ran.err) == ("added" in log.name)


@pytest.mark.parametrize(
    "log",
    [
        "INFO Running search (release).\n[t=0.1s, 9 KB] Solution found!\n"
        "fly paris milan (95)\ntake-train milan rome (40)\n"
        "[t=0.1s, 9 KB] Plan length: 2 step(s).\n",
        "Madagascar 0.99999\nPLAN FOUND: 2 steps\nSTEP 0: fly(paris,milan)\n"
        "STEP 1: take-train(milan,rome)\n2 actions in the plan.\n",
        "Plan computed:\n   Time: (ACTION) [action Duration; action Cost]\n"
        " 0.0000: (FLY PARIS MILAN) [D:1.00; C:1.00]\n"
        " 1.0000: (TAKE-TRAIN MILAN ROME) [D:1.00; C:1]\n"
        "\nSolution number: 1\n",
    ],
)
def test_validate_reads_other_logs(log):
    assert qbfc.validate(qbfc.load(*TRIP), log).cost == 135


def test_a_log_without_a_plan_is_not_the_empty_plan():
    with pytest.raises(qbfc.InputError, match="holds no plan"):
        qbfc.validate(qbfc.load(*TRIP), "ff: parsing domain file\nproblem proven unsolvable.\n")


def test_every_false_literal_is_named():
    task = task_of(
        "(:predicates (p) (q) (r ?x)) (:action a :effect (q)"
        " :precondition (and (p) (not (q)) (forall (?x) (r ?x))))",
        "(:objects x y z) (:init (r y)) (:goal (q))",
    )
    reason = qbfc.validate(task, "(a)").reason
    assert reason == "step 1, (a): the preconditions (p), (r x) and (r z) do not hold"


@pytest.mark.parametrize("encoding", ["ground", "terms", "direct"])
def test_a_conditional_cost_needs_a_value_only_where_it_applies(encoding):
    task = task_of(
        "(:predicates (late) (at ?x)) (:functions (spent) (fine ?x))"
        "(:action hurry :effect (not (late)))"
        "(:action go :parameters (?x)"
        " :effect (and (at ?x) (when (late) (increase (spent) (fine ?x)))))",
        "(:objects a b) (:init (late) (= (fine a) 3) (= (spent) 2)) (:goal (at b))"
        "(:metric minimize (spent))",
    )
    result = qbfc.solve(task, encoding=encoding)
    assert (result.length, result.cost) == (2, 2)
    assert "(fine b)" in qbfc.validate(task, "(go b)").reason


@pytest.mark.parametrize(
    ("command", "program"),
    [
        (r"C:\tools\caqe.exe", r"C:\tools\caqe.exe"),
        (r'"C:\Program Files\caqe.exe"', r"C:\Program Files\caqe.exe"),
        (r"'\\server\caqe'", r"\\server\caqe"),
        (r"\\server\caqe", r"\\server\caqe"),
        (r"my\ solver", "my solver"),
    ],
)
def test_a_command_keeps_its_backslashes(command, program):
    assert find_solver(f"qdimacs:{command} {{file}}").command == (program, "{file}")


def test_decode_names_the_cause(cli, tmp_path):
    formula, output = tmp_path / "f.qdimacs", tmp_path / "out"
    cli(*FERRY, "-k", 8, "-o", formula)
    for printed, code, words in [
        ("s cnf -1 10 20\n", 2, "gave up"),
        ("s cnf 1 10 20\nV 3 0\n", 1, "this is the output for another formula"),
        ("s SATISFIABLE\nv 99999 0\n", 1, "this is the output for another formula"),
        ("s cnf 0 10 20\n", 3, "another formula"),
    ]:
        output.write_text(printed)
        ran = cli("decode", formula, output)
        assert ran.code == code and words in ran.err and "preprocessor" not in ran.err


@pytest.mark.parametrize("emit", ["qcir", "qdimacs", "dimacs"])
def test_a_constant_formula_gets_a_note(cli, emit):
    assert "constantly false" in cli(*FERRY, "-k", 0, "--emit", emit).err
    assert cli(*FERRY, "-k", 8, "--emit", emit).err == ""


@pytest.mark.parametrize("start", ["", "sep=;\n", "\n"])
@pytest.mark.parametrize("length", ["8", "8.0", "8,0"])
def test_a_task_list_as_a_spreadsheet_saves_it(tmp_path, start, length):
    tasks = tmp_path / "tasks.csv"
    tasks.write_text(f"{start}domain;problem;shortest\n{FERRY[0]};{FERRY[1]};{length}\n")
    assert [entry.expected for entry in collect([str(tasks)])] == [8]
