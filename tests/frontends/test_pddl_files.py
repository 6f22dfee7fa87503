"""Files as editors, other systems and pipes deliver them."""

import gzip
import io
import unicodedata
from operator import methodcaller

import pytest
from pddl_samples import DOMAIN, PROBLEM, edited, errors_of

from qbfc.frontends.pddl import load_task, parse_task
from qbfc.frontends.plans import load_plan
from qbfc.frontends.text import read_source
from qbfc.simulation.validation import validate

TEXTS = {
    "domain": "; café … (\n" + DOMAIN,
    "problem": "; für\n" + PROBLEM.replace(" b", " brücke"),
    "plan": "; né\n(step a brücke)\n(step brücke c)\n",
}
UNICODE = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
VARIANTS = {
    **{name: methodcaller("encode", name, "replace") for name in [*UNICODE, "latin-1", "cp1252"]},
    "utf-16-be with a mark": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "mixed encodings": lambda text: b"; \xe9\x81\n" + text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "line separator": lambda text: text.replace("\n", "\u2028").encode(),
    "upper case": lambda text: text.upper().encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "zero-width spaces": lambda text: text.replace("a", "a\u200b").encode(),
    "en dashes": lambda text: text.replace("-", "\u2013").encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "spaced brackets": lambda text: text.replace("(", "( ").replace(")", " )").encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("changed", TEXTS)
def test_variant_reads_the_same(write, changed, variant):
    paths = {name: write(name, text) for name, text in TEXTS.items()}
    write(changed, VARIANTS[variant](TEXTS[changed]))
    task = load_task(paths["domain"], paths["problem"])
    assert task == parse_task(TEXTS["domain"], TEXTS["problem"]) == parse_task(*task.sources)
    assert task.warnings == ()
    assert validate(task, load_plan(paths["plan"]).steps).valid


@pytest.mark.parametrize("variant", ["crlf", "cr", "utf-16", "upper case", "no-break spaces"])
def test_places_are_right_in_a_variant(write, variant):
    problem = write("problem", VARIANTS[variant](PROBLEM.replace("(at c)", "(at d)")))
    (error,) = errors_of(load_task, write("domain", DOMAIN), problem)
    assert (error.file, error.line, error.column) == (str(problem), 6, 14)


@pytest.mark.parametrize(
    "text",
    [DOMAIN + PROBLEM, PROBLEM + "\ufeff" + DOMAIN, f'(in-package "PDDL")\n{DOMAIN}{PROBLEM}'],
)
def test_both_definitions_in_one_file(write, text):
    task = load_task(write("both", text))
    assert task == edited() == parse_task(*task.sources)
    assert task.warnings == ()


def test_one_file_must_hold_both(write):
    assert "no problem" in errors_of(load_task, write("domain", DOMAIN))[0].message


def test_sections_in_any_order():
    lines = PROBLEM.replace("\n         ", " ").rstrip()[:-1].split("\n")
    problem = "\n".join([lines[0], *reversed(lines[1:]), ")"])
    types = "(:types spot walker)"
    domain = DOMAIN.replace(types, "").rstrip()[:-1] + types + ")"
    assert parse_task(domain, problem) == edited()


@pytest.mark.parametrize("arguments", [["-"], ["-", "-"]])
def test_standard_input(monkeypatch, arguments):
    data = gzip.compress((DOMAIN + PROBLEM).encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert load_task(*arguments) == edited()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(DOMAIN.encode())[:-20], "gzip data is damaged"),
        (b"\x1f\x8bnot gzip at all", "cannot read"),
        (DOMAIN.encode("utf-16")[:-1], "UTF-16"),
        (b"PK\x03\x04\x14\x00\x00\x00", "not a text file"),
    ],
    ids=["cut gzip", "false gzip", "cut utf-16", "zip"],
)
def test_damaged_file(write, content, words):
    assert words in errors_of(read_source, write("file", content))[0].message


def test_missing_file_and_folder(write, tmp_path):
    write("domain.pddl", DOMAIN)
    (missing,) = errors_of(read_source, tmp_path / "domian.pddl")
    assert missing.message == "no such file; did you mean 'domain.pddl'?"
    assert "cannot read" in errors_of(read_source, tmp_path)[0].message


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_size_limit_holds_before_and_after_gunzip(write, pack):
    assert len(read_source(write("fits", pack(b" " * 1000)), 1000).text) == 1000
    (error,) = errors_of(read_source, write("large", pack(b" " * 1001)), 1000)
    assert "limit of 1,000 bytes" in error.message
