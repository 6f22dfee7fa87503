"""Writes the variable map: the comments in a formula's file that lead from a model to a plan.

The map also stores the task, so that `qbfc decode` can validate that plan with no other file.
"""

import base64
import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from qbfc.ir.encoded import Encoded, WayBack
from qbfc.ir.plan import Choice, ControllerMap, PlanMap, StateMap, StepMap

PLAIN_VERSION = 1
BRANCHING_VERSION = 2
"""Only a map with branches has this version, so older releases still read other formulas."""
SEQUENTIAL_VERSION = 3
"""The map of a sequential circuit, whose one step is read for each cycle of a witness."""
TRANSFORMED_VERSION = 4
"""Any kind of map for a transformed task, or for a policy. Older releases would misread those."""

_LINE_LENGTH = 96
"""Characters of JSON in one comment. Some solvers read a line into a buffer of fixed size."""

FileLiteral: TypeAlias = int | bool
"""A literal in a file's numbering, or the value of one that the file does not need."""

_Numbering: TypeAlias = Callable[[int], FileLiteral]
_Json: TypeAlias = dict[str, object]


class Question(NamedTuple):
    """What a file asks, which its answer is reported and checked against."""

    encoding: str
    sources: tuple[str, ...]
    """The PDDL text of the domain and of the problem."""
    trusted: tuple[str, ...]
    """The sources of the invariants that are used unproved."""
    bound: int | None = None
    """None for a sequential circuit, which asks for a plan of any length."""
    exact: bool = False
    max_cost: Fraction | None = None
    made_by: tuple[str, ...] = ()
    """As in `Encoded`."""
    way_back: WayBack | None = None


def as_comment(text: str) -> str:
    """The text as one line of ASCII, and without `--`, which some solvers obey as an option."""
    return text.encode("unicode_escape").decode().replace("--", r"-\x2d")


def mapped_literals(plan_map: PlanMap) -> list[int]:
    """The circuit's literals that the map refers to."""
    literals = plan_map.literals()
    if plan_map.branches:
        literals += plan_map.branches
        if plan_map.state is not None:
            literals += plan_map.state.atoms.values()
    return literals


def map_comments(encoded: Encoded, in_file: _Numbering, line_count: int) -> Iterator[str]:
    """Yield the map as short ASCII lines.

    It stores the formula's `line_count`, by which a reader notices a file that was cut short.
    """
    plan_map = encoded.plan_map
    question = Question(
        encoding=encoded.encoding,
        sources=encoded.sources,
        trusted=encoded.trusted,
        bound=encoded.bound,
        exact=encoded.exact,
        max_cost=encoded.max_cost,
        way_back=encoded.way_back,
    )
    document = _document(question, plan_map, in_file, line_count)
    if policy := encoded.question:
        document["policy"] = {"strong": policy.is_strong, "opponent": sorted(policy.opponent)}
    if plan_map.controller:
        document["controller"] = _controller(plan_map.controller, in_file)
    if not plan_map.branches:
        return _comments(document, PLAIN_VERSION)
    document["branches"] = [in_file(branch) for branch in plan_map.branches]
    document["state"] = None if plan_map.state is None else _state(plan_map.state, in_file)
    return _comments(document, BRANCHING_VERSION)


def sequential_map_comments(
    question: Question, plan_map: PlanMap, in_file: _Numbering, inputs: Sequence[str], latches: int
) -> Iterator[str]:
    """The map that ends the file of a sequential circuit with these inputs and so many latches."""
    document = _document(question, plan_map, in_file, line_count=0)
    document["inputs"] = inputs
    document["latches"] = latches
    document.setdefault("max_cost", None)  # Version 3 always has this key.
    yield from map(as_comment, question.made_by)
    yield from _comments(document, SEQUENTIAL_VERSION)


def pddl_map_comments(question: Question, actions: Iterable[str]) -> Iterator[str]:
    """The map of a transformed task in PDDL. It has no variables, and only leads the way back."""
    no_variables = PlanMap(objects=(), actions=tuple((name, ()) for name in actions), steps=())
    yield from map(as_comment, question.made_by)
    yield from _comments(_document(question, no_variables, bool, line_count=0), TRANSFORMED_VERSION)


def _comments(document: _Json, version: int) -> Iterator[str]:
    if "passes" in document or "policy" in document:
        version = TRANSFORMED_VERSION
    text = json.dumps(document, separators=(",", ":"))
    # Tools trim the spaces around a line, and some solvers obey `--option` in a comment.
    text = text.replace(" ", r"\u0020").replace("--", r"-\u002d")
    yield f"qbfc map {version}"
    for start in range(0, len(text), _LINE_LENGTH):
        yield text[start : start + _LINE_LENGTH]
    yield f"qbfc end {zlib.crc32(text.encode()):08x}"


def _document(question: Question, plan_map: PlanMap, in_file: _Numbering, line_count: int) -> _Json:
    """The keys that every version has."""
    packed_sources = zlib.compress(json.dumps(question.sources).encode())
    document: _Json = {
        "encoding": question.encoding,
        "bound": question.bound,
        "exact": question.exact,
        "lines": line_count,
        "objects": plan_map.objects,
        "actions": plan_map.actions,
        "steps": [_step(step, in_file) for step in plan_map.steps],
        "sources": base64.b64encode(packed_sources).decode(),
    }
    if question.max_cost is not None:
        document["max_cost"] = str(question.max_cost)
    if question.trusted:
        document["trusted"] = question.trusted
    if question.way_back:
        document["passes"], document["keeps_lengths"] = question.way_back
    return document


def _step(step: StepMap, in_file: _Numbering) -> _Json:
    slots = {name: _choice(choice, in_file) for name, choice in step.slots.items()}
    return {"action": _choice(step.action, in_file), "slots": slots}


def _choice(choice: Choice, in_file: _Numbering) -> _Json:
    return {"literals": list(map(in_file, choice.literals)), "options": choice.options}


def _controller(controller: ControllerMap, in_file: _Numbering) -> _Json:
    return {
        "outcome_atoms": [(atom.predicate, atom.terms) for atom in controller.outcome_atoms],
        "start": _choice(controller.start, in_file),
        "targets": [[_choice(each, in_file) for each in node] for node in controller.targets],
    }


def _state(state: StateMap, in_file: _Numbering) -> _Json:
    atoms = {atom: in_file(literal) for atom, literal in state.atoms.items()}
    return {"time": state.time, "atoms": atoms}
