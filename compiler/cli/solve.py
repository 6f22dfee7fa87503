"""`qbfc solve`"""

import json
import os
import shutil
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib import import_module

import qbfc
from qbfc.backends.files import check_writable, write_atomically
from qbfc.cli import options
from qbfc.cli.display import plan_text, show_phases
from qbfc.cli.exit_codes import DONE, LIMIT, NO
from qbfc.cli.streams import CLEAR_LINE, note, show

_EXAMPLES = """\
  qbfc solve domain.pddl problem.pddl --time-limit 60
  qbfc solve domain.pddl problem.pddl --satisficing --plan-file plan.txt
  qbfc solve domain.pddl problem.pddl --cheapest --plans 3
  qbfc solve domain.pddl problem.pddl --solver caqe --preprocessor bloqqer
  qbfc solve domain.pddl problem.pddl --solver 'qcir:quabs --partial-assignment {file}'"""

_CODES = {"plan": DONE, "no-plan": NO, "unsolvable": NO, "limit": LIMIT}


class _Expired(KeyboardInterrupt):
    """Like Ctrl-C, it must get past every handler of ordinary errors."""


def parser() -> ArgumentParser:
    description = "Find a shortest plan, and prove that no shorter one exists."
    result = options.command_parser("solve", description, _EXAMPLES)
    add = result.add_argument
    options.add_task(result)
    add("--max-length", "-k", metavar="N", type=options.at_least(0), help="try no longer plan")
    add("--time-limit", metavar="S", type=options.seconds, help="in seconds, or such as 5m")
    add("--memory-limit", metavar="M", type=options.megabytes, help="in megabytes, or such as 2G")
    add("--solver", metavar="NAME", help="see `qbfc list solvers`; or FORMAT:COMMAND with {file}")
    add("--preprocessor", metavar="NAME", help="bloqqer, or FORMAT:COMMAND with {file}")
    add("--satisficing", action="store_true", help="take any plan, to get one sooner")
    add("--cheapest", action="store_true", help="find a plan of the least cost under the metric")
    add("--plans", metavar="N", type=_plan_count, help="find N plans, or all, the best first")
    add(
        "--step", metavar="N", type=options.at_least(1), help="try the bounds 0, N, 2N, ... in turn"
    )
    add("--jobs", metavar="N", type=options.at_least(1), default=1, help="use N cores")
    add("--plan-file", metavar="FILE", type=options.output_file, help="also write the plan here")
    add("--json", action="store_true", help="print the result as one JSON object")
    options.add_pipeline(result)
    return result


def _plan_count(text: str) -> int | str:
    return text if text == "all" else options.at_least(1)(text)


def run(arguments: Namespace) -> int:
    started = time.monotonic()
    options.load_plugins(arguments)
    inputs = options.input_files(arguments)
    if arguments.plan_file:
        check_writable(arguments.plan_file, inputs)
    # NumPy cannot be imported again after an alarm has cut its first import short.
    import_module("qbfc.api.solving")
    from qbfc.cli.summary import summary_lines

    has_costs, files = False, _PlanFiles(arguments, inputs)
    try:
        with _deadline(arguments.time_limit):
            task = options.load_task(arguments)
    except KeyboardInterrupt as error:
        result = qbfc.Result(
            "limit", limit="time" if isinstance(error, _Expired) else "interrupted"
        )
    else:
        has_costs = task.has_costs
        result = _solve(task, arguments, started, partial(files.update, has_costs))
    show_phases(result.stats, arguments.stats, arguments.dump_after)
    for line in summary_lines(result, has_costs, arguments.cheapest, bool(arguments.plans)):
        note(line)
    texts = (plan_text(plan, cost, has_costs) for plan, cost in result.plans)
    try:
        show(json.dumps(result.as_json()) + "\n" if arguments.json else "\n".join(texts), end="")
    finally:
        files.update(has_costs, result, is_last=True)
    files.warn_of_leftovers()
    return _CODES[result.status]


class _PlanFiles:
    """Keeps the best plan so far on disk, or each of several."""

    def __init__(self, arguments: Namespace, inputs: list[str]) -> None:
        self._path, self._is_listed, self._inputs = arguments.plan_file, arguments.plans, inputs
        self._written: tuple[qbfc.Solution, ...] = ()

    def update(self, has_costs: bool, result: "qbfc.Result", is_last: bool = False) -> None:
        # A pipe or a device would get every plan in turn.
        is_stream = self._path and os.path.exists(self._path) and not os.path.isfile(self._path)
        if not self._path or result.plans == self._written or (is_stream and not is_last):
            return
        first = len(self._written) if self._is_listed else 0
        for number, (plan, cost) in enumerate(result.plans[first:], first + 1):
            path = f"{self._path}.{number}" if self._is_listed else self._path
            write_atomically(path, [plan_text(plan, cost, has_costs)], self._inputs)
        self._written = result.plans

    def warn_of_leftovers(self) -> None:
        path = f"{self._path}.{len(self._written) + 1}"
        if self._path and self._is_listed and os.path.exists(path):
            note(f"qbfc: warning: '{path}' is not from this run, and is left as it was")


def _solve(
    task: "qbfc.Task", arguments: Namespace, started: float, save: Callable[["qbfc.Result"], None]
) -> "qbfc.Result":
    from qbfc.cli.summary import progress_line
    from qbfc.pipeline.manager import Phase

    def watch(result: qbfc.Result) -> None:
        # The search is worth more than the file. The last write reports any fault.
        with suppress(qbfc.UsageError):
            save(result)
        if sys.stderr.isatty():
            line = f"({time.monotonic() - started:.1f} s) {progress_line(result)}"
            note(CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1], end="")

    spent = time.monotonic() - started
    try:
        result = qbfc.solve(
            task,
            max_length=arguments.max_length,
            time_limit=arguments.time_limit and max(arguments.time_limit - spent, 0),
            memory_limit=arguments.memory_limit,
            solver=arguments.solver,
            preprocessor=arguments.preprocessor,
            encoding=arguments.encoding,
            level=arguments.level,
            passes=arguments.passes,
            satisficing=arguments.satisficing,
            step=arguments.step,
            jobs=arguments.jobs,
            dump_after=arguments.dump_after,
            invariants=arguments.invariants,
            cheapest=arguments.cheapest,
            plans=arguments.plans,
            watch=watch,
        )
    finally:
        if sys.stderr.isatty():
            note(CLEAR_LINE, end="")
    searching = time.monotonic() - started - spent - sum(phase.seconds for phase in result.stats)
    return replace(result, stats=(*result.stats, Phase("search", max(searching, 0), {})))


@contextmanager
def _deadline(seconds: float | None) -> Iterator[None]:
    """Loading happens before any worker exists, but counts towards the time limit."""

    def expire(*_: object) -> None:
        raise _Expired

    if seconds is None or not hasattr(signal, "setitimer"):
        yield
        return
    previous = signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
