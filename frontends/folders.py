"""Finds the tasks in a folder, pairing problems with domains as the IPC collections name them."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qbfc.frontends.text import read_source
from qbfc.ir.diagnostics import Diagnostic, FilePath, InputError

_SUFFIX = re.compile(r"\.pddl(\.gz)?$", re.IGNORECASE)
_HEADER = re.compile(r"\(\s*define\s*\(\s*(domain|problem)\s+([^\s()]+)")
_DOMAIN_REFERENCE = re.compile(r"\(\s*:domain\s+([^\s()]+)")
_DOMAIN_WORD = re.compile(r"^dom(ain)?([-_.]|$|(?=\d))|[-_.]dom(ain)?$")


class _Outline(NamedTuple):
    defines: Mapping[str, str]
    """The name of the file's `domain`, of its `problem`, or of both."""
    refers_to: str | None


def without_suffix(name: str) -> str:
    return _SUFFIX.sub("", name)


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts p2 before p10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name


def task_files(domain: FilePath, problem: FilePath | None) -> tuple[FilePath, FilePath | None]:
    """The files as given, or those of a folder that holds one task."""
    if problem is not None or not os.path.isdir(domain):
        return domain, problem
    tasks = find_tasks(Path(domain), lambda _: True)
    if len(tasks) == 1:
        return tasks[0]
    message = "this folder holds no PDDL problem"
    if tasks:
        example = " ".join(map(str, tasks[0]))
        message = f"this folder holds {len(tasks)} tasks; name one, such as {example}"
    raise InputError(Diagnostic(message, os.fspath(domain)))


def find_tasks(root: Path, is_selected: Callable[[Path], bool]) -> list[tuple[Path, Path]]:
    """The domain and the problem of each task in the folder or below it, in natural order."""
    tasks, complaints = [], list[Diagnostic]()
    for files in _pddl_files(root):
        outlines = {file: _outline(file) for file in files}
        domains = {
            file: outline.defines["domain"]
            for file, outline in outlines.items()
            if "problem" not in outline.defines
        }
        for file, outline in outlines.items():
            try:
                if "problem" in outline.defines:
                    tasks.append((_domain_of(file, outline, domains), file))
            except InputError as error:
                complaints += error.diagnostics if is_selected(file) else ()
    if complaints:
        raise InputError(*complaints)
    return tasks


def _pddl_files(root: Path) -> Iterator[list[Path]]:
    def refuse(error: OSError) -> None:
        raise InputError(Diagnostic(f"cannot read the folder: {error.strerror}", error.filename))

    for folder, subfolders, names in os.walk(root, onerror=refuse):
        subfolders[:] = _visible(subfolders)
        yield [Path(folder, name) for name in _visible(names) if _SUFFIX.search(name)]


def _visible(names: list[str]) -> list[str]:
    return sorted((name for name in names if not name.startswith(".")), key=natural)


def _outline(file: Path) -> _Outline:
    with suppress(InputError):
        code = read_source(file).code
        if defines := dict(_HEADER.findall(code)):
            reference = _DOMAIN_REFERENCE.search(code)
            return _Outline(defines, reference[1] if reference else None)
    # A faulty file goes by its name. The runs that need it will say what is wrong with it.
    is_domain = _DOMAIN_WORD.search(without_suffix(file.name).lower())
    return _Outline(dict.fromkeys(["domain"] if is_domain else ["domain", "problem"], ""), None)


def _domain_of(problem: Path, outline: _Outline, domains: Mapping[Path, str]) -> Path:
    if "domain" in outline.defines:
        return problem
    stem = without_suffix(problem.name).lower()
    tags = {file: _DOMAIN_WORD.sub("", without_suffix(file.name).lower()) for file in domains}
    # domain-p01 and p01-domain are meant for p01, or for p01-airport1; a bare domain is for all.
    fitting = (
        [file for file, tag in tags.items() if tag == stem]
        or [file for file, tag in tags.items() if tag and _is_part(tag, stem)]
        or [file for file, tag in tags.items() if not tag]
    )
    if len(fitting) == 1 and (len(domains) == 1 or domains[fitting[0]] == outline.refers_to):
        return fitting[0]
    named = [file for file, name in domains.items() if name == outline.refers_to]
    candidates = [file for file in named if file in fitting] or named or fitting
    if candidates and len({read_source(file).code.strip() for file in candidates}) == 1:
        return candidates[0]
    reason = "no domain file in this folder fits this problem"
    if candidates:
        reason = f"several domain files fit: {', '.join(file.name for file in candidates)}"
    raise InputError(Diagnostic(f"{reason}; name its domain in a task list", str(problem)))


def _is_part(tag: str, stem: str) -> bool:
    return re.search(rf"^{re.escape(tag)}[-_.]|^[a-z]+[-_.]?{re.escape(tag)}$", stem) is not None
