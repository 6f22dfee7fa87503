"""The circuit of one stage, that is, of a step or of the goal. It is built once, and then copied.

It fills the slots with the action's arguments, and requires the action's preconditions. A read of
the state is settled here if it can be: by a table if the predicate is static, or by the latches of
ground atoms. The other reads, and all writes, are only listed with the literal that says whether
they take place. The modules of `state/` tie those together.

In the constraint IR, a predicate is `outer` if it stays outside the ∀: as a table if it is static,
and otherwise as ground atoms. Here the others are called *lifted*.
"""

from collections import defaultdict
from functools import cached_property

from qbfc.analysis.relations.joins import UNIT, TooManyRowsError, extend
from qbfc.analysis.relations.static_facts import MAX_INSTANCES, too_many_instances
from qbfc.encodings.codings.coding import (
    Coding,
    Selection,
    Value,
    Vector,
    compact_text,
    domain_of,
    select_any_set,
)
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.encodings.step.evaluation import ActiveAccess, StateEvaluator
from qbfc.encodings.step.ports import GOAL_IS_REQUIRED, InputPorts, Role, SequentialTemplate
from qbfc.ir.circuit import FALSE, TRUE, signed
from qbfc.ir.constraints import Access, Guard, Program, Stage
from qbfc.ir.formula import TRUE as ALWAYS
from qbfc.ir.formula import Domain, Literal, Term, bind, conjuncts, free_names, ground_row
from qbfc.ir.plan import Choice, PlanMap, StepMap
from qbfc.ir.relation import unique_rows
from qbfc.ir.template import Ports


class StageCircuit:
    """Encodes a stage into a template, given the literals that select its action."""

    def __init__(
        self,
        stage: Stage,
        template: SequentialTemplate,
        coding: Coding,
        selection: Selection,
        atoms: AtomVariables,
    ) -> None:
        self.program = coding.program
        self.stage = stage
        self.template = template
        self.circuit = template.circuit
        self.coding = coding
        self.selection = selection
        self.lifted_reads: list[ActiveAccess] = []
        """The reads that this template does not settle. The encoding's `LiftedState` must."""
        self.single_reads: list[ActiveAccess] = []
        """The unquantified reads of fluents, settled or not. Invariants make use of them."""
        self.outcomes = InputPorts(template, Role.OUTCOME)
        """The input for each outcome atom that the conditions of writes read."""
        self._atoms = atoms
        self._guards: dict[Guard, int] = {}

        self.slots = self._fill_slots()
        self.evaluator = StateEvaluator(coding, self.value, self._read_within_formula)
        for formula, actions in stage.constraints.items():
            self.circuit.require(-self.guard(actions), self.evaluator.holds(formula))
        for read, actions in stage.reads.items():
            self._add_read(self._activate(read, actions))
        self.writes = [self._activate(write, actions) for write, actions in stage.writes.items()]

    @property
    def is_goal(self) -> bool:
        return self.stage is not self.program.step

    @cached_property
    def argument_slots(self) -> dict[str, Vector]:
        """The slots that a plan shows. The others hold only witnesses."""
        arguments = {term for selector in self.stage.selectors for term in selector.arguments}
        return {slot: vector for slot, vector in self.slots.items() if slot in arguments}

    @cached_property
    def choices(self) -> list[int]:
        """The variables that the planner picks: those of the action and of its arguments."""
        literals = list(self.selection.choice.literals)
        for vector in self.argument_slots.values():
            literals += vector.literals
        return sorted(self.circuit.variables.keys() & literals)

    def value(self, term: Term) -> Value:
        """Return an object's number as it is, and a slot's vector."""
        return term if isinstance(term, int) else self.slots[term]

    def guard(self, actions: Guard) -> int:
        """Return a literal that is true if one of these actions is taken."""
        if actions not in self._guards:
            taken = self.selection.taken
            if len(actions) == len(taken):
                self._guards[actions] = self.selection.acting
            else:
                self._guards[actions] = self.circuit.or_(taken[action] for action in actions)
        return self._guards[actions]

    def _fill_slots(self) -> dict[str, Vector]:
        """Make a vector for each slot, and keep it within what the action taken allows there."""
        # For each slot, the actions that use it, grouped by the objects that they allow.
        users: dict[str, dict[Domain, list[int]]] = defaultdict(lambda: defaultdict(list))
        for action, selector in enumerate(self.stage.selectors):
            for slot, allowed in selector.slots.items():
                users[slot][allowed].append(action)
        vectors = {}
        for slot, domain in self.stage.slots.items():
            is_used = self.guard(frozenset().union(*users[slot].values()))
            vectors[slot] = self.coding.new_vector(slot, domain, is_used)
            for allowed, actions in users[slot].items():
                is_allowed = self.coding.member(vectors[slot], allowed) if allowed else FALSE
                self.circuit.require(-self.guard(frozenset(actions)), is_allowed)
        return vectors

    def _activate(self, access: Access, actions: Guard) -> ActiveAccess:
        """Give an access the literal that says: its action is taken, and its condition holds."""
        active = self.guard(actions)
        if access.condition != ALWAYS:
            active = self.evaluator.exactly(access.condition, active)
        return ActiveAccess(access, active, self.stage.box(access, actions))

    def _read_within_formula(self, literal: Literal) -> int:
        """Return a circuit literal for a literal in a disjunction or in a condition.

        It is *one-sided*: it implies the literal, but may be false although the literal holds.
        """
        if literal.predicate in self.program.uncertainty.outcomes:
            return signed(self.outcomes[literal.atom], literal.positive)
        predicate = self.program.predicates[literal.predicate]
        values = [self.value(term) for term in literal.terms]
        if predicate.outer and predicate.static:
            return self.coding.lookup(predicate.initial, values, literal.positive)
        row = ground_row(literal.terms)
        if row is not None and self._atoms.keeps_ground_atoms_of(literal.predicate):
            return signed(
                self._atoms.before(self.template, literal.predicate, row), literal.positive
            )
        # No single variable has this atom's value, and a branch of the ∀ sees only one tuple. So
        # the formula gets a new variable. Setting it turns the literal into an ordinary read.
        sign = "" if literal.positive else "not:"
        text = compact_text(literal.predicate, literal.terms, self.program)
        is_relied_on = self.circuit.variable(name=f"read:{sign}{text}")
        box = tuple(domain_of(value) for value in values)
        self._add_read(ActiveAccess(Access(literal), is_relied_on, box))
        return is_relied_on

    def _add_read(self, read: ActiveAccess) -> None:
        """Require the read's literal whenever the read is active, or list it as a lifted read."""
        literal = read.access.literal
        predicate = self.program.predicates[literal.predicate]
        if read.is_quantified:
            if self._atoms.has_forall and not predicate.outer:
                # The formula's own ∀ checks all instances at once.
                self.lifted_reads.append(read)
            else:
                self._require_instances(read)
            return

        if not predicate.static:
            self.single_reads.append(read)
        is_table = predicate.outer and predicate.static
        is_ground = ground_row(literal.terms) is not None
        if is_table or (is_ground and self._atoms.keeps_ground_atoms_of(literal.predicate)):
            self.circuit.require(-read.active, self.evaluator.holds(literal))
        elif predicate.outer:
            values = [self.value(term) for term in literal.terms]
            self._atoms.require_read(self.template, self.coding, read, values)
        else:
            self.lifted_reads.append(read)

    def _require_instances(self, read: ActiveAccess) -> None:
        """Expand a quantified read into one requirement for each binding of its variables."""
        access = read.access
        for binding in self._possible_bindings(access):
            applies = self.evaluator.with_binding(binding).exactly(access.where, read.active)
            if applies != FALSE:
                instance = access.literal._replace(terms=bind(access.literal.terms, binding))
                self.circuit.require(-applies, self.evaluator.holds(instance))

    def _possible_bindings(self, access: Access) -> list[dict[str, int]]:
        """List the bindings of an access's variables that may pass its static `where` condition.

        A join applies those parts of the condition that mention no slot.
        """
        domains = {variable.name: variable.domain for variable in access.variables}
        tests = [part for part in conjuncts(access.where) if free_names(part) <= domains.keys()]
        tables = {name: relation.rows for name, relation in self.program.initial.items()}
        try:
            joined = extend(
                UNIT, domains, tests, tables=tables, excluded=tables, max_rows=MAX_INSTANCES
            )
        except TooManyRowsError as error:
            raise too_many_instances(error.rows) from None
        rows = unique_rows(joined.columns(list(domains)))
        return [dict(zip(domains, row, strict=True)) for row in rows.tolist()]


class StageBuilder:
    """Builds the stages of one program, which share their latches and their ground atoms.

    The templates of an unrolling and the transition system both start from these. They differ in
    what they add: how the atoms get their next values, where invariants go, and the orderings.
    """

    def __init__(self, program: Program, slots: type[Coding], has_forall: bool) -> None:
        self._program = program
        self._slots = slots
        self.initial_latches: Ports = {}
        """What each latch holds before the first step. It grows as the stages are built."""
        self.atoms = AtomVariables(program, has_forall)

    def step(self, actions: type[Coding], may_idle: bool) -> StageCircuit:
        """Build a step that takes one action, or with `may_idle` at most one."""
        template = SequentialTemplate(self.initial_latches)
        selection = actions(template.circuit, self._program).select_action(may_idle)
        return self._stage(self._program.step, template, selection)

    def parallel_step(self, order: list[int]) -> StageCircuit:
        """Build a step that takes any set of actions, which run in the given order."""
        template = SequentialTemplate(self.initial_latches)
        selection = select_any_set(template.circuit, self._program, order)
        return self._stage(self._program.step, template, selection)

    def goal(self, has_switch: bool) -> StageCircuit:
        """Build the goal as a stage with one action, which is taken if the goal is required.

        With `has_switch` an input says whether it is, and otherwise it always is.
        """
        template = SequentialTemplate(self.initial_latches)
        is_required = template.input(GOAL_IS_REQUIRED) if has_switch else TRUE
        if not self._program.goal.selectors:
            # A pass has shown that the goal is out of reach.
            template.circuit.require(-is_required)
        selection = Selection(taken=[is_required], acting=is_required, choice=Choice(()))
        return self._stage(self._program.goal, template, selection)

    def _stage(
        self, stage: Stage, template: SequentialTemplate, selection: Selection
    ) -> StageCircuit:
        coding = self._slots(template.circuit, self._program)
        return StageCircuit(stage, template, coding, selection, self.atoms)


def step_map(step: StageCircuit, with_witnesses: bool = True) -> StepMap:
    """Return how to read the step's action and arguments, in the literals of its template."""
    vectors = step.slots if with_witnesses else step.argument_slots
    slots = {name: step.coding.choice(vector) for name, vector in vectors.items()}
    return StepMap(step.selection.choice, slots)


def plan_names(program: Program) -> PlanMap:
    """Return a plan map that has the program's objects and actions, and no steps yet."""
    actions = tuple((action.name, action.arguments) for action in program.step.selectors)
    return PlanMap(program.objects, actions, steps=())
