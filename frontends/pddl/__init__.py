"""Reads PDDL into the lifted IR. Errors raise `InputError`; warnings go in `Task.warnings`."""

import os

from qbfc.frontends.pddl.checking import build_task
from qbfc.frontends.text import Source, read_source
from qbfc.ir.diagnostics import FilePath
from qbfc.ir.lifted import Task

__all__ = ["load_task", "parse_task"]


def load_task(domain: FilePath, problem: FilePath | None = None) -> Task:
    """Read two files, or one that holds both definitions. "-" is standard input."""
    domain_source = read_source(domain)
    if problem is None or os.fspath(problem) == os.fspath(domain):
        return build_task(domain_source, domain_source)
    return build_task(domain_source, read_source(problem))


def parse_task(domain_text: str, problem_text: str) -> Task:
    """As `load_task`, from text. Either text may hold both definitions."""
    return build_task(Source.of("<domain>", domain_text), Source.of("<problem>", problem_text))
