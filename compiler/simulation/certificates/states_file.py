"""A claim about all reachable states, as JSON. `docs/certificates.md` describes the fields.

The file lists each atom once, by name. All else refers to an atom by its place in that list.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from qbfc.ir.formula import Literal
from qbfc.ir.lifted import Task
from qbfc.simulation.certificates.folder import STATES, Refusal
from qbfc.simulation.state_sets import StateSet
from qbfc.simulation.unsolvability import ReachableStates

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction

_Item = TypeVar("_Item")

_MAX_NODES = 1 << 24
"""For the diagram and all that checking it makes."""
_CACHE_ENTRIES = 1 << 18
_STACK_BYTES = 32 << 20


def states_text(task: Task, claim: ReachableStates) -> str:
    atoms = {*claim.ever_true, *claim.always_true, *(literal.atom for literal in claim.weights)}
    atoms.update(*claim.cliques, claim.states.variables if claim.states else ())
    places = {atom: place for place, atom in enumerate(sorted(atoms))}

    def listed(some: Iterable[Literal]) -> list[int]:
        return sorted(places[atom] for atom in some)

    fields = {
        "atoms": [
            " ".join([atom.predicate, *(task.objects[int(term)] for term in atom.terms)])
            for atom in places
        ],
        "ever_true": listed(claim.ever_true),
        "always_true": listed(claim.always_true),
        "cliques": sorted(map(listed, claim.cliques)),
        "weights": sorted(
            (places[literal.atom], literal.positive, int(weight))
            for literal, weight in claim.weights.items()
        ),
        "diagram": claim.states and _diagram_fields(claim.states, places),
    }
    lines = (
        f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in fields.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_states(task: Task, fields: Any) -> ReachableStates:
    """Make the claim from what the file's JSON holds."""
    numbers = {name: number for number, name in enumerate(task.objects)}
    try:
        atoms = []
        for text in fields["atoms"]:
            predicate, *names = text.split()
            has_its_arity = len(names) == task.arities.get(predicate, len(names))
            if not has_its_arity or not all(name in numbers for name in names):
                raise ValueError(f"({text}) is no atom of this task")
            atoms.append(Literal(predicate, tuple(numbers[name] for name in names)))
        weights = {}
        for place, is_positive, weight in fields["weights"]:
            # Fractions would be rounded, and a sum of them could hide a gain.
            if type(weight) is not int or type(is_positive) is not bool:
                raise ValueError("a weight needs true or false, and a whole number")
            weights[_at(atoms, place)._replace(positive=is_positive)] = weight
        return ReachableStates(
            ever_true={_at(atoms, place) for place in fields["ever_true"]},
            always_true={_at(atoms, place) for place in fields["always_true"]},
            cliques=[[_at(atoms, place) for place in clique] for clique in fields["cliques"]],
            weights=weights,
            states=None if fields["diagram"] is None else _read_diagram(fields["diagram"], atoms),
        )
    except KeyError as error:
        fault = f"it lacks the field {error}"
    except (AttributeError, TypeError):
        fault = "a value has the wrong type"
    except ValueError as error:
        fault = str(error)
    raise Refusal(f"{STATES} is malformed: {fault:.200}")


def _diagram_fields(states: StateSet, places: Mapping[Literal, int]) -> dict[str, object]:
    """Number the nodes from 2, each after its children. The nodes 0 and 1 are false and true."""
    manager = states.diagram.manager
    in_order = sorted(
        states.variables, key=lambda atom: manager.var_to_level(states.variables[atom])
    )
    levels = {states.variables[atom]: level for level, atom in enumerate(in_order)}
    numbers = {manager.false(): 0, manager.true(): 1}
    nodes = []
    stack = [states.diagram]
    while stack:
        node = stack.pop()
        if node in numbers:
            continue
        children, variable = node.cofactors(), node.node_var()
        assert children is not None and variable is not None
        if unnumbered := [child for child in children if child not in numbers]:
            stack += [node, *unnumbered]
        else:
            numbers[node] = len(numbers)
            nodes.append([levels[variable], *(numbers[child] for child in children)])
    order = [places[atom] for atom in in_order]
    return {"order": order, "nodes": nodes, "root": numbers[states.diagram]}


def _read_diagram(fields: Any, atoms: Sequence[Literal]) -> StateSet:
    # Only a claim with a diagram needs the BDD library.
    from oxidd.bcdd import BCDDManager

    in_order = [_at(atoms, place) for place in fields["order"]]
    if len(set(in_order)) < len(in_order):
        raise ValueError("the diagram has an atom twice")
    # Unless told otherwise, OxiDD reserves 1 GiB for a stack, and aborts if it cannot.
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
    manager = BCDDManager(_MAX_NODES, _CACHE_ENTRIES, 1)
    variables = list(manager.add_vars(len(in_order)))
    nodes: list[BCDDFunction] = [manager.false(), manager.true()]
    for level, if_true, if_false in fields["nodes"]:
        tested = manager.var(_at(variables, level))
        nodes.append(tested.ite(_at(nodes, if_true), _at(nodes, if_false)))
    return StateSet(_at(nodes, fields["root"]), dict(zip(in_order, variables, strict=True)))


def _at(items: Sequence[_Item], place: int) -> _Item:
    if not 0 <= place < len(items):
        raise ValueError(f"the place {place} is outside its list")
    return items[place]
