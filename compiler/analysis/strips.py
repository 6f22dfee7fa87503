"""A program without slots, relaxed to STRIPS over numbered atoms."""

from dataclasses import dataclass

from qbfc.analysis.needs import needs_and_makes
from qbfc.ir.constraints import Program, Stage
from qbfc.ir.formula import TRUE, Literal


def is_ground(program: Program) -> bool:
    """Whether every action is ground, as under `--encoding direct`."""
    stages = (program.step, program.goal)
    accesses = (access for stage in stages for access in (*stage.reads, *stage.writes))
    return not any(stage.slots for stage in stages) and not any(a.variables for a in accesses)


@dataclass(frozen=True)
class Strips:
    """Requires no more, adds no less and deletes no more than the program does."""

    atoms: list[Literal]
    initial: list[int]
    goal: list[int]
    requires: list[list[int]]
    adds: list[list[int]]
    deletes: list[list[int]]

    @classmethod
    def of(cls, program: Program) -> "Strips":
        numbers: dict[Literal, int] = {}

        def required(stage: Stage) -> list[list[int]]:
            lists: list[list[int]] = [[] for _ in stage.selectors]
            for read, guard in stage.reads.items():
                if read.literal.positive and read.condition == TRUE:
                    number = numbers.setdefault(read.literal, len(numbers))
                    for action in guard:
                        lists[action].append(number)
            return lists

        requires = required(program.step)
        goal = [atom for atoms in required(program.goal) for atom in atoms]
        for stage in (program.step, program.goal):
            for name, terms, _ in needs_and_makes(stage)[0]:
                if name in program.predicates and name not in program.static_predicates:
                    numbers.setdefault(Literal(name, terms), len(numbers))
        adds: list[list[int]] = [[] for _ in requires]
        deletes: list[list[int]] = [[] for _ in requires]
        for write, guard in program.step.writes.items():
            number = numbers.get(write.literal._replace(positive=True))
            if number is not None and (write.literal.positive or write.condition == TRUE):
                for action in guard:
                    (adds if write.literal.positive else deletes)[action].append(number)
        initial = [
            n
            for (name, terms, _), n in numbers.items()
            if terms in program.predicates[name].initial.tuples
        ]
        return cls(list(numbers), initial, goal, requires, adds, deletes)
