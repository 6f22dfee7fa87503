"""Checks that an IR is well formed. Each raises `VerificationError` at the first fault."""

from collections.abc import Collection, Container, Iterable, Mapping
from itertools import chain

from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.clauses import clauses_of, predicates_of
from qbfc.ir.constraints import Access, Program, Stage
from qbfc.ir.diagnostics import VerificationError, did_you_mean
from qbfc.ir.formula import (
    And,
    Equal,
    Exists,
    Forall,
    Formula,
    Leaf,
    Literal,
    Member,
    Or,
    Term,
    Variable,
    free_names,
    literals,
    own_terms,
    subformulas,
)
from qbfc.ir.invariants import Exclusive, MutexGroup, Statement
from qbfc.ir.lifted import Task


def _expect(holds: object, fault: str, *subjects: object) -> None:
    if not holds:
        raise VerificationError(fault.format(*subjects))


class _Signature:
    def __init__(self, object_count: int, arities: Mapping[str, int]) -> None:
        self._object_count = object_count
        self._arities = arities

    def terms(self, terms: Iterable[Term], scope: Container[str]) -> None:
        for term in terms:
            is_known = term in scope if isinstance(term, str) else 0 <= term < self._object_count
            _expect(is_known, "the term {!r} is neither in scope nor an object", term)

    def bind(self, variables: Iterable[Variable], scope: Collection[str]) -> set[str]:
        inner = set(scope)
        for variable in variables:
            _expect(variable.name not in inner, "{} is bound twice", variable.name)
            if variable.domain:
                self.terms((min(variable.domain), max(variable.domain)), ())
            inner.add(variable.name)
        return inner

    def formula(self, formula: Formula, scope: Collection[str]) -> None:
        if isinstance(formula, And | Or):
            for part in formula.parts:
                self.formula(part, scope)
        elif isinstance(formula, Exists | Forall):
            self.formula(formula.body, self.bind(formula.variables, scope))
        else:
            _expect(isinstance(formula, Leaf), "{!r} is not a formula", formula)
            self.terms(own_terms(formula), scope)
            if isinstance(formula, Literal):
                fits = self._arities.get(formula.predicate) == len(formula.terms)
                _expect(fits, "there is no predicate {}/{}", formula.predicate, len(formula.terms))


def verify_statement(statement: Statement, ir: Task | Program) -> None:
    signature = _Signature(len(ir.objects), ir.arities)
    _expect(isinstance(statement, Statement), "{!r:.60} is no invariant", statement)
    if isinstance(statement, Exclusive):
        _expect(all(isinstance(x, Literal) for x in statement.literals), "it must hold literals")
        signature.terms((term for literal in statement.literals for term in literal.terms), ())
    for name in sorted(predicates_of(statement)):
        hint = did_you_mean(name, ir.arities) if name not in ir.arities else ""
        _expect(name in ir.arities, "there is no basic predicate '{}'{}", name, hint)
    for pattern in statement.patterns if isinstance(statement, MutexGroup) else ():
        assert isinstance(statement, MutexGroup)
        places = set(pattern.positions).intersection(range(ir.arities[pattern.predicate]))
        fits = len(places) == len(pattern.positions) == len(statement.domains)
        _expect(fits, "{} needs one distinct position of its predicate for each domain", pattern)
    for clause in clauses_of(statement, ir.arities, len(ir.objects)):
        are_simple = all(isinstance(part, Literal | Equal | Member) for part in clause.parts)
        _expect(are_simple, "a clause may hold only literals and equalities")
        signature.formula(Or(clause.parts), signature.bind(clause.variables, ()))


def _verify_symmetries(ir: Task | Program) -> None:
    for objects in ir.facts.interchangeable:
        is_ascending = list(objects) == sorted(set(objects).intersection(range(len(ir.objects))))
        _expect(is_ascending, "the interchangeable {} are no ascending objects", objects)


def verify_task(task: Task) -> None:
    arities = dict(task.arities)
    arities |= {axiom.predicate: len(axiom.parameters) for axiom in task.axioms}
    signature = _Signature(len(task.objects), arities)
    for relation in task.initial.values():
        signature.terms(
            (int(relation.rows.min()), int(relation.rows.max())) if relation.rows.size else (), ()
        )
    signature.formula(task.goal, ())
    _verify_symmetries(task)
    strata = {axiom.predicate: axiom.stratum for axiom in task.axioms}
    for axiom in task.axioms:
        signature.formula(axiom.body, signature.bind(axiom.parameters, ()))
        for name, _, positive in literals(axiom.body):
            is_below = name not in strata or strata[name] < axiom.stratum + positive
            _expect(is_below, "{} reads {} against its stratum", axiom.predicate, name)
    for action in task.actions:
        scope = signature.bind(action.parameters, ())
        signature.terms(action.arguments, scope)
        signature.formula(action.precondition, scope)
        for effect in action.effects:
            inner = signature.bind(effect.variables, scope)
            signature.formula(And((effect.literal, effect.condition)), inner)
            name = effect.literal.predicate
            _expect(name in task.initial, "{} writes the derived {}", action.name, name)


def verify_program(program: Program) -> None:
    arities = dict(program.arities)
    arities |= {atom.predicate: len(atom.terms) for atom in program.definitions}
    signature = _Signature(len(program.objects), arities)
    _verify_symmetries(program)
    defined: set[Literal] = set()
    for atom, body in program.definitions.items():
        _verify_condition(program, signature, body, (), defined)
        defined.add(atom)
    for stage in (program.step, program.goal):
        _verify_stage(program, signature, stage, defined)
    _expect(len(program.goal.selectors) <= 1 and not program.goal.writes, "the goal is an action")
    for name in {write.literal.predicate for write in program.step.writes}:
        _expect(not program.predicates[name].static, "the static {} is written", name)
    for guard, formula in chain.from_iterable(chain(*program.hints.landmarks)):
        _expect(max(guard) < len(program.step.selectors), "a landmark names no action")
        _verify_condition(program, signature, formula, program.step.slots, set())


def _verify_condition(
    program: Program,
    signature: _Signature,
    formula: Formula,
    scope: Collection[str],
    defined: set[Literal],
) -> None:
    signature.formula(formula, scope)
    for part in subformulas(formula):
        _expect(not isinstance(part, Exists | Forall), "a quantifier is left in {}", formula)
        if isinstance(part, Literal) and part.predicate not in program.predicates:
            _expect(part._replace(positive=True) in defined, "{} is not defined yet", part)


def _verify_stage(
    program: Program, signature: _Signature, stage: Stage, defined: set[Literal]
) -> None:
    for selector in stage.selectors:
        signature.terms(selector.arguments, selector.slots)
    charged = ((charge.condition, guard) for charge, guard in stage.costs.items())
    for item, guard in chain(
        stage.constraints.items(), stage.reads.items(), stage.writes.items(), charged
    ):
        _expect(
            guard and min(guard) >= 0 and max(guard) < len(stage.selectors), "bad guard on {}", item
        )
        scope: set[str] = set()
        if stage.slots:
            scope = set(stage.slots).intersection(*(stage.selectors[a].slots for a in guard))
        if not isinstance(item, Access):
            _verify_condition(program, signature, item, scope, defined)
            continue
        _verify_condition(program, signature, item.condition, scope, defined)
        inner = signature.bind(item.variables, scope)
        _verify_condition(program, signature, And((item.literal, item.where)), inner, set())
        _expect(inner - scope <= free_names(item.literal), "an idle variable in {}", item)


def verify_circuit(circuit: Circuit) -> None:
    nodes = {TRUE, *circuit.variables, *circuit.gates}
    for instance in circuit.instances:
        nodes.update(map(abs, instance.renaming[1:].tolist()))
    _expect(circuit.variables.keys().isdisjoint(circuit.gates), "a variable is also a gate")
    for node, inputs in circuit.gates.items():
        _expect(all(abs(literal) < node for literal in inputs), "gate {} reads a later node", node)
    used = set(map(abs, chain(*circuit.gates.values(), *circuit.clauses)))
    _expect(used <= nodes, "node {} does not exist", min(used - nodes, default=0))
