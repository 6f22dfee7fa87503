import shlex
import tempfile

import pytest
from toy_encodings import PLAN, need, secret

from qbfc.backends.solvers.catalogue import DEPQBF, find_preprocessor, find_solver
from qbfc.backends.solvers.output import read_output
from qbfc.backends.solvers.recovery import find_plan
from qbfc.ir.diagnostics import InputError, SolverError, UsageError


def script(text, arguments="{file}"):
    return f"qdimacs:sh -c {shlex.quote(text)} {arguments}"


def solve(solver, preprocessor=None):
    return find_plan(secret([PLAN], False, True), solver, preprocessor, PLAN.__eq__)


@pytest.mark.parametrize(
    ("text", "verdict", "values"),
    [
        ("c config\ns cnf 1 5 4\nV 1 0\nV -2 0\n\nc Satisfiable\n", True, {1: True, 2: False}),
        ("SAT\n1 -2.e -3 0\n", True, {1: True, 3: False}),
        ("V  +1 -2\ns cnf 1\n", True, {1: True, 2: False}),
        ("s SATISFIABLE\r\nv 1\r\nv -2 0\r\n", True, {1: True, 2: False}),
        ("V -1 0\nr SAT\n", True, {1: False}),
        ("c Unsatisfiable\n", False, {}),
        ("UNSAT\n", False, {}),
        ("s cnf 0 4 3", False, {}),
        ("s cnf -1 4 3\ns UNKNOWN\nc not UNSAT\n1 2 0\n", None, {}),
    ],
)
def test_dialects_of_output(text, verdict, values):
    printed = read_output(text, "out")
    assert (printed.verdict, printed.values) == (verdict, values)


@pytest.mark.parametrize("text", ["SAT\nUNSAT", "V 1 0\nV -1 0", "SAT\nv 1 x"])
def test_unreadable_output_names_its_line(text):
    with pytest.raises(InputError, match="out:2:1"):
        read_output(text, "out")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("echo 's cnf 0'; kill -SEGV $$", "died of signal 11"),
        ("echo 's cnf 0'; echo 'bad luck' >&2; exit 3", "exit code 3\n  bad luck"),
        ("true", "no answer"),
        (r"printf '\377\376 hello'", "no answer"),
        ("echo 'r UNSAT'", "no answer"),
        ("echo 's cnf -1'", "no answer"),
        ("echo 's cnf 1'; exit 20", "contradicts"),
        ("echo 'V one'; exit 10", "nonsense"),
        ("exit 10", "invalid plan"),
    ],
)
def test_a_failing_solver_is_an_error(text, message, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(SolverError, match=message):
        solve(find_solver(script(text)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["exit 20", "echo 's UNSATISFIABLE'"])
def test_what_counts_as_no(text):
    assert solve(find_solver(script(text))) is None


def test_a_template_is_split_into_words_and_no_shell_sees_it():
    solver = find_solver("qcir:quabs '--a b' $HOME;{x} --in={file}")
    assert (solver.format, solver.command) == (
        "qcir",
        ("quabs", "--a b", "$HOME;{x}", "--in={file}"),
    )


def test_an_engine_goes_by_any_of_its_pysat_names():
    assert find_solver("pysat:g4").incremental_engine == "glucose4"
    assert find_solver("pysat:kissat").incremental_engine is None


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("cake", "did you mean 'caqe'"),
        ("zzz:solver {file}", "FORMAT:COMMAND"),
        ("qcir:", "needs a program"),
        ("qcir:quabs", "{file}"),
        ("qcir:quabs '{file}", "no closing quotation"),
        ("qcir:./absent {file}", "not installed"),
    ],
)
def test_a_bad_name_or_template_is_a_usage_error(spec, message):
    with pytest.raises(UsageError, match=message):
        solve(find_solver(spec))


def test_an_unknown_preprocessor_gets_a_hint():
    with pytest.raises(UsageError, match="did you mean 'bloqqer'"):
        find_preprocessor("bloquer")


# Variable v becomes n + 1 - v.
REVERSE = """awk '/^p/ { n = $3 + 1; print; next }
{ for (i = 1; i < NF; i++) if ($i ~ /[0-9]/) $i = ($i > 0 ? n : -n) - $i; print }' "$0" """


@pytest.mark.parametrize("spec", [script(REVERSE), "qdimacs:cp {file} {output}"])
def test_a_plan_survives_a_preprocessor_that_renames(spec):
    need(DEPQBF)
    assert solve(DEPQBF, find_preprocessor(spec)) == PLAN


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("exit 10", True),
        ("exit 20", False),
        (r"printf 'p cnf 0 0\n'", True),
        (r"printf 'p cnf 0 1\n0\n'", False),
        (r"printf 'p cnf 10 2\ne 10 0\n10 0\n-10\n0\n'", None),
    ],
)
def test_a_preprocessor_may_decide_the_formula(text, verdict, tmp_path):
    preprocessor = find_preprocessor(script(f"echo V -3 0 >&2; {text}"))
    assert preprocessor.simplify(tmp_path / "in", tmp_path / "out") == (verdict, {3: False})


@pytest.mark.parametrize(
    ("text", "message"),
    [("exit 1", "exit code 1"), ("true", "no 'p cnf'"), ('head -n 7 "$0"', "do not match")],
)
def test_a_failing_preprocessor_is_an_error(text, message):
    with pytest.raises(SolverError, match=message):
        solve(find_solver(script("exit 20")), find_preprocessor(script(text)))


@pytest.mark.parametrize("name", ["kissat", "cadical"])
def test_a_competition_build_gets_no_option(name, tmp_path, monkeypatch):
    program = tmp_path / name
    program.write_text('#!/bin/sh\ntest $# = 1 && test -f "$1" || exit 1\necho c banner; exit 20\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert find_plan(secret([], False), find_solver(name), None, bool) is None


def test_a_backslash_escapes_only_a_space_or_a_quote():
    solver = find_solver(r"""qcir:C:\bin\quabs a\ b "c\d" 'e\f' \'g {file}""")
    assert solver.command == (r"C:\bin\quabs", "a b", r"c\d", r"e\f", "'g", "{file}")
