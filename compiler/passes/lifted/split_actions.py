"""The `split-actions` pass: one step with many parameters becomes several steps with few.

A schema has as many instances as the product of its parameters' domains. Its *parts* together have
only a sum of small products. This is from Areces, Bustos, Dominguez and Hoffmann, "Optimizing
planning domains by automatic action schema splitting" (2014).

    move(?x ?y ?z)        move-1(?x ?y)                      move-2(?x ?z)
    needs on(?x ?y)       needs on(?x ?y), next(idle)        needs clear(?z), next(to-move-2),
          clear(?z)                                                move-x(?x)
    makes not on(?x ?y)   makes not on(?x ?y), move-x(?x),   makes on(?x ?z), not move-x(?x),
          on(?x ?z)             next(to-move-2) instead            next(idle) instead

Three things make the parts do just what the schema did:

- Exactly one atom of `next` is true, the *token*, and says which part may run. `next(idle)` lets a
  new action begin, and the goal needs it too. So the parts of an action all run, and in a row.
- The first part that uses a parameter puts its object in a new unary predicate, a *carrier*. Later
  parts read it there, and the last of them clears it. So all parts agree on the arguments.
- For each predicate, no read comes after a write, and no delete after an add. So every condition
  sees the state before the action, and where an atom is both added and deleted, the add wins.

Conditions and effects that cannot be put in such an order stay in one part.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

from qbfc.ir.components import components
from qbfc.ir.formula import (
    Formula,
    Literal,
    Term,
    conjoin,
    conjuncts,
    free_names,
    literals,
)
from qbfc.ir.invariants import TaskProperties
from qbfc.ir.lifted import HAS_VALUE, Action, Cost, Effect, Task
from qbfc.ir.origins import RENAMED
from qbfc.ir.plan import Plan, PlanStep
from qbfc.ir.relation import Relation
from qbfc.passes.base import Keeps, LiftedPass


@dataclass(frozen=True)
class SplitActions(LiftedPass):
    """Split each schema with many parameters into several steps with few.

    A part has at most `max_parameters` parameters and `max_instances` instances, unless what must
    stay together has more. A schema within both limits stays whole.
    """

    name = "split-actions"
    keeps = Keeps.SOLVABILITY

    max_parameters: int = 3
    max_instances: int = 300

    def __post_init__(self) -> None:
        if min(self.max_parameters, self.max_instances) < 1:
            raise ValueError("max-parameters and max-instances must be at least 1")

    def run(self, task: Task) -> Task:
        writer, parts = self._split(task)
        if all(len(own) == 1 for own in parts):
            return task
        return replace(
            task,
            objects=tuple(writer.objects),
            actions=tuple(part for own in parts for part in own),
            initial={**task.initial, **writer.new_predicates},
            goal=conjoin((task.goal, writer.idle)),
            # An invariant need not hold between two parts.
            facts=TaskProperties(),
        )

    def restore(self, task: Task, plan: Plan) -> Plan:
        _, parts = self._split(task)
        begun_by = {
            own[0].name: (schema, own)
            for schema, own in zip(task.actions, parts, strict=True)
            if len(own) > 1
        }
        restored = []
        steps = iter(plan)
        for step in steps:
            if step.action not in begun_by:
                restored.append(step)
                continue
            schema, own = begun_by[step.action]
            objects: dict[Term, str] = dict(enumerate(task.objects))
            objects.update(zip(own[0].arguments, step.arguments, strict=True))
            for part in own[1:]:
                objects.update(zip(part.arguments, next(steps).arguments, strict=True))
            restored.append(PlanStep(schema.name, tuple(objects[t] for t in schema.arguments)))
        return tuple(restored)

    def _split(self, task: Task) -> tuple["_Writer", list[list[Action]]]:
        """Give the parts of each schema, and the writer that has their new predicates."""
        writer = _Writer(task)
        return writer, [writer.parts(schema, self._cut(schema, task)) for schema in task.actions]

    def _cut(self, schema: Action, task: Task) -> list["_Piece"]:
        """Fill one part after another, each with the best pieces that may come next."""
        sizes = {parameter.name: len(parameter.domain) for parameter in schema.parameters}

        def instances(parameters: Iterable[str]) -> int:
            return prod(sizes[name] for name in parameters)

        def fits(parameters: frozenset[str]) -> bool:
            is_few = len(parameters) <= self.max_parameters
            return is_few and instances(parameters) <= self.max_instances

        def rank(piece: _Piece) -> tuple[int, ...]:
            # A planner's search branches at each new parameter. So test what can be tested, then
            # choose by an atom that must hold, close to the chosen objects, and write last.
            new = piece.parameters - chosen
            return (
                not piece.parameters <= part.parameters,
                bool(piece.effects),
                bool(new) and not piece.needs_an_atom,
                bool(new) and new == piece.parameters,
                instances(new),
                instances(piece.parameters | part.parameters),
            )

        if fits(frozenset(sizes)) or instances(sizes) == 0:
            return []
        pieces, earlier = _ordered_pieces(schema, task)
        parts: list[_Piece] = []
        part = _Piece()
        chosen: frozenset[str] = frozenset()
        while earlier:
            ready = [n for n, before in earlier.items() if before.isdisjoint(earlier)]
            number = min(ready, key=lambda n: rank(pieces[n]))
            del earlier[number]
            piece = pieces[number]
            is_nested = piece.parameters <= part.parameters or part.parameters <= piece.parameters
            if is_nested or fits(part.parameters | piece.parameters):
                part = _joined((part, piece))
            else:
                parts.append(part)
                part = piece
            chosen |= piece.parameters
        return [*parts, part]


class _Piece(NamedTuple):
    """Some of a schema's preconditions, effects and costs, with the parameters that they use."""

    parameters: frozenset[str] = frozenset()
    preconditions: tuple[Formula, ...] = ()
    effects: tuple[Effect, ...] = ()
    costs: tuple[Cost, ...] = ()

    @property
    def needs_an_atom(self) -> bool:
        return any(isinstance(each, Literal) and each.positive for each in self.preconditions)


def _joined(pieces: Sequence[_Piece]) -> _Piece:
    return _Piece(
        frozenset(name for piece in pieces for name in piece.parameters),
        tuple(condition for piece in pieces for condition in piece.preconditions),
        tuple(effect for piece in pieces for effect in piece.effects),
        tuple(cost for piece in pieces for cost in piece.costs),
    )


def _smallest_pieces(schema: Action) -> list[_Piece]:
    """Make a piece of each conjunct, effect and cost, and of each parameter that none uses."""
    names = frozenset(parameter.name for parameter in schema.parameters)

    def used(terms: Iterable[Term], *conditions: Formula) -> frozenset[str]:
        return names & set(terms).union(*map(free_names, conditions))

    preconditions = conjuncts(schema.precondition)
    pieces = [_Piece(used((), each), preconditions=(each,)) for each in preconditions]
    for effect in schema.effects:
        pieces.append(_Piece(used(effect.literal.terms, effect.condition), effects=(effect,)))
    for cost in schema.costs:
        # No part may exist whose cost has no value, so the cost takes that precondition along.
        has_value = f"{HAS_VALUE}{cost.amount}"
        guards = tuple(each for each in preconditions if has_value in _predicates(each))
        pieces.append(_Piece(used(cost.terms, cost.condition, *guards), guards, costs=(cost,)))
    unused = names - _joined(pieces).parameters
    return pieces + [_Piece(frozenset([name])) for name in sorted(unused)]


def _ordered_pieces(schema: Action, task: Task) -> tuple[list[_Piece], dict[int, set[int]]]:
    """Give the pieces, and for each one's number the numbers of those that must not come later.

    Pieces that wait for each other in a cycle are joined, so the order has no cycle.
    """
    pieces = _smallest_pieces(schema)
    reads = [_basic_reads(piece, task) for piece in pieces]
    deletes, adds = (
        [{e.literal.predicate for e in p.effects if e.literal.positive == sign} for p in pieces]
        for sign in (False, True)
    )
    numbers = range(len(pieces))
    waits_for = {
        n: [m for m in numbers if reads[m] & (deletes[n] | adds[n]) or deletes[m] & adds[n]]
        for n in numbers
    }
    cycles = sorted(map(sorted, components(waits_for)))
    cycle_of = {n: number for number, cycle in enumerate(cycles) for n in cycle}
    earlier = {
        number: {cycle_of[m] for n in cycle for m in waits_for[n]} - {number}
        for number, cycle in enumerate(cycles)
    }
    return [_joined([pieces[n] for n in cycle]) for cycle in cycles], earlier


def _basic_reads(piece: _Piece, task: Task) -> set[str]:
    """Name the predicates that the piece's conditions depend on, by way of axioms too."""
    changes: list[Effect | Cost] = [*piece.effects, *piece.costs]
    waiting = [*piece.preconditions, *(change.condition for change in changes)]
    found: set[str] = set()
    while waiting:
        for predicate in _predicates(waiting.pop()) - found:
            found.add(predicate)
            waiting += [axiom.body for axiom in task.axioms_of.get(predicate, ())]
    return found


def _predicates(formula: Formula) -> set[str]:
    return {literal.predicate for literal in literals(formula)}


class _Writer:
    """Turns pieces into actions with tokens and carriers, under names that the task lacks."""

    def __init__(self, task: Task) -> None:
        # Some planners keep all kinds of name in one table.
        self._taken = {*task.initial, *task.axioms_of, *task.functions, *task.types, *task.objects}
        self._taken.update(schema.name for schema in task.actions)
        self.objects = list(task.objects)
        self._next = self._fresh("next")
        self.idle = self._new_token("idle")
        self.new_predicates = {self._next: Relation.of(1, [(len(task.objects),)])}
        """That of the tokens, and the carriers, with their initial values."""

    def parts(self, schema: Action, pieces: Sequence[_Piece]) -> list[Action]:
        """Make an action of each piece. With fewer than two, the schema stays whole."""
        if len(pieces) < 2:
            return [replace(schema, precondition=conjoin((self.idle, schema.precondition)))]
        names = [self._fresh(f"{schema.name}-{n + 1}") for n in range(len(pieces))]
        tokens = [self.idle, *(self._new_token(f"to-{name}") for name in names[1:]), self.idle]
        needs = [[token] for token in tokens[:-1]]
        makes = [[tokens[n].negated, tokens[n + 1]] for n in range(len(pieces))]
        for parameter in schema.parameters:
            first, *later = [n for n, p in enumerate(pieces) if parameter.name in p.parameters]
            if later:
                label = parameter.name.removeprefix("?").replace(RENAMED, "-")
                carrier = self._new_carrier(f"{schema.name}-{label}", parameter.name)
                makes[first].append(carrier)
                for n in later:
                    needs[n].append(carrier)
                makes[later[-1]].append(carrier.negated)

        actions = []
        for n, piece in enumerate(pieces):
            parameters = tuple(p for p in schema.parameters if p.name in piece.parameters)
            part = Action(
                name=names[n],
                arguments=tuple(parameter.name for parameter in parameters),
                parameters=parameters,
                precondition=conjoin((*needs[n], *piece.preconditions)),
                effects=(*piece.effects, *map(Effect, makes[n])),
                costs=piece.costs,
            )
            actions.append(part)
        return actions

    def _new_token(self, name: str) -> Literal:
        # With a predicate for each token, Fast Downward looks for invariants for minutes.
        self.objects.append(self._fresh(name))
        return Literal(self._next, (len(self.objects) - 1,))

    def _new_carrier(self, name: str, parameter: str) -> Literal:
        predicate = self._fresh(name)
        self.new_predicates[predicate] = Relation.of(1, ())
        return Literal(predicate, (parameter,))

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
