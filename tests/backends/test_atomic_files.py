import bz2
import gzip
import lzma
import os
import stat

import pytest

from qbfc.backends.files import write_atomically
from qbfc.ir.diagnostics import UsageError


@pytest.mark.parametrize(("suffix", "codec"), [(".gz", gzip), (".xz", lzma), (".bz2", bz2)])
def test_compression_follows_the_name_and_is_deterministic(tmp_path, monkeypatch, suffix, codec):
    first, second = tmp_path / f"a.cnf{suffix}", tmp_path / f"b.cnf{suffix}"
    write_atomically(first, ["∀", "x\n"])
    monkeypatch.setattr("time.time", lambda: 12345)
    write_atomically(second, ["∀x\n"])
    assert codec.decompress(first.read_bytes()).decode() == "∀x\n"
    assert first.read_bytes() == second.read_bytes()


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    def chunks():
        yield "new"
        raise KeyboardInterrupt

    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, chunks())
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_input_is_never_overwritten(tmp_path, link):
    source = target = tmp_path / "domain.pddl"
    source.write_text("mine")
    if link:
        link(source, target := tmp_path / "other")
    with pytest.raises(UsageError, match="is the input"):
        write_atomically(target, ["x"], [tmp_path / "missing", source])
    assert source.read_text() == "mine"


def test_links_and_permissions_are_kept(tmp_path):
    real, link, fresh, usual = (tmp_path / name for name in ("real", "link", "fresh", "usual"))
    link.symlink_to("real")
    write_atomically(link, ["one"])
    real.chmod(0o640)
    write_atomically(link, ["two"])
    assert link.is_symlink() and real.read_text() == "two"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    write_atomically(fresh, [])
    usual.touch()
    assert fresh.stat().st_mode == usual.stat().st_mode


def test_a_pipe_is_written_in_place(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomically(path, ["through"])
        assert reader.read() == "through"
    assert path.is_fifo()


def test_an_open_descriptor_is_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("before ")
    with log.open("a") as stream:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{stream.fileno()}")
        write_atomically(tmp_path / "stdout", ["after"])
    assert log.read_text() == "before after"


@pytest.mark.parametrize("name", ["missing/out", "", "missing/", "loop", "x" * 300])
def test_an_unwritable_path_is_a_usage_error(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(UsageError, match="cannot write"):
        write_atomically(f"{tmp_path}/{name}", ["x"])
    assert os.listdir(tmp_path) == ["loop"]
