"""The legend of a formula's file, which says what each of its variables stands for.

The plan map tells which variables spell the plan. An encoding says what the others mean by
giving them a `Name`.
"""

from collections.abc import Iterator, Mapping, Sequence

from qbfc.ir.circuit import TRUE, Block, Circuit, Name, name_in_copy
from qbfc.ir.encoded import Encoded
from qbfc.ir.plan import Choice, PlanMap

_AUXILIARY = "auxiliary"


def legend_of(encoded: Encoded, numbers: Mapping[int, int], count: int) -> dict[int, str]:
    """The meaning of each of the file's numbers, from 1 to `count`.

    `numbers` gives the file's number for a node of the circuit; 0 or none if the file lacks it.
    """
    names = _names(encoded.circuit)
    legend = dict.fromkeys(range(1, count + 1), _AUXILIARY)
    for literal, meaning in _meanings(encoded, names).items():
        number = numbers.get(abs(literal))
        if not number:
            continue
        if literal < 0:
            meaning = f"not {meaning}"
        if literal in names:
            meaning += f" [{names[literal]}]"
        legend[number] = meaning
    return legend


def _names(circuit: Circuit) -> dict[int, str]:
    """The name of each literal that has one, inside instances too."""
    names = dict(circuit.names)
    for instance in circuit.instances:
        for node, name in instance.body.names.items():
            names[int(instance.renaming[node])] = name_in_copy(name, instance.label)
    return names


def _meanings(encoded: Encoded, names: Mapping[int, str]) -> dict[int, str]:
    """The meaning of each literal of which anything is known."""
    circuit = encoded.circuit
    plan_map = encoded.plan_map
    meanings = {TRUE: "true"}
    prefix = circuit.prefix()
    is_deep = any(quantified.level > Block.INNER for quantified in prefix)
    if is_deep or plan_map.branches:
        # Here a copy of the step stands for many steps, so its label is no time.
        meanings |= dict.fromkeys(names, _AUXILIARY)
        for quantified in prefix:
            meaning = f"variable of {quantified.quantifier} block {quantified.level}"
            meanings |= dict.fromkeys(quantified.variables, meaning)
    else:
        for literal, name in names.items():
            meanings[literal] = name.meaning if isinstance(name, Name) else _AUXILIARY
    # Going backwards, a literal that serves several choices ends with the meaning of its first.
    for literal, meaning in reversed(list(_choice_meanings(plan_map))):
        if literal in names:
            meanings[literal] = meaning
    if plan_map.state is not None:
        for atom, literal in plan_map.state.atoms.items():
            if abs(literal) != TRUE:
                meanings[literal] = f"atom {atom} at time {plan_map.state.time}"
    for bit, branch in enumerate(reversed(plan_map.branches)):
        meanings[branch] = f"bit {bit} of the plan's branch"
    return meanings


def _choice_meanings(plan_map: PlanMap) -> Iterator[tuple[int, str]]:
    """Each literal of the steps, with what it says."""
    actions = []
    for name, terms in plan_map.actions:
        arguments = [term if isinstance(term, str) else plan_map.objects[term] for term in terms]
        actions.append(f"({' '.join([name, *arguments])})")
    kind = "node" if plan_map.controller else "step"
    for number, step in enumerate(plan_map.steps):
        yield from _literal_meanings(step.action, f"{kind} {number} action", actions)
        for slot, choice in step.slots.items():
            yield from _literal_meanings(choice, f"{kind} {number} slot {slot}", plan_map.objects)


def _literal_meanings(
    choice: Choice, subject: str, option_names: Sequence[str]
) -> Iterator[tuple[int, str]]:
    if choice.options is None:
        for bit, literal in enumerate(choice.literals):
            yield literal, f"{subject} bit {bit}"
        return
    for option, literal in zip(choice.options, choice.literals, strict=True):
        option_name = option_names[option] if option < len(option_names) else "idle"
        yield literal, f"{subject} is {option_name}"
