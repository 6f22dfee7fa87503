"""Finds the tasks in a folder, pairing problems with domains as the IPC collections name them.

A file's header says whether it is a domain or a problem. A problem is then paired with a domain
of its own folder, by the two files' names and by the problem's `(:domain NAME)`.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from qbfc.frontends.markdown import extract_pddl
from qbfc.frontends.text import read_source
from qbfc.ir.diagnostics import Diagnostic, FilePath, InputError

_SUFFIX = re.compile(r"\.pddl(\.gz)?$", re.IGNORECASE)
_HEADER = re.compile(r"\(\s*define\s*\(\s*(domain|problem)\s+([^\s()]+)")
_DOMAIN_REFERENCE = re.compile(r"\(\s*:domain\s+([^\s()]+)")
_DOMAIN_AFFIX = re.compile(r"^dom(ain)?([-_.]|$|(?=\d))|[-_.]dom(ain)?$")
"""The part of a file's name that marks a domain, as in domain-p01, p01-domain and dom01."""
_SORTED_DIGITS = 20
"""Numbers in names are padded to this width for sorting. No 64-bit number is longer."""


class _Outline(NamedTuple):
    """What a file defines, as far as that can be told without parsing it."""

    domain_name: str | None
    """None if it defines no domain."""
    has_problem: bool
    wanted_domain: str | None = None
    """The name in its problem's `(:domain NAME)`."""


def without_suffix(name: str) -> str:
    """Remove `.pddl` or `.pddl.gz` from a file's name."""
    return _SUFFIX.sub("", name)


def natural(name: str) -> tuple[str, str]:
    """Return a sort key that puts p2 before p10."""
    padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(_SORTED_DIGITS), name)
    return padded, name


def task_files(domain: FilePath, problem: FilePath | None) -> tuple[FilePath, FilePath | None]:
    """Return the files as given, or those of a folder that holds one task."""
    if problem is not None or not os.path.isdir(domain):
        return domain, problem
    tasks = find_tasks(Path(domain), is_selected=lambda _: True)
    if len(tasks) == 1:
        return tasks[0]
    message = "this folder holds no PDDL problem"
    if tasks:
        example = " ".join(map(str, tasks[0]))
        message = f"this folder holds {len(tasks)} tasks; name one, such as {example}"
    raise InputError(Diagnostic(message, os.fspath(domain)))


def holds_whole_task(file: Path) -> bool:
    """Tell whether a file defines both a domain and a problem."""
    outline = _outline(file)
    return bool(outline.domain_name) and outline.has_problem


def find_tasks(root: Path, is_selected: Callable[[Path], bool]) -> list[tuple[Path, Path]]:
    """List the domain and the problem of each task in the folder or below it, in natural order.

    A problem without a clear domain is an error if `is_selected` holds of it, and else left out.
    """
    tasks = []
    errors: list[Diagnostic] = []
    for files in _pddl_files_by_folder(root):
        outlines = {file: _outline(file) for file in files}
        domain_names = {
            file: outline.domain_name
            for file, outline in outlines.items()
            if outline.domain_name is not None and not outline.has_problem
        }
        for file, outline in outlines.items():
            if not outline.has_problem:
                continue
            try:
                tasks.append((_domain_of(file, outline, domain_names), file))
            except InputError as error:
                if is_selected(file):
                    errors += error.diagnostics
    if errors:
        raise InputError(*errors)
    return tasks


def _pddl_files_by_folder(root: Path) -> Iterator[list[Path]]:
    def refuse(error: OSError) -> None:
        raise InputError(Diagnostic(f"cannot read the folder: {error.strerror}", error.filename))

    for folder, subfolders, names in os.walk(root, onerror=refuse):
        # Changing the list in place tells `os.walk` where to go next.
        subfolders[:] = _sorted_and_visible(subfolders)
        yield [Path(folder, name) for name in _sorted_and_visible(names) if _SUFFIX.search(name)]


def _sorted_and_visible(names: list[str]) -> list[str]:
    return sorted((name for name in names if not name.startswith(".")), key=natural)


def _stem(file: Path) -> str:
    return without_suffix(file.name).lower()


def _code_of(file: Path) -> str:
    return extract_pddl(read_source(file)).source.code


def _outline(file: Path) -> _Outline:
    try:
        code = _code_of(file)
    except InputError:
        code = ""
    names = dict(_HEADER.findall(code))
    if not names:
        # A faulty file goes by its name. The runs that need it will say what is wrong with it.
        return _Outline(domain_name="", has_problem=not _DOMAIN_AFFIX.search(_stem(file)))
    reference = _DOMAIN_REFERENCE.search(code)
    return _Outline(
        domain_name=names.get("domain"),
        has_problem="problem" in names,
        wanted_domain=reference[1] if reference else None,
    )


def _domain_of(problem: Path, outline: _Outline, domain_names: Mapping[Path, str]) -> Path:
    """Choose a problem's domain among the files of its folder, or raise `InputError`."""
    if outline.domain_name is not None:
        return problem
    by_file_name = _domains_by_file_name(problem, list(domain_names))
    if len(domain_names) == 1 and by_file_name:
        return by_file_name[0]
    by_reference = [file for file, name in domain_names.items() if name == outline.wanted_domain]
    by_both = [file for file in by_reference if file in by_file_name]
    if len(by_file_name) == 1 and by_both:
        return by_both[0]

    candidates = by_both or by_reference or by_file_name
    if not candidates:
        reason = "no domain file in this folder fits this problem"
    elif len({_code_of(file).strip() for file in candidates}) == 1:
        return candidates[0]  # They are copies of one domain.
    else:
        reason = f"several domain files fit: {', '.join(file.name for file in candidates)}"
    raise InputError(Diagnostic(f"{reason}; name its domain in a task list", str(problem)))


def _domains_by_file_name(problem: Path, domains: list[Path]) -> list[Path]:
    """Return the domain files whose names fit the problem's best.

    What is left of a domain's name without the word "domain" is its tag. The tag p01 is meant for
    the problem p01, or failing that for p01-airport1. A domain without a tag is for all problems.
    """
    stem = _stem(problem)
    tags = {file: _DOMAIN_AFFIX.sub("", _stem(file)) for file in domains}
    exact = [file for file, tag in tags.items() if tag == stem]
    if exact:
        return exact
    partial = [file for file, tag in tags.items() if tag and _starts_or_ends_with(stem, tag)]
    return partial or [file for file, tag in tags.items() if not tag]


def _starts_or_ends_with(stem: str, tag: str) -> bool:
    """Match the tag as a whole word only: 1 fits prob1 and 1-easy, but not prob11."""
    word = re.escape(tag)
    return re.search(rf"^{word}[-_.]|^[a-z]+[-_.]?{word}$", stem) is not None
