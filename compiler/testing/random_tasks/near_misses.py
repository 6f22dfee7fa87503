"""Small faults that may spoil the symmetry, invariant or independence a task was built with."""

from dataclasses import replace

from qbfc.testing.model import And, Atom, Formula, Not, Schema, When, negate
from qbfc.testing.random_tasks.draft import Draft


def spoil_init(draft: Draft, *predicates: str) -> None:
    """Flip one atom of these predicates, or of any."""
    atom = draft.rng.choice(draft.ground_atoms(*predicates))
    draft.init = [a for a in draft.init if a != atom] if atom in draft.init else [*draft.init, atom]


def spoil_a_schema(draft: Draft) -> None:
    """Change one schema in one place, or add a copy so changed."""
    place = draft.rng.randrange(len(draft.schemas))
    schema = draft.schemas[place]
    faults = (_drop_effect, _drop_precondition, _retarget_effect, _guard_effect, _add_precondition)
    spoilt = draft.rng.choices(faults, (5, 3, 3, 1, 2))[0](draft, schema)
    if draft.chance(0.3):
        draft.schemas.append(replace(spoilt, name=f"variant{len(draft.schemas)}"))
    else:
        draft.schemas[place] = spoilt


def _drop_effect(draft: Draft, schema: Schema) -> Schema:
    return replace(schema, effect=And(_parts(draft, schema.effect)[1:]))


def _drop_precondition(draft: Draft, schema: Schema) -> Schema:
    return replace(schema, precondition=And(_parts(draft, schema.precondition)[1:]))


def _add_precondition(draft: Draft, schema: Schema) -> Schema:
    parts = (_any_literal(draft, schema), *_parts(draft, schema.precondition))
    return replace(schema, precondition=And(parts))


def _guard_effect(draft: Draft, schema: Schema) -> Schema:
    parts = _parts(draft, schema.effect)
    guarded = When(_any_literal(draft, schema), And(parts[:1]))
    return replace(schema, effect=And((guarded, *parts[1:])))


def _retarget_effect(draft: Draft, schema: Schema) -> Schema:
    """Give one effect other terms, so that it is as before only when parameters coincide."""
    match _parts(draft, schema.effect):
        case (Atom(predicate) | Not(Atom(predicate)) as old, *others):
            if new := draft.atom(schema.parameters, [predicate]):
                signed = new if isinstance(old, Atom) else Not(new)
                return replace(schema, effect=And((signed, *others)))
    return schema


def _any_literal(draft: Draft, schema: Schema) -> Formula:
    atom = draft.atom(schema.parameters, list(draft.predicates)) or And()
    return atom if draft.chance(0.4) else negate(atom)


def _parts(draft: Draft, formula: Formula) -> tuple[Formula, ...]:
    """The conjuncts, in random order."""
    return tuple(draft.shuffled(formula.parts)) if isinstance(formula, And) else (formula,)
