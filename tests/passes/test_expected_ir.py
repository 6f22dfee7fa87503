"""What each pass and lowering does to a tiny task, whole and in order.

`expected/NAME.pddl` is a task for the pass or lowering NAME, and `expected/NAME.ir` has the IR
before and after it. There, `-` marks a line of the input only, and `+` one of the output only.
A further task for the same phase is `NAME.CASE.pddl`. This writes the `.ir` files anew:

    QBFC_RENEW=1 pytest tests/passes/test_expected_ir.py

A task is compiled at -O0 under `terms`, with just its pass. A comment such as `; encoding: qbf`
says otherwise. The keys are `passes`, `encoding`, `k`, `max-cost` and `claim`.
"""

import os
import re
from difflib import SequenceMatcher
from pathlib import Path

import pytest

import qbfc
from qbfc.ir.formula import conjuncts
from qbfc.ir.printing import lifted_lines
from qbfc.ir.uncertainty import Scenario
from qbfc.lowering.determinization import Determinization
from qbfc.lowering.games import task_of_game
from qbfc.passes import rewritings
from qbfc.pipeline.driver import _LOWERINGS
from qbfc.pipeline.registry import PASSES

FOLDER = Path(__file__).with_name("expected")
INPUTS = sorted(FOLDER.glob("*.pddl"))
BUILT_IN = {name for name, found in PASSES.all().items() if found.__module__.startswith("qbfc.")}
PRIVATE = {
    "switch-subgoals": lambda task: rewritings.SwitchSubgoals(conjuncts(task.goal)).run(task),
    "own-outcomes": rewritings.OwnOutcomes().run,
    "sample-worlds": lambda task: rewritings.SampleWorlds(
        tuple(Scenario((atom,)) for atom in task.uncertainty.open_atoms)
    ).run(task),
    "determinization": lambda task: Determinization(task).task,
    "game": lambda task: task_of_game(task, opponent=["snuff"]),
}
"""The planner's own passes and lowerings, which no pipeline can name."""


def phase_of(file):
    return file.name.partition(".")[0]


def ir_around(phase, text):
    """The lines of the IR before the phase, and after it."""
    options = dict(re.findall(r"^; (passes|encoding|k|max-cost|claim): (.*)", text, re.MULTILINE))
    task = qbfc.loads(text)
    if phase in PRIVATE:
        return list(lifted_lines(task)), list(lifted_lines(PRIVATE[phase](task)))
    if "claim" in options:
        task = qbfc.claim(task, options["claim"], "a claim")

    def phases(dump_after):
        return qbfc.compile(
            task,
            int(options.get("k", 1)),
            emit="circuit",
            encoding=options.get("encoding", "terms"),
            level=0,
            passes=options.get("passes", phase if phase in BUILT_IN else ""),
            max_cost=options.get("max-cost"),
            dump_after=dump_after,
        ).stats

    before = list(lifted_lines(task))
    for each in phases([each.name for each in phases(["all"])]):
        if each.name == phase:
            return before, each.dump.splitlines()
        # The input of `to-circuit` is shown as a program, which says more than its templates.
        if each.name != "to-templates":
            before = each.dump.splitlines()
    pytest.fail(f"{phase} does not run")


def marked(phase, before, after):
    """Both IRs in one text. If they are of different kinds, one stands after the other."""
    if phase in ("to-constraints", "to-templates", "to-circuit"):
        runs = [("replace", 0, len(before), 0, len(after))]
    else:
        runs = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    lines = []
    for kind, old_start, old_end, new_start, new_end in runs:
        if kind == "equal":
            lines += [f"  {line}\n" for line in before[old_start:old_end]]
        else:
            lines += [f"- {line}\n" for line in before[old_start:old_end]]
            lines += [f"+ {line}\n" for line in after[new_start:new_end]]
    return "".join(lines)


@pytest.mark.parametrize("file", INPUTS, ids=lambda file: file.stem)
def test_the_ir_is_as_expected(file):
    if phase_of(file) == "espresso":
        pytest.importorskip("pyeda")
    before, after = ir_around(phase_of(file), file.read_text())
    assert before != after, "the task does not show what the phase does"
    text = marked(phase_of(file), before, after)
    expected = file.with_suffix(".ir")
    if os.environ.get("QBFC_RENEW"):
        expected.write_text(text)
    assert text == expected.read_text()


def test_every_pass_and_lowering_has_its_files():
    classes = [each for each in vars(rewritings).values() if isinstance(each, type)]
    assert {each.name for each in classes if hasattr(each, "keeps")} <= PRIVATE.keys()
    assert set(map(phase_of, INPUTS)) == {*BUILT_IN, *_LOWERINGS, *PRIVATE}
    assert {file.stem for file in FOLDER.glob("*.ir")} == {file.stem for file in INPUTS}
