"""The task without its deletes, explored from any reachable state.

It gives two things. A *relaxed plan*, as in the FF planner (Hoffmann and Nebel 2001), shows which
objects are likely to matter. And if even the relaxation cannot reach a goal, the state is a dead
end, and the reason rules out many other states (as in Steinmetz and Hoffmann 2017).

Only positive atoms among a precondition's conjuncts are required, and effects have no conditions.
That relaxes the task further, so a dead end is still a true one.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from qbfc.analysis.reachability.grounding import Reachable
from qbfc.analysis.relations.joins import Bindings
from qbfc.ir.formula import Formula, Literal, conjuncts, ground_row
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Row

_Fact: TypeAlias = tuple[str, Row]
"""A ground atom, as its predicate and its arguments."""
_Atom: TypeAlias = int
"""A fact's place in `RelaxedTask.facts`."""
_Action: TypeAlias = int
"""A ground action's place in `RelaxedTask.arguments`, `requires` and `adds`."""


class RelaxedTask:
    """The reachable ground actions, over numbered atoms."""

    def __init__(self, task: Task, reachable: Reachable) -> None:
        self.facts: list[_Fact] = []
        """The fluent atoms that the relaxation can reach from the initial state."""
        self.arguments: list[list[int]] = []
        self.requires: list[set[_Atom]] = []
        self.adds: list[set[_Atom]] = []
        # An atom that a `forall` may add has no row here, so its predicate is left out.
        effects = [effect for schema in task.actions for effect in schema.effects]
        quantified = {
            effect.literal.predicate
            for effect in effects
            if effect.variables and effect.literal.positive
        }
        fluents = task.initial.keys() - task.static_predicates - quantified
        for predicate in sorted(fluents):
            self.facts += [(predicate, tuple(row)) for row in reachable.atoms[predicate].tolist()]
        self.numbers = {fact: atom for atom, fact in enumerate(self.facts)}
        self.initial = {
            atom
            for (predicate, row), atom in self.numbers.items()
            if row in task.initial[predicate].tuples
        }

        for schema, rows in zip(task.actions, reachable.arguments, strict=True):
            instances = Bindings(tuple(parameter.name for parameter in schema.parameters), rows)
            added = [effect.literal for effect in schema.effects]
            self.arguments += rows.tolist()
            self.requires += self._atoms(conjuncts(schema.precondition), fluents, instances)
            self.adds += self._atoms(added, fluents, instances)

        self.readers: list[list[_Action]] = [[] for _ in self.facts]
        """For each atom, the actions that require it."""
        self.adders: list[list[_Action]] = [[] for _ in self.facts]
        """For each atom, the actions that add it."""
        for action, required in enumerate(self.requires):
            for atom in required:
                self.readers[atom].append(action)
            for atom in self.adds[action]:
                self.adders[atom].append(action)

    def atoms_among(self, formulas: Iterable[Formula]) -> list[_Atom]:
        """The numbers of those of the formulas that are ground atoms, and that have one."""
        atoms = [each for each in formulas if isinstance(each, Literal) and each.positive]
        facts = [(atom.predicate, ground_row(atom.terms)) for atom in atoms]
        return [self.numbers[fact] for fact in facts if fact in self.numbers]

    def _atoms(
        self, parts: Iterable[Formula], fluents: set[str], instances: Bindings
    ) -> Iterator[set[_Atom]]:
        """For each instance, the atoms among the parts. Those out of reach have no number."""
        columns = []
        for part in parts:
            if isinstance(part, Literal) and part.positive and part.predicate in fluents:
                rows = instances.columns(part.terms).tolist()
                columns.append([self.numbers.get((part.predicate, tuple(row))) for row in rows])
        for instance in range(len(instances.rows)):
            yield {atom for column in columns if (atom := column[instance]) is not None}


class Exploration:
    """All that the relaxed task reaches from one state."""

    def __init__(self, task: RelaxedTask, changes: Iterable[_Fact]) -> None:
        """`changes` has the facts in which the state differs from the initial one."""
        self._task = task
        true_atoms = task.initial ^ {task.numbers[fact] for fact in changes if fact in task.numbers}
        self._achievers: dict[_Atom, _Action | None] = dict.fromkeys(sorted(true_atoms))
        """For each atom, in the order in which they were reached, the first action to add it."""
        # For each action, how many of the atoms that it requires are still to be reached.
        missing = [len(atoms) for atoms in task.requires]
        reached = list(self._achievers)

        def apply(action: _Action) -> None:
            for atom in task.adds[action]:
                if atom not in self._achievers:
                    self._achievers[atom] = action
                    reached.append(atom)

        for action, count in enumerate(missing):
            if count == 0:
                apply(action)
        # The loop goes on to the atoms that `apply` appends.
        for atom in reached:
            for action in task.readers[atom]:
                missing[action] -= 1
                if missing[action] == 0:
                    apply(action)

    def relaxed_plan(self, goals: Iterable[Formula]) -> list[list[int]]:
        """The arguments of the actions that first reach the goals, and in turn what those need."""
        return [self._task.arguments[action] for action in self._supporters(goals)]

    def relaxed_steps(self, goals: Iterable[Formula]) -> list[_Action]:
        """The actions of that plan, in the order in which the relaxed task has taken them."""
        plan = self._supporters(goals)
        achievers = self._achievers.values()
        return list(dict.fromkeys(each for each in achievers if each is not None and each in plan))

    def _supporters(self, goals: Iterable[Formula]) -> dict[_Action, None]:
        plan: dict[_Action, None] = {}
        needed = self._task.atoms_among(goals)
        for atom in needed:
            action = self._achievers.get(atom)
            if action is not None and action not in plan:
                plan[action] = None
                needed += self._task.requires[action]
        return plan

    def escape_clause(self, goals: Iterable[Formula]) -> tuple[Literal, ...] | None:
        """Explain a dead end by atoms, all false there, of which any state with a plan has one.

        They are a goal that is out of reach, and for each action that adds one of them, an atom
        that it requires. So once all are false, they stay false.
        """
        task = self._task
        unreached = [atom for atom in self._task.atoms_among(goals) if atom not in self._achievers]
        if not unreached:
            return None
        clause = [unreached[0]]
        members = set(clause)
        for atom in clause:
            for action in task.adders[atom]:
                if members.isdisjoint(task.requires[action]):
                    obstacle = min(task.requires[action].difference(self._achievers))
                    members.add(obstacle)
                    clause.append(obstacle)
        return tuple(Literal(*task.facts[atom]) for atom in sorted(clause))
