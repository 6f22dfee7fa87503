"""`qbfc validate`: check a plan by simulating it."""

from argparse import ArgumentParser, Namespace

import qbfc
from qbfc.cli import options
from qbfc.cli.display import cost_text, steps_text
from qbfc.cli.exit_codes import DONE, NO
from qbfc.cli.streams import note, show
from qbfc.ir.diagnostics import printable


def parser() -> ArgumentParser:
    description = "Simulate a plan, and name the step and the literals at which it fails."
    command = options.command_parser(
        "validate", description, "  qbfc validate domain.pddl problem.pddl plan.txt"
    )
    options.add_task(command)
    command.add_argument(
        "plan", metavar="PLAN", help="a plan file or a planner's log, or - for standard input"
    )
    return command


def run(arguments: Namespace) -> int:
    from qbfc.analysis.world_dependence import uncertain_cost_warnings
    from qbfc.frontends.plans import load_plan

    if arguments.plan == "-" and "-" in (arguments.domain, arguments.problem):
        raise qbfc.UsageError("the task and the plan cannot both come from standard input")
    # If the plan was forgotten, the problem has taken its place. Reading the plan first gives the
    # message that fits: "this is not a plan", rather than "there is no problem".
    plan = load_plan(arguments.plan)
    task = options.load_task(arguments)
    plan = plan.for_task(task)
    for warning in plan.warnings:
        note(str(warning))
    validation = qbfc.validate(task, plan.steps)
    if not validation.valid:
        note(str(plan.diagnostic(validation.failed_step, validation.reason)))
        show(f"invalid: {validation.reason}")
        if validation.initial_state is not None:
            atoms = " ".join(validation.initial_state) or "none"
            show(f"  from the initial state in which these open atoms are true: {atoms}")
        for outcome in validation.outcomes:
            show(f"  {outcome}")
        return NO
    for caveat in uncertain_cost_warnings(task):
        note(f"qbfc: warning: {printable(caveat)}")
    show(f"valid: {steps_text(len(plan.steps))}, {cost_text(validation.cost, task.has_costs)}")
    return DONE
