"""The `auto` encoding, which picks among `direct`, `ground` and `terms` by their sizes.

It decides twice. On the lifted task, it decides whether to ground the actions. If they stay lifted,
it decides for each predicate of the constraint IR whether to ground its atoms, or else to *trace*
each read of it back through the earlier steps, as `terms` does. Every outcome is a correct
encoding, so the thresholds here affect only speed.
"""

from dataclasses import replace
from functools import partial

from qbfc.analysis.reachability.grounding import grounding_within
from qbfc.analysis.sizes import ground_clauses, terms_clauses
from qbfc.encodings.direct import DIRECT
from qbfc.encodings.encoding import Delegation, Encoding
from qbfc.encodings.terms import TERMS
from qbfc.ir.constraints import Program
from qbfc.ir.formula import literals
from qbfc.ir.lifted import Action, Task

_SMALL_TASK_LITERALS = 25_000
"""A task is small if its ground actions have at most this many fluent literals in all."""
_SMALL_TASK_LITERALS_FOR_ANY_PLAN = 400_000
"""If any plan will do, a task is small up to this size, since only ground actions share a step."""
_EXTRA_LITERALS_PER_VALUE = 10
"""Both limits grow by this for each value of each parameter, since slots get large as well."""
_ACTIONS_PER_VALUE = 2
"""From this many ground actions for each parameter value, slots refute a horizon faster.

What the solver learns about one value of a slot then covers many ground actions.
"""
_TRACED_STEPS_IF_LARGE = 4
"""Through how many steps a read is expected to be traced in a large task, whose plan is short."""
_TRACED_STEPS_IF_SMALL = 40
"""How many steps a read is expected to be traced through in a small task, with longer plans."""


def _choose(task: Task, for_any_plan: bool) -> Delegation:
    """Decide between ground and lifted actions."""
    values = sum(len(p.domain) for schema in task.actions for p in schema.parameters)
    limit = _SMALL_TASK_LITERALS_FOR_ANY_PLAN if for_any_plan else _SMALL_TASK_LITERALS
    limit += _EXTRA_LITERALS_PER_VALUE * values

    schema_sizes = [_count_fluent_literals(task, schema) for schema in task.actions]
    # More actions than this are over the limit even if all come from the smallest schema.
    max_actions = limit // min(schema_sizes, default=1)
    grounding = grounding_within(task, max_actions)
    if grounding is None:
        return _lifted_actions(_TRACED_STEPS_IF_LARGE, f"grounding outgrows {limit:,} literals")

    action_count = literal_count = 0
    for schema_size, instances in zip(schema_sizes, grounding.arguments, strict=True):
        action_count += len(instances)
        literal_count += schema_size * len(instances)
    sizes = f"{action_count:,} ground actions have {literal_count:,} literals"
    if literal_count > limit:
        return _lifted_actions(_TRACED_STEPS_IF_LARGE, f"{sizes}, over {limit:,}")
    if for_any_plan or values == 0 or action_count < _ACTIONS_PER_VALUE * values:
        return Delegation(DIRECT, f"auto picks direct: {sizes}, within {limit:,}")
    reason = f"{values:,} parameter values spell {action_count:,} actions"
    return _lifted_actions(_TRACED_STEPS_IF_SMALL, reason)


def _count_fluent_literals(task: Task, schema: Action) -> int:
    """Count the schema's effects and fluent preconditions. An empty schema counts as one."""
    static = task.static_predicates
    fluent_preconditions = [x for x in literals(schema.precondition) if x.predicate not in static]
    return max(1, len(schema.effects) + len(fluent_preconditions))


def _lifted_actions(traced_steps: int, reason: str) -> Delegation:
    """Delegate to `terms`, with those predicates grounded for which that is cheaper."""
    mixed = replace(
        AUTO,
        delegate=None,
        ground_predicates=partial(_cheaper_if_ground, traced_steps),
        explain=_explain,
    )
    return Delegation(mixed, f"auto keeps actions lifted: {reason}")


def _cheaper_if_ground(traced_steps: int, program: Program) -> list[str]:
    """List the predicates that take no more clauses a step if ground than if traced."""
    traced_clauses = terms_clauses(program)
    return [
        predicate
        for predicate, clauses in ground_clauses(program).items()
        if clauses <= traced_steps * traced_clauses[predicate]
    ]


def _explain(program: Program) -> str:
    """Say what was picked for each predicate that has reads to trace, and on which figures."""
    traced_clauses = terms_clauses(program)
    lines = []
    for predicate, clauses in ground_clauses(program).items():
        if traced_clauses[predicate]:
            picked = "ground" if program.predicates[predicate].outer else "terms"
            lines.append(
                f"auto picks {picked} for {predicate}: {clauses:,} clauses a step if ground, "
                f"{traced_clauses[predicate]:,} for each two steps by terms"
            )
    return "\n".join(lines)


AUTO: Encoding = replace(
    TERMS,
    name="auto",
    description="direct for a small task; else ground or terms, predicate by predicate",
    delegate=_choose,
)
