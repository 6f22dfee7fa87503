"""Reads QCIR-G14, and refuses all that is outside the subset that QuAbS, Qute and pyqbf share."""

import re
from dataclasses import dataclass, field

_NAME = "[1-9][0-9]*"
_HEADER = re.compile(f"#QCIR-G14 ({_NAME})")
_BLOCK = re.compile(rf"(exists|forall)\(({_NAME}(?:, ?{_NAME})*)\)")
_OUTPUT = re.compile(rf"output\(({_NAME})\)")
_GATE = re.compile(rf"({_NAME}) = (and|or)\(((?:-?{_NAME}(?:, ?-?{_NAME})*)?)\)")


class QcirError(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


@dataclass
class QcirFormula:
    prefix: list[tuple[str, list[int]]] = field(default_factory=list)
    gates: dict[int, tuple[str, list[int]]] = field(default_factory=dict)
    """Each after its inputs."""
    output: int = 0


def read_qcir(text: str) -> QcirFormula:
    *lines, rest = text.split("\n")
    if rest:
        raise QcirError(len(lines) + 1, "no final newline")
    header = _HEADER.fullmatch(lines[0] if lines else "")
    if not header:
        raise QcirError(1, "expected the header '#QCIR-G14 n'")
    formula = QcirFormula()
    defined: set[int] = set()

    def define(name: int, number: int) -> None:
        if name in defined:
            raise QcirError(number, f"{name} is defined twice")
        if name > int(header[1]):
            raise QcirError(number, f"{name} is beyond the header's count")
        defined.add(name)

    for number, line in enumerate(lines, start=1):
        if line.startswith("#"):
            continue
        if formula.output:
            gate = _GATE.fullmatch(line)
            if not gate:
                raise QcirError(number, f"expected an 'and' or 'or' gate, not {line!r}")
            inputs = _numbers(gate[3])
            if unknown := set(map(abs, inputs)) - defined:
                raise QcirError(number, f"{min(unknown)} is used before it is defined")
            define(int(gate[1]), number)
            formula.gates[int(gate[1])] = (gate[2], inputs)
        elif block := _BLOCK.fullmatch(line):
            formula.prefix.append((block[1], _numbers(block[2])))
            for name in formula.prefix[-1][1]:
                define(name, number)
        elif output := _OUTPUT.fullmatch(line):
            formula.output = int(output[1])
        else:
            raise QcirError(number, f"expected a block of variables or the output, not {line!r}")
    if formula.output not in formula.gates:
        raise QcirError(len(lines), "no gate is the output")
    return formula


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",") if word]
