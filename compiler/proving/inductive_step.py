"""The inductive step for one action and one clause, decided by SAT without grounding.

The question is whether there are a state, arguments for the action, and an instance of the clause,
such that the assumed clauses and the precondition hold in the state, and the instance is true
before the action and false after it.

The arguments and the clause's variables are objects in binary. The state is one variable for each
*symbolic* atom that the question mentions, such as on(x1, x2). That is too weak at first: it does
not know that atoms with equal arguments are equal, nor anything that is quantified. So each model
is checked, and what it gets wrong is added as a *lemma*:

- two symbolic atoms have the same truth value if their arguments are equal;
- a quantified precondition applies to a symbolic atom;
- an instance of an assumed clause holds.

Every lemma is true in each state that the question is about. So if the formula becomes
unsatisfiable, the action preserves the clause. A model that calls for no lemma is reported as a
counterexample. It need not be a reachable state, nor even extend to a whole one, but believing it
only loses an invariant. This is lazy instantiation, as in SMT solvers.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from qbfc.backends.solvers.embedded import Session
from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.codings.coding import Value, Vector
from qbfc.encodings.step.evaluation import StateEvaluator
from qbfc.ir.circuit import FALSE, TRUE, Circuit, signed
from qbfc.ir.constraints import Access, Program, Rules
from qbfc.ir.formula import Domain, Formula, Literal, Term, bind_leaf, negate
from qbfc.ir.invariants import Clause
from qbfc.ir.relation import Row
from qbfc.proving.partial_state import Binding, KnownAtom, PartialState

_MAX_CONFLICTS = 20_000
"""The conflicts for one solver call. These problems are small, so more would hardly ever help."""
_MAX_DEPTH = 2
"""How long a chain of lemmas may grow that brings in atoms which the question does not mention."""


class Verdict(Enum):
    """The outcomes of an inductive step, other than a counterexample."""

    PRESERVED = auto()
    """The action never makes the clause false."""
    UNDECIDED = auto()
    """The budget ran out."""


class Counterexample(NamedTuple):
    """A step that makes an instance of the clause false."""

    arguments: Row
    state: tuple[Literal, ...]
    """Ground literals that hold before the step, and allow it."""
    falsified: tuple[Literal, ...]
    """The ground literals of that instance."""


class _Instance(NamedTuple):
    """An instance of an assumed clause, over the terms of the question."""

    clause_index: int
    binding: Binding
    depth: int
    """The depth of the symbolic atoms that it introduces."""


class InductiveStep:
    """Asks whether the action with these `rules` can make the `claim` false."""

    def __init__(
        self, program: Program, rules: Rules, claim: Clause, assumed: Sequence[Clause]
    ) -> None:
        self.circuit = Circuit()
        self.solver_calls = 0
        self.used_clauses: set[int] = set()
        """The indexes of the assumed clauses that gave a lemma. A proof rests on no others."""
        self._program = program
        self._rules = rules
        self._assumed = assumed
        self._coding = Binary(self.circuit, program)
        self._evaluator = StateEvaluator(self._coding, self._value, self._holds_before)

        self._vectors: dict[str, Vector] = {}
        """The vector for each slot of the action, and for each variable of the claim."""
        self._atom_variables: dict[Literal, int] = {}
        """The variable for each symbolic atom's truth before the step."""
        self._atom_depths: dict[Literal, int] = {}
        self._depth_of_new_atoms = 0
        self._quantified_reads: dict[str, list[tuple[Access, int]]] = defaultdict(list)
        """By predicate, the quantified preconditions, each with whether its condition holds."""

        # The lemmas of each kind that were added so far.
        self._equated_atoms: set[tuple[Literal, Literal]] = set()
        self._applied_reads: set[tuple[Access, Literal]] = set()
        self._added_instances: set[tuple[int, tuple[Formula, ...]]] = set()

        for slot, domain in rules.selector.slots.items():
            self._add_unknown_object(slot, domain)
        # The claim's variables get new names, so that they cannot be taken for any others.
        witnesses: Binding = {}
        for variable in claim.variables:
            witnesses[variable.name] = name = f"witness {variable.name}"
            self._add_unknown_object(name, variable.domain)
        self._claim_parts = [bind_leaf(part, witnesses) for part in claim.parts]

        self._require_precondition()
        # Some part of the claim's instance is true before the step, and all are false after it.
        self.circuit.require(*map(self._evaluator.holds, self._claim_parts))
        for part in self._claim_parts:
            self.circuit.require(self._holds_after(negate(part)))

    def decide(self, max_calls: int) -> Verdict | Counterexample:
        """Solve and add lemmas in turn, until the question is answered or the calls are used up."""
        session = Session(self.circuit)
        while self.solver_calls < max_calls:
            self.solver_calls += 1
            is_satisfiable = session.solve(conflicts=_MAX_CONFLICTS)
            if is_satisfiable is None:
                return Verdict.UNDECIDED
            if not is_satisfiable:
                return Verdict.PRESERVED
            lemmas_before = self._lemma_count()
            state = self._read_state_and_add_lemmas(session.model())
            # The assumed clauses are checked only against a state that is consistent in itself.
            if self._lemma_count() == lemmas_before:
                self._instantiate_assumed_clauses(state)
            if self._lemma_count() == lemmas_before:
                return self._counterexample(state)
        return Verdict.UNDECIDED

    # The question.

    def _add_unknown_object(self, name: str, domain: Domain) -> None:
        self._vectors[name] = self._coding.new_vector(name, domain, is_used=TRUE)
        if not domain:
            # The action, or the claim, has no instance at all.
            self.circuit.require(FALSE)

    def _value(self, term: Term) -> Value:
        return term if isinstance(term, int) else self._vectors[term]

    def _values(self, atom: Literal) -> tuple[Value, ...]:
        return tuple(map(self._value, atom.terms))

    def _require_precondition(self) -> None:
        """Require the action's precondition, except for quantified reads, which become lemmas."""
        circuit, evaluator = self.circuit, self._evaluator
        for formula in self._rules.constraints:
            circuit.require(evaluator.holds(formula))
        for read in self._rules.reads:
            is_active = evaluator.exactly(read.condition)
            if read.variables:
                self._quantified_reads[read.literal.predicate].append((read, is_active))
            else:
                circuit.require(-is_active, evaluator.holds(read.literal))

    def _holds_before(self, literal: Literal) -> int:
        """Return the circuit literal for a symbolic literal in the state before the step."""
        if literal.predicate in self._program.static_predicates:
            relation = self._program.initial[literal.predicate]
            return self._coding.lookup(relation, self._values(literal), literal.positive)
        atom = literal.atom
        if atom not in self._atom_variables:
            self._atom_variables[atom] = self.circuit.variable()
            self._atom_depths[atom] = self._depth_of_new_atoms
        return signed(self._atom_variables[atom], literal.positive)

    def _holds_after(self, part: Formula) -> int:
        """Return the circuit literal for a part of a clause in the state after the step."""
        if not isinstance(part, Literal) or part.predicate in self._program.static_predicates:
            return self._evaluator.holds(part)
        atom = part.atom
        added = self._is_written(atom)
        deleted = self._is_written(atom.negated)
        stays_true = self.circuit.and_((self._holds_before(atom), -deleted))
        return signed(self.circuit.or_((added, stays_true)), part.positive)

    def _is_written(self, literal: Literal) -> int:
        """Return a circuit literal that says that an effect of the action has this literal."""
        target = self._values(literal)
        hits = []
        for write in self._rules.writes:
            effect = write.literal
            if effect.predicate == literal.predicate and effect.positive == literal.positive:
                is_active = self._evaluator.exactly(write.condition)
                hits.append(self._evaluator.touches(write, target, is_active))
        return self.circuit.or_(hits)

    # The lemmas.

    def _lemma_count(self) -> int:
        return len(self._equated_atoms) + len(self._applied_reads) + len(self._added_instances)

    def _read_state_and_add_lemmas(self, is_true: Callable[[int], bool]) -> PartialState:
        """Read a model as a partial state, and add the lemmas of the first two kinds on the way."""
        objects = {}
        for name, vector in self._vectors.items():
            [objects[name]] = self._coding.choice(vector).picked(is_true)
        state = PartialState(self._program, objects)
        for atom, variable in self._atom_variables.items():
            self._apply_quantified_reads(atom)
            known = KnownAtom(atom, is_true(variable), self._atom_depths[atom])
            first = state.record(known)
            if first.is_true != known.is_true:
                self._equate(atom, first.atom)
        return state

    def _apply_quantified_reads(self, atom: Literal) -> None:
        """Add the lemmas: if a quantified precondition covers the atom, the atom has its sign."""
        for read, is_active in self._quantified_reads[atom.predicate]:
            if (read, atom) not in self._applied_reads:
                self._applied_reads.add((read, atom))
                is_covered = self._evaluator.touches(read, self._values(atom), is_active)
                has_sign = signed(self._atom_variables[atom], read.literal.positive)
                self.circuit.require(-is_covered, has_sign)

    def _equate(self, atom: Literal, other: Literal) -> None:
        """Add the lemma: if the two atoms have equal arguments, they have the same truth value."""
        if (atom, other) in self._equated_atoms:
            return
        self._equated_atoms.add((atom, other))
        agree = self.circuit.iff(self._atom_variables[atom], self._atom_variables[other])
        pairs = zip(self._values(atom), self._values(other), strict=True)
        differences = [-self._coding.equal(left, right) for left, right in pairs]
        self.circuit.require(*differences, agree)

    def _instantiate_assumed_clauses(self, state: PartialState) -> None:
        """Add the instances that the state violates, or failing those, the ones it leaves open.

        An open instance has no true part, but mentions unknown atoms. Adding it brings those into
        the problem, where another clause may then contradict them.
        """
        lemmas_before = self._lemma_count()
        open_instances = []
        for index, clause in enumerate(self._assumed):
            for binding, depth in state.threatened_instances(clause):
                truths = [state.truth(part, binding) for part in clause.parts]
                if True in truths:
                    continue
                if None not in truths:
                    self._add_instance(_Instance(index, binding, depth))
                elif depth < _MAX_DEPTH:
                    open_instances.append(_Instance(index, binding, depth + 1))
        if self._lemma_count() == lemmas_before:
            for instance in open_instances:
                self._add_instance(instance)

    def _add_instance(self, instance: _Instance) -> None:
        """Add the lemma: if the terms lie in the variables' domains, the instance holds."""
        clause = self._assumed[instance.clause_index]
        parts = tuple(bind_leaf(part, instance.binding) for part in clause.parts)
        if (instance.clause_index, parts) in self._added_instances:
            return
        self._added_instances.add((instance.clause_index, parts))
        self.used_clauses.add(instance.clause_index)
        self._depth_of_new_atoms = instance.depth
        out_of_domain = []
        for variable in clause.variables:
            value = self._value(instance.binding[variable.name])
            out_of_domain.append(-self._coding.member(value, variable.domain))
        self.circuit.require(*out_of_domain, *map(self._evaluator.holds, parts))

    def _counterexample(self, state: PartialState) -> Counterexample:
        falsified = tuple(
            part._replace(terms=state.row_of(part.terms))
            for part in self._claim_parts
            if isinstance(part, Literal)
        )
        return Counterexample(
            arguments=state.row_of(self._rules.selector.arguments),
            state=state.literals_of_the_question(),
            falsified=falsified,
        )
