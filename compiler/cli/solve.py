"""`qbfc solve`: search for a plan, show the progress, and say what was found and proved."""

import json
import os
import signal
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

import qbfc
from qbfc.backends.files import check_writable, write_atomically
from qbfc.cli import options, values
from qbfc.cli.display import plan_text, show_phases
from qbfc.cli.exit_codes import DONE, LIMIT, NO
from qbfc.cli.streams import has_status_line, note, set_status_line, show

if TYPE_CHECKING:
    from qbfc.cli.plan_files import PlanFiles
    from qbfc.ir.question import PolicyQuestion

_EXAMPLES = """\
  qbfc solve domain.pddl problem.pddl --time-limit 60
  qbfc solve domain.pddl problem.pddl --satisficing --plan-file plan.txt
  qbfc solve domain.pddl problem.pddl --certificate certificate
  qbfc solve domain.pddl problem.pddl --cheapest --plans 3
  qbfc solve domain.pddl problem.pddl --policy --plan-file policy.txt
  qbfc solve domain.pddl problem.pddl --solver caqe --preprocessor bloqqer
  qbfc solve domain.pddl problem.pddl --solver 'qcir:quabs --partial-assignment {file}'"""

_EXIT_CODES = {"plan": DONE, "policy": DONE, "no-plan": NO, "unsolvable": NO, "limit": LIMIT}
_LONGEST_ALARM_SECONDS = 1e8
"""Three years. A timer of the system overflows on much more."""


class _TimeIsUp(KeyboardInterrupt):
    """The time limit has passed. Like Ctrl-C, this gets past every handler of ordinary errors."""


def parser() -> ArgumentParser:
    description = "Find a shortest plan, and prove that no shorter one exists. Or find a policy."
    command = options.command_parser("solve", description, _EXAMPLES)
    add = command.add_argument
    options.add_task(command)
    add("--max-length", "-k", metavar="N", type=values.at_least(0), help="try no longer plan")
    add("--time-limit", metavar="S", type=values.seconds, help="in seconds, or such as 5m")
    add("--memory-limit", metavar="M", type=values.megabytes, help="in megabytes, or such as 2G")
    add("--solver", metavar="NAME", help="see `qbfc list solvers`; or FORMAT:COMMAND with {file}")
    add("--preprocessor", metavar="NAME", help="bloqqer, or FORMAT:COMMAND with {file}")
    add("--satisficing", action="store_true", help="take any plan, to get one sooner")
    add("--cheapest", action="store_true", help="find a plan of the least cost under the metric")
    add("--plans", metavar="N", type=values.plan_count, help="find N plans, or all, the best first")
    add("--step", metavar="N", type=values.at_least(1), help="try the bounds 0, N, 2N, ... in turn")
    add("--jobs", metavar="N", type=values.at_least(1), default=1, help="use N cores")
    add("--plan-file", metavar="FILE", type=values.output_file, help="also write the answer here")
    add(
        "--certificate",
        metavar="DIR",
        help="write there what `qbfc verify` needs to check the answer",
    )
    add("--draw", metavar="FILE", type=values.output_file, help="draw the policy, for Graphviz")
    add("--json", action="store_true", help="print the result as one JSON object")
    options.add_question(command)
    options.add_pipeline(command)
    return command


def run(arguments: Namespace) -> int:
    started_at = time.monotonic()
    options.load_plugins(arguments)
    inputs = options.input_files(arguments)
    if arguments.plan_file:
        check_writable(arguments.plan_file, inputs)
        _refuse_clash(arguments.plan_file, arguments.certificate)
    if arguments.draw:
        _check_drawing(arguments, inputs)
    # Import before the alarm is set: NumPy cannot be imported again once that was cut short.
    import_module("qbfc.api.solving")
    from qbfc.cli.plan_files import PlanFiles

    try:
        with _alarm(arguments.time_limit):
            task = options.load_task(arguments)
    except KeyboardInterrupt as interrupt:
        limit = "time" if isinstance(interrupt, _TimeIsUp) else "interrupted"
        _show_result(qbfc.Result("limit", limit=limit), arguments, task=None)
        if arguments.certificate is not None:
            note("qbfc: warning: no certificate was written: the task was not read to its end")
        return LIMIT

    plan_files = PlanFiles(
        arguments.plan_file, inputs, is_numbered=bool(arguments.plans), has_costs=task.has_costs
    )
    result = _search(task, arguments, started_at, plan_files)
    try:
        _show_result(result, arguments, task)
    finally:
        # The plan reaches stdout even if the file cannot be written, and the other way round.
        plan_files.save(result)
    plan_files.warn_of_leftovers()
    if arguments.draw and result.policy is not None:
        _draw(task, result.policy, arguments, inputs)
    return _EXIT_CODES[result.status]


def _refuse_clash(plan_file: str, certificate: str | None) -> None:
    if certificate is None:
        return
    from qbfc.simulation.certificates.folder import FILES

    taken = [certificate, *(os.path.join(certificate, name) for name in FILES)]
    if os.path.realpath(plan_file) in map(os.path.realpath, taken):
        raise qbfc.UsageError(f"--plan-file and --certificate would both write '{plan_file}'")


def _check_drawing(arguments: Namespace, inputs: Sequence[str]) -> None:
    if not (arguments.policy or arguments.strong or arguments.opponent):
        raise qbfc.UsageError("--draw draws a policy, so it needs --policy, --strong or --opponent")
    check_writable(arguments.draw, inputs)
    if os.path.realpath(arguments.draw) == os.path.realpath(arguments.plan_file or ""):
        raise qbfc.UsageError(f"--plan-file and --draw would both write '{arguments.draw}'")


def _draw(
    task: "qbfc.Task", policy: "qbfc.Policy", arguments: Namespace, inputs: Sequence[str]
) -> None:
    """Write the drawing. It is the validator that finds out which rule may follow which."""
    from qbfc.simulation.policies.validation import validate_policy

    question = _question(arguments, task)
    assert question is not None
    write_atomically(arguments.draw, [validate_policy(task, policy, question).drawing()], inputs)


def _search(
    task: "qbfc.Task", arguments: Namespace, started_at: float, plan_files: "PlanFiles"
) -> "qbfc.Result":
    """Solve in the time that loading has left, and add a row for the search to the statistics."""
    from qbfc.cli.summary import progress_line
    from qbfc.pipeline.manager import Phase

    question = _question(arguments, task)

    def watch(result: qbfc.Result) -> None:
        # The search is worth more than the file. The last write reports any fault.
        with suppress(qbfc.UsageError):
            plan_files.save_progress(result)
        if has_status_line():
            set_status_line(
                f"({time.monotonic() - started_at:.1f} s) {progress_line(result, question)}"
            )

    loaded_at = time.monotonic()
    seconds_left = None
    if arguments.time_limit is not None:
        seconds_left = max(arguments.time_limit - (loaded_at - started_at), 0)
    try:
        result = qbfc.solve(
            task,
            max_length=arguments.max_length,
            time_limit=seconds_left,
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
            certificate=arguments.certificate,
            policy=arguments.policy,
            strong=arguments.strong,
            opponent=arguments.opponent,
        )
    finally:
        set_status_line("")
    compiling_seconds = sum(phase.seconds for phase in result.stats)
    searching_seconds = max(time.monotonic() - loaded_at - compiling_seconds, 0)
    return replace(result, stats=(*result.stats, Phase("search", searching_seconds, sizes={})))


def _question(arguments: Namespace, task: "qbfc.Task") -> "PolicyQuestion | None":
    from qbfc.api.arguments import policy_question

    return policy_question(task, arguments.policy, arguments.strong, arguments.opponent)


def _show_result(result: "qbfc.Result", arguments: Namespace, task: "qbfc.Task | None") -> None:
    """Write the statistics and the summary to stderr, and the plans or the JSON to stdout."""
    from qbfc.cli.summary import summary_lines

    has_costs = task is not None and task.has_costs
    show_phases(result.stats, with_stats=arguments.stats, dump_after=arguments.dump_after)
    summary = summary_lines(
        result,
        has_costs=has_costs,
        is_conformant=task is not None and bool(task.uncertainty),
        wants_cheapest=arguments.cheapest,
        wants_several=bool(arguments.plans),
        question=None if task is None else _question(arguments, task),
    )
    for line in summary:
        note(line)
    if arguments.json:
        show(json.dumps(result.as_json()))
    elif result.policy is not None:
        show("".join(f"{rule}\n" for rule in result.policy.rules), end="")
    else:
        show("\n".join(plan_text(plan, cost, has_costs) for plan, cost in result.plans), end="")


@contextmanager
def _alarm(seconds: float | None) -> Iterator[None]:
    """Raise `_TimeIsUp` inside the block once the seconds have passed.

    Loading counts towards the time limit, but happens before there is a supervisor to enforce it.
    """

    def ring(*_: object) -> None:
        raise _TimeIsUp

    if seconds is None or not hasattr(signal, "setitimer"):
        yield
        return
    previous_handler = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_ALARM_SECONDS))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous_handler)
