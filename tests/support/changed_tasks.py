"""Checks a built-in pass on random tasks that it changes, since any other would show nothing."""

from functools import cache
from itertools import islice
from random import Random

import qbfc
from qbfc.pipeline.registry import PASSES
from qbfc.testing.checks.soundness import Sample, check_pass_on

sample = cache(Sample.random)


def changes(name, task, encoding):
    emit = "circuit" if PASSES.get(name).ir == "circuit" else "constraints"
    stats = qbfc.compile(task, 2, emit=emit, encoding=encoding, level=0, passes=name).stats
    return any(phase.name == name and phase.has_changed for phase in stats)


def check_where_it_changes(name, pool, encodings, least, most):
    """`pool` has pairs of a seed and a flavour. Each pass takes them in its own order."""
    samples = (sample(*pair) for pair in Random(name).sample(pool, len(pool)))
    changed = (own for own in samples if any(changes(name, own.task, each) for each in encodings))
    coverage = check_pass_on(islice(changed, most), PASSES.get(name)(), encodings)
    assert coverage.changed == coverage.tasks >= least
