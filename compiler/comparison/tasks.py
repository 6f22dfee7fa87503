"""The tasks of a sweep: from files, from folders, or from task lists."""

import csv
import io
import os
import re
from argparse import ArgumentTypeError
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from qbfc.comparison.record import Record, digest_of
from qbfc.frontends.folders import find_tasks, without_suffix
from qbfc.frontends.text import STDIN, Source, read_source
from qbfc.ir.diagnostics import Diagnostic, InputError, UsageError

_LIST_SUFFIXES = (".tsv", ".csv")
_DELIMITERS = "\t,;"


@dataclass(frozen=True)
class Entry:
    """A task on disk. Its text is not kept, or every run would start with all tasks in memory."""

    name: str
    family: str
    domain: Path
    problem: Path
    expected: int | None = None
    least_cost: float | None = None
    digest: str = ""

    def blank(self, configuration: str) -> Record:
        blank = Record(self.name, self.family, self.digest, configuration)
        return replace(blank, expected=self.expected, least_cost=self.least_cost)

    def sources(self) -> tuple[Source, Source]:
        domain = read_source(self.domain)
        problem = domain if self.problem == self.domain else read_source(self.problem)
        if self.digest and self.digest != digest_of((domain.text, problem.text)):
            message = "this problem or its domain changed during the sweep"
            raise InputError(Diagnostic(message, problem.name))
        return domain, problem


def name_pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise ArgumentTypeError(f"'{text}' is not a regular expression: {error}") from None


def collect(paths: Sequence[str], select: re.Pattern[str] | None = None) -> list[Entry]:
    """Folders and lists stand for their tasks. Of other files the first is the domain."""
    entries, files = list[Entry](), []
    for path in map(Path, paths):
        if str(path) == STDIN or (path.exists() and not (path.is_dir() or path.is_file())):
            raise UsageError(f"'{path}' cannot be read more than once; give a file")
        if path.is_dir():
            entries += _read_folder(path, select)
        elif path.suffix.lower() in _LIST_SUFFIXES:
            entries += _read_list(path)
        else:
            files.append(path)
    for problem in files[1:] or files:
        entries.append(_entry(files[0], problem, Path(os.path.abspath(problem)).parent))
    chosen = [entry for entry in _distinct(entries) if not select or select.search(entry.name)]
    if not chosen:
        example = f"; the names look like '{entries[0].name}'" if entries else ""
        raise UsageError(f"no task was {'selected' if entries else 'found'}{example}")
    return [_with_digest(entry) for entry in chosen]


def _with_digest(entry: Entry) -> Entry:
    try:
        return replace(entry, digest=digest_of(source.text for source in entry.sources()))
    except InputError:
        # A misspelt name stops the sweep. A damaged file fails only its own runs.
        if entry.domain.exists() and entry.problem.exists():
            return entry
        raise


def _read_folder(path: Path, select: re.Pattern[str] | None) -> list[Entry]:
    folder = Path(os.path.abspath(path))

    def is_selected(problem: Path) -> bool:
        return not select or bool(select.search(_entry(problem, problem, folder).name))

    return [_entry(*pair, folder) for pair in find_tasks(path, is_selected)]


def _entry(domain: Path, problem: Path, folder: Path) -> Entry:
    """Named from the folder down, so that the name does not depend on the working directory."""
    name = Path(os.path.abspath(problem)).relative_to(folder.parent)
    return Entry(without_suffix(name.as_posix()), name.parent.as_posix(), domain, problem)


def _distinct(entries: list[Entry]) -> Iterator[Entry]:
    """Drop repeats, and number the different tasks that share a name."""
    seen, uses = set(), Counter[str]()
    for entry in entries:
        files = os.path.abspath(entry.domain), os.path.abspath(entry.problem)
        if files not in seen:
            seen.add(files)
            uses[entry.name] += 1
            number = uses[entry.name]
            yield replace(entry, name=f"{entry.name} #{number}") if number > 1 else entry


def _read_list(path: Path) -> list[Entry]:
    text = read_source(path).text
    # Excel may name the delimiter on a line of its own.
    has_hint = text.lower().startswith("sep=")
    delimiter = max(_DELIMITERS, key=text.lstrip().partition("\n")[0].count)
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    filled = (row for row in islice(rows, has_hint, None) if "".join(row).strip())
    try:
        header = [name.strip().lower() for name in next(filled, [])]
        if not {"domain", "problem"} <= set(header):
            raise ValueError(
                "the first line must name 'domain' and 'problem', between tabs, commas or ';'"
            )
        return [_listed(header, row, path.parent) for row in filled]
    except (ValueError, csv.Error) as error:
        raise InputError(Diagnostic(str(error), str(path), max(rows.line_num, 1))) from None


def _listed(header: list[str], row: list[str], folder: Path) -> Entry:
    if len(row) > len(header):
        raise ValueError(f"this line has {len(row)} fields, and the first has {len(header)}")
    cells = dict(zip(header, map(str.strip, row), strict=False))
    for column in ("domain", "problem"):
        if not os.path.isfile(folder / cells.get(column, "")):
            raise ValueError(f"the {column} {cells.get(column, '')!r} is not a file")
    shortest = cells.get("shortest", "")
    # Not three zeros: in many a locale, 8.000 is eight thousand.
    length = re.fullmatch(r"([0-9]{1,9})([.,]00?)?", shortest)
    if shortest and not length:
        raise ValueError(f"'shortest' must be a whole number or empty, not {shortest!r}")
    cheapest = cells.get("cheapest", "")
    if not re.fullmatch(r"([0-9]{1,30}(\.[0-9]+|,[0-9]{1,2})?)?", cheapest):
        raise ValueError(f"'cheapest' must be a number or empty, not {cheapest!r}")
    problem = folder / cells["problem"]
    family = cells.get("family") or Path(os.path.abspath(problem)).parent.name
    return Entry(
        without_suffix(cells["problem"]),
        f"{cells['suite']}/{family}" if cells.get("suite") else family,
        folder / cells["domain"],
        problem,
        int(length[1]) if length else None,
        float(cheapest.replace(",", ".")) if cheapest else None,
    )
