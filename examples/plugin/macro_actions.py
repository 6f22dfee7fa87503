"""A pass for qbfc that transforms the task: one new step does the work of two old ones."""

from dataclasses import dataclass, replace
from itertools import product

import qbfc
from qbfc.ir.formula import (
    Literal,
    Variable,
    conjoin,
    disjoin,
    equal,
    literals,
    negate,
    rewrite,
    substitute,
)
from qbfc.ir.lifted import Action, Effect
from qbfc.ir.plan import PlanStep


@dataclass(frozen=True)
class MacroActions(qbfc.LiftedPass):
    """Add a macro for each two actions of which the first adds what the second needs."""

    name = "macro-actions"
    keeps = qbfc.Keeps.SOLVABILITY

    def run(self, task):
        macros = [macro(name, first, second) for name, (first, second) in pairs(task).items()]
        return task.with_actions([*task.actions, *macros])

    def restore(self, task, plan):
        macros = pairs(task)
        restored = []
        for step in plan:
            if step.action in macros:
                first, second = macros[step.action]
                middle = len(first.arguments)
                restored.append(PlanStep(first.name, step.arguments[:middle]))
                restored.append(PlanStep(second.name, step.arguments[middle:]))
            else:
                restored.append(step)
        return tuple(restored)


def pairs(task):
    """The two actions of each macro, by its name. Axioms and ADL effects are left alone."""
    if task.axioms:
        return {}
    plain = [a for a in task.actions if all(e == Effect(e.literal) for e in a.effects)]
    found = {}
    for first, second in product(plain, repeat=2):
        added = {effect.literal.predicate for effect in first.effects if effect.literal.positive}
        if any(need.predicate in added for need in literals(second.precondition)):
            found[f"macro{len(found)}-{first.name}-{second.name}"] = (first, second)
    return found


def macro(name, first, second):
    first, second = renamed(first, "-first"), renamed(second, "-second")
    second_applies = rewrite(second.precondition, lambda leaf: holds_after(first, leaf))
    # What the first action does stays, unless the second does the opposite.
    lasting = [
        Effect(effect.literal, negate(makes(second, negate(effect.literal))))
        for effect in first.effects
    ]
    return Action(
        name=name,
        arguments=first.arguments + second.arguments,
        parameters=first.parameters + second.parameters,
        precondition=conjoin([first.precondition, second_applies]),
        effects=(*lasting, *second.effects),
    )


def renamed(action, suffix):
    """The action with other names for its parameters."""
    names = {each.name: each.name + suffix for each in action.parameters}
    return replace(
        action,
        arguments=tuple(names.get(term, term) for term in action.arguments),
        parameters=tuple(Variable(names[each.name], each.domain) for each in action.parameters),
        precondition=substitute(action.precondition, names),
        effects=tuple(Effect(substitute(effect.literal, names)) for effect in action.effects),
    )


def holds_after(action, leaf):
    """The condition, on the state before the action, that the leaf holds after it."""
    if not isinstance(leaf, Literal):
        return leaf
    stays = conjoin([leaf.atom, negate(makes(action, negate(leaf.atom)))])
    is_true = disjoin([makes(action, leaf.atom), stays])
    return is_true if leaf.positive else negate(is_true)


def makes(action, literal):
    """The condition, on the action's arguments, that the literal is one of its effects."""
    return disjoin(
        conjoin(map(equal, made.terms, literal.terms))
        for made in (effect.literal for effect in action.effects)
        if (made.predicate, made.positive) == (literal.predicate, literal.positive)
    )
