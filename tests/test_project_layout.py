import ast
import configparser
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import qbfc

ROOT = Path(__file__).resolve().parents[1]
TESTS = ROOT / "tests"
OUTER = {"ir": {"ir"}, "frontends": {"ir", "frontends"}, "backends": {"ir", "backends"}}
WAYS_IN = ["cli", "comparison", "unified_planning", "api", "testing", "__main__", "__init__"]
STAGES = [
    "search",
    "processes",
    "pipeline",
    "proving",
    "encodings",
    "lowering",
    "passes",
    "analysis",
]
MAY_IMPORT = {
    **OUTER,
    **{way: {*WAYS_IN, *STAGES, *OUTER, "simulation", "_version"} - {"cli"} for way in WAYS_IN},
    "cli": {*WAYS_IN, *STAGES, *OUTER, "simulation", "_version"},
    "__main__": {"cli"},
    **{stage: {*STAGES[n:], *OUTER, "simulation", "_version"} for n, stage in enumerate(STAGES)},
    "processes": {"processes", "ir"},
    "simulation": {"simulation", "ir"},
    "_version": set(),
}
MODULES = {
    ".".join(("qbfc", *file.relative_to(ROOT).with_suffix("").parts))
    .replace(".compiler", "")
    .removesuffix(".__init__"): file
    for folder in ("compiler", *OUTER)
    for file in (ROOT / folder).rglob("*.py")
}


def folder_of(module):
    return (*module.split("."), "__init__")[1]


def imported_modules(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@cache
def own_imports(module):
    """`from a import b` names the module `a.b` if there is one, and else `a` itself."""
    names = (name for name in imported_modules(MODULES[module]) if name.split(".")[0] == "qbfc")
    return {name if name in MODULES else name.rpartition(".")[0] for name in names}


def test_a_folder_imports_only_what_lies_below_it():
    for module in MODULES:
        for imported in own_imports(module):
            assert folder_of(imported) in MAY_IMPORT[folder_of(module)], (module, imported)


def test_no_files_import_each_other():
    order = TopologicalSorter({module: own_imports(module) for module in MODULES})
    assert set(order.static_order()) == MODULES.keys()


def test_every_module_starts_with_a_docstring():
    trees = {module: ast.parse(file.read_text()) for module, file in MODULES.items()}
    assert [module for module, tree in trees.items() if not ast.get_docstring(tree)] == []


def test_no_code_compares_the_name_of_an_encoding():
    name = r"[\"'](qbf|ground|terms|direct)[\"']"
    comparison = re.compile(rf"(==|!=| in \(|case) ?{name}")
    assert [module for module, file in MODULES.items() if comparison.search(file.read_text())] == []


def test_every_package_gets_installed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {
        ".".join(("qbfc", *file.relative_to(ROOT).parent.parts)).replace("qbfc.compiler", "qbfc")
        for folder in ("compiler", *OUTER)
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(setup["options"]["packages"].split())


def test_the_folders_of_the_tests_are_those_of_the_source():
    mirrored = set(map(folder_of, MODULES)) | {"bench"}
    assert {file.parent.name for file in TESTS.glob("*/test_*.py")} <= mirrored


def test_a_test_imports_only_from_its_own_folder_and_from_support():
    homes = {file.stem: file.parent.name for file in TESTS.glob("*/*.py")}
    for file in TESTS.glob("*/*.py"):
        for imported in imported_modules(file):
            home = homes.get(imported.partition(".")[0], "support")
            assert home in ("support", file.parent.name), (file, imported)


@pytest.mark.parametrize("name", qbfc.__all__)
def test_a_public_name_exists_and_is_documented(name):
    assert getattr(qbfc, name)
    assert name == "__version__" or getattr(qbfc, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
