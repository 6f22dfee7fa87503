"""Finding tasks, and pairing encodings with solvers."""

import re

import pytest
from comparison_tasks import compare, domain, problem, roads, write

from qbfc.backends.solvers.catalogue import CAQE, DEPQBF
from qbfc.backends.solvers.external import ExternalSolver
from qbfc.comparison import configurations
from qbfc.comparison.configurations import default_encodings, pipelines, with_solvers
from qbfc.comparison.tasks import collect
from qbfc.ir.diagnostics import InputError


def pairs(folder):
    return [(entry.problem.name, entry.domain.name) for entry in collect([str(folder)])]


def variant(number, name="roads"):
    return domain(name).replace("move", f"move{number}")


@pytest.mark.parametrize(
    ("domains", "problems"),
    [
        ("domain-p{}", "p{}"),
        ("domain_p{}", "p{}"),
        ("p{}-domain", "p{}"),
        ("p{}-domain", "p{}-airport1"),
        ("domain{}", "prob{}"),
        ("DOMAIN-P{}", "p{}"),
    ],
)
def test_each_problem_gets_the_domain_named_after_it(tmp_path, domains, problems):
    numbers = (1, 2, 11)
    write(tmp_path, {f"{domains.format(n)}.pddl": variant(n) for n in numbers})
    write(tmp_path, {f"{problems.format(n)}.pddl": problem(1) for n in numbers})
    write(tmp_path, {"domain.pddl": domain()})
    expected = [(f"{problems.format(n)}.pddl", f"{domains.format(n)}.pddl") for n in numbers]
    assert pairs(tmp_path) == expected


def test_the_name_inside_decides_where_file_names_do_not(tmp_path):
    files = {"domain.pddl": domain("rails"), "other.pddl": domain("roads")}
    write(tmp_path, {**files, "a.pddl": problem(1, "ROADS"), "b.pddl": problem(1, "rails")})
    write(tmp_path, {"both.pddl": domain("ships") + problem(1, "ships"), ".hidden.pddl": ""})
    expected = [("a.pddl", "other.pddl"), ("b.pddl", "domain.pddl"), ("both.pddl", "both.pddl")]
    assert pairs(tmp_path) == expected


def test_an_unclear_or_missing_domain_is_reported(tmp_path):
    write(tmp_path, {"domain-p1.pddl": variant(1), "domain-p2.pddl": variant(2)})
    write(tmp_path, {"p3.pddl": problem(1), "alone/p1.pddl": problem(1)})
    with pytest.raises(InputError) as caught:
        pairs(tmp_path)
    first, second = str(caught.value).splitlines()
    assert "p3.pddl:1:1: error: several domain files fit: domain-p1.pddl, domain-p2.pddl" in first
    assert "no domain file" in second


def test_a_problem_that_is_not_selected_needs_no_domain(tmp_path):
    roads(tmp_path, 1)
    write(tmp_path, {"alone/p1.pddl": problem(1)})
    (entry,) = collect([str(tmp_path)], re.compile("roads/"))
    assert entry.name.endswith("roads/p1")


@pytest.mark.parametrize("name", ["p1.pddl", "domain.pddl"])
@pytest.mark.parametrize("damage", ["", "\0"])
def test_a_damaged_file_fails_only_its_own_runs(tmp_path, capsys, name, damage):
    good, bad = roads(tmp_path / "good", 2), write(roads(tmp_path / "bad", 1), {name: damage})
    assert compare(good, bad, "--encoding", "terms") == 2
    errors = capsys.readouterr().err
    assert "roads/p2, terms -O2 pysat:glucose42: plan" in errors
    assert f"{name}:1:1: error" in errors


def test_names_do_not_depend_on_the_working_directory(tmp_path, monkeypatch):
    folder = roads(tmp_path, 1)
    monkeypatch.chdir(folder)
    ways = ([str(folder)], ["."], ["domain.pddl", "p1.pddl"], [".", "../roads"])
    assert [[entry.name for entry in collect(way)] for way in ways] == [["roads/p1"]] * 4


def test_different_tasks_never_share_a_name(tmp_path):
    folders = [str(roads(tmp_path / name, 1)) for name in "ab"]
    assert [entry.name for entry in collect(folders)] == ["roads/p1", "roads/p1 #2"]


@pytest.mark.parametrize(("suffix", "delimiter"), [("tsv", "\t"), ("csv", ",")])
def test_a_list_gives_families_and_expected_lengths(tmp_path, suffix, delimiter):
    roads(tmp_path, 1, 2, 3)
    rows = [f"toy,roads/domain.pddl,roads/p{n}.pddl,{'' if n == 2 else n}" for n in (1, 2, 3)]
    text = "\n".join(["\ufeffsuite,Domain,problem,shortest", *rows, "", ""])
    write(tmp_path, {f"tasks.{suffix}": text.replace(",", delimiter)})
    entries = collect([str(tmp_path / f"tasks.{suffix}")], re.compile("[12]$"))
    assert [(entry.name, entry.family, entry.expected) for entry in entries] == [
        ("roads/p1", "toy/roads", 1),
        ("roads/p2", "toy/roads", None),
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", ":1:1: error: the first line"),
        ("domain,problem\n\nroads/domain.pddl,nowhere", ":3:1: error: the problem 'nowhere'"),
        ("domain,problem\nroads/domain.pddl", ":2:1: error: the problem ''"),
        ("domain,problem\na,b,c", ":2:1: error: this line has 3 fields"),
        ("domain,problem,shortest\nroads/domain.pddl,roads/p1.pddl,-1", ":2:1: error: 'shortest'"),
        ('domain,problem\n"a', ":2:1: error: unexpected end"),
    ],
)
def test_a_bad_list_is_refused_with_its_line(tmp_path, capsys, text, complaint):
    roads(tmp_path, 1)
    assert compare(write(tmp_path, {"tasks.csv": text}) / "tasks.csv") == 2
    assert f"tasks.csv{complaint}" in capsys.readouterr().err


def labels(encodings, solvers=(), preprocessors=()):
    bare = pipelines(encodings, [2], [""])
    return [str(own).replace(" -O2", "") for own in with_solvers(bare, solvers, preprocessors)]


def test_solvers_go_with_the_encodings_that_they_are_for():
    assert labels(["qbf", "terms"], ["depqbf", "cadical"]) == ["qbf depqbf", "terms cadical"]
    assert labels(["qbf", "terms"], ["depqbf"]) == ["qbf depqbf", "terms pysat:glucose42"]
    assert labels(["terms"], ["depqbf", "cadical"]) == ["terms depqbf", "terms cadical"]
    assert labels(["qbf", "terms"], ["caqe"], ["none", "bloqqer"]) == [
        "qbf caqe",
        "qbf bloqqer+caqe",
        "terms pysat:glucose42",
    ]
    assert default_encodings(["depqbf"]) == ["qbf"]
    assert default_encodings(["cadical"]) == ["ground", "terms", "direct"]


def test_qbf_gets_the_embedded_solver_and_one_installed_program(monkeypatch):
    monkeypatch.setattr(configurations, "PROGRAMS", ())
    assert default_encodings([]) == ["qbf", "ground", "terms", "direct"]
    assert labels(["qbf"]) == ["qbf expansion"]
    monkeypatch.setattr(configurations, "PROGRAMS", (CAQE, DEPQBF))
    monkeypatch.setattr(ExternalSolver, "is_installed", lambda solver: solver is DEPQBF)
    assert labels(["qbf"], [], ["none"]) == ["qbf expansion", "qbf depqbf"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--encoding term", "did you mean 'terms'"),
        ("--passes +nothing", "unknown pass"),
        ("--encoding qbf --solver depqbf --solver cadical", "'cadical' fits none"),
        ("--encoding terms --preprocessor bloqqer", "'bloqqer' fits none"),
        ("--select nothing", "the names look like 'roads/p1'"),
        ("--sizes-only", "give -k"),
        ("-k 1 --satisficing", "does not go with -k"),
        ("--results runs.csv", "must end in .jsonl"),
        ("--encoding terms --csv out --html ./out", "a file each"),
        ("--encoding terms --csv roads/p1.pddl", "it is the input"),
        ("--encoding terms --scheduler nonsense://", "scheduler"),
        ("runs.jsonl", "results files go only with"),
    ],
)
def test_mistakes_are_refused_before_any_run(tmp_path, monkeypatch, capsys, words, complaint):
    monkeypatch.chdir(tmp_path)
    assert compare(roads(tmp_path, 1), *words.split()) == 2
    errors = capsys.readouterr().err
    assert complaint in errors
    assert "[1/" not in errors


def test_files_that_each_hold_a_whole_task_keep_their_own_domains(tmp_path):
    files = [tmp_path / "a.pddl", tmp_path / "b.pddl"]
    for file in files:
        file.write_text(
            f"""(define (domain {file.stem}) (:predicates (p)))
                (define (problem one) (:domain {file.stem}) (:init (p)) (:goal (p)))"""
        )
    tasks = collect([str(file) for file in files])
    assert [(task.domain, task.problem) for task in tasks] == [(file, file) for file in files]
