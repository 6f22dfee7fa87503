"""`qbfc decode`: turn what a solver printed for one of qbfc's files into a validated plan."""

from argparse import ArgumentParser, Namespace

import qbfc
from qbfc.cli import DONE, NO, options
from qbfc.cli.display import plan_text, steps_text
from qbfc.cli.streams import note, show
from qbfc.ir.diagnostics import counted, printable
from qbfc.ir.plan import as_number

_EXAMPLES = """\
  depqbf --qdo task.qdimacs > task.out
  qbfc decode task.qdimacs task.out
  berkeley-abc -c 'read task.aig; pdr; write_status task.out'
  qbfc decode task.aig task.out
  qbfc decode split.pddl sas_plan --plugin my_pass.py"""


def parser() -> ArgumentParser:
    description = (
        "Turn what a solver, model checker or planner printed for qbfc's file into a plan,\n"
        "a whole controller (--policy), or a first move (--strong, --opponent)."
    )
    result = options.command_parser("decode", description, _EXAMPLES)
    result.add_argument("formula", metavar="FORMULA", help="as qbfc wrote it, with its comments")
    result.add_argument("output", metavar="SOLVER_OUTPUT", help="a file, or - for standard input")
    options.add_plugins(result)
    return result


def run(arguments: Namespace) -> int:
    options.load_plugins(arguments)
    decoded = qbfc.decode(arguments.formula, arguments.output)
    if arguments.plugin and not decoded.passes:
        note("qbfc: warning: --plugin is not used: no pass has transformed this file's task")
    for warning in decoded.warnings:
        note(warning)
    if not decoded.has_plan:
        _report_no_plan(decoded)
        return NO
    if decoded.question:
        _report_policy(decoded)
    elif decoded.plan is None:
        _report_state(decoded)
    else:
        cost = qbfc.validate(decoded.task, decoded.plan).cost
        show(plan_text(decoded.plan, cost, decoded.task.has_costs), end="")
    return DONE


def _bounds(decoded: "qbfc.Decoded") -> str:
    assert decoded.bound is not None
    length = f"{'exactly' if decoded.exact else 'up to'} {steps_text(decoded.bound)}"
    if decoded.max_cost is None:
        return length
    return f"{length} and a cost of at most {as_number(decoded.max_cost)}"


def _report_no_plan(decoded: "qbfc.Decoded") -> None:
    from qbfc.ir.encoded import WayBack
    from qbfc.ir.invariants import trust_caveats

    if decoded.question:
        note(f"the solver says: there is no {decoded.question.within(decoded.bound or 0)}")
    elif decoded.bound is not None and not decoded.keeps_lengths:
        way_back = WayBack(tuple((name, {}) for name in decoded.passes), keeps_lengths=False)
        note(f"the solver says: {printable(way_back.without_plan(_bounds(decoded)))}")
    elif decoded.bound is not None:
        note(f"the solver says: no plan has {_bounds(decoded)}")
    elif decoded.max_cost is not None:
        note(f"the model checker says: no plan costs at most {as_number(decoded.max_cost)}")
    else:
        note("the model checker says: the goal is unreachable, so there is no plan of any length")
    for caveat in trust_caveats(decoded.trusted):
        note(printable(caveat))
    # A "no" cannot be validated, so any sign that the solver read another formula is shown.
    if decoded.doubt:
        note(f"qbfc: warning: this seems to be the output for another formula: {decoded.doubt}")


def _report_policy(decoded: "qbfc.Decoded") -> None:
    assert decoded.question and decoded.bound is not None
    note(f"the solver says: there is a {decoded.question.within(decoded.bound)}")
    if decoded.policy is not None:
        show(decoded.policy.file_text(), end="")
        show(f"; the whole controller, validated: {counted(len(decoded.policy.rules), 'rule')}")
    elif decoded.first_move is None:
        show("; no first move: the goal holds initially")
    else:
        show(f"{decoded.first_move}\n; only the first move")
        note(
            "qbfc: note: the later moves lie under ∀ variables, so nothing checks that this one "
            f"wins; `qbfc solve {decoded.question.option}` gives a whole policy"
        )


def _report_state(decoded: "qbfc.Decoded") -> None:
    """Show what a "yes" holds where the steps lie under ∀ variables."""
    encoding = printable(decoded.encoding)
    which = "a plan" if decoded.keeps_lengths else "a plan of the transformed task"
    note(f"the solver says: {which} has {_bounds(decoded)}")
    note(
        f"qbfc: note: '{encoding}' keeps its steps under ∀ variables, so one answer holds no plan "
        f"to validate; `qbfc solve --encoding {encoding}` asks the solver until it has one"
    )
    state = decoded.state
    if state is None:
        return
    if not state.atoms:
        note("qbfc: note: the solver gave no atom a value; try --qdo or --partial-certificate")
        return
    # These are comments, so that no reader of plans takes an atom for an action.
    idle = "" if decoded.exact else ", idle ones included"
    show(f"; not a plan, but the state after {steps_text(state.time)}{idle}")
    for atom, holds in state.atoms.items():
        if holds:
            show(f"; true: {printable(atom)}")
    for atom in state.unknown:
        show(f"; unknown: {printable(atom)}")
