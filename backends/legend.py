"""What each variable of a formula's file stands for."""

import re
from collections.abc import Iterator, Mapping, Sequence

from qbfc.ir.circuit import TRUE, Block, Circuit
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap

_AUXILIARY = "auxiliary"


def legend_of(encoded: Encoded, numbers: Mapping[int, int], count: int) -> dict[int, str]:
    """`numbers` gives the file's number for the circuit's nodes. It has `count` in all."""
    circuit = encoded.circuit
    meanings = {TRUE: "true"}
    names = dict(_names(circuit))
    meanings |= {node: _meaning(circuit, node, name) for node, name in names.items()}
    for literal, meaning in reversed(list(_choices(encoded.plan_map))):
        if literal in names:
            meanings[literal] = meaning
    legend = dict.fromkeys(range(1, count + 1), _AUXILIARY)
    for literal, meaning in meanings.items():
        if number := numbers.get(abs(literal)):
            known_as = f" [{names[literal]}]" if literal in names else ""
            legend[number] = "not " * (literal < 0) + meaning + known_as
    return legend


def legend_comments(legend: Mapping[int, str]) -> Iterator[str]:
    """In ASCII, and without `--`, which some solvers obey as an option."""
    for number, meaning in legend.items():
        text = meaning.encode("unicode_escape").decode().replace("--", r"-\x2d")
        yield f"legend {number} {text}"


def _names(circuit: Circuit) -> Iterator[tuple[int, str]]:
    yield from circuit.names.items()
    for body, renaming, _, label in circuit.instances:
        yield from ((int(renaming[node]), f"{name}@{label}") for node, name in body.names.items())


def _meaning(circuit: Circuit, node: int, name: str) -> str:
    block = circuit.variables.get(node)
    if block is Block.UNIVERSAL and (found := re.fullmatch(r"(y\d+|t)\.(\d+)", name)):
        subject = "the step that is checked" if found[1] == "t" else found[1]
        return f"bit {found[2]} of {subject}"
    if block is Block.INNER and (found := re.fullmatch(r"y:(.+)\.(\d+)", name)):
        return f"bit {found[2]} of slot {found[1]} in the step that is checked"
    if found := re.fullmatch(r"(.+\))'@(\d+)", name):
        return f"atom {found[1]} at time {int(found[2]) + 1}"
    is_inner = block is Block.INNER or abs(node) in circuit.gates
    if is_inner and (found := re.fullmatch(r"(.+)@(\d+)", name)):
        return f"predicate {found[1]} holds of y at time {found[2]}"
    return _AUXILIARY


def _choices(plan_map: PlanMap) -> Iterator[tuple[int, str]]:
    objects = plan_map.objects
    actions = [
        f"({' '.join([name, *(t if isinstance(t, str) else objects[t] for t in terms)])})"
        for name, terms in plan_map.actions
    ]

    def spelled(choice: Choice, subject: str, options: Sequence[str]) -> Iterator[tuple[int, str]]:
        for place, literal in enumerate(choice.literals):
            if choice.options is None:
                yield literal, f"{subject} bit {place}"
            else:
                yield literal, f"{subject} is {options[choice.options[place]]}"

    for number, step in enumerate(plan_map.steps):
        yield from spelled(step.action, f"step {number} action", actions)
        for slot, choice in step.slots.items():
            yield from spelled(choice, f"step {number} slot {slot}", objects)
