"""Reads the variable map back from a formula, and checks that the file is whole."""

import base64
import json
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from qbfc.backends.variable_map.writing import TRANSFORMED_VERSION, FileLiteral
from qbfc.ir.circuit import TRUE, signed
from qbfc.ir.diagnostics import Diagnostic, InputError
from qbfc.ir.encoded import WayBack
from qbfc.ir.formula import Literal
from qbfc.ir.plan import Choice, ControllerMap, Plan, PlanMap, StateMap, StepMap, Valuation
from qbfc.ir.question import PolicyQuestion

_START = re.compile(rb"qbfc map (?P<version>\d{1,9})")
_END = b"qbfc end "
_AIGER_HEADERS = (b"aig ", b"aag ")
_HEADER = re.compile(rb"(?:#QCIR-G14|p cnf)(?P<counts>(?: \d{1,18})+)")


class KnownState(NamedTuple):
    """What a solver's answer tells of a state on the plan's way."""

    time: int
    """The number of steps before it, idle ones included."""
    atoms: dict[str, bool]
    """The truth of each atom that the solver gave a value, by the atom's text."""
    unknown: tuple[str, ...]
    """The atoms that it gave none."""


@dataclass(frozen=True)
class VariableMap:
    """A map that was read back from a formula. An assignment is by the file's variables."""

    encoding: str
    bound: int | None
    """None for a sequential circuit, whose variables are its inputs."""
    exact: bool
    sources: tuple[str, ...]
    plan_map: PlanMap
    """Its nodes are the file's variables plus one, which leaves node 1 for the constant true."""
    trusted: tuple[str, ...] = ()
    counts: tuple[int, ...] = ()
    """The numbers in the file's header: its variables, and in a CNF its clauses."""
    inputs: tuple[str, ...] = ()
    """The names of a sequential circuit's inputs."""
    latches: int = 0
    max_cost: Fraction | None = None
    way_back: WayBack | None = None
    question: PolicyQuestion | None = None

    def is_covered_by(self, assignment: Mapping[int, bool]) -> bool:
        """Whether every variable of the steps has a value."""
        values = _values_of_nodes(assignment)
        return all(abs(literal) in values for literal in self.plan_map.literals())

    def plan(self, assignment: Mapping[int, bool]) -> Plan:
        """The plan that the assignment spells.

        If the map has branches, no one assignment does, and this raises a UsageError.
        """
        return self.plan_map.decode(self.valuation(assignment))

    def valuation(self, assignment: Mapping[int, bool]) -> Valuation:
        """The truth of the plan map's literals. A variable without a value is false."""
        values = _values_of_nodes(assignment)
        return lambda literal: values.get(abs(literal), False) == (literal > 0)

    def state(self, assignment: Mapping[int, bool]) -> KnownState | None:
        """The state that the assignment spells, if the map names one."""
        state = self.plan_map.state
        if state is None:
            return None
        values = _values_of_nodes(assignment)
        atoms = {}
        for atom, literal in state.atoms.items():
            if abs(literal) in values:
                atoms[atom] = values[abs(literal)] == (literal > 0)
        unknown = tuple(atom for atom in state.atoms if atom not in atoms)
        return KnownState(state.time, atoms, unknown)


def _values_of_nodes(assignment: Mapping[int, bool]) -> dict[int, bool]:
    return {variable + 1: value for variable, value in assignment.items()} | {TRUE: True}


def read_map(lines: Iterable[bytes], file: str) -> VariableMap:
    """Read a whole formula, or AIGER file, for its map."""
    lines = iter(lines)
    first = next(lines, b"")
    lines = chain([first], lines)
    reader = (
        _aiger_reader(list(lines), file)
        if first.startswith(_AIGER_HEADERS)
        else _Reader(lines, file)
    )
    reader.skip_to_map()
    text = reader.read_map_text()
    try:
        document = json.loads(text)
        variable_map = _parse(document)
        line_count = int(document["lines"])
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, zlib.error):
        raise reader.error("the variable map is malformed") from None
    reader.check_rest(line_count)
    return replace(variable_map, counts=reader.header_counts)


def _aiger_reader(lines: list[bytes], file: str) -> "_Reader":
    """A reader of the comment section, which comes last. The gates before it may be any bytes."""
    for place in reversed(range(len(lines))):
        if lines[place].rstrip() == b"c":
            return _Reader(lines[place + 1 :], file, lines_before=place + 1)
    return _Reader([], file)


class _Reader:
    """Goes once through a formula's lines: the comments before the map, the map, and the rest."""

    def __init__(self, lines: Iterable[bytes], file: str, lines_before: int = 0) -> None:
        self._lines = iter(lines)
        self._file = file
        self._line_number = lines_before
        self.header_counts: tuple[int, ...] = ()

    def error(self, message: str) -> InputError:
        return InputError(Diagnostic(message, self._file, max(self._line_number, 1)))

    def skip_to_map(self) -> None:
        """Read up to the map's first line."""
        while (comment := self._next_comment()) is not None:
            start = _START.fullmatch(comment)
            if start:
                version = int(start["version"])
                if not 1 <= version <= TRANSFORMED_VERSION:
                    raise self.error(f"unknown variable map version {version}; upgrade qbfc")
                return
        raise self.error(
            "no variable map: give the formula as qbfc wrote it, before any preprocessing"
        )

    def read_map_text(self) -> bytes:
        """Read up to the map's last line, and return the JSON before it."""
        parts: list[bytes] = []
        while (comment := self._next_comment()) is not None:
            if comment.startswith(_END):
                text = b"".join(parts)
                if comment != _END + b"%08x" % zlib.crc32(text):
                    raise self.error("the variable map is damaged: its checksum is wrong")
                return text
            parts.append(comment)
        raise self.error("the formula is truncated: its variable map does not end")

    def check_rest(self, expected: int) -> None:
        """Check that at least so many whole lines follow."""
        found = 0
        for line in self._lines:
            if found == 0:
                self._note_header(line)
            if line.endswith(b"\n"):
                found += 1
        if found < expected:
            self._line_number += found
            raise self.error(f"the formula is truncated: it has {found} of {expected} lines")

    def _next_comment(self) -> bytes | None:
        """The text of the next line; None if it is no comment, or there is none."""
        line = next(self._lines, None)
        if line is None:
            return None
        self._line_number += 1
        if not line.startswith((b"c", b"#", b";")):
            return None
        self._note_header(line)
        return line[1:].strip()

    def _note_header(self, line: bytes) -> None:
        """QCIR's header is a comment before the map. That of a CNF is the first line after it."""
        header = _HEADER.match(line)
        if header and not self.header_counts:
            self.header_counts = tuple(map(int, header["counts"].split()))


def _parse(document: dict[str, Any]) -> VariableMap:
    """Each version only adds keys, so those that are there tell the kind of map."""
    plan_map = PlanMap(
        objects=tuple(document["objects"]),
        actions=tuple((name, tuple(terms)) for name, terms in document["actions"]),
        steps=tuple(map(_parse_step, document["steps"])),
    )
    if "branches" in document:
        branches = tuple(map(_parse_literal, document["branches"]))
        plan_map = replace(plan_map, branches=branches, state=_parse_state(document["state"]))
    if "controller" in document:
        plan_map = replace(plan_map, controller=_parse_controller(document["controller"]))
    variable_map = VariableMap(
        encoding=document["encoding"],
        bound=document["bound"],
        exact=document["exact"],
        sources=tuple(json.loads(zlib.decompress(base64.b64decode(document["sources"])))),
        plan_map=plan_map,
        trusted=tuple(document.get("trusted", ())),
    )
    if "passes" in document:
        passes = tuple((str(name), dict(options)) for name, options in document["passes"])
        variable_map = replace(variable_map, way_back=WayBack(passes, document["keeps_lengths"]))
    if policy := document.get("policy"):
        question = PolicyQuestion(bool(policy["strong"]), frozenset(policy["opponent"]))
        variable_map = replace(variable_map, question=question)
    if document.get("max_cost") is not None:
        variable_map = replace(variable_map, max_cost=Fraction(document["max_cost"]))
    if "inputs" not in document:
        return variable_map
    return replace(variable_map, inputs=tuple(document["inputs"]), latches=int(document["latches"]))


def _parse_step(entry: dict[str, Any]) -> StepMap:
    slots = {name: _parse_choice(choice) for name, choice in entry["slots"].items()}
    return StepMap(_parse_choice(entry["action"]), slots)


def _parse_choice(entry: dict[str, Any]) -> Choice:
    options = None if entry["options"] is None else tuple(entry["options"])
    return Choice(tuple(map(_parse_literal, entry["literals"])), options)


def _parse_controller(entry: dict[str, Any]) -> ControllerMap:
    return ControllerMap(
        outcome_atoms=tuple(Literal(name, tuple(terms)) for name, terms in entry["outcome_atoms"]),
        start=_parse_choice(entry["start"]),
        targets=tuple(tuple(map(_parse_choice, node)) for node in entry["targets"]),
    )


def _parse_state(entry: dict[str, Any] | None) -> StateMap | None:
    if entry is None:
        return None
    atoms = {atom: _parse_literal(literal) for atom, literal in entry["atoms"].items()}
    return StateMap(int(entry["time"]), atoms)


def _parse_literal(literal: FileLiteral) -> int:
    if isinstance(literal, bool):
        return signed(TRUE, literal)
    return signed(abs(literal) + 1, literal > 0)
