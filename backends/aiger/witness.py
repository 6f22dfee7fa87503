"""Reads what a model checker says of a sequential circuit: a verdict, and each cycle's inputs.

AIGER's own witness is a status line, the property, the latches, and a line of bits for each cycle.
ABC's `write_cex` and `write_status` have several layouts, which docs/solvers.md lists.
rIC3 gives its verdict as a word, and bounded checkers first print `u0`, `u1`, ... for each depth.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from qbfc.ir.diagnostics import Diagnostic, InputError, counted

Cycle: TypeAlias = dict[int, bool]
"""The values that a witness gives in one cycle, by the input's number from 1."""

_BITS = re.compile(r"[01x]+")
_PROPERTY = re.compile(r"b\d+")
_REMARK = re.compile(r"|c.*|u\d+")
_END_OF_CEX = "# DONE"
_NAMED_VALUE = re.compile(r"(?P<name>\S+)@(?P<cycle>\d{1,6})=(?P<value>[01])")
_NAMED_LENGTH = re.compile(r"# COUNTEREXAMPLE LENGTH: (?P<cycles>\d{1,6})")
_ABC_PROOF = ("snl_UNSAT", "Property proved", "The miter is proved unreachable")
_ABC_GAVE_UP = ("snl_UNK", "Property UNDECIDED")


class _Line(NamedTuple):
    """A line of a witness, with its number for messages."""

    number: int
    text: str


def read_witness(text: str, file: str, inputs: Sequence[str], latches: int) -> list[Cycle] | None:
    """The cycles up to one in which the output is true, or None if it was proved never to be."""
    return _Reader(text, file, inputs, latches).read()


class _Reader:
    """Tells the layouts apart. Lines that belong to none are skipped, as in a checker's log."""

    def __init__(self, text: str, file: str, inputs: Sequence[str], latches: int) -> None:
        self._file = file
        self._inputs = inputs
        self._latches = latches
        self._is_abc_cex = _END_OF_CEX in text
        # ABC puts its end mark right after the last bit.
        lines = text.replace(_END_OF_CEX, "").split("\n")
        self._lines = [_Line(number, line.strip()) for number, line in enumerate(lines, start=1)]
        self._bits = [line for line in self._lines if _BITS.fullmatch(line.text)]

    def read(self) -> list[Cycle] | None:
        for status, following in pairwise(self._lines):
            if status.text in ("0", "1", "2") and _PROPERTY.fullmatch(following.text):
                bits = [line for line in self._bits if line.number > following.number]
                # The first line has the latches.
                return self._after_status(status, bits[1:])
        if self._is_abc_cex or self._line_starting("snl_SAT"):
            return self._abc_bits() if self._bits else self._abc_names()
        if self._line_starting(*_ABC_PROOF):
            return None
        by_text = {line.text: line for line in self._lines}
        if gave_up := self._line_starting(*_ABC_GAVE_UP) or by_text.get("UNKNOWN"):
            raise self._error("the model checker gave up without an answer", gave_up)
        if "UNSAT" in by_text and by_text.keys().isdisjoint(("SAT", "1", "2")):
            return None
        return self._without_property()

    def _without_property(self) -> list[Cycle] | None:
        """AIGER 1.0 has neither the property nor the latches."""
        content = [line for line in self._lines if not _REMARK.fullmatch(line.text)]
        # Cut off from the rest, a first line of latches could pass for the status 0.
        statuses = ("0", "1", "2") if len(content) == 1 else ("1",)
        if content and content[0].text in statuses:
            return self._after_status(content[0], self._bits[1:])
        raise self._error(
            "no witness and no proof: did the model checker finish? "
            "After ABC's, give the file that `write_status FILE` or `write_cex FILE` writes. "
            "rIC3 needs --witness, and aigbmc needs -m"
        )

    def _after_status(self, status: _Line, bits: Sequence[_Line]) -> list[Cycle] | None:
        if status.text == "0":
            return None
        if status.text == "2":
            raise self._error("the model checker gave up without an answer", status)
        for line in bits:
            if len(line.text) != len(self._inputs):
                raise self._misfit(f"this cycle has {counted(len(line.text), 'value')}", line)
        if not bits:
            raise self._error("the witness has no cycle", status)
        return [_cycle(line.text) for line in bits]

    def _abc_bits(self) -> list[Cycle]:
        """The latches and then all inputs, with or without line breaks."""
        first, *others = self._bits
        bits = "".join(line.text for line in others) or first.text[self._latches :]
        width = len(self._inputs)
        if not bits or len(bits) % width != 0:
            raise self._misfit(f"it has {counted(len(bits), 'value')} for inputs", self._bits[-1])
        return [_cycle(bits[start : start + width]) for start in range(0, len(bits), width)]

    def _abc_names(self) -> list[Cycle]:
        """Words such as `action.0@3=1`. Those of latches are skipped."""
        numbers = {name: number for number, name in enumerate(self._inputs, start=1)}
        cycles: dict[int, Cycle] = defaultdict(dict)
        length = 0
        for line in self._lines:
            if stated := _NAMED_LENGTH.fullmatch(line.text):
                length = int(stated["cycles"])
            for named in map(_NAMED_VALUE.fullmatch, line.text.split()):
                if named:
                    cycle = int(named["cycle"])
                    length = max(length, cycle + 1)
                    if named["name"] in numbers:
                        cycles[cycle][numbers[named["name"]]] = named["value"] == "1"
        if length == 0:
            raise self._error("the witness has no cycle")
        return [cycles[cycle] for cycle in range(length)]

    def _line_starting(self, *starts: str) -> _Line | None:
        return next((line for line in self._lines if line.text.startswith(starts)), None)

    def _misfit(self, finding: str, line: _Line) -> InputError:
        inputs = counted(len(self._inputs), "input")
        message = f"the witness is for another circuit, or cut short: {finding}"
        return self._error(f"{message}, but the circuit has {inputs}", line)

    def _error(self, message: str, line: _Line | None = None) -> InputError:
        return InputError(Diagnostic(message, self._file, line.number if line else 1))


def _cycle(bits: str) -> Cycle:
    return {number: bit == "1" for number, bit in enumerate(bits, start=1) if bit != "x"}
