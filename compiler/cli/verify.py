"""`qbfc verify`: check a certificate, and say just what it shows."""

import os
import time
from argparse import ArgumentParser, Namespace
from importlib import import_module

import qbfc
from qbfc.cli import DONE, NO, options, values
from qbfc.cli.display import steps_text
from qbfc.cli.streams import set_status_line, show
from qbfc.ir.diagnostics import printable


def parser() -> ArgumentParser:
    description = (
        "Check a certificate that `qbfc solve --certificate` wrote, and say what it shows."
    )
    command = options.command_parser(
        "verify", description, "  qbfc verify domain.pddl problem.pddl certificate"
    )
    add = command.add_argument
    options.add_task(command)
    add("certificate", metavar="DIR", help="the certificate's folder")
    add("--time-limit", metavar="S", type=values.seconds, help="in seconds, or such as 5m")
    add("--memory-limit", metavar="M", type=values.megabytes, help="in megabytes, or such as 2G")
    return command


def run(arguments: Namespace) -> int:
    started_at = time.monotonic()
    # If the folder was forgotten, the problem has taken its place. This says so, and not that there
    # is no problem.
    if not os.path.isdir(arguments.certificate):
        raise qbfc.UsageError(f"'{arguments.certificate}' is not the folder of a certificate")
    # Import before the alarm is set: NumPy cannot be imported again once that was cut short.
    import_module("qbfc.api.verifying")
    try:
        with options.alarm(arguments.time_limit):
            task = options.load_task(arguments)
    except options.TimeIsUp:
        raise qbfc.LimitError("the time limit was reached, so nothing is verified") from None
    keywords = options.keywords_for(qbfc.verify, arguments)
    if arguments.time_limit is not None:
        keywords["time_limit"] = max(arguments.time_limit - (time.monotonic() - started_at), 0)

    def show_progress(doing: str) -> None:
        set_status_line(f"({time.monotonic() - started_at:.1f} s) {doing}")

    try:
        verification = qbfc.verify(task, progress=show_progress, **keywords)
    finally:
        set_status_line("")
    if not verification.valid:
        show(f"not verified: {printable(verification.reason)}")
        return NO
    if verification.plan is not None:
        steps = steps_text(len(verification.plan))
        show(f"verified: the plan is valid and has {steps}, and no plan is shorter")
    elif verification.refuted_up_to is not None:
        show(f"verified: no plan has up to {steps_text(verification.refuted_up_to)}")
    else:
        show("verified: the task is unsolvable: there is no plan of any length")
    return DONE
