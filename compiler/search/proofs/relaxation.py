"""What stays out of reach even if nothing is ever deleted.

The delete relaxation reaches every atom that the task does, and perhaps more. So a goal that it
cannot reach proves that there is no plan, and `qbfc check` warns of actions that it cannot apply.
"""

from collections.abc import Iterable, Iterator, Mapping

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.reachability.obstacles import Obstacle, Obstacles
from qbfc.analysis.reachability.reachable_boxes import reachable_boxes
from qbfc.analysis.relations.boxes import PossibleAtoms, domains_of
from qbfc.ir.diagnostics import Diagnostic, Place
from qbfc.ir.formula import Literal, conjuncts, ground_row
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Table
from qbfc.search import tuning
from qbfc.search.proofs.proof import Proof, checked_proof
from qbfc.simulation.unsolvability import ReachableStates

_MAX_WARNINGS = 50
"""Of each kind."""

_Fault = tuple[Place, str, Obstacle]
"""Where something is declared, what is wrong with it, and why."""


class Relaxation:
    """The reachable atoms: listed where grounding fits, and otherwise bounded by boxes."""

    def __init__(self, task: Task, max_actions: int = tuning.MAX_GROUND_ACTIONS) -> None:
        self._task = task
        self.reachable = grounding_within(task, max_actions)
        self.obstacles = Obstacles(task, self._possible_atoms())

    def atoms(self) -> set[Literal]:
        """The reachable atoms. Empty if grounding did not fit."""
        atoms: set[Literal] = set()
        if self.reachable:
            for predicate, table in self.reachable.atoms.items():
                atoms.update(Literal(predicate, tuple(row)) for row in table.tolist())
        return atoms

    def proof(self) -> Proof | None:
        """A proof that there is no plan, if some conjunct of the goal is out of reach."""
        obstacle = next(self._goal_obstacles(), None)
        if obstacle is None:
            return None
        lines = self.obstacles.explain("the goal", obstacle)
        return checked_proof(lines, self._task, self._reachable_states(obstacle))

    def warnings(self) -> Iterator[Diagnostic]:
        """Warn of the goal's conjuncts that can never hold, and actions that can never apply."""
        yield from self._as_warnings(self._impossible_goals())
        yield from self._as_warnings(self._impossible_actions())

    def _possible_atoms(self) -> Mapping[str, Table] | PossibleAtoms:
        if self.reachable:
            return self.reachable.atoms
        boxes = reachable_boxes(self._task)
        if boxes:
            possible, _ = boxes
            return possible
        # Both analyses gave up, so only the static predicates are known.
        static = {name: self._task.initial[name] for name in self._task.static_predicates}
        return PossibleAtoms(static)

    def _goal_obstacles(self) -> Iterator[Obstacle]:
        for part in conjuncts(self._task.goal):
            obstacle = self.obstacles.of(part, {})
            if obstacle:
                yield obstacle

    def _reachable_states(self, obstacle: Obstacle) -> ReachableStates | None:
        if not self.reachable:
            return None
        always_true: set[Literal] = set()
        for name in self._task.static_predicates:
            always_true.update(Literal(name, row) for row in self._task.initial[name].tuples)
        # A negative goal is out of reach if its atom is never deleted.
        literals = [part for part in obstacle.parts if isinstance(part, Literal)]
        for literal in literals:
            if not literal.positive and ground_row(literal.terms) is not None:
                always_true.add(literal.atom)
        return ReachableStates(ever_true=self.atoms(), always_true=always_true)

    def _impossible_goals(self) -> Iterator[_Fault]:
        for obstacle in self._goal_obstacles():
            yield self._task.places[":goal", ""], "the goal can never hold", obstacle

    def _impossible_actions(self) -> Iterator[_Fault]:
        for schema in self._task.actions:
            obstacle = self.obstacles.of(schema.precondition, domains_of(schema.parameters))
            if obstacle:
                place = self._task.places[":action", schema.signature]
                yield place, f"the action '{schema.name}' can never apply", obstacle

    def _as_warnings(self, faults: Iterable[_Fault]) -> Iterator[Diagnostic]:
        for number, (place, fault, obstacle) in enumerate(faults):
            first, *rest = self.obstacles.explain("it", obstacle)
            lines = [f"{fault}: {first}", *rest]
            is_last = number == _MAX_WARNINGS
            if is_last:
                lines.append("Further such warnings are left out.")
            yield Diagnostic("\n  ".join(lines), place.file, place.line, severity="warning")
            if is_last:
                return
