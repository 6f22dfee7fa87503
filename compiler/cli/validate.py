"""`qbfc validate`: check a plan by simulating it, or check a policy."""

from argparse import ArgumentParser, Namespace

import qbfc
from qbfc.cli import DONE, NO, options, values
from qbfc.cli.display import cost_text, steps_text
from qbfc.cli.streams import note, show
from qbfc.ir.diagnostics import counted, printable


def parser() -> ArgumentParser:
    description = "Check a plan or a policy, and show where and why it fails."
    examples = (
        "  qbfc validate domain.pddl problem.pddl plan.txt\n"
        "  qbfc validate domain.pddl problem.pddl policy.txt --strong --draw policy.dot"
    )
    command = options.command_parser("validate", description, examples)
    options.add_task(command)
    command.add_argument(
        "plan", metavar="PLAN", help="a plan, a planner's log or a policy, or - for standard input"
    )
    options.add_question(command)
    command.add_argument(
        "--draw", metavar="FILE", type=values.output_file, help="draw a valid policy, for Graphviz"
    )
    return command


def run(arguments: Namespace) -> int:
    if arguments.plan == "-" and "-" in (arguments.domain, arguments.problem):
        raise qbfc.UsageError("the task and the plan cannot both come from standard input")
    if arguments.policy or arguments.strong or arguments.opponent:
        return _validate_policy(arguments)
    if arguments.draw is not None:
        raise qbfc.UsageError("--draw draws a policy, so it needs --policy, --strong or --opponent")
    return _validate_plan(arguments)


def _validate_plan(arguments: Namespace) -> int:
    from qbfc.analysis.world_dependence import uncertain_cost_warnings
    from qbfc.frontends.plans import load_plan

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


def _validate_policy(arguments: Namespace) -> int:
    from qbfc.api.arguments import policy_question
    from qbfc.backends.files import check_writable, write_atomically
    from qbfc.frontends.policies import load_policy
    from qbfc.simulation.policies.validation import validate_policy

    file = load_policy(arguments.plan)
    task = options.load_task(arguments)
    question = policy_question(task, arguments.policy, arguments.strong, arguments.opponent)
    assert question is not None
    inputs = options.input_files(arguments)
    if arguments.draw is not None:
        check_writable(arguments.draw, inputs)

    validation = validate_policy(task, file.policy, question)
    if not validation.valid:
        note(str(file.diagnostic(validation.failed_rule, validation.reason)))
        show(f"invalid: {printable(validation.reason)}")
        for number, move in enumerate(validation.run, 1):
            show(f"  {number}. {move}")
        if arguments.draw is not None:
            note("qbfc: warning: an invalid policy is not drawn")
        return NO
    if arguments.draw is not None:
        write_atomically(arguments.draw, [validation.drawing()], inputs)
    verdict = f"valid: a {question.noun} of {counted(len(file.policy.rules), 'rule')}"
    if validation.moves is None:
        show(f"{verdict}, if outcomes are fair")
    else:
        show(f"{verdict}, with {counted(validation.moves, 'move')} in the worst case")
    return DONE
