"""The causal structure of a ground program."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from qbfc.ir.constraints import Program, Rules
from qbfc.ir.formula import FALSE, Formula, Literal, conjoin, disjoin, literals, negate


def goal_of(program: Program) -> Formula:
    goal = program.goal
    reads = (disjoin((negate(read.condition), read.literal)) for read in goal.reads)
    return conjoin((*goal.constraints, *reads)) if goal.selectors else FALSE


class Dependencies:
    """Which atoms can change, and which matter for which."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.actions = program.step.rules()
        self.writers: dict[Literal, list[int]] = defaultdict(list)
        self.changing: dict[Literal, None] = {}
        for write, guard in program.step.writes.items():
            atom = Literal(*write.literal[:2])
            self.writers[atom] += sorted(guard)
            if write.literal.positive != self.is_initial(atom):
                self.changing[atom] = None

    def is_initial(self, atom: Literal) -> bool:
        return atom.terms in self.program.initial[atom.predicate].tuples

    def atoms_in(self, formulas: Iterable[Formula]) -> Iterator[Literal]:
        """The changing atoms that they read, also through derived ones."""
        pending, seen = list(formulas), set[Literal]()
        for formula in pending:
            for name, terms, _ in literals(formula):
                if (atom := Literal(name, terms)) in self.changing:
                    yield atom
                elif atom in self.program.definitions and atom not in seen:
                    seen.add(atom)
                    pending.append(self.program.definitions[atom])

    def reads(self, rules: Rules) -> list[Literal]:
        reads = (part for read in rules.reads for part in (read.literal, read.condition))
        return list(self.atoms_in((*rules.constraints, *reads, *_effect_conditions(rules))))

    def relevant(
        self, goal: Formula, keeps: Callable[[Literal], bool] = lambda _: True
    ) -> list[Literal]:
        """The atoms that bear on the goal, the nearest first, leaving out those not to keep.

        What an effect's condition reads is kept regardless, so that a projection is deterministic.
        """
        found = list(dict.fromkeys(self.atoms_in([goal])))
        known, visited = set(found), set[int]()
        for atom in found:
            for action in self.writers[atom]:
                if action not in visited:
                    visited.add(action)
                    rules = self.actions[action]
                    conditions = _effect_conditions(rules)
                    for other in (*self.atoms_in(conditions), *filter(keeps, self.reads(rules))):
                        if other not in known:
                            known.add(other)
                            found.append(other)
        return found


def _effect_conditions(rules: Rules) -> list[Formula]:
    return [write.condition for write in rules.writes] + [own.condition for own in rules.costs]
