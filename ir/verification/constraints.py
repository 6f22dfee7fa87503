"""The verifier of the constraint IR."""

from collections.abc import Collection, Container
from itertools import chain

from qbfc.ir.constraints import Access, Guard, Landmark, Program, Stage
from qbfc.ir.diagnostics import VerificationError
from qbfc.ir.formula import TRUE, Exists, Forall, Formula, Literal, free_names, subformulas
from qbfc.ir.verification.invariants import verify_interchangeable
from qbfc.ir.verification.signature import Signature
from qbfc.ir.verification.uncertainty import verify_program_uncertainty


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
