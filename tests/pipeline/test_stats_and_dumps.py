"""What `--stats` and `--dump-after` show of the compiler's work."""

from itertools import pairwise

import pytest
from sample_tasks import example, pigeons

import qbfc
from qbfc.pipeline.driver import Driver, Settings
from qbfc.pipeline.registry import PASSES, find_encoding

FERRY = qbfc.load(*example("ferry"))


def notes(task, **options):
    return {phase.name: phase.note for phase in qbfc.compile(task, 2, **options).stats}


@pytest.mark.parametrize("encoding", ["qbf", "terms", "direct"])
def test_every_pass_says_what_it_did(encoding):
    found = notes(FERRY, encoding=encoding)
    passes = found.keys() & PASSES.all().keys()
    assert len(passes) > 5 and all(found[name] for name in passes)


def test_the_notes_say_what_was_found(tmp_path):
    found = notes(qbfc.load(*pigeons(tmp_path, holes=3, spare="")), encoding="direct")
    assert found["object-symmetry"] == "found 7 interchangeable objects in 2 sets"
    assert found["landmarks"].startswith("found 4 disjoint landmarks")
    assert found["idle-effects"] == "changed nothing"
    found = notes(FERRY, encoding="direct")
    assert found["invariants"].startswith("proved 3 mutex groups")
    assert "ground mutex cliques" in found["ground-mutexes"]


@pytest.mark.parametrize("encoding", ["qbf", "direct"])
def test_every_phase_that_stats_name_can_be_dumped(encoding):
    names = list(notes(FERRY, encoding=encoding))
    assert "to-templates" in names
    stats = qbfc.compile(FERRY, 2, encoding=encoding, dump_after=names).stats
    assert [phase.name for phase in stats if phase.dump] == names


def test_dumping_all_shows_each_change_once():
    stats = qbfc.compile(FERRY, 2, dump_after="all").stats
    dumps = [phase.dump for phase in stats if phase.dump]
    assert 4 < len(dumps) < len(stats)
    assert all(earlier != later for earlier, later in pairwise(dumps))


def test_drivers_share_the_results_of_their_common_passes():
    task = qbfc.load(*example("ferry"))
    terms, direct = (
        Driver(task, Settings(find_encoding(name), shares_results=True))
        for name in ("terms", "direct")
    )
    assert terms.lifted is direct.lifted
