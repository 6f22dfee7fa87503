"""`qbfc solve`: search for a plan, show the progress, and say what was found and proved."""

from __future__ import annotations

import json
import os
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

import qbfc
from qbfc.api.arguments import policy_question
from qbfc.backends.files import check_writable, write_atomically
from qbfc.cli import DONE, LIMIT, NO, options, values
from qbfc.cli.display import plan_text, show_phases, steps_text
from qbfc.cli.streams import has_status_line, note, set_status_line, show
from qbfc.ir.diagnostics import counted, printable
from qbfc.ir.invariants import trust_caveats
from qbfc.ir.plan import as_number

if TYPE_CHECKING:
    from qbfc import Policy, Result, Solution, Task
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

    try:
        with options.alarm(arguments.time_limit):
            task = options.load_task(arguments)
    except KeyboardInterrupt as interrupt:
        limit = "time" if isinstance(interrupt, options.TimeIsUp) else "interrupted"
        _show_result(qbfc.Result("limit", limit=limit), arguments, task=None)
        if arguments.certificate is not None:
            note("qbfc: warning: no certificate was written: the task was not read to its end")
        return LIMIT

    plan_files = _PlanFiles(arguments, inputs, task.has_costs)
    result = _search(task, arguments, started_at, plan_files)
    try:
        _show_result(result, arguments, task)
    finally:
        # The plan reaches stdout even if the file cannot be written, and the other way round.
        plan_files.save(result)
    plan_files.warn_of_leftovers()
    if arguments.draw and result.policy is not None:
        _draw(task, result.policy, arguments, inputs)
    elif arguments.draw:
        note("qbfc: warning: no policy was found, so none is drawn")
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


def _draw(task: Task, policy: Policy, arguments: Namespace, inputs: Sequence[str]) -> None:
    """Write the drawing. It is the validator that finds out which rule may follow which."""
    from qbfc.simulation.policies.validation import validate_policy

    question = _question(arguments, task)
    assert question is not None
    write_atomically(arguments.draw, [validate_policy(task, policy, question).drawing()], inputs)


def _search(task: Task, arguments: Namespace, started_at: float, plan_files: _PlanFiles) -> Result:
    """Solve in the time that loading has left, and add a row for the search to the statistics."""
    from qbfc.pipeline.manager import Phase

    question = _question(arguments, task)

    def watch(result: Result) -> None:
        # The search is worth more than the file. The last write reports any fault.
        with suppress(qbfc.UsageError):
            plan_files.save_progress(result)
        if has_status_line():
            set_status_line(
                f"({time.monotonic() - started_at:.1f} s) {_progress_line(result, question)}"
            )

    loaded_at = time.monotonic()
    keywords = options.keywords_for(qbfc.solve, arguments)
    if arguments.time_limit is not None:
        keywords["time_limit"] = max(arguments.time_limit - (loaded_at - started_at), 0)
    try:
        result = qbfc.solve(task, watch=watch, **keywords)
    finally:
        set_status_line("")
    compiling_seconds = sum(phase.seconds for phase in result.stats)
    searching_seconds = max(time.monotonic() - loaded_at - compiling_seconds, 0)
    return replace(result, stats=(*result.stats, Phase("search", searching_seconds, sizes={})))


def _question(arguments: Namespace, task: Task) -> PolicyQuestion | None:
    return policy_question(task, arguments.policy, arguments.strong, arguments.opponent)


def _show_result(result: Result, arguments: Namespace, task: Task | None) -> None:
    """Write the statistics and the summary to stderr, and the plans or the JSON to stdout."""
    has_costs = task is not None and task.has_costs
    show_phases(result.stats, with_stats=arguments.stats, dump_after=arguments.dump_after)
    for line in _summary_lines(result, arguments, task):
        note(line)
    if arguments.json:
        show(json.dumps(result.as_json()))
    elif result.policy is not None:
        show("".join(f"{rule}\n" for rule in result.policy.rules), end="")
    else:
        show("\n".join(plan_text(plan, cost, has_costs) for plan, cost in result.plans), end="")


class _PlanFiles:
    """Keeps the best plan so far in FILE, or each of several plans in FILE.1, FILE.2 and so on."""

    def __init__(self, arguments: Namespace, inputs: Sequence[str], has_costs: bool) -> None:
        """Without --plan-file, nothing is ever written. None of the `inputs` is overwritten."""
        self._path: str | None = arguments.plan_file
        self._inputs = inputs
        self._is_numbered = bool(arguments.plans)
        self._has_costs = has_costs
        self._written: tuple[Solution, ...] = ()
        self._written_policy: object = None

    def save_progress(self, result: Result) -> None:
        """Write what a running search has found, unless the path names a pipe or a device."""
        # Those cannot be overwritten, so their reader would get every plan in turn.
        is_stream = self._path and os.path.exists(self._path) and not os.path.isfile(self._path)
        if not is_stream:
            self.save(result)

    def save(self, result: Result) -> None:
        """Write those of the result's plans that are not on disk yet, or its policy."""
        if self._path and result.policy is not None and result.policy is not self._written_policy:
            write_atomically(self._path, [result.policy.file_text()], self._inputs)
            self._written_policy = result.policy
        if not self._path or result.plans == self._written:
            return
        for number, solution in enumerate(result.plans, start=1):
            if not self._is_numbered:
                self._write(self._path, solution)
            elif number > len(self._written):
                self._write(f"{self._path}.{number}", solution)
        self._written = result.plans

    def warn_of_leftovers(self) -> None:
        """Warn if an earlier run has left more numbered files than this one wrote."""
        next_path = f"{self._path}.{len(self._written) + 1}"
        if self._path and self._is_numbered and os.path.exists(next_path):
            note(f"qbfc: warning: '{next_path}' is not from this run, and is left as it was")

    def _write(self, path: str, solution: Solution) -> None:
        text = plan_text(solution.plan, solution.cost, self._has_costs)
        write_atomically(path, [text], self._inputs)


# What is said of a result, in words.


def _summary_lines(result: Result, arguments: Namespace, task: Task | None) -> Iterator[str]:
    """Describe a final result: what was found, what was proved, and what that rests on."""
    has_costs = task is not None and task.has_costs
    question = None if task is None else _question(arguments, task)
    if question:
        yield "; ".join(_policy_statements(result, question))
        for line in (result.reason or "").splitlines():
            yield f"  {printable(line)}"
        if result.policy is not None and has_costs:
            yield "the task's metric has no part in a policy"
        return
    if result.reason is not None:
        checked = "the proof was checked" if result.proof_checked else "the proof was not checked"
        yield f"the task is unsolvable: there is no plan of any length ({checked})"
        for line in result.reason.splitlines():
            yield f"  {printable(line)}"
    else:
        by_cost = arguments.cheapest and has_costs
        yield "; ".join(_statements(result, by_cost=by_cost, counts_plans=bool(arguments.plans)))
    is_conformant = task is not None and bool(task.uncertainty)
    if is_conformant and result.status in ("no-plan", "unsolvable"):
        yield "qbfc looks for one fixed sequence of actions, not for a policy that reacts"
    if result.hint:
        yield result.hint
    if result.plan is not None and has_costs and not arguments.cheapest:
        yield "the task's metric was not minimised; --cheapest does that"
    if result.refuted_up_to is not None:
        yield from map(printable, trust_caveats(result.trusted))
    if result.certificate:
        yield f"a certificate is in '{printable(result.certificate)}'; `qbfc verify` checks it"


def _progress_line(result: Result, question: PolicyQuestion | None) -> str:
    """Describe the result of a search that is still running."""
    if result.certifying:
        return f"making the certificate: {result.certifying}"
    if question:
        return "; ".join(_policy_statements(result, question))
    is_improving_a_plan = result.plan is not None and not result.shortest
    return "; ".join(_statements(result, by_cost=is_improving_a_plan, counts_plans=False))


def _statements(result: Result, *, by_cost: bool, counts_plans: bool) -> Iterator[str]:
    """Yield in turn: the limit that struck, the best plan, and the lower bounds."""
    if result.limit:
        yield _limit_statement(result)
    if counts_plans and result.plans:
        yield f"found {counted(len(result.plans), 'plan')}"

    if result.length is None:
        if result.progress:
            reached, subgoals, steps = result.progress
            yield f"{reached} of the goal's {subgoals} parts were reached in {steps_text(steps)}"
    elif by_cost and result.cost is not None:
        if result.cheapest:
            yield f"a cheapest plan costs {as_number(result.cost)}"
        else:
            yield f"the best plan found costs {as_number(result.cost)}, not proved least"
    elif result.shortest:
        yield f"a shortest plan has {steps_text(result.length)}"
    else:
        yield f"found a plan of {steps_text(result.length)}, not proved minimal"

    if by_cost and not result.cheapest and result.cost_lower_bound is not None:
        yield f"no plan costs less than {as_number(result.cost_lower_bound)}"
    if result.refuted_up_to is not None:
        yield f"no plan has up to {steps_text(result.refuted_up_to)}"
    elif result.length != 0 and not by_cost and result.limit != "length":
        yield "no length is ruled out"


def _policy_statements(result: Result, question: PolicyQuestion) -> Iterator[str]:
    """Yield in turn: the limit that struck, the best policy, and the lower bound."""
    if result.limit:
        yield _limit_statement(result)
    if result.reason is not None:
        yield f"there is no {question.noun} (the proof was not checked)"
        return
    if result.policy is not None:
        found = f"found a {question.noun} of {counted(len(result.policy.rules), 'rule')}"
        if result.length is not None:
            found += f", which takes at most {counted(result.length, 'move')}"
            found += "" if result.shortest else ", not proved minimal"
        yield found
    if result.refuted_up_to is not None:
        size = counted(result.refuted_up_to, "move" if question.is_strong else "node")
        yield f"no {question.noun if question.is_strong else 'controller'} has up to {size}"
    elif result.policy is None:
        yield f"no {question.noun} has been found"


def _limit_statement(result: Result) -> str:
    if result.message:
        return result.message
    if result.limit == "interrupted":
        return "interrupted"
    return f"the {result.limit} limit was reached"
