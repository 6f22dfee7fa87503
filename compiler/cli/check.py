"""`qbfc check`: report the errors and warnings of PDDL files, and solve nothing."""

from argparse import ArgumentParser, Namespace

import qbfc
from qbfc.cli import DONE, options
from qbfc.cli.streams import note

_EXAMPLES = """\
  qbfc check domain.pddl
  qbfc check domain.pddl problem.pddl"""


def parser() -> ArgumentParser:
    description = "Report the errors and warnings of a domain, or of a domain and a problem."
    command = options.command_parser("check", description, _EXAMPLES)
    options.add_task(command)
    return command


def run(arguments: Namespace) -> int:
    for warning in qbfc.check(arguments.domain, arguments.problem):
        note(str(warning))
    return DONE
