"""Seeded random tasks, small enough to search and hard enough to catch a wrong answer.

A *flavour* is a kind of task that aims at one part of the compiler. Each module of `flavours`
fills a `Draft`, which is a task without a goal. `generator` then visits the draft's states, and
has `goals` choose a goal at a wanted distance. `policy_tasks` adds outcomes or an opponent.

The probabilities and weights in this package stand where they are used. No answer depends on them:
they only set how often a construct appears, and the tests check that each does.

Tests name tasks by their seeds, so the order of the random draws is part of the behaviour. For the
same reason nothing here may iterate over a set of strings, whose order changes from run to run.
"""

from qbfc.testing.random_tasks.generator import FLAVOURS, RandomTask, random_task
from qbfc.testing.random_tasks.policy_tasks import PolicyTask, random_policy_task

__all__ = ["FLAVOURS", "PolicyTask", "RandomTask", "random_policy_task", "random_task"]
