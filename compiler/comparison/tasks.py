"""Finding the tasks of a sweep: in files, in folders, or in task lists.

A task list is a TSV or CSV file with a row for each task, as a spreadsheet may save it.
"""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qbfc.comparison.record import Record, digest_of
from qbfc.frontends.folders import find_tasks, holds_whole_task, without_suffix
from qbfc.frontends.pddl.checking import build_task
from qbfc.frontends.text import STDIN, Source, read_source
from qbfc.ir.diagnostics import Diagnostic, InputError, UsageError

_ONEOF_EFFECT = re.compile(r"\(\s*oneof\b", re.IGNORECASE)
_UNCERTAIN_INIT = re.compile(r"\(\s*(oneof|or|unknown)\b", re.IGNORECASE)

_LIST_SUFFIXES = (".tsv", ".csv")
_DELIMITERS = "\t,;"
# A number may have a decimal comma. Three digits after a separator are refused where they could
# be thousands: 8.000 is eight thousand in many a locale, and so is 8,000 in others.
_LENGTH = re.compile(r"(?P<whole>[0-9]{1,9})([.,]00?)?")
_COST = re.compile(r"[0-9]{1,30}(\.[0-9]+|,[0-9]{1,2})?")


@dataclass(frozen=True)
class TaskEntry:
    """A task on disk. Its text is not kept, or every run would start with all tasks in memory."""

    name: str
    family: str
    domain: Path
    problem: Path
    expected: int | None = None
    """The shortest length, according to the task list."""
    least_cost: float | None = None
    """The least cost, according to the task list."""
    digest: str = ""
    """A hash of the text when the sweep began. Empty if a file could not be read."""

    def new_record(self, configuration: str) -> Record:
        """Begin the record of a run on this task."""
        return Record(
            task=self.name,
            family=self.family,
            digest=self.digest,
            configuration=configuration,
            expected=self.expected,
            least_cost=self.least_cost,
        )

    def sources(self) -> tuple[Source, Source]:
        """Read the domain and the problem, which must not have changed since the sweep began."""
        domain = read_source(self.domain)
        problem = domain if self.problem == self.domain else read_source(self.problem)
        if self.digest and self.digest != digest_of((domain.text, problem.text)):
            message = "this problem or its domain changed during the sweep"
            raise InputError(Diagnostic(message, problem.name))
        return domain, problem

    def is_conformant(self) -> bool:
        """Tell whether the task has uncertainty. One with an error has none: its runs will fail."""
        try:
            domain, problem = self.sources()
            # No limit guards this process, so it parses only what may be conformant.
            if not _ONEOF_EFFECT.search(domain.text) and not _UNCERTAIN_INIT.search(problem.text):
                return False
            return bool(build_task(domain, problem).uncertainty)
        except InputError:
            return False


def collect(paths: Sequence[str], select: re.Pattern[str] | None = None) -> list[TaskEntry]:
    """List the tasks that the paths stand for, and whose name matches `select`.

    A folder or a task list stands for its tasks. Of the other files, the first is the domain,
    unless each of them holds a whole task.
    """
    tasks: list[TaskEntry] = []
    pddl_files = []
    for path in map(Path, paths):
        is_special_file = path.exists() and not (path.is_dir() or path.is_file())
        if str(path) == STDIN or is_special_file:
            raise UsageError(f"'{path}' cannot be read more than once; give a file")
        if path.is_dir():
            tasks += _tasks_in_folder(path, select)
        elif path.suffix.lower() in _LIST_SUFFIXES:
            tasks += _read_task_list(path)
        else:
            pddl_files.append(path)
    if len(pddl_files) <= 1 or all(map(holds_whole_task, pddl_files)):
        pairs = [(file, file) for file in pddl_files]
    else:
        pairs = [(pddl_files[0], problem) for problem in pddl_files[1:]]
    for domain, problem in pairs:
        tasks.append(_task_from_files(domain, problem, _absolute(problem).parent))

    if not tasks:
        raise UsageError("no task was found")
    chosen = [task for task in _distinct(tasks) if select is None or select.search(task.name)]
    if not chosen:
        raise UsageError(f"no task was selected; the names look like '{tasks[0].name}'")
    return [_with_digest(task) for task in chosen]


def _tasks_in_folder(path: Path, select: re.Pattern[str] | None) -> list[TaskEntry]:
    folder = _absolute(path)

    # Selecting this early spares the other problems the need for a domain.
    def is_selected(problem: Path) -> bool:
        name = _task_from_files(problem, problem, folder).name
        return select is None or select.search(name) is not None

    pairs = find_tasks(path, is_selected)
    return [_task_from_files(domain, problem, folder) for domain, problem in pairs]


def _task_from_files(domain: Path, problem: Path, folder: Path) -> TaskEntry:
    """Name a task by its path from `folder` down, which the working directory does not affect."""
    relative = _absolute(problem).relative_to(folder.parent)
    name = without_suffix(relative.as_posix())
    return TaskEntry(name, family=relative.parent.as_posix(), domain=domain, problem=problem)


def _distinct(tasks: Sequence[TaskEntry]) -> Iterator[TaskEntry]:
    """Drop repeats, and number the different tasks that share a name."""
    seen_files = set()
    name_counts = Counter[str]()
    for task in tasks:
        files = (_absolute(task.domain), _absolute(task.problem))
        if files in seen_files:
            continue
        seen_files.add(files)
        name_counts[task.name] += 1
        number = name_counts[task.name]
        yield task if number == 1 else replace(task, name=f"{task.name} #{number}")


def _with_digest(task: TaskEntry) -> TaskEntry:
    try:
        return replace(task, digest=digest_of(source.text for source in task.sources()))
    except InputError:
        # A misspelt name stops the sweep. A damaged file fails only its own runs.
        if task.domain.exists() and task.problem.exists():
            return task
        raise


def _absolute(path: Path) -> Path:
    """Resolve `..`, but no symbolic link, so that names stay those that the user sees."""
    return Path(os.path.abspath(path))


def _read_task_list(path: Path) -> list[TaskEntry]:
    """Read the rows. The first line names the columns, and paths are relative to the list."""
    text = read_source(path).text
    first_line, _, _ = text.lstrip().partition("\n")
    delimiter = max(_DELIMITERS, key=first_line.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    try:
        if text.lower().startswith("sep="):
            next(reader)  # Excel may name the delimiter on a line of its own.
        rows = (row for row in reader if "".join(row).strip())
        header = [name.strip().lower() for name in next(rows, [])]
        if "domain" not in header or "problem" not in header:
            raise ValueError(
                "the first line must name 'domain' and 'problem', between tabs, commas or ';'"
            )
        return [_read_row(header, row, path.parent) for row in rows]
    except (ValueError, csv.Error) as error:
        line_number = max(reader.line_num, 1)
        raise InputError(Diagnostic(str(error), str(path), line_number)) from None


def _read_row(header: Sequence[str], row: Sequence[str], folder: Path) -> TaskEntry:
    if len(row) > len(header):
        raise ValueError(f"this line has {len(row)} fields, and the first has {len(header)}")
    cells = dict(zip(header, map(str.strip, row), strict=False))
    for column in ("domain", "problem"):
        file_name = cells.get(column, "")
        if not os.path.isfile(folder / file_name):
            raise ValueError(f"the {column} {file_name!r} is not a file")
    problem = folder / cells["problem"]
    family = cells.get("family") or _absolute(problem).parent.name
    return TaskEntry(
        name=without_suffix(cells["problem"]),
        family=f"{cells['suite']}/{family}" if cells.get("suite") else family,
        domain=folder / cells["domain"],
        problem=problem,
        expected=_read_length(cells.get("shortest", "")),
        least_cost=_read_cost(cells.get("cheapest", "")),
    )


def _read_length(cell: str) -> int | None:
    if not cell:
        return None
    match = _LENGTH.fullmatch(cell)
    if not match:
        raise ValueError(f"'shortest' must be a whole number or empty, not {cell!r}")
    return int(match["whole"])


def _read_cost(cell: str) -> float | None:
    if not cell:
        return None
    if not _COST.fullmatch(cell):
        raise ValueError(f"'cheapest' must be a number or empty, not {cell!r}")
    return float(cell.replace(",", "."))
