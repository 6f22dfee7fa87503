"""The circuit of one stage, that is, of a step or of the goal. It is built once, and then copied.

It fills the slots with the action's arguments, and requires the action's preconditions. A read of
the state is settled here if it can be: by a table if the predicate is static, or by the latches of
ground atoms. The other reads, and all writes, are only listed with the literal that says whether
they take place. The modules of `state/` tie those together.

In the constraint IR, a predicate is `outer` if it stays outside the ∀: as a table if it is static,
and otherwise as ground atoms. Here the others are called *lifted*.
"""

from collections import defaultdict

from qbfc.analysis.relations.joins import UNIT, TooManyRowsError, extend
from qbfc.analysis.relations.static_facts import MAX_INSTANCES, too_many_instances
from qbfc.encodings.codings.coding import Coding, Selection, Value, Vector, compact_text, domain_of
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.encodings.step.accesses import ActiveAccess
from qbfc.encodings.step.evaluation import StateEvaluator
from qbfc.encodings.step.ports import InputPorts, Role, SequentialTemplate
from qbfc.ir.circuit import FALSE, signed
from qbfc.ir.constraints import Access, Guard, Stage
from qbfc.ir.formula import TRUE as ALWAYS
from qbfc.ir.formula import Domain, Literal, Term, bind, conjuncts, free_names, ground_row
from qbfc.ir.relation import unique_rows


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
