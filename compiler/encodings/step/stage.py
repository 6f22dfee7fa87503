"""The circuit for one step, or for the goal: built once, then copied."""

from collections import defaultdict

from qbfc.analysis.relations.joins import UNIT, TooManyRowsError, extend
from qbfc.encodings.codings.coding import Coding, Value, Vector
from qbfc.encodings.codings.selection import Selection, compact_text
from qbfc.encodings.state.atom_variables import AtomVariables
from qbfc.encodings.step.accesses import ActiveAccess
from qbfc.encodings.step.evaluation import StateEvaluator
from qbfc.encodings.step.latches import SequentialTemplate
from qbfc.ir.circuit import FALSE
from qbfc.ir.constraints import Access, Guard, Program, Stage
from qbfc.ir.formula import TRUE as ALWAYS
from qbfc.ir.formula import Domain, Literal, Term, bind, conjuncts, free_names, ground_row
from qbfc.ir.relation import unique_rows
from qbfc.lowering.quantifiers import MAX_INSTANCES, too_many_instances


class StageCircuit:
    """Settles all that stays outside the ∀, and lists the rest as `reads` and `writes`."""

    def __init__(
        self,
        program: Program,
        stage: Stage,
        template: SequentialTemplate,
        coding: Coding,
        selection: Selection,
        atoms: AtomVariables,
    ) -> None:
        self.program = program
        self.stage = stage
        self.template = template
        self.circuit = template.circuit
        self.coding = coding
        self.selection = selection
        self.reads: list[ActiveAccess] = []
        self.plain_reads: list[ActiveAccess] = []
        """All reads of single atoms, also those that are settled here."""
        self._atoms = atoms
        self._guards: dict[Guard, int] = {}
        self.slots = self._fill_slots()
        self.evaluator = StateEvaluator(program, coding, self.value, self._nested_read)
        for formula, guard in stage.constraints.items():
            self.circuit.require(-self.guard(guard), self.evaluator.holds(formula))
        for access, guard in stage.reads.items():
            self._read(self._activate(access, guard))
        self.writes = [self._activate(access, guard) for access, guard in stage.writes.items()]

    def value(self, term: Term) -> Value:
        return term if isinstance(term, int) else self.slots[term]

    def guard(self, actions: Guard) -> int:
        if actions not in self._guards:
            selectors = self.selection.taken
            is_any = len(actions) == len(selectors)
            literal = (
                self.selection.acting if is_any else self.circuit.or_(selectors[a] for a in actions)
            )
            self._guards[actions] = literal
        return self._guards[actions]

    def _fill_slots(self) -> dict[str, Vector]:
        users: dict[str, dict[Domain, list[int]]] = defaultdict(lambda: defaultdict(list))
        for action, selector in enumerate(self.stage.selectors):
            for slot, domain in selector.slots.items():
                users[slot][domain].append(action)
        vectors = {}
        for slot, domain in self.stage.slots.items():
            used = self.guard(frozenset().union(*users[slot].values()))
            vectors[slot] = vector = self.coding.fresh(slot, domain, used)
            for allowed, actions in users[slot].items():
                fits = self.coding.member(vector, allowed) if allowed else FALSE
                self.circuit.require(-self.guard(frozenset(actions)), fits)
        return vectors

    def _activate(self, access: Access, guard: Guard) -> ActiveAccess:
        active = self.guard(guard)
        if access.condition != ALWAYS:
            active = self.evaluator.exactly(access.condition, active)
        return ActiveAccess(access, active, self.stage.box(access, guard))

    def _nested_read(self, literal: Literal) -> int:
        """One ∀ branch cannot see two atoms, so each answers through an outer bit."""
        predicate = self.program.predicates[literal.predicate]
        values = list(map(self.value, literal.terms))
        if predicate.outer and predicate.static:
            return self.coding.lookup(predicate.initial, values, literal.positive)
        row = ground_row(literal.terms)
        if row is not None and self._atoms.covers(literal):
            now = self._atoms.now(self.template, literal.predicate, row)
            return now if literal.positive else -now
        box = tuple(v.domain if isinstance(v, Vector) else frozenset((v,)) for v in values)
        sign = "" if literal.positive else "not:"
        text = compact_text(literal.predicate, literal.terms, self.program)
        demanded = self.circuit.variable(name=f"read:{sign}{text}")
        self._read(ActiveAccess(Access(literal), demanded, box))
        return demanded

    def _read(self, use: ActiveAccess) -> None:
        literal = use.access.literal
        predicate = self.program.predicates[literal.predicate]
        if not use.access.variables and not predicate.static:
            self.plain_reads.append(use)
        if use.access.variables and (predicate.outer or not self._atoms.has_forall):
            self._read_instances(use)
        elif (predicate.outer and predicate.static) or (
            ground_row(literal.terms) is not None and self._atoms.covers(literal)
        ):
            self.circuit.require(-use.active, self.evaluator.holds(literal))
        elif predicate.outer:
            values = list(map(self.value, literal.terms))
            self._atoms.demand(self.template, self.coding, literal, values, use.box, use.active)
        else:
            self.reads.append(use)

    def _read_instances(self, use: ActiveAccess) -> None:
        access = use.access
        domains = {variable.name: variable.domain for variable in access.variables}
        tests = [part for part in conjuncts(access.where) if free_names(part) <= domains.keys()]
        static = {name: p.initial.rows for name, p in self.program.predicates.items()}
        try:
            found = extend(UNIT, domains, tests, static, static, MAX_INSTANCES)
        except TooManyRowsError as error:
            raise too_many_instances(error.rows) from None
        for row in unique_rows(found.columns(list(domains))).tolist():
            binding = {v.name: number for v, number in zip(access.variables, row, strict=True)}
            applies = self.evaluator.binding(binding).exactly(access.where, use.active)
            if applies != FALSE:
                literal = access.literal._replace(terms=bind(access.literal.terms, binding))
                self.circuit.require(-applies, self.evaluator.holds(literal))
