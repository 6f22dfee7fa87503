"""The verifiers of the lifted IR and of the constraint IR.

They check the form of invariants and symmetries too. Whether those are true is for the prover.
"""

from collections.abc import Collection, Container, Iterable, Mapping
from itertools import chain

from qbfc.ir.constraints import Access, Guard, Landmark, Program, Stage
from qbfc.ir.diagnostics import VerificationError, did_you_mean
from qbfc.ir.formula import (
    TRUE,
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
    ground_row,
    literals,
    own_terms,
    subformulas,
)
from qbfc.ir.invariants import Exclusive, MutexGroup, Statement, clauses_of, predicates_of
from qbfc.ir.lifted import Action, Task


class Signature:
    """The objects and predicates of an IR. A scope holds the names of variables and slots."""

    def __init__(self, object_count: int, arities: Mapping[str, int]) -> None:
        self._object_count = object_count
        self._arities = arities

    def check_terms(self, terms: Iterable[Term], scope: Container[str] = ()) -> None:
        for term in terms:
            is_known = term in scope if isinstance(term, str) else 0 <= term < self._object_count
            if not is_known:
                raise VerificationError(f"the term {term!r} is neither in scope nor an object")

    def inner_scope(self, variables: Iterable[Variable], scope: Collection[str] = ()) -> set[str]:
        """Check the variables that a binder declares, and return the scope inside it."""
        inner = set(scope)
        for variable in variables:
            if variable.name in inner:
                raise VerificationError(f"{variable.name} is bound twice")
            if variable.domain:
                self.check_terms((min(variable.domain), max(variable.domain)))
            inner.add(variable.name)
        return inner

    def check_formula(self, formula: Formula, scope: Collection[str] = ()) -> None:
        if isinstance(formula, Literal):
            predicate, terms, _ = formula
            if terms:
                self.check_terms(terms, scope)
            if self._arities.get(predicate) != len(terms):
                raise VerificationError(f"there is no predicate {predicate}/{len(terms)}")
        elif isinstance(formula, And | Or):
            for part in formula.parts:
                self.check_formula(part, scope)
        elif isinstance(formula, Exists | Forall):
            self.check_formula(formula.body, self.inner_scope(formula.variables, scope))
        elif isinstance(formula, Leaf):
            self.check_terms(own_terms(formula), scope)
        else:
            raise VerificationError(f"{formula!r} is not a formula")


def verify_statement(statement: Statement, ir: Task | Program) -> None:
    """Check that the statement speaks of the IR's objects and basic predicates."""
    if not isinstance(statement, Statement):
        raise VerificationError(f"{statement!r:.60} is no invariant")
    signature = Signature(len(ir.objects), ir.arities)
    if isinstance(statement, Exclusive):
        if not all(isinstance(literal, Literal) for literal in statement.literals):
            raise VerificationError("it must hold literals")
        for literal in statement.literals:
            signature.check_terms(literal.terms)
    for name in sorted(predicates_of(statement)):
        if name not in ir.arities:
            hint = did_you_mean(name, ir.arities)
            raise VerificationError(f"there is no basic predicate '{name}'{hint}")
    if isinstance(statement, MutexGroup):
        _verify_patterns(statement, ir)
    for clause in clauses_of(statement, ir.arities, len(ir.objects)):
        if not all(isinstance(part, Literal | Equal | Member) for part in clause.parts):
            raise VerificationError("a clause may hold only literals and equalities")
        signature.check_formula(Or(clause.parts), signature.inner_scope(clause.variables))


def _verify_patterns(group: MutexGroup, ir: Task | Program) -> None:
    for pattern in group.patterns:
        arity = ir.arities[pattern.predicate]
        valid_positions = set(pattern.positions).intersection(range(arity))
        if not len(valid_positions) == len(pattern.positions) == len(group.domains):
            raise VerificationError(
                f"{pattern} needs one distinct position of its predicate for each domain"
            )


def verify_interchangeable(ir: Task | Program) -> None:
    for objects in ir.facts.interchangeable:
        valid_objects = set(objects).intersection(range(len(ir.objects)))
        if list(objects) != sorted(valid_objects):
            raise VerificationError(f"the interchangeable {objects} are no ascending objects")


# The verifier of what makes a task or a program conformant.
#
# `qbfc.ir.uncertainty` defines open atoms and outcome predicates. Encodings rely on the rules that
# are checked here, so a pass that breaks one must be stopped.


def verify_task_uncertainty(task: Task) -> None:
    """Check the declarations, and that only the conditions of effects read an outcome."""
    if not task.uncertainty:
        return
    _verify_declarations(task)
    effects = [effect.literal for action in task.actions for effect in action.effects]
    preconditions = [action.precondition for action in task.actions]
    bodies = [axiom.body for axiom in task.axioms]
    _verify_no_outcomes([task.goal, *effects, *preconditions, *bodies], task)


def verify_program_uncertainty(program: Program) -> None:
    """Check the same as for a task, and that uncertain values are kept apart from fixed ones."""
    if not program.uncertainty:
        return
    _verify_declarations(program)
    for name in sorted(program.uncertainty.predicates):
        if program.predicates[name].static:
            raise VerificationError(f"the static {name} is uncertain")

    step, goal = program.step, program.goal
    accessed = [access.literal for access in chain(step.reads, step.writes, goal.reads)]
    conditions = [read.condition for read in chain(step.reads, goal.reads)]
    conditions += [*step.constraints, *goal.constraints, *program.definitions.values()]
    _verify_no_outcomes([*accessed, *conditions], program)
    for write in step.writes:
        for read in literals(write.condition):
            if read.predicate in program.uncertainty.outcomes and ground_row(read.terms) is None:
                raise VerificationError(f"the outcome {read} is not ground")

    # An action's argument is the same in every world, but the witness of an `exists` need not be.
    # So they stand on different sides of the ∀ over worlds, and cannot share a slot.
    arguments = {term for selector in step.selectors for term in selector.arguments}
    for selector in step.selectors:
        for slot in selector.slots:
            if slot in arguments and slot not in selector.arguments:
                raise VerificationError(f"the slot {slot} holds both an argument and a witness")


def _verify_declarations(ir: Task | Program) -> None:
    """Check that open atoms are not also stated, and that the worlds are defined by them alone."""
    uncertainty = ir.uncertainty
    signature = Signature(len(ir.objects), ir.arities)
    for atom in uncertainty.open_atoms:
        signature.check_formula(atom)
        is_stated = atom.terms in ir.initial[atom.predicate].tuples
        if is_stated or not atom.positive or atom.predicate in uncertainty.outcomes:
            raise VerificationError(f"{atom} cannot be an open atom")
    open_atoms = set(uncertainty.open_atoms)
    for formula in chain(uncertainty.constraints, *uncertainty.exactly_one):
        for part in subformulas(formula):
            is_open = isinstance(part, Literal) and part.atom in open_atoms
            if not is_open and not isinstance(part, And | Or):
                raise VerificationError(f"the worlds are constrained by {part}, which is not open")
    for name, domains in uncertainty.outcomes.items():
        if ir.arities.get(name) != len(domains):
            raise VerificationError(f"there is no predicate {name}/{len(domains)}")


def _verify_no_outcomes(formulas: Iterable[Formula], ir: Task | Program) -> None:
    for formula in formulas:
        for literal in literals(formula):
            if literal.predicate in ir.uncertainty.outcomes:
                raise VerificationError(f"the outcome {literal} is outside an effect's condition")


def verify_task(task: Task) -> None:
    """Check that every name is declared and in scope, and that the axioms are stratified."""
    derived_arities = {axiom.predicate: len(axiom.parameters) for axiom in task.axioms}
    signature = Signature(len(task.objects), {**task.arities, **derived_arities})
    for relation in task.initial.values():
        if relation.rows.size:
            # If the least and the greatest number are objects, then all are.
            signature.check_terms((int(relation.rows.min()), int(relation.rows.max())))
    signature.check_formula(task.goal)
    verify_interchangeable(task)
    _verify_axioms(task, signature)
    for action in task.actions:
        _verify_action(action, task, signature)
    verify_task_uncertainty(task)


def _verify_axioms(task: Task, signature: Signature) -> None:
    strata = {axiom.predicate: axiom.stratum for axiom in task.axioms}
    for axiom in task.axioms:
        signature.check_formula(axiom.body, signature.inner_scope(axiom.parameters))
        for literal in literals(axiom.body):
            # A predicate may be negated only once all of its atoms are derived.
            highest_stratum = axiom.stratum if literal.positive else axiom.stratum - 1
            if literal.predicate in strata and strata[literal.predicate] > highest_stratum:
                raise VerificationError(
                    f"{axiom.predicate} reads {literal.predicate} against its stratum"
                )


def _verify_action(action: Action, task: Task, signature: Signature) -> None:
    scope = signature.inner_scope(action.parameters)
    signature.check_terms(action.arguments, scope)
    signature.check_formula(action.precondition, scope)
    for effect in action.effects:
        effect_scope = signature.inner_scope(effect.variables, scope) if effect.variables else scope
        signature.check_formula(effect.literal, effect_scope)
        if effect.condition is not TRUE:
            signature.check_formula(effect.condition, effect_scope)
        if effect.literal.predicate not in task.initial:
            raise VerificationError(f"{action.name} writes the derived {effect.literal.predicate}")
    for cost in action.costs:
        cost_scope = signature.inner_scope(cost.variables, scope)
        signature.check_terms(cost.terms, cost_scope)
        signature.check_formula(cost.condition, cost_scope)


def verify_program(program: Program) -> None:
    """Check the rules that the docstrings of `qbfc.ir.constraints` state."""
    verifier = _Verifier(program)
    verify_interchangeable(program)
    verifier.check_definitions()
    verifier.check_stage(program.step)
    verifier.check_stage(program.goal)
    # The goal has the shape of a step, but offers no choice of action and changes nothing.
    if len(program.goal.selectors) > 1 or program.goal.writes:
        raise VerificationError("the goal is an action")
    for name in {write.literal.predicate for write in program.step.writes}:
        if program.predicates[name].static:
            raise VerificationError(f"the static {name} is written")
    for family in program.hints.landmarks:
        for landmark in family:
            verifier.check_landmark(landmark)
    verify_program_uncertainty(program)


class _Verifier:
    """Checks the formulas of one program against its predicates, objects and slots."""

    def __init__(self, program: Program) -> None:
        self._program = program
        derived_arities = {atom.predicate: len(atom.terms) for atom in program.definitions}
        self._signature = Signature(len(program.objects), {**program.arities, **derived_arities})
        self._checked_conditions: set[tuple[Formula, frozenset[str]]] = set()

    def check_definitions(self) -> None:
        """Check that each definition reads only the derived atoms that are defined before it."""
        defined: set[Literal] = set()
        for atom, body in self._program.definitions.items():
            self._check_condition(body, scope=(), derived_atoms=defined)
            defined.add(atom)

    def check_stage(self, stage: Stage) -> None:
        for selector in stage.selectors:
            self._signature.check_terms(selector.arguments, selector.slots)
        derived_atoms = self._program.definitions
        for formula, guard in stage.constraints.items():
            self._check_condition(formula, _guarded_scope(stage, guard, formula), derived_atoms)
        for access, guard in chain(stage.reads.items(), stage.writes.items()):
            self._check_access(access, _guarded_scope(stage, guard, access))
        for charge, guard in stage.costs.items():
            scope = _guarded_scope(stage, guard, charge.condition)
            self._check_condition(charge.condition, scope, derived_atoms)

    def check_landmark(self, landmark: Landmark) -> None:
        step = self._program.step
        for guard, formula in landmark:
            if max(guard) >= len(step.selectors):
                raise VerificationError("a landmark names no action")
            self._check_condition(formula, step.slots, derived_atoms=())

    def _check_access(self, access: Access, slots: set[str]) -> None:
        # Many accesses have the same condition, which can be large.
        scoped_condition = access.condition, frozenset(slots)
        if scoped_condition not in self._checked_conditions:
            self._check_condition(access.condition, slots, self._program.definitions)
            self._checked_conditions.add(scoped_condition)
        scope = self._signature.inner_scope(access.variables, slots)
        self._check_condition(access.literal, scope, derived_atoms=())
        if access.where is not TRUE:
            self._check_condition(access.where, scope, derived_atoms=())
        # Each variable must occur in the literal, so that an atom's arguments tell its value.
        variable_names = scope - slots
        if variable_names and not variable_names <= free_names(access.literal):
            raise VerificationError(f"an idle variable in {access}")

    def _check_condition(
        self, formula: Formula, scope: Collection[str], derived_atoms: Container[Literal]
    ) -> None:
        """Check that a formula has no quantifier, and no derived atom other than those given."""
        self._signature.check_formula(formula, scope)
        for part in subformulas(formula):
            if isinstance(part, Literal):
                is_derived = part.predicate not in self._program.predicates
                if is_derived and part.atom not in derived_atoms:
                    raise VerificationError(f"{part} is not defined yet")
            elif isinstance(part, Exists | Forall):
                raise VerificationError(f"a quantifier is left in {formula}")


def _guarded_scope(stage: Stage, guard: Guard, item: Formula | Access) -> set[str]:
    """Check an item's guard, and return the slots that every action of the guard fills."""
    if not guard or min(guard) < 0 or max(guard) >= len(stage.selectors):
        raise VerificationError(f"bad guard on {item}")
    if not stage.slots:
        # Ground actions have no slots, and their guards are long.
        return set()
    return set(stage.slots).intersection(*(stage.selectors[action].slots for action in guard))
