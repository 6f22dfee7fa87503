"""The text of the lifted IR and of the constraint IR."""

from collections import defaultdict
from collections.abc import Iterator

from qbfc.ir.constraints import Access, Cover, Guard, Hints, Program, Stage
from qbfc.ir.formula import TRUE, conjuncts
from qbfc.ir.lifted import Action, Task
from qbfc.ir.printing.notation import Notation
from qbfc.ir.relation import Relation


def lifted_lines(task: Task) -> Iterator[str]:
    notation = Notation(task.objects, task.types)
    yield f"task {task.problem_name} of {task.domain_name}"
    yield notation.objects_line()
    yield from notation.type_lines(task.types)
    for name, relation in task.initial.items():
        yield f"predicate {name}/{relation.arity} initially {notation.relation(relation)}"
    yield from notation.uncertainty_lines(task.uncertainty)
    for name, values in task.functions.items():
        yield f"function {name}"
        for row, value in sorted(values.items()):
            yield f"  {notation.call(name, row)} = {value}"
    for axiom in task.axioms:
        head = f"{axiom.predicate}({notation.variables(axiom.parameters)})"
        yield f"derive {head} in stratum {axiom.stratum} if {notation.formula(axiom.body)}"
    for action in task.actions:
        yield from _action_lines(action, notation)
    yield f"goal {notation.formula(task.goal)}"
    if task.has_costs:
        yield f"minimize {task.cost_counter}"
    yield from notation.property_lines(task.facts)


def _action_lines(action: Action, notation: Notation) -> Iterator[str]:
    """The action as a plan shows it, then its parameters unless it is ground, and its body."""
    yield f"action {notation.call(action.name, action.arguments)}"
    for parameter in action.parameters:
        yield f"  parameter {notation.variables([parameter])}"
    for precondition in conjuncts(action.precondition):
        yield f"  require {notation.formula(precondition)}"
    for effect in action.effects:
        literal = notation.formula(effect.literal)
        yield f"  make {notation.qualified(literal, effect.variables, when=effect.condition)}"
    for cost in action.costs:
        if isinstance(cost.amount, str):
            amount = notation.call(cost.amount, cost.terms)
        else:
            amount = str(cost.amount)
        yield f"  cost {notation.qualified(amount, cost.variables, when=cost.condition)}"


# The text of the constraint IR. Reads and writes stand under their predicate.
#
# `qbfc.ir.constraints` defines the terms. Actions are called `a0`, `a1` and so on, and a guard is
# the list of those that a line applies to: `read [a0 a2] clear(x)`.


def constraint_lines(program: Program) -> Iterator[str]:
    notation = Notation.untyped(program.objects)
    yield notation.objects_line()
    yield from notation.type_lines(program.types)
    yield from _selector_lines(program.step, notation)
    for formula, guard in program.step.constraints.items():
        yield f"constraint {_guard_text(guard)} {notation.formula(formula)}"
    yield from _cost_lines(program, notation)
    yield from _predicate_lines(program, notation)
    yield from notation.uncertainty_lines(program.uncertainty)
    for atom, body in program.definitions.items():
        yield f"define {notation.formula(atom)} as {notation.formula(body)}"
    yield from _goal_lines(program.goal, notation)
    yield from notation.property_lines(program.facts)
    yield from _hint_lines(program.hints, notation)
    yield from _cover_lines(program, notation)
    for option in program.layout:
        yield f"layout {option}"


def _guard_text(guard: Guard) -> str:
    actions = " ".join(f"a{action}" for action in sorted(guard))
    return f"[{actions}]"


def _selector_lines(step: Stage, notation: Notation) -> Iterator[str]:
    for slot, domain in step.slots.items():
        yield f"slot {slot}: {notation.domain(domain)}"
    for number, selector in enumerate(step.selectors):
        yield f"action a{number} = {notation.call(selector.name, selector.arguments)}"
        for slot, domain in selector.slots.items():
            # An argument that may be any of its slot's objects needs no line.
            if slot not in selector.arguments or domain != step.slots[slot]:
                yield f"  with {slot}: {notation.domain(domain)}"


def _cost_lines(program: Program, notation: Notation) -> Iterator[str]:
    if program.step.costs or program.cost_unit != 1:
        yield f"cost unit {program.cost_unit}"
    if program.cost_bound is not None:
        yield f"cost at most {program.cost_bound * program.cost_unit}"
    for charge, guard in program.step.costs.items():
        amount = notation.qualified(str(charge.amount * program.cost_unit), when=charge.condition)
        yield f"cost {_guard_text(guard)} term {charge.term}: {amount}"


def _predicate_lines(program: Program, notation: Notation) -> Iterator[str]:
    access_lines: dict[str, list[str]] = defaultdict(list)

    def add_line(head: str, access: Access) -> None:
        literal = notation.formula(access.literal)
        text = notation.qualified(
            literal, access.variables, where=access.where, when=access.condition
        )
        access_lines[access.literal.predicate].append(f"  {head} {text}")

    for access, guard in program.step.reads.items():
        add_line(f"read {_guard_text(guard)}", access)
    for access, guard in program.step.writes.items():
        add_line(f"write {_guard_text(guard)}", access)
    for access in program.goal.reads:
        add_line("goal", access)

    for name, predicate in program.predicates.items():
        heading = f"predicate {name}/{predicate.initial.arity}"
        if predicate.static:
            heading += " static"
        if predicate.outer:
            heading += " outer"
        yield heading
        yield f"  initially {notation.relation(predicate.initial)}"
        yield from access_lines[name]


def _goal_lines(goal: Stage, notation: Notation) -> Iterator[str]:
    """All of the goal but its reads, which stand under their predicates."""
    for slot, domain in goal.slots.items():
        yield f"goal slot {slot}: {notation.domain(domain)}"
    for formula in goal.constraints:
        yield f"goal {notation.formula(formula)}"
    if not goal.selectors:
        # The goal is a stage with one action. A pass removes that if the goal is out of reach.
        yield "goal false"


def _hint_lines(hints: Hints, notation: Notation) -> Iterator[str]:
    if hints.ordered_steps:
        yield "ordered steps"
    for number, family in enumerate(hints.landmarks, start=1):
        for landmark in family:
            alternatives = []
            for guard, formula in landmark:
                text = _guard_text(guard)
                if formula != TRUE:
                    text += f" {notation.formula(formula)}"
                alternatives.append(text)
            yield f"landmark of family {number}: {' | '.join(alternatives)}"


def _cover_lines(program: Program, notation: Notation) -> Iterator[str]:
    for table, cover in program.covers.items():
        if isinstance(table, Relation):
            predicates = [name for name, initial in program.initial.items() if initial == table]
            yield f"cover of {', '.join(predicates) or notation.relation(table)}"
        else:
            yield f"cover of {notation.domain(table)}"
        yield from _cube_lines(cover)


def _cube_lines(cover: Cover) -> Iterator[str]:
    """`-arg2.0` says that bit 0 of the second argument is false."""
    for cube in cover:
        demands = []
        for position, bit, value in cube:
            sign = "" if value else "-"
            demands.append(f"{sign}arg{position + 1}.{bit}")
        yield f"  cube {' '.join(demands) or 'true'}"
