"""The Python interface takes text and open files as well as paths."""

import gzip
import io
from pathlib import Path

import pytest
from pddl_samples import DOMAIN, PROBLEM, edited, errors_of

import qbfc

CLAIM = "(not (and (at a) (at b)))"


@pytest.mark.parametrize(
    "texts",
    [(DOMAIN, PROBLEM), (PROBLEM + DOMAIN,), (DOMAIN.encode("utf-16"), PROBLEM.encode())],
    ids=["two", "one", "bytes"],
)
def test_loads(texts):
    task = qbfc.loads(*texts)
    assert (task, task.files, task.warnings) == (edited(), (), ())


def test_errors_in_text_name_the_argument():
    faulty = PROBLEM.replace("(at c)", "(at d)")
    (from_text,) = errors_of(qbfc.loads, DOMAIN, faulty)
    (from_file,) = errors_of(qbfc.load, io.StringIO(DOMAIN), io.StringIO(faulty))
    assert from_text == from_file
    assert (from_text.file, from_text.line) == ("<problem>", 6)


@pytest.mark.parametrize("mode", ["r", "rb"])
def test_an_open_file_is_read_left_open_and_never_overwritten(tmp_path, mode):
    path = tmp_path / "domain.pddl"
    path.write_text(DOMAIN)
    with path.open(mode) as file:
        task = qbfc.load(file, io.BytesIO(gzip.compress(PROBLEM.encode())))
        assert task == edited() and not file.closed
    with pytest.raises(qbfc.UsageError):
        qbfc.compile(task, 1).write(path)
    assert path.read_text() == DOMAIN


def test_one_open_file_given_twice_is_read_once():
    file = io.StringIO(DOMAIN + PROBLEM)
    assert qbfc.load(file, file) == edited()


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "latin-1"])
def test_a_file_opened_with_the_wrong_encoding(encoding):
    file = io.TextIOWrapper(io.BytesIO(f"; é\n{DOMAIN}".encode(encoding)), "utf-8")
    assert "open it as binary" in errors_of(qbfc.load, file)[0].message


@pytest.mark.parametrize("texts", [(DOMAIN,), (DOMAIN + PROBLEM,), (DOMAIN, PROBLEM)], ids=len)
def test_check_takes_open_files(texts):
    files = [io.StringIO(text.replace(":adl", ":adl :odd")) for text in texts]
    (warning,) = qbfc.check(*files)
    assert warning.file == "<domain>" and ":odd" in warning.message


@pytest.mark.parametrize("wrap", [lambda file: file, lambda file: [file]], ids=["alone", "listed"])
def test_invariants_may_be_open_files(wrap):
    lifted = qbfc.compile(edited(), emit="lifted", invariants=wrap(io.StringIO(CLAIM)))
    assert "<invariants>:1" in lifted.text


def test_a_plan_may_be_an_open_file():
    assert qbfc.validate(edited(), io.BytesIO(b"(step a b)\n(step b c)")).valid


def closed_file():
    file = io.StringIO(DOMAIN)
    file.close()
    return file


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qbfc.load(None), "domain must be a path or an open file"),
        (lambda: qbfc.load(0), "domain must be a path or an open file"),
        (lambda: qbfc.load("domain.pddl", PROBLEM.encode()), "problem must be a path"),
        (lambda: qbfc.load(DOMAIN, PROBLEM), "qbfc.loads"),
        (lambda: qbfc.load(closed_file()), "is closed"),
        (lambda: qbfc.load(io.BufferedWriter(io.BytesIO())), "not open for reading"),
        (lambda: qbfc.check(["domain.pddl"]), "domain must be a path"),
        (lambda: qbfc.check(DOMAIN), "not their text"),
        (lambda: qbfc.loads(__file__), "qbfc.load$"),
        (lambda: qbfc.loads(Path("domain.pddl")), "qbfc.load$"),
        (lambda: qbfc.loads(io.StringIO(DOMAIN)), "qbfc.load$"),
        (lambda: qbfc.loads(DOMAIN, 3), "problem must be PDDL text"),
        (lambda: qbfc.claim("domain.pddl", CLAIM), "expected a task"),
        (lambda: qbfc.claim(edited(), [CLAIM]), "must be PDDL text"),
        (lambda: qbfc.compile(edited(), 1, invariants=3), "invariants must be a path"),
        (lambda: qbfc.compile(edited(), 1, invariants=CLAIM), "qbfc.claim"),
        (lambda: qbfc.validate(edited(), b"(step a b)"), "steps of a plan"),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    with pytest.raises(qbfc.UsageError, match=message):
        call()
