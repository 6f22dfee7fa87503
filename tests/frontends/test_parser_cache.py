"""The cache of the parser's tables saves time, and nothing depends on it."""

import pytest
from sample_tasks import ROOT

import qbfc
from qbfc.frontends.pddl import syntax


@pytest.fixture
def load_afresh(monkeypatch):
    def load(cache_home):
        monkeypatch.setenv("XDG_CACHE_HOME", str(cache_home))
        syntax._parser.cache_clear()
        return qbfc.load(ROOT / "examples" / "two-blocks")

    return load


def test_a_damaged_cache_is_built_anew(load_afresh, tmp_path):
    task = load_afresh(tmp_path)
    (tables,) = (tmp_path / "qbfc").iterdir()
    assert load_afresh(tmp_path).actions == task.actions
    tables.write_bytes(tables.read_bytes()[:200])
    assert load_afresh(tmp_path).actions == task.actions
    assert tables.stat().st_size > 200


def test_a_cache_folder_that_cannot_be_made_is_done_without(load_afresh, tmp_path):
    (tmp_path / "file").touch()
    assert len(load_afresh(tmp_path / "file").actions) == 2
