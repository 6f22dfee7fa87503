"""Runs each page's `sh` and `python` blocks. Blocks marked `bash` install things or take long."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL
)


def page_name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=page_name)
def test_the_code_on_a_page_runs_and_prints_what_the_page_shows(page, tmp_path, request):
    for folder in ("examples", "tests/cases"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    for language, code, shown in BLOCK.findall(page.read_text()):
        if "unified_planning" in code:
            pytest.importorskip("unified_planning.engines")
        if "berkeley-abc" in code:
            request.getfixturevalue("abc")
        if "depqbf" in code:
            request.getfixturevalue("depqbf")
            if not shutil.which("depqbf"):
                pytest.skip("depqbf is not on PATH")
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env={**os.environ, "PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        assert all(part in done.stdout for part in re.split("…\n?", shown)), (
            f"{code}\n{done.stdout}"
        )


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_links_on_a_page_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
