"""What stays out of reach even if nothing is ever deleted. It gives warnings, and reasons."""

from collections.abc import Iterator
from itertools import islice

from qbfc.analysis.reachability.grounding import Reachable, relaxed_reachable
from qbfc.analysis.reachability.obstacles import Obstacle, Obstacles
from qbfc.analysis.reachability.reachable_boxes import reachable_boxes
from qbfc.analysis.relations.boxes import PossibleAtoms, domains_of
from qbfc.ir.diagnostics import Diagnostic, LimitError
from qbfc.ir.formula import Literal, conjuncts
from qbfc.ir.lifted import Task
from qbfc.simulation.certificates import Certificate

MAX_GROUND_ACTIONS = 40_000
_MAX_WARNINGS = 50


class Relaxation:
    """Exact where grounding fits, and otherwise by a domain for each argument."""

    def __init__(self, task: Task, max_actions: int = MAX_GROUND_ACTIONS) -> None:
        self._task = task
        try:
            self.reachable: Reachable | None = relaxed_reachable(task, max_actions)
        except LimitError:
            self.reachable = None
        boxes = None if self.reachable else reachable_boxes(task)
        unknown = PossibleAtoms({name: task.initial[name] for name in task.static_predicates})
        possible = self.reachable.atoms if self.reachable else boxes[0] if boxes else unknown
        self.obstacles = Obstacles(task, possible)

    def impossible_goals(self) -> Iterator[Obstacle]:
        return filter(None, (self.obstacles.of(part, {}) for part in conjuncts(self._task.goal)))

    def atoms(self) -> set[Literal]:
        tables = self.reachable.atoms.items() if self.reachable else ()
        return {Literal(name, tuple(row)) for name, rows in tables for row in rows.tolist()}

    def certificate(self, obstacle: Obstacle) -> Certificate | None:
        task = self._task
        static = {
            Literal(name, row)
            for name in task.static_predicates
            for row in task.initial[name].tuples
        }
        denied = (
            p._replace(positive=True)
            for p in obstacle.parts
            if isinstance(p, Literal) and not p.positive
        )
        stuck = {atom for atom in denied if str not in map(type, atom.terms)}
        return self.reachable and Certificate(self.atoms(), static | stuck)

    def warnings(self) -> Iterator[Diagnostic]:
        """Of the goal's parts that can never hold, and the actions that can never apply."""
        task, obstacles = self._task, self.obstacles
        goals = (((":goal", ""), "the goal can never hold", own) for own in self.impossible_goals())
        actions = (
            ((":action", action.name), f"the action '{action.name}' can never apply", obstacle)
            for action in task.actions
            if (obstacle := obstacles.of(action.precondition, domains_of(action.parameters)))
        )
        for found in (goals, actions):
            for number, (key, fault, obstacle) in enumerate(islice(found, _MAX_WARNINGS + 1)):
                place, lines = task.places[key], obstacles.explain("it", obstacle)
                message = "\n  ".join((f"{fault}: {lines[0]}", *lines[1:]))
                message += "\n  Further such warnings are left out." * (number == _MAX_WARNINGS)
                yield Diagnostic(message, place.file, place.line, severity="warning")
