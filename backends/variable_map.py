"""The comments that lead from a formula's variables back to a plan. See docs/formats.md."""

import base64
import json
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypeAlias

from qbfc.ir.circuit import FALSE, TRUE
from qbfc.ir.diagnostics import Diagnostic, InputError
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, Plan, PlanMap, StepMap

VERSION = 1
_WIDTH = 96

FileLiteral: TypeAlias = int | bool
"""A literal in a file's numbering, or the value of one that the file does not need."""


def map_comments(
    encoded: Encoded, in_file: Callable[[int], FileLiteral], line_count: int
) -> Iterator[str]:
    """The map as short ASCII lines, for a formula of `line_count` lines."""

    def choice(choice: Choice) -> dict[str, object]:
        return {"literals": list(map(in_file, choice.literals)), "options": choice.options}

    plan_map = encoded.plan_map
    sources = zlib.compress(json.dumps(encoded.sources).encode())
    document = {
        "encoding": encoded.encoding,
        "bound": encoded.bound,
        "exact": encoded.exact,
        "lines": line_count,
        "objects": plan_map.objects,
        "actions": plan_map.actions,
        "steps": [
            {"action": choice(step.action), "slots": {n: choice(c) for n, c in step.slots.items()}}
            for step in plan_map.steps
        ],
        "sources": base64.b64encode(sources).decode(),
        **({"trusted": encoded.trusted} if encoded.trusted else {}),
    }
    # Tools trim the spaces around a line, and some solvers obey `--option` in a comment.
    text = json.dumps(document, separators=(",", ":"))
    text = text.replace(" ", r"\u0020").replace("--", r"-\u002d")
    yield f"qbfc map {VERSION}"
    yield from (text[start : start + _WIDTH] for start in range(0, len(text), _WIDTH))
    yield f"qbfc end {zlib.crc32(text.encode()):08x}"


@dataclass(frozen=True)
class VariableMap:
    """A map that was read back from a formula."""

    encoding: str
    bound: int
    exact: bool
    sources: tuple[str, ...]
    plan_map: PlanMap
    """Its literals are the file's moved up by one, which leaves room for the constants."""
    trusted: tuple[str, ...] = ()
    counts: tuple[int, ...] = ()
    """The numbers in the file's header: its variables, and in a CNF its clauses."""

    def is_covered_by(self, assignment: Mapping[int, bool]) -> bool:
        nodes = set(map(abs, self.plan_map.literals())) - {TRUE}
        return all(node - 1 in assignment for node in nodes)

    def plan(self, assignment: Mapping[int, bool]) -> Plan:
        """The plan that values of the file's variables spell. One without a value is false."""
        true = {TRUE} | {variable + 1 for variable, value in assignment.items() if value}
        return self.plan_map.decode(lambda literal: (abs(literal) in true) == (literal > 0))


def read_map(lines: Iterable[bytes], file: str) -> VariableMap:
    """Read a whole formula for its map."""
    number = 0

    def error(message: str) -> InputError:
        return InputError(Diagnostic(message, file, max(number, 1)))

    rest = iter(lines)
    parts: list[bytes] | None = None
    counts: tuple[int, ...] = ()
    for number, line in enumerate(rest, start=1):
        comment = line[1:].strip()
        if line[:1] not in (b"c", b"#"):
            break
        if parts is None:
            counts = counts or _counts(line)
            if start := re.fullmatch(rb"qbfc map (\d{1,9})", comment):
                if int(start[1]) != VERSION:
                    raise error(f"unknown variable map version {int(start[1])}; upgrade qbfc")
                parts = []
        elif not comment.startswith(b"qbfc end "):
            parts.append(comment)
        else:
            text = b"".join(parts)
            if comment != b"qbfc end %08x" % zlib.crc32(text):
                raise error("the variable map is damaged: its checksum is wrong")
            try:
                document = json.loads(text)
                variable_map, expected = _parse(document), int(document["lines"])
            except (ValueError, LookupError, TypeError, AttributeError, zlib.error):
                raise error("the variable map is malformed") from None
            header = next(rest, b"")
            counts = counts or _counts(header)
            found = sum(line.endswith(b"\n") for line in chain([header], rest))
            if found < expected:
                number += found
                raise error(f"the formula is truncated: it has {found} of {expected} lines")
            return replace(variable_map, counts=counts)
    if parts is None:
        raise error("no variable map: give the formula as qbfc wrote it, before any preprocessing")
    raise error("the formula is truncated: its variable map does not end")


def _counts(header: bytes) -> tuple[int, ...]:
    found = re.match(rb"(?:#QCIR-G14|p cnf)((?: \d{1,18})+)", header)
    return tuple(map(int, found[1].split())) if found else ()


def _parse(document: dict[str, Any]) -> VariableMap:
    def node(literal: FileLiteral) -> int:
        if isinstance(literal, bool):
            return TRUE if literal else FALSE
        return literal + 1 if literal > 0 else literal - 1

    def choice(entry: dict[str, Any]) -> Choice:
        options = None if entry["options"] is None else tuple(entry["options"])
        return Choice(tuple(map(node, entry["literals"])), options)

    steps = tuple(
        StepMap(choice(step["action"]), {name: choice(c) for name, c in step["slots"].items()})
        for step in document["steps"]
    )
    actions = tuple((name, tuple(terms)) for name, terms in document["actions"])
    sources = json.loads(zlib.decompress(base64.b64decode(document["sources"])))
    plan_map = PlanMap(tuple(document["objects"]), actions, steps)
    request = document["encoding"], document["bound"], document["exact"]
    return VariableMap(*request, tuple(sources), plan_map, tuple(document.get("trusted", ())))
