"""Reads PDDL into the lifted IR. Errors raise `InputError`; warnings go in `Task.warnings`.

`syntax` turns text into nested forms, and `checking` leads from there to a `Task`: read those two
first. The other modules read one part of the language each, or word the messages.
"""

import os

from qbfc.frontends.pddl.checking import build_task
from qbfc.frontends.text import InputFile, Source, read_source
from qbfc.ir.lifted import Task

__all__ = ["load_task", "parse_task"]


def load_task(domain: InputFile, problem: InputFile | None = None) -> Task:
    """Read two files, or one that holds both definitions."""
    domain_source = read_source(domain, default_name="<domain>")
    # Standard input and open files can be read only once.
    if problem is None or _is_same_file(domain, problem):
        return build_task(domain_source, domain_source)
    return build_task(domain_source, read_source(problem, default_name="<problem>"))


def parse_task(domain_text: str, problem_text: str) -> Task:
    """Read a task from text. Either text may hold both definitions."""
    return build_task(Source.of("<domain>", domain_text), Source.of("<problem>", problem_text))


def _is_same_file(first: InputFile, second: InputFile) -> bool:
    if isinstance(first, str | os.PathLike) and isinstance(second, str | os.PathLike):
        return os.fspath(first) == os.fspath(second)
    return first is second
