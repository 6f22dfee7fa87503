"""Writes the variable map."""

import base64
import json
import zlib
from collections.abc import Callable, Iterator
from typing import TypeAlias

from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap, StateMap, StepMap

PLAIN_VERSION = 1
BRANCHING_VERSION = 2
"""Only a map with branches has this version, so older releases can still read any other."""

_LINE_LENGTH = 96
"""Characters of JSON in one comment. Some solvers read a line into a buffer of fixed size."""

FileLiteral: TypeAlias = int | bool
"""A literal in a file's numbering, or the value of one that the file does not need."""

_Numbering: TypeAlias = Callable[[int], FileLiteral]
_Json: TypeAlias = dict[str, object]


def mapped_literals(plan_map: PlanMap) -> list[int]:
    """The circuit's literals that the map refers to."""
    literals = plan_map.literals()
    if plan_map.branches:
        literals += plan_map.branches
        if plan_map.state is not None:
            literals += plan_map.state.atoms.values()
    return literals


def map_comments(encoded: Encoded, in_file: _Numbering, line_count: int) -> Iterator[str]:
    """The map as short ASCII lines, for a formula of `line_count` lines."""
    text = json.dumps(_document(encoded, in_file, line_count), separators=(",", ":"))
    # Tools trim the spaces around a line, and some solvers obey `--option` in a comment.
    text = text.replace(" ", r"\u0020").replace("--", r"-\u002d")
    version = BRANCHING_VERSION if encoded.plan_map.branches else PLAIN_VERSION
    yield f"qbfc map {version}"
    for start in range(0, len(text), _LINE_LENGTH):
        yield text[start : start + _LINE_LENGTH]
    yield f"qbfc end {zlib.crc32(text.encode()):08x}"


def _document(encoded: Encoded, in_file: _Numbering, line_count: int) -> _Json:
    plan_map = encoded.plan_map
    packed_sources = zlib.compress(json.dumps(encoded.sources).encode())
    document: _Json = {
        "encoding": encoded.encoding,
        "bound": encoded.bound,
        "exact": encoded.exact,
        "lines": line_count,
        "objects": plan_map.objects,
        "actions": plan_map.actions,
        "steps": [_step(step, in_file) for step in plan_map.steps],
        "sources": base64.b64encode(packed_sources).decode(),
    }
    if encoded.trusted:
        document["trusted"] = encoded.trusted
    if plan_map.branches:
        document["branches"] = [in_file(branch) for branch in plan_map.branches]
        document["state"] = None if plan_map.state is None else _state(plan_map.state, in_file)
    return document


def _step(step: StepMap, in_file: _Numbering) -> _Json:
    slots = {name: _choice(choice, in_file) for name, choice in step.slots.items()}
    return {"action": _choice(step.action, in_file), "slots": slots}


def _choice(choice: Choice, in_file: _Numbering) -> _Json:
    return {"literals": list(map(in_file, choice.literals)), "options": choice.options}


def _state(state: StateMap, in_file: _Numbering) -> _Json:
    atoms = {atom: in_file(literal) for atom, literal in state.atoms.items()}
    return {"time": state.time, "atoms": atoms}
