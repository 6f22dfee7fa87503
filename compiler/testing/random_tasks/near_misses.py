"""Small changes that may spoil the symmetry, invariant or independence that a task was built with.

An unsound analysis is most likely to go wrong where its property very nearly holds.
"""

from dataclasses import replace

from qbfc.testing.model import And, Atom, Formula, Not, Schema, When, conjuncts
from qbfc.testing.random_tasks.draft import Draft


def spoil_init(draft: Draft, *predicates: str) -> None:
    """Flip the initial value of one atom of these predicates, or of any if none is given."""
    flipped = draft.rng.choice(draft.ground_atoms(*predicates))
    if flipped in draft.init:
        draft.init = [atom for atom in draft.init if atom != flipped]
    else:
        draft.init.append(flipped)


def spoil_a_schema(draft: Draft) -> None:
    """Change one schema in one place, or add a copy so changed."""
    position = draft.rng.randrange(len(draft.schemas))
    spoil = draft.pick(
        {
            _drop_effect: 5,
            _drop_precondition: 3,
            _retarget_effect: 3,
            _guard_effect: 1,
            _add_precondition: 2,
        }
    )
    spoilt = spoil(draft, draft.schemas[position])
    if draft.chance(0.3):
        draft.schemas.append(replace(spoilt, name=f"variant{len(draft.schemas)}"))
    else:
        draft.schemas[position] = spoilt


def _drop_effect(draft: Draft, schema: Schema) -> Schema:
    effects = _shuffled_conjuncts(draft, schema.effect)
    return replace(schema, effect=And(effects[1:]))


def _drop_precondition(draft: Draft, schema: Schema) -> Schema:
    preconditions = _shuffled_conjuncts(draft, schema.precondition)
    return replace(schema, precondition=And(preconditions[1:]))


def _add_precondition(draft: Draft, schema: Schema) -> Schema:
    extra = _random_literal(draft, schema)
    preconditions = _shuffled_conjuncts(draft, schema.precondition)
    return replace(schema, precondition=And((extra, *preconditions)))


def _guard_effect(draft: Draft, schema: Schema) -> Schema:
    """Make one effect conditional."""
    effects = _shuffled_conjuncts(draft, schema.effect)
    guarded = When(_random_literal(draft, schema), And(effects[:1]))
    return replace(schema, effect=And((guarded, *effects[1:])))


def _retarget_effect(draft: Draft, schema: Schema) -> Schema:
    """Give one effect other terms, so that it is as before only when parameters coincide."""
    match _shuffled_conjuncts(draft, schema.effect):
        case (Atom(predicate) | Not(Atom(predicate)) as old, *others):
            atom = draft.atom(schema.parameters, [predicate])
            if atom is not None:
                new = Not(atom) if isinstance(old, Not) else atom
                return replace(schema, effect=And((new, *others)))
    return schema


def _random_literal(draft: Draft, schema: Schema) -> Formula:
    atom = draft.atom(schema.parameters, list(draft.predicates)) or And()
    return atom if draft.chance(0.4) else Not(atom)


def _shuffled_conjuncts(draft: Draft, formula: Formula) -> tuple[Formula, ...]:
    return tuple(draft.shuffled(conjuncts(formula)))
