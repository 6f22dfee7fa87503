import ast
import configparser
from pathlib import Path

import pytest

import qbfc

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {"ir": {"ir"}, "frontends": {"ir", "frontends"}, "backends": {"ir", "backends"}}


def imported_modules(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_lies_below_it(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for module in imported_modules(file):
            top, _, rest = module.partition(".")
            assert top != "qbfc" or rest.partition(".")[0] in MAY_IMPORT[folder], (
                f"{file}: {module}"
            )


def test_every_package_gets_installed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {
        ".".join(("qbfc", *file.relative_to(ROOT).parent.parts)).replace("qbfc.compiler", "qbfc")
        for folder in ("compiler", *MAY_IMPORT)
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(setup["options"]["packages"].split())


@pytest.mark.parametrize("name", qbfc.__all__)
def test_a_public_name_exists_and_is_documented(name):
    assert getattr(qbfc, name)
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
