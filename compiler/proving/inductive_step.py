"""One action, taken in any state where some clauses hold: can it make one of them false?

Nothing is grounded. The state is a variable for each atom that the question mentions, such as
on(x1, z2). Each model that the solver finds is read as a partial state, and is refuted by what it
violates: equal atoms with different values, or an instance of an assumed clause.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from qbfc.backends.solvers.embedded import Session
from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.codings.coding import Value, Vector
from qbfc.encodings.step.evaluation import StateEvaluator
from qbfc.ir.circuit import TRUE, Circuit
from qbfc.ir.constraints import Access, Program, Rules
from qbfc.ir.formula import Equal, Formula, Literal, Member, Term, bind, bind_leaf, negate
from qbfc.ir.invariants import Clause
from qbfc.ir.relation import Row

_CONFLICTS = 20_000
_MAX_DEPTH = 2
"""How long a chain of assumed clauses may lead to atoms that the question does not mention."""
_MAX_MATCHES = 2000

_State = dict[str, dict[Row, tuple[Literal, bool]]]
"""For each predicate's known rows, an atom that stands for it, and its value."""


class Counterexample(NamedTuple):
    arguments: tuple[int, ...]
    before: tuple[Literal, ...]
    """Ground literals that hold before the step, and allow it."""
    broken: tuple[Formula, ...]
    """The parts of the clause's instance that is false afterwards."""


class InductiveStep:
    def __init__(
        self, program: Program, rules: Rules, claim: Clause, assumed: Sequence[Clause]
    ) -> None:
        self.used: set[int] = set()
        """The places of the assumed clauses that the proof may rest on."""
        self.solver_calls = 0
        self._program, self._rules, self._assumed = program, rules, assumed
        self.circuit = circuit = Circuit()
        self._coding = Binary(circuit, program)
        self._vectors: dict[str, Vector] = {}
        self._atoms: dict[Literal, int] = {}
        self._depths: dict[Literal, int] = {}
        self._depth = 0
        self._stated: set[tuple[object, ...]] = set()
        self._universal: dict[str, list[tuple[Access, int]]] = defaultdict(list)
        self._evaluator = StateEvaluator(program, self._coding, self._value, self._before)
        witnesses: dict[str, Term] = {v.name: f"witness {v.name}" for v in claim.variables}
        domains = {
            **rules.selector.slots,
            **{f"witness {v.name}": v.domain for v in claim.variables},
        }
        for name, domain in domains.items():
            self._vectors[name] = self._coding.fresh(name, domain, TRUE)
            circuit.require(TRUE if domain else -TRUE)
        self._require_precondition()
        self._broken = [bind_leaf(part, witnesses) for part in claim.parts]
        circuit.require(*map(self._evaluator.holds, self._broken))
        for part in self._broken:
            circuit.require(self._after(negate(part)))

    def decide(self, max_calls: int) -> Counterexample | bool:
        """True if the clause is kept, and False if that is still open after so many calls."""
        session = Session(self.circuit)
        while self.solver_calls < max_calls:
            self.solver_calls += 1
            verdict = session.solve(conflicts=_CONFLICTS)
            if not verdict:
                return verdict is False
            holds, known = session.model(), len(self._stated)
            objects = {n: self._coding.choice(v).picked(holds)[0] for n, v in self._vectors.items()}
            state = self._read_state(holds, objects)
            if len(self._stated) == known:
                self._instantiate(state, objects)
            if len(self._stated) == known:
                return self._counterexample(state, objects)
        return False

    def _value(self, term: Term) -> Value:
        return term if isinstance(term, int) else self._vectors[term]

    def _require_precondition(self) -> None:
        circuit, evaluator = self.circuit, self._evaluator
        for formula in self._rules.constraints:
            circuit.require(evaluator.holds(formula))
        for read in self._rules.reads:
            active = evaluator.exactly(read.condition, TRUE)
            if read.variables:
                self._universal[read.literal.predicate].append((read, active))
            else:
                circuit.require(-active, evaluator.holds(read.literal))

    def _before(self, literal: Literal) -> int:
        name, terms, positive = literal
        if name in self._program.static_predicates:
            values = list(map(self._value, terms))
            return self._coding.lookup(self._program.initial[name], values, positive)
        if (atom := Literal(name, terms)) not in self._atoms:
            self._atoms[atom], self._depths[atom] = self.circuit.variable(), self._depth
        return self._atoms[atom] if positive else -self._atoms[atom]

    def _after(self, part: Formula) -> int:
        if not isinstance(part, Literal) or part.predicate in self._program.static_predicates:
            return self._evaluator.holds(part)
        circuit, evaluator = self.circuit, self._evaluator
        target = tuple(map(self._value, part.terms))
        added, deleted = (
            circuit.or_(
                evaluator.matches(write, target, evaluator.exactly(write.condition, TRUE))
                for write in self._rules.writes
                if (write.literal.predicate, write.literal.positive) == (part.predicate, sign)
            )
            for sign in (True, False)
        )
        kept = circuit.and_((self._before(part._replace(positive=True)), -deleted))
        return circuit.or_((added, kept)) * (1 if part.positive else -1)

    def _is_new(self, *lemma: object) -> bool:
        is_new = lemma not in self._stated
        self._stated.add(lemma)
        return is_new

    def _read_state(self, holds: Callable[[int], bool], objects: dict[str, int]) -> _State:
        """Also states what the model ignores of equal atoms, and of the action's own ∀."""
        state: _State = defaultdict(dict)
        for atom, variable in list(self._atoms.items()):
            values = tuple(map(self._value, atom.terms))
            for read, active in self._universal[atom.predicate]:
                if self._is_new(read, atom):
                    demanded = self._before(atom._replace(positive=read.literal.positive))
                    self.circuit.require(-self._evaluator.matches(read, values, active), demanded)
            own = atom, holds(variable)
            twin, value = state[atom.predicate].setdefault(_row(atom.terms, objects), own)
            if value != holds(variable) and self._is_new(atom, twin):
                same = map(self._coding.equal, values, map(self._value, twin.terms))
                alike = self.circuit.iff(variable, self._atoms[twin])
                self.circuit.require(*(-test for test in same), alike)
        return state

    def _instantiate(self, state: _State, objects: dict[str, int]) -> None:
        """State the instances that the model violates; failing those, the ones that extend it."""
        known = len(self._stated)
        extending = []
        for place, clause in enumerate(self._assumed):
            for binding, depth in self._matches(clause, state, objects):
                parts = [bind_leaf(part, binding) for part in clause.parts]
                values = {self._truth(part, binding, state, objects) for part in clause.parts}
                if True in values:
                    continue
                if None not in values:
                    self._state(place, binding, parts, depth)
                elif depth < _MAX_DEPTH:
                    extending.append((place, binding, parts, depth + 1))
        for instance in extending if len(self._stated) == known else ():
            self._state(*instance)

    def _state(
        self, place: int, binding: dict[str, Term], parts: list[Formula], depth: int
    ) -> None:
        if self._is_new(place, *parts):
            self.used.add(place)
            self._depth = depth
            variables = self._assumed[place].variables
            outside = [
                -self._coding.member(self._value(binding[v.name]), v.domain) for v in variables
            ]
            self.circuit.require(*outside, *map(self._evaluator.holds, parts))

    def _matches(
        self, clause: Clause, state: _State, objects: dict[str, int]
    ) -> Iterator[tuple[dict[str, Term], int]]:
        """Bindings of all variables that come from known atoms against the clause's literals."""
        domains = {variable.name: variable.domain for variable in clause.variables}
        found: dict[tuple[tuple[str, Term], ...], int] = {(): 0}
        for part in clause.parts:
            if not isinstance(part, Literal):
                continue
            for row, (atom, value) in state.get(part.predicate, {}).items():
                for pairs, depth in (
                    list(found.items())[:_MAX_MATCHES] if value != part.positive else ()
                ):
                    binding = dict(pairs)
                    for term, own, number in zip(part.terms, atom.terms, row, strict=True):
                        given = binding.setdefault(term, own) if isinstance(term, str) else term
                        is_inside = isinstance(term, int) or number in domains[term]
                        if not is_inside or _row((given,), objects) != (number,):
                            break
                    else:
                        found.setdefault(
                            tuple(sorted(binding.items())), max(depth, self._depths[atom])
                        )
        for pairs, depth in found.items():
            if len(pairs) == len(domains):
                yield dict(pairs), depth

    def _truth(
        self,
        part: Literal | Equal | Member,
        binding: dict[str, Term],
        state: _State,
        objects: dict[str, int],
    ) -> bool | None:
        ground = bind_leaf(part, {name: _row((t,), objects)[0] for name, t in binding.items()})
        if not isinstance(ground, Literal):
            return self._evaluator.holds(ground) == TRUE
        row = _row(ground.terms, objects)
        if ground.predicate in self._program.static_predicates:
            return (row in self._program.initial[ground.predicate]) == ground.positive
        known = state[ground.predicate].get(row)
        return None if known is None else known[1] == ground.positive

    def _counterexample(self, state: _State, objects: dict[str, int]) -> Counterexample:
        before = tuple(
            Literal(name, row, value)
            for name, rows in state.items()
            for row, (atom, value) in rows.items()
            if not self._depths[atom]
        )
        broken = (part for part in self._broken if isinstance(part, Literal))
        ground = tuple(part._replace(terms=bind(part.terms, objects)) for part in broken)
        return Counterexample(_row(self._rules.selector.arguments, objects), before, ground)


def _row(terms: Sequence[Term], objects: dict[str, int]) -> Row:
    return tuple([term if isinstance(term, int) else objects[term] for term in terms])
