"""The table, the CSV and the HTML, from runs and from a results file of version 1."""

import csv
import shutil
import subprocess
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from comparison_tasks import compare, domain, problem, write

from qbfc.comparison import page
from qbfc.comparison.record import Record
from qbfc.comparison.report import table_lines
from qbfc.comparison.table_formats import latex_lines, markdown_lines
from qbfc.comparison.tables import coverage_table, summary_table

VERSION_1 = Path(__file__).with_name("results-version-1.jsonl")
SCRIPT = '<script>alert("$x^$")<!--&\''
NAMES = (SCRIPT, "=cmd()", "@sum\x1b[2J\udcff")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def plots(self):
        assert all(source.startswith("data:image/svg+xml;base64,") for source in self.sources)
        return [ElementTree.fromstring(b64decode(s.partition(",")[2])) for s in self.sources]


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_hostile_names_stay_text(tmp_path, capsys):
    for name in NAMES:
        write(tmp_path / name, {"domain.pddl": domain(), f"{name}.pddl": problem(1)})
    table, report = tmp_path / "runs.csv", tmp_path / "report.html"
    options = "-k", "1", "--sizes-only", "--encoding", "terms", "--passes", "-narrow"
    folders = (tmp_path / name for name in NAMES)
    assert compare(*folders, *options, "--csv", table, "--html", report) == 0

    assert "\x1b" not in "".join(capsys.readouterr())
    rows = rows_of(table)
    assert [row["family"] for row in rows] == [SCRIPT, "'=cmd()", r"'@sum\x1b[2J\udcff"]
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())
    parsed = Page(report)
    assert "script" not in parsed.tags
    assert {f"{SCRIPT}/{SCRIPT}", "=cmd()/=cmd()"} <= set(parsed.texts)
    if page.can_plot():
        assert any(SCRIPT in plot.itertext() for plot in parsed.plots())


def test_a_version_1_file_is_read_without_running_anything(tmp_path, capsys):
    assert compare(VERSION_1, "--csv", tmp_path / "runs.csv", "--select", "p2") == 0
    columns = ("encoding", "k", "status", "limit", "length", "shortest")
    assert [tuple(map(row.get, columns)) for row in rows_of(tmp_path / "runs.csv")] == [
        ("direct", "", "plan", "", "2", "true"),
        ("terms", "", "plan", "", "2", "true"),
        ("qbf", "1", "no-plan", "", "", ""),
        ("qbf", "2", "plan", "", "", ""),
        ("ground", "9000", "limit", "memory", "", ""),
    ]
    summary = capsys.readouterr().out.splitlines()[-1]
    assert summary.split()[:6] == ["ground", "-O2", "pysat:cadical195", "1", "0", "1"]


def test_the_report_has_three_plots_and_is_reproducible(tmp_path):
    pytest.importorskip("matplotlib")
    reports = tmp_path / "first.html", tmp_path / "second.html"
    assert [compare(VERSION_1, "--html", report) for report in reports] == [0, 0]
    assert reports[0].read_bytes() == reports[1].read_bytes()
    cactus, *scatters, growth = (set(plot.itertext()) for plot in Page(reports[0]).plots())
    scatter = set().union(*scatters)
    assert {"runs done", "qbf -O2 depqbf"} <= cactus
    assert "terms -O2 pysat:cadical195" in scatter
    assert {"k", "clauses", "roads"} <= growth


def test_without_matplotlib_the_report_says_that_it_has_tables_only(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(page, "can_plot", lambda: False)
    wrong = VERSION_1.read_text().replace('"expected": null', '"expected": 1')
    write(tmp_path, {"runs.jsonl": wrong})
    assert compare(tmp_path / "runs.jsonl", "--html", tmp_path / "report.html") == 1
    parsed = Page(tmp_path / "report.html")
    assert {page.NO_PLOTS, "Contradictions", "roads/p2"} <= set(parsed.texts)
    assert not parsed.sources
    assert page.NO_PLOTS in capsys.readouterr().err


def runs(family, configuration, *seconds):
    """None is a time-out, at ten seconds."""
    return [
        Record(
            f"{family}/{number}",
            family,
            "",
            configuration,
            time_limit=10.0,
            seconds=own or 10.0,
            status="plan" if own else "limit",
            sized_at=1,
            clauses=10 + number,
        )
        for number, own in enumerate(seconds)
    ]


def test_the_coverage_table_has_totals_and_marks_the_best():
    records = runs("a", "x", 1.0, 2.0) + runs("a", "y", 1.0, None) + runs("b|c", "y", 3.0)
    assert list(markdown_lines(coverage_table(records)))[2:] == [
        "| a | 2 | **2** | 1 |",
        r"| b\|c | 1 | - | **1** |",
        "| total | 3 | **2** | **2** |",
    ]


def test_par_2_and_true_medians():
    table = summary_table(runs("a", "x", 1.0, 2.0, None, None), by_family=False)
    row = dict(zip(table.header, table.rows[0], strict=True))
    assert (row["PAR-2"], row["median s"], row["median clauses"]) == ("10.75", "1.50", "11.50")


def test_the_terminal_tables_fit_100_columns():
    records = [r for n in range(8) for f in "ab" for r in runs(f * 90, f"{'x' * 150}{n}", 1.0)]
    assert max(map(len, table_lines(records))) <= 100


def test_the_latex_table_compiles_whatever_the_names(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    names = [*NAMES, r"\input{x} 50% a_b #1 ~é 漢", "[1] *"]
    records = [record for name in names for record in runs(name, name, 1.0)]
    table = "\n".join(latex_lines(coverage_table(records)))
    text = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    write(tmp_path, {"table.tex": text})
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "table.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_results_of_the_first_release_give_every_table_and_plot(tmp_path):
    pytest.importorskip("matplotlib")
    stored = Path(__file__).parents[1] / "released" / "0.1.0" / "runs.jsonl"
    kinds = ("csv", "html", "latex", "markdown", "plots")
    assert compare(stored, *(f"--{kind}={tmp_path / kind}" for kind in kinds)) == 0
    assert r"\textbf{1}" in (tmp_path / "latex").read_text()
    assert "Machine: not recorded" in Page(tmp_path / "html").texts
    plots = {
        f"{name}.{suffix}" for name in ("cactus", "scatter", "size") for suffix in ("pdf", "svg")
    }
    assert {file.name for file in (tmp_path / "plots").iterdir()} == plots
