"""`qbfc solve`"""

import json
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

import qbfc
from qbfc.backends.files import check_writable, write_atomically
from qbfc.cli import options
from qbfc.cli.display import plan_text, show_phases, steps
from qbfc.cli.exit_codes import DONE, LIMIT, NO
from qbfc.cli.streams import CLEAR_LINE, note, show

_EXAMPLES = """\
  qbfc solve domain.pddl problem.pddl --time-limit 60
  qbfc solve domain.pddl problem.pddl --satisficing --plan-file plan.txt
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
    add(
        "--step", metavar="N", type=options.at_least(1), help="try the bounds 0, N, 2N, ... in turn"
    )
    add("--jobs", metavar="N", type=options.at_least(1), default=1, help="try N lengths at once")
    add("--plan-file", metavar="FILE", type=options.output_file, help="also write the plan here")
    add("--json", action="store_true", help="print the result as one JSON object")
    options.add_pipeline(result)
    return result


def run(arguments: Namespace) -> int:
    started = time.monotonic()
    options.load_plugins(arguments)
    inputs = options.input_files(arguments)
    if arguments.plan_file:
        check_writable(arguments.plan_file, inputs)
    # NumPy cannot be imported again after an alarm has cut its first import short.
    import_module("qbfc.api")
    try:
        with _deadline(arguments.time_limit):
            task = options.load_task(arguments)
    except KeyboardInterrupt as error:
        result = qbfc.Result(
            "limit", limit="time" if isinstance(error, _Expired) else "interrupted"
        )
    else:
        result = _solve(task, arguments, started)
    show_phases(result.stats, arguments.stats, arguments.dump_after)
    note(_summary(result))
    text = ""
    if result.plan is not None and result.cost is not None:
        text = plan_text(result.plan, result.cost, task.has_costs)
    try:
        show(json.dumps(result.as_json()) + "\n" if arguments.json else text, end="")
    finally:
        if text and arguments.plan_file:
            write_atomically(arguments.plan_file, [text], inputs)
    return _CODES[result.status]


def _solve(task: "qbfc.Task", arguments: Namespace, started: float) -> "qbfc.Result":
    from qbfc.pipeline.manager import Phase

    def show_progress(length: int) -> None:
        if sys.stderr.isatty():
            line = f"no plan of up to {steps(length)} ({time.monotonic() - started:.1f} s)"
            note(CLEAR_LINE + line, end="")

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
            progress=show_progress,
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


def _summary(result: "qbfc.Result") -> str:
    refuted = "no length is ruled out"
    if result.refuted_up_to is not None:
        refuted = f"no plan has up to {steps(result.refuted_up_to)}"
    if result.length is not None:
        if result.shortest:
            return f"a shortest plan has {steps(result.length)}" + f"; {refuted}" * (
                result.length > 0
            )
        return f"found a plan of {steps(result.length)}, not proved minimal; {refuted}"
    if result.status == "unsolvable":
        return "the task is unsolvable: there is no plan of any length"
    if result.status == "no-plan":
        return refuted
    reason = (
        "interrupted" if result.limit == "interrupted" else f"the {result.limit} limit was reached"
    )
    return f"{result.message or reason}; {refuted}"
