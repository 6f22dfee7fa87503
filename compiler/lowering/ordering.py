"""Of two adjacent steps that commute, the action with the lower number comes first."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from qbfc.ir.constraints import Access, Guard, Stage
from qbfc.ir.formula import Literal, ground_row, literals, negate
from qbfc.lowering.frames import Frame

_Uses = Mapping[Literal, Guard]
_ANY = "*"


def order_steps(earlier: Frame, later: Frame) -> None:
    step, circuit = earlier.stage, earlier.evaluator.circuit
    needs, makes = needs_and_makes(step.stage)
    spoils = {literal._replace(positive=not literal.positive): g for literal, g in makes.items()}
    interact = circuit.or_(
        (
            *_meetings(earlier, makes, later, needs),
            *_meetings(earlier, needs, later, spoils),
            *_meetings(earlier, makes, later, spoils),
        )
    )
    descends = circuit.variable()
    circuit.require(-descends, interact)
    for rung in step.selection.rungs(step.circuit):
        circuit.require(earlier.literal(rung), -later.literal(rung), descends)


def needs_and_makes(stage: Stage) -> tuple[_Uses, _Uses]:
    """The literals that actions may rely on, and those that they may make true."""
    needs: dict[Literal, Guard] = defaultdict(frozenset)
    makes: dict[Literal, Guard] = defaultdict(frozenset)
    for formula, guard in stage.constraints.items():
        for literal in literals(formula):
            needs[literal] |= guard
    for uses, accesses in ((needs, stage.reads), (makes, stage.writes)):
        for access, guard in accesses.items():
            uses[_blurred(access)] |= guard
            for literal in (*literals(access.condition), *literals(negate(access.condition))):
                needs[literal] |= guard
    return dict(needs), dict(makes)


def _blurred(access: Access) -> Literal:
    names = {variable.name for variable in access.variables}
    return access.literal._replace(
        terms=tuple(_ANY if t in names else t for t in access.literal.terms)
    )


def _meetings(earlier: Frame, first: _Uses, later: Frame, second: _Uses) -> Iterator[int]:
    """Literals that say: the two steps use the same literal, one in each of the given ways."""
    circuit = earlier.evaluator.circuit
    kin: dict[tuple[str, bool], list[Literal]] = defaultdict(list)
    lifted: dict[tuple[str, bool], list[Literal]] = defaultdict(list)
    for literal in second:
        kin[literal.predicate, literal.positive].append(literal)
        if ground_row(literal.terms) is None:
            lifted[literal.predicate, literal.positive].append(literal)
    for literal, guard in first.items():
        key = (literal.predicate, literal.positive)
        others: Sequence[Literal] = kin[key]
        if ground_row(literal.terms) is not None:
            others = [*lifted[key], *([literal] if literal in second else [])]
        if others:
            met = (_same(earlier, literal, later, other, second[other]) for other in others)
            yield circuit.and_((earlier.guard(guard), circuit.or_(met)))


def _same(earlier: Frame, first: Literal, later: Frame, second: Literal, guard: Guard) -> int:
    coding = earlier.evaluator.coding
    equalities = (
        coding.equal(earlier.value(a), later.value(b))
        for a, b in zip(first.terms, second.terms, strict=True)
        if _ANY not in (a, b)
    )
    return coding.circuit.and_((later.guard(guard), *equalities))
