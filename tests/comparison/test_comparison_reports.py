"""The table, the CSV and the HTML, from runs and from a results file of version 1."""

import csv
import shutil
import subprocess
from base64 import b64decode
from dataclasses import replace
from html import escape
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from comparison_tasks import compare, domain, problem, write

from qbfc.comparison.record import Configuration, Record
from qbfc.comparison.reports import page
from qbfc.comparison.reports.tables import coverage_table, short_labels, summary_table
from qbfc.comparison.reports.text_formats import latex_lines, markdown_lines, table_lines

VERSION_1 = Path(__file__).with_name("results-version-1.jsonl")
SCRIPT = '<script>alert("$x^$")<!--&\''
NAMES = (SCRIPT, "=cmd()", "@sum\x1b[2J\udcff")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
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
    assert parsed.tags.count("script") == 1
    assert Path(page.__file__).with_suffix(".js").read_text() in parsed.texts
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
    assert summary.split()[:5] == ["ground", "pysat:cadical195", "1", "0", "1"]


def test_the_report_has_three_plots_and_is_reproducible(tmp_path):
    pytest.importorskip("matplotlib")
    reports = tmp_path / "first.html", tmp_path / "second.html"
    assert [compare(VERSION_1, "--html", report) for report in reports] == [0, 0]
    assert reports[0].read_bytes() == reports[1].read_bytes()
    cactus, *scatters, growth = (set(plot.itertext()) for plot in Page(reports[0]).plots())
    scatter = set().union(*scatters)
    assert {"runs done", "qbf depqbf"} <= cactus
    assert "terms pysat:cadical195" in scatter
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
    assert (row["PAR-2"], row["median s"], row["median clauses"]) == ("10.75", "1.50", "12")


def configured(*labels):
    return [Record("t", "f", "d", str(label), **label._asdict()) for label in labels]


DIRECT = Configuration("direct", 2, solver="cadical", mode="cheapest")


@pytest.mark.parametrize(
    ("others", "short", "shared"),
    [
        ([], ["direct -O2 cadical cheapest"], ""),
        ([{"encoding": "terms"}], ["direct", "terms"], "-O2 cadical cheapest"),
        ([{"passes": "-a"}], ["default", "-a"], "direct -O2 cadical cheapest"),
        ([{"level": 1}, {"mode": "shortest"}], ["-O2 cheapest", "-O1 cheapest", "-O2"], None),
        ([{"passes": "default"}], None, ""),
    ],
)
def test_labels_leave_out_what_all_configurations_share(others, short, shared):
    records = configured(DIRECT, *(DIRECT._replace(**changes) for changes in others))
    labels = short_labels(records)
    assert list(labels.by_full_name.values()) == (short or [r.configuration for r in records])
    assert labels.shared == ("direct cadical" if shared is None else shared)
    assert coverage_table(records).header[2:] == list(labels.by_full_name.values())


def test_what_is_shared_is_said_once(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(page, "can_plot", lambda: False)
    assert compare(VERSION_1, "--html", tmp_path / "report.html") == 0
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text()):
        assert text.count("-O2") == 1 and "ll configurations: -O2" in text


def test_a_browser_sorts_the_tables(tmp_path, monkeypatch):
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("chromium is not installed")
    monkeypatch.setattr(page, "can_plot", lambda: False)
    records = runs(SCRIPT, "x", 9.0, 1200.0, 10.0)
    records[0] = replace(records[0], clauses=None)
    report = "".join(page.html_page(records, []))
    # The report's policy would refuse the clicking script, so that runs in a page around it.
    clicks = """
        const table = Array.from(frames[0].document.querySelectorAll("table")).pop();
        const orders = ["total s", "total s", "clauses", "clauses", "task"].map((name) => {
            Array.from(table.querySelectorAll("button")).find((b) => b.textContent == name).click();
            return Array.from(table.tBodies[0].rows, (r) => r.cells[0].textContent.at(-1)).join("");
        });
        document.body.textContent = orders.join(" ");"""
    frame = f'<iframe srcdoc="{escape(report)}" onload="{escape(clicks)}"></iframe>'
    write(tmp_path, {"outer.html": frame})
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = [browser, *options, f"--user-data-dir={tmp_path / 'profile'}", "outer.html"]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert "<body>021 120 120 210 012</body>" in shown.stdout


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
