"""Every IR's text shows every field. The fields are found from the types, so none is forgotten."""

import dataclasses
import typing
from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from enum import Enum
from fractions import Fraction

import pytest
from sample_tasks import example, task_of

import qbfc
from qbfc.ir import formula as f
from qbfc.ir.circuit import Block, Circuit
from qbfc.ir.constraints import Access, Charge, Hints, Predicate, Program, Rules, Selector, Stage
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.encoded import Encoded
from qbfc.ir.invariants import (
    Clause,
    Exclusive,
    Invariant,
    MutexGroup,
    Pattern,
    Symmetric,
    TaskProperties,
)
from qbfc.ir.lifted import Action, Axiom, Cost, Effect, Task
from qbfc.ir.plan import Choice, ControllerMap, PlanMap, StateMap, StepMap
from qbfc.ir.printing import circuit_lines, constraint_lines, lifted_lines
from qbfc.ir.relation import Relation
from qbfc.ir.uncertainty import Uncertainty

# Paths of fields that the text leaves out, and why it may.
NOT_SHOWN = {
    "Program.goal.selectors.name": "no plan shows the goal",
    "Program.goal.selectors.arguments": "no plan shows the goal",
    "Program.goal.writes": "the goal has none",
    "Program.goal.costs": "the goal has none",
    "Program.goal.reads.value": "every guard is the goal's one selector",
    "Program.goal.constraints.value": "every guard is the goal's one selector",
    "Encoded.sources": "the PDDL itself",
    "Encoded.made_by": "about the request, and no part of the formula",
    "Encoded.way_back": "the same",
    "Encoded.question": "the same",
    "Encoded.plan_map.controller.outcome_atoms": "the text gives each outcome by its number",
    "Encoded.circuit.size": "follows from the nodes",
    "Encoded.circuit.instances": "refused",
}

OBJECTS = ("o0", "o1", "o2", "o3")
SOME, MORE = frozenset({0, 1}), frozenset({0, 1, 2})
X, Y = f.Variable("?x", SOME), f.Variable("?y", MORE)
AT, LINK = f.Literal("at", ("?x",)), f.Literal("link", (0, "?y"))
LEAVES = (AT, f.Equal("?x", 1), f.Member("?x", SOME), f.Ordered("?x", "?y"))
FORMULA = f.And((f.Exists((X,), f.Or(LEAVES)), f.Forall((Y,), LINK)))
GROUP = MutexGroup((Pattern("link", (0,)), Pattern("at", (0,))), (SOME,))
GROUND = (f.Literal("at", (0,)), f.Literal("at", (1,)))
STATEMENTS = (Clause((X, Y), LEAVES[:3]), GROUP, Exclusive(GROUND), Symmetric("link"))
INVARIANTS = tuple(Invariant(statement, "mine") for statement in STATEMENTS)
PROPERTIES = TaskProperties(
    frozenset({"near"}), (replace(GROUP, domains=(MORE,)),), (GROUND[::-1],), ((0, 1),), INVARIANTS
)
INITIAL = {"at": Relation.of(1, [(0,)]), "link": Relation.of(2, [(0, 1), (1, 2)])}
UNCERTAINTY = Uncertainty(GROUND, (f.Or(GROUND),), (GROUND,), {"coin": (SOME,)})

COSTS = (Cost("toll", ("?x", 0), AT, (Y,)), Cost(Fraction(1, 2)))
TASK = Task(
    "d",
    "p",
    OBJECTS,
    {"place": MORE},
    INITIAL,
    (Action("go", ("?x", 1), (X,), FORMULA, (Effect(LINK, AT, (Y,)),), COSTS),),
    FORMULA,
    axioms=(Axiom("near", (X,), AT, 0),),
    functions={"toll": {(0, 1): Fraction(3)}},
    has_costs=True,
    facts=PROPERTIES,
    uncertainty=UNCERTAINTY,
)

ACCESS = Access(LINK, AT, (Y,), f.Equal("?y", 1))
GO = Selector("go", ("x1", 1), {"x1": SOME, "witness": MORE})
STAY = Selector("stay", ("x1",), {"x1": MORE, "witness": MORE})
PROGRAM = Program(
    OBJECTS,
    {name: Predicate(relation) for name, relation in INITIAL.items()},
    Stage.of([Rules(GO, [FORMULA], [ACCESS], [ACCESS], [Charge(0, 3, AT)]), Rules(STAY)]),
    Stage.of([Rules(Selector("goal", (), {"g1": SOME}), [FORMULA], [ACCESS])]),
    definitions={f.Literal("near", (0,)): AT},
    facts=PROPERTIES,
    hints=Hints(landmarks=((((frozenset({0}), AT),),),)),
    types={"place": MORE},
    covers={INITIAL["link"]: (((0, 1, True),),), SOME: (((0, 1, False),),)},
    layout=("narrow_bits",),
    cost_bound=7,
    uncertainty=UNCERTAINTY,
)


def small_encoded():
    circuit = Circuit()
    a, b, c = (circuit.variable(name=name) for name in "abc")
    y, q = circuit.variable(Block.UNIVERSAL, "y"), circuit.variable(Block.INNER, "q")
    gate = circuit.and_((a, y))
    circuit.names[-gate] = "unless"
    circuit.require(gate, -q)
    step = StepMap(Choice((a, b)), {"x1": Choice((b, c), (0, 2))})
    plan_map = PlanMap(OBJECTS, (("go", ("x1", 1)),), (step,), (y,), StateMap(1, {"(p)": c}))
    edges = ControllerMap((), Choice((a,), (0,)), ((Choice((b,), (0,)),),))
    plan_map = replace(plan_map, controller=edges)
    encoded = Encoded(circuit, plan_map, "mine", 1, False, ("", ""), INVARIANTS, (a, b))
    return replace(encoded, max_cost=Fraction(3))


SAMPLES = [(TASK, lifted_lines), (PROGRAM, constraint_lines), (small_encoded(), circuit_lines)]


def field_types(kind):
    """Of a dataclass or a NamedTuple, less those that equality ignores: they serve messages."""
    if is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind) if field.compare]
    else:
        names = getattr(kind, "_fields", ())
    return {name: typing.get_type_hints(kind)[name] for name in names}


def is_exempt(path):
    return any(f"{path}.".startswith(f"{exempt}.") for exempt in NOT_SHOWN)


def declared_fields(annotation, path, found):
    """Add each class and field that a value of this type can hold."""
    for argument in typing.get_args(annotation):
        declared_fields(argument, path, found)
    if isinstance(annotation, type):
        for name, inner in field_types(annotation).items():
            if (annotation, name) not in found and not is_exempt(f"{path}.{name}"):
                found.add((annotation, name))
                declared_fields(inner, f"{path}.{name}", found)
    return found


def variants(value, path, owners=()):
    """Each value that differs in one place, with that place's path and the fields on it."""
    if fields := field_types(type(value)):
        for name in fields:
            inner = variants(getattr(value, name), f"{path}.{name}", (*owners, (type(value), name)))
            for changed, *place in inner:
                rebuilt = replace if is_dataclass(value) else type(value)._replace
                yield rebuilt(value, **{name: changed}), *place
    elif isinstance(value, Mapping):
        for key, item in value.items():
            rest = {other: value[other] for other in value if other != key}
            yield rest, path, owners
            for changed, *place in variants(key, path, owners):
                yield {changed if k == key else k: v for k, v in value.items()}, *place
            for changed, *place in variants(item, f"{path}.value", owners):
                yield {**value, key: changed}, *place
    elif isinstance(value, tuple | list):
        for index, item in enumerate(value):
            before, after = value[:index], value[index + 1 :]
            yield before + after, path, owners
            for changed, *place in variants(item, path, owners):
                yield before + type(value)([changed]) + after, *place
    elif value is not None:
        yield another(value), path, owners


def another(value):
    if isinstance(value, Enum):
        return next(other for other in type(value) if other != value)
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return f"{value}2"
    if isinstance(value, frozenset):
        return value - {min(value)}
    if isinstance(value, Relation):
        return Relation(value.rows[1:])
    return value + 1


@pytest.mark.parametrize(("ir", "lines"), SAMPLES, ids=["lifted", "constraints", "circuit"])
def test_a_change_to_any_field_changes_the_text(ir, lines):
    text, root, shown = list(lines(ir)), type(ir).__name__, set()
    for changed, path, fields in variants(ir, root):
        if is_exempt(path):
            continue
        try:
            changed_text = list(lines(changed))
        except (LookupError, ValueError):
            # The printer read the field, and found that it no longer fits the others.
            changed_text = None
        assert changed_text != text, path
        shown.update(fields)
    assert declared_fields(type(ir), root, set()) - shown == set(), "give the sample these fields"


def test_costs_and_their_functions_are_shown():
    task = task_of(
        """(:requirements :action-costs) (:predicates (at ?p))
        (:functions (total-cost) (toll ?p))
        (:action go :parameters (?p) :effect (and (at ?p) (increase (total-cost) (toll ?p))))
        (:action wait :effect (increase (total-cost) 0.5))""",
        """(:objects a b) (:init (= (toll a) 3) (= (toll b) 1) (= (total-cost) 0))
        (:goal (at b)) (:metric minimize (total-cost))""",
    )
    lifted = qbfc.compile(task, emit="lifted", level=0).text.splitlines()
    assert {"  cost toll(?p)", "  cost 1/2", "  toll(a) = 3", "minimize total-cost"} <= set(lifted)
    lowered = qbfc.compile(task, emit="constraints", level=0, max_cost=4).text.splitlines()
    assert {"cost unit 1/2", "cost [a1] term 0: 1/2"} <= set(lowered)


def test_a_circuit_shows_its_plan_map_with_objects_by_name():
    task = qbfc.load(*example("two-blocks"))
    lines = qbfc.compile(task, 1, emit="circuit", encoding="ground", level=1).text.splitlines()
    assert {"encoding ground, for at most 1 step", "action a1 = stack(x1, x2)"} <= set(lines)
    (slot,) = (line for line in lines if line.startswith("step 0 slot x1: "))
    assert "b1 if " in slot and "b2 if " in slot


def test_variables_of_one_name_are_told_apart():
    circuit = Circuit()
    circuit.require(circuit.variable(name="x"), -circuit.variable(name="x"))
    assert "require x~2 or -x~3" in circuit_lines(
        Encoded(circuit, PlanMap((), (), ()), "", 0, False, ())
    )


def test_a_circuit_is_never_printed_without_its_instances():
    encoded = qbfc.compile(qbfc.load(*example("ferry")), 1, emit="dimacs")._encoded
    with pytest.raises(VerificationError, match="instances"):
        list(circuit_lines(encoded))
