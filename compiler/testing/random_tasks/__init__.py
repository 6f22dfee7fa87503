"""Seeded random tasks, small enough to search and hard enough to catch a wrong answer.

A *flavour* is a kind of task that aims at one part of the compiler. Each module of `flavours`
fills a `Draft`, which is a task without a goal. `generator` then visits the draft's states, and
has `goals` choose a goal at a wanted distance.

Tests name tasks by their seeds, so the order of the random draws is part of the behaviour here.
"""

from qbfc.testing.random_tasks.generator import FLAVOURS, RandomTask, random_task

__all__ = ["FLAVOURS", "RandomTask", "random_task"]
