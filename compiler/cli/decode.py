"""`qbfc decode`"""

from argparse import ArgumentParser, Namespace

import qbfc
from qbfc.cli import options
from qbfc.cli.display import plan_text, steps
from qbfc.cli.exit_codes import DONE, NO
from qbfc.cli.streams import note, show

_EXAMPLES = """\
  depqbf --qdo task.qdimacs > task.out
  qbfc decode task.qdimacs task.out"""


def parser() -> ArgumentParser:
    description = "Turn what a solver printed for one of qbfc's formulas into a validated plan."
    result = options.command_parser("decode", description, _EXAMPLES)
    result.add_argument("formula", metavar="FORMULA", help="as qbfc wrote it, with its comments")
    result.add_argument("output", metavar="SOLVER_OUTPUT", help="a file, or - for standard input")
    return result


def run(arguments: Namespace) -> int:
    from qbfc.api.decoding import decode
    from qbfc.ir.diagnostics import printable
    from qbfc.ir.invariants import trust_caveats

    decoded = decode(arguments.formula, arguments.output)
    if decoded.plan is None:
        amount = "exactly" if decoded.exact else "up to"
        note(f"the solver says: no plan has {amount} {steps(decoded.bound)}")
        for caveat in trust_caveats(decoded.trusted):
            note(printable(caveat))
        if decoded.doubt:
            note(f"qbfc: warning: this seems to be the output for another formula: {decoded.doubt}")
        return NO
    cost = qbfc.validate(decoded.task, decoded.plan).cost
    show(plan_text(decoded.plan, cost, decoded.task.has_costs), end="")
    return DONE
