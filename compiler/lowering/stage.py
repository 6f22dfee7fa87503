"""The circuit for one step, or for the goal: built once, then copied."""

from collections import defaultdict
from math import prod
from typing import NamedTuple

from qbfc.ir.circuit import FALSE
from qbfc.ir.constraints import Access, Guard, Program, Stage
from qbfc.ir.formula import TRUE as ALWAYS
from qbfc.ir.formula import Domain, Literal, Term, bind, ground_row
from qbfc.lowering.atoms import Atoms
from qbfc.lowering.coding import Coding, Value, Vector
from qbfc.lowering.evaluation import StateEvaluator
from qbfc.lowering.latches import Clocked
from qbfc.lowering.quantifiers import check_expansion
from qbfc.lowering.selection import Selection
from qbfc.tables import product


class Link(NamedTuple):
    """An access that applies when `active` is true, and whose atom lies within `box`."""

    access: Access
    active: int
    box: tuple[Domain, ...]

    def overlaps(self, other: "Link") -> bool:
        """Whether the two can touch the same atom."""
        is_same = self.access.literal.predicate == other.access.literal.predicate
        return is_same and not any(map(frozenset.isdisjoint, self.box, other.box))


class StageCircuit:
    """Settles all that stays outside the ∀, and lists the rest as `reads` and `writes`."""

    def __init__(
        self,
        program: Program,
        stage: Stage,
        template: Clocked,
        coding: Coding,
        selection: Selection,
        atoms: Atoms,
    ) -> None:
        self.program = program
        self.stage = stage
        self.template = template
        self.circuit = template.circuit
        self.coding = coding
        self.selection = selection
        self.reads: list[Link] = []
        self._atoms = atoms
        self._guards: dict[Guard, int] = {}
        self.slots = self._fill_slots()
        self.evaluator = StateEvaluator(program, coding, self.value, self._nested_read)
        for formula, guard in stage.constraints.items():
            self.circuit.require(-self.guard(guard), self.evaluator.holds(formula))
        for access, guard in stage.reads.items():
            self._read(self._link(access, guard))
        self.writes = [self._link(access, guard) for access, guard in stage.writes.items()]

    def value(self, term: Term) -> Value:
        return term if isinstance(term, int) else self.slots[term]

    def guard(self, actions: Guard) -> int:
        if actions not in self._guards:
            selectors = self.selection.selectors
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

    def _link(self, access: Access, guard: Guard) -> Link:
        active = self.guard(guard)
        if access.condition != ALWAYS:
            active = self.evaluator.exactly(access.condition, active)
        return Link(access, active, self.stage.box(access, guard))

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
        demanded = self.circuit.variable(name=f"read:{literal.predicate}")
        self._read(Link(Access(literal), demanded, box))
        return demanded

    def _read(self, link: Link) -> None:
        literal = link.access.literal
        predicate = self.program.predicates[literal.predicate]
        if link.access.variables and (predicate.outer or not self._atoms.has_forall):
            self._read_instances(link)
        elif (predicate.outer and predicate.static) or (
            ground_row(literal.terms) is not None and self._atoms.covers(literal)
        ):
            self.circuit.require(-link.active, self.evaluator.holds(literal))
        elif predicate.outer:
            values = list(map(self.value, literal.terms))
            self._atoms.demand(self.template, self.coding, literal, values, link.box, link.active)
        else:
            self.reads.append(link)

    def _read_instances(self, link: Link) -> None:
        access = link.access
        domains = [variable.domain for variable in access.variables]
        check_expansion(prod(map(len, domains)))
        for row in product(domains).tolist():
            binding = {v.name: number for v, number in zip(access.variables, row, strict=True)}
            applies = self.evaluator.binding(binding).exactly(access.where, link.active)
            if applies != FALSE:
                literal = access.literal._replace(terms=bind(access.literal.terms, binding))
                self.circuit.require(-applies, self.evaluator.holds(literal))
