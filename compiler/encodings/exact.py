"""The initial state, the goal and the preconditions as gates that may be negated.

A step only ever *requires* its precondition. So it lets a solver pick a witness for each `exists`,
and uses one-sided literals, which may be false although their condition holds. To say "this is no
goal state" or "this move is illegal", neither will do. Here every literal is equivalent to its
condition: an `exists` becomes an OR over its objects, and an atom an OR over the state's variables.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import cast

from qbfc.analysis.relations.static_facts import MAX_INSTANCES, too_many_instances
from qbfc.encodings.codings.coding import Coding, Value, Vector, constant, domain_of
from qbfc.encodings.step.evaluation import StateEvaluator
from qbfc.encodings.step.stage import StageBuilder, StageCircuit
from qbfc.encodings.world import satisfies
from qbfc.ir.circuit import FALSE, TRUE, Block, Circuit, signed
from qbfc.ir.constraints import Access, Program, Rules, Stage
from qbfc.ir.formula import (
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Ordered,
    Term,
    Variable,
    conjoin,
    conjuncts,
    disjoin,
    exists,
    forall,
    free_names,
    ground_row,
    negate,
    substitute,
)
from qbfc.ir.relation import Row
from qbfc.ir.template import Ports, copy_circuit
from qbfc.ir.transition_system import Definition, StateVariable


@dataclass(frozen=True)
class ExactConditions:
    """The `Definitions` of a program's transition system, which has these state variables."""

    program: Program
    variables: Sequence[StateVariable]
    actions: type[Coding]
    slots: type[Coding]

    @cached_property
    def initial(self) -> Definition:
        circuit, uncertainty = Circuit(), self.program.uncertainty
        state = {variable: circuit.variable() for variable in self.variables}
        is_open = set(uncertainty.open_atoms)
        known = [signed(state[x], x.initial) for x in state if x.atom not in is_open]
        atoms: Ports = {variable.atom: literal for variable, literal in state.items()}
        is_world = satisfies(circuit, atoms, uncertainty.constraints, uncertainty.exactly_one)
        return Definition(circuit, circuit.and_((*known, is_world)))

    @cached_property
    def goal(self) -> Definition:
        evaluator = _ExactEvaluator(self.slots(Circuit(), self.program), self.variables)
        conditions = [precondition(rules) for rules in self.program.goal.rules()]
        # Under a negative bound, not even the empty plan is cheap enough.
        is_affordable = constant((self.program.cost_bound or 0) >= 0)
        holds = evaluator.circuit.and_((is_affordable, evaluator.holds(disjoin(conditions))))
        return Definition(evaluator.circuit, holds)

    @cached_property
    def applicable(self) -> Definition:
        evaluator = _ExactEvaluator(self.slots(Circuit(), self.program), self.variables)
        circuit, move = evaluator.circuit, self._bare_move()
        renamed = copy_circuit(move.circuit, circuit, {}, Block.OUTER, label="")
        # The move's clauses say that its variables spell an action. They become gates.
        is_spelt = circuit.and_([circuit.or_(clause) for clause in circuit.clauses])
        circuit.clauses.clear()
        for slot, vector in move.slots.items():
            evaluator.slots[slot] = Vector(vector.domain, tuple(map(renamed, vector.literals)))
        cases = []
        for rules, is_taken in zip(self.program.step.rules(), move.selection.taken, strict=True):
            holds = evaluator.holds(precondition(rules, move.slots))
            cases.append(circuit.and_((renamed(is_taken), holds)))
        return Definition(circuit, circuit.and_((is_spelt, circuit.or_(cases))))

    def _bare_move(self) -> StageCircuit:
        """Build a step without conditions or witnesses. Its variables are the planner's inputs."""
        selectors = self.program.step.selectors
        arguments = {term for selector in selectors for term in selector.arguments}
        bare = []
        for selector in selectors:
            slots = {slot: domain for slot, domain in selector.slots.items() if slot in arguments}
            bare.append(Rules(replace(selector, slots=slots)))
        builder = StageBuilder(replace(self.program, step=Stage.of(bare)), self.slots, False)
        return builder.step(self.actions, may_idle=True)


def precondition(rules: Rules, slots: Collection[str] = ()) -> Formula:
    """Return all that an action demands as one formula, with an `exists` for each other slot."""
    witnesses = [Variable(*each) for each in rules.selector.slots.items() if each[0] not in slots]
    return exists(witnesses, conjoin((*rules.constraints, *map(demand, rules.reads))))


def demand(read: Access) -> Formula:
    """Return what a read demands: all instances of its literal, if its condition holds."""
    if read == Access(read.literal):
        return read.literal
    instances = forall(read.variables, disjoin((negate(read.where), read.literal)))
    return disjoin((negate(read.condition), instances))


class _ExactEvaluator(StateEvaluator):
    """Evaluates formulas over new variables for a state. Of a coding, it uses only exact tests."""

    def __init__(self, coding: Coding, variables: Sequence[StateVariable]) -> None:
        super().__init__(coding, self._value_of, self._read_exactly)
        self.slots: dict[str, Vector] = {}
        self._instances = 0
        self._values: dict[Formula, int] = {}
        self._atoms: dict[str, dict[Row, int]] = {}
        """For each predicate, the literal for each of its atoms that can be true."""
        for name, relation in self.program.initial.items():
            self._atoms[name] = dict.fromkeys(sorted(relation.tuples), TRUE)
        for variable in variables:
            literal = self.circuit.variable()
            if variable.atom is not None:
                name, row = variable.atom.predicate, cast("Row", variable.atom.terms)
                self._atoms[name][row] = literal
                if name in self.program.facts.symmetric:
                    self._atoms[name][row[::-1]] = literal

    def holds(self, formula: Formula) -> int:
        """Return a literal that is equivalent to the formula."""
        if formula not in self._values:
            self._values[formula] = self._evaluate(formula)
        return self._values[formula]

    def _evaluate(self, formula: Formula) -> int:
        match formula:
            case Exists():
                return self._some_instance(formula)
            case Forall():
                return -self.holds(negate(formula))
            case Equal(left, right, positive):
                pairs = [(number, number) for number in sorted(domain_of(self.value(left)))]
                return signed(self._is_among((left, right), dict.fromkeys(pairs, TRUE)), positive)
            case Ordered(left, right):
                objects = [sorted(domain_of(self.value(term))) for term in (left, right)]
                pairs = [(low, high) for low, high in product(*objects) if low <= high]
                return self._is_among((left, right), dict.fromkeys(pairs, TRUE))
        return super().holds(formula)

    def _some_instance(self, formula: Exists) -> int:
        """Expand one variable. Parts without any go first, since they may spare the expansion."""
        names = {variable.name for variable in formula.variables}
        parts = conjuncts(formula.body)
        outside = self.holds(conjoin(part for part in parts if not names & free_names(part)))
        if outside == FALSE:
            return FALSE
        inside = conjoin(part for part in parts if names & free_names(part))
        first, *others = formula.variables
        self._instances += len(first.domain)
        if self._instances > MAX_INSTANCES:
            raise too_many_instances(self._instances)
        bodies = [substitute(inside, {first.name: number}) for number in sorted(first.domain)]
        cases = [self.holds(exists(others, body)) for body in bodies]
        return self.circuit.and_((outside, self.circuit.or_(cases)))

    def _read_exactly(self, literal: Literal) -> int:
        is_true = self._is_among(literal.terms, self._atoms[literal.predicate])
        return signed(is_true, literal.positive)

    def _is_among(self, terms: tuple[Term, ...], rows: Mapping[Row, int]) -> int:
        """Return a literal that says that the terms hold a row whose own literal is true."""
        if (row := ground_row(terms)) is not None:
            return rows.get(row, FALSE)
        values = list(map(self.value, terms))
        return self.circuit.or_(
            self.circuit.and_((is_true, *map(self.coding.equal, values, row)))
            for row, is_true in rows.items()
        )

    def _value_of(self, term: Term) -> Value:
        return term if isinstance(term, int) else self.slots[term]
