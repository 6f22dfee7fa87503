"""A ground program, relaxed to STRIPS over numbered atoms, for the textbook algorithms to run on.

The relaxation drops negative, conditional and compound preconditions. It takes every conditional
add to happen, no conditional delete, and every open atom to be true. So each plan of the program is
a plan of the STRIPS task, whose states have at least the same atoms. A landmark or a mutex of the
STRIPS task is therefore one of the program.
"""

from typing import NamedTuple, TypeAlias

from qbfc.analysis.needs import needs_and_makes
from qbfc.ir.analyses import analysis
from qbfc.ir.constraints import Program, Stage
from qbfc.ir.formula import TRUE, Literal

AtomNumber: TypeAlias = int
"""An index into `Strips.atoms`."""

ActionNumber: TypeAlias = int
"""An index into the step's selectors, and into the lists of a `Strips`."""


@analysis
def is_ground(program: Program) -> bool:
    """Say whether there are no slots and no quantified accesses, as under `--encoding direct`."""
    for stage in (program.step, program.goal):
        if stage.slots or any(access.variables for access in (*stage.reads, *stage.writes)):
            return False
    return True


class Strips(NamedTuple):
    """A STRIPS task. `requires`, `adds` and `deletes` have a list of atoms for each action."""

    atoms: list[Literal]
    """The atoms that something reads. Their places in this list are their numbers."""
    initial: list[AtomNumber]
    goal: list[AtomNumber]
    requires: list[list[AtomNumber]]
    adds: list[list[AtomNumber]]
    deletes: list[list[AtomNumber]]


@analysis
def strips_of(program: Program) -> Strips:
    """Return the relaxation of a ground program. It is shared, so do not change it."""
    numbers: dict[Literal, AtomNumber] = {}
    requires = _number_preconditions(program.step, numbers)
    goal = [atom for atoms in _number_preconditions(program.goal, numbers) for atom in atoms]
    # Fluent atoms that are read in other ways get numbers too, since their mutexes are of use.
    for stage in (program.step, program.goal):
        for literal in needs_and_makes(stage).needs:
            name = literal.predicate
            if name in program.predicates and name not in program.static_predicates:
                numbers.setdefault(literal.atom, len(numbers))

    adds, deletes = [], []
    for write, guard in program.step.writes.items():
        number = numbers.get(write.literal.atom)
        if number is None:
            continue
        if write.literal.positive:
            adds.append((number, guard))
        elif write.condition == TRUE:
            deletes.append((number, guard))

    initially = program.uncertainty.possibly_true(program.initial)
    initial = [
        number
        for atom, number in numbers.items()
        if atom.predicate in initially and atom.terms in initially[atom.predicate].tuples
    ]
    return Strips(
        atoms=list(numbers),
        initial=initial,
        goal=goal,
        requires=requires,
        adds=program.step.by_action(adds),
        deletes=program.step.by_action(deletes),
    )


def _number_preconditions(
    stage: Stage, numbers: dict[Literal, AtomNumber]
) -> list[list[AtomNumber]]:
    """Return the atoms that each action always requires, and enter the new ones in `numbers`."""
    return stage.by_action(
        (numbers.setdefault(read.literal, len(numbers)), guard)
        for read, guard in stage.reads.items()
        if read.literal.positive and read.condition == TRUE
    )
