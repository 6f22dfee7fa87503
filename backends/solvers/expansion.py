"""The embedded QBF solver, which expands the ∀ by counterexamples on a SAT solver.

A QBF is a game. Two players pick the values of the blocks in turn, and ∃ wins if all clauses hold.
To find a winning move, ∃ lets a SAT solver pick one that beats the replies seen so far:

    ∃ x  ∀ y  ∃ z:  F(x, y, z)     becomes     F(x, y₁, z₁)  and  F(x, y₂, z₂)  and  …

Each reply yᵢ has its own copy zᵢ of the later variables. If no x beats even these replies, the
formula is false. Otherwise the opponent looks for a winning reply to that x, by the same method on
the negated formula. If there is none, x wins. If there is one, it is a *counterexample*: it gets a
copy too, and the next round begins. No counterexample comes twice, so the rounds end.

With more blocks, a row of values holds one reply for each ∀ block, and the opponent may leave a row
at any of them. This is the algorithm of Janota, Klieber, Marques-Silva and Clarke, "Solving QBF
with Counterexample Guided Refinement" (2012), on circuits. `expanded_circuit.py` makes the copies,
and makes all of them at once where they are few.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from qbfc.backends.solvers.embedded import Session, SolverCounts
from qbfc.backends.solvers.expanded_circuit import ExpandedCircuit, WholeLimits
from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver, package_version
from qbfc.ir.circuit import FALSE, TRUE, Circuit, signed
from qbfc.ir.diagnostics import UsageError, counted

_CONFLICTS_PER_ROUND = 100
"""What a round takes from a budget of conflicts, for the work outside the SAT solver."""
_EXPECTED_GROWTH = 8
"""A factor. Whether a ∀ is expanded whole is decided early, when a growing circuit is small."""
_MAX_BITS_IN_FULL = 30
"""A larger number of values is shown as a power of two."""
_MIN_BITS_TO_GENERALISE = 13
"""A narrower ∀ has so few values that constants, which fold, are the better counterexamples."""


@dataclass(frozen=True)
class ExpansionSolver(Solver):
    """Decides circuits of any prefix, in memory."""

    limits: WholeLimits

    @property
    def quantifiers(self) -> bool:
        return True

    @property
    def any_prefix(self) -> bool:
        return True

    @property
    def is_expansion(self) -> bool:
        return True

    def is_installed(self) -> bool:
        return True

    def version(self) -> str:
        return package_version("python-sat")

    def require_usable(self, preprocessor: Preprocessor | None = None) -> None:
        if preprocessor:
            raise UsageError(
                f"'{self.name}' reads no files, so it cannot follow a preprocessor; "
                "name a solver program, such as --solver caqe"
            )

    def follow(self, circuit: Circuit, will_grow: bool = False) -> "Expansion":
        """Start on a circuit, which may be only the first part of the formula."""
        copies = self.limits.copies // _EXPECTED_GROWTH if will_grow else self.limits.copies
        return Expansion(circuit, self.limits._replace(copies=copies))

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        self.require_usable(preprocessor)
        expansion = self.follow(circuit)
        if not expansion.solve():
            return Answer(False, {})
        holds = expansion.model()
        return Answer(True, {each: holds(each) for each in filter(expansion.is_outer, wanted)})


EXPANSION = ExpansionSolver("expansion", "qcir", "it comes with qbfc", WholeLimits())


class Expansion:
    """Does for a quantified circuit what a `Session` does for a plain one.

    As the circuit grows, the SAT solver and the counterexamples are kept. Assumptions and models
    are about the outer block.
    """

    def __init__(self, circuit: Circuit, limits: WholeLimits) -> None:
        self._rounds = 0
        """How often the SAT solver has proposed a move, or found that there is none."""
        self._source = circuit
        self._limits = limits
        self._expanded = ExpandedCircuit(circuit, limits)
        self._session = Session(self._expanded.circuit)
        self._rows: list[dict[int, int]] = []
        """The counterexamples, with a value for every ∀ variable."""
        self._opponents_work = 0
        """In copies of gates."""

    def counts(self) -> SolverCounts:
        copies = self._expanded.copy_count + self._opponents_work
        return replace(self._session.counts(), gate_copies=copies)

    def summary(self) -> str:
        """Say how many rounds it has taken so far, and for how many values a part was copied."""
        rounds, bits = counted(self._rounds, "round"), len(self._expanded.universals)
        if bits == 0:
            return f"{rounds}, no ∀"
        values = f"{2**bits:,}" if bits <= _MAX_BITS_IN_FULL else f"2^{bits}"
        return f"{rounds}, {self._expanded.most_rows():,} of {values} values of the ∀"

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> bool | None:
        """Whether the circuit is true with the assumed literals. None if out of conflicts."""
        while conflicts is None or conflicts > 0:
            self._expanded.update()
            assumed = [self._expanded.copy_of(literal, {}) for literal in assumptions]
            before = self._session.counts().conflicts
            verdict = self._session.solve(assumed, conflicts)
            self._rounds += verdict is not None
            if not verdict:
                return verdict
            counterexamples = self._counterexamples()
            if not counterexamples:
                return True
            for row in counterexamples:
                self._rows.append(row)
                self._expanded.add_row(row)
            if conflicts is not None:
                conflicts -= self._session.counts().conflicts - before + _CONFLICTS_PER_ROUND
        return None

    def is_contradictory(self) -> bool:
        """After a false verdict: whether the circuit is known to be false with no assumptions."""
        return self._session.is_contradictory()

    def is_outer(self, literal: int) -> bool:
        """Whether a literal depends on no ∀ variable."""
        return self._support_size(literal) == 0

    def model(self) -> Callable[[int], bool]:
        """After a true verdict: a function that tells the value of a literal of the outer block."""
        holds, expanded = self._session.model(), self._expanded
        values: dict[int, int] = {}

        def value_of(literal: int) -> bool:
            if abs(literal) not in expanded.gates:
                return holds(expanded.copy_of(literal, {}))
            if not values:
                # The SAT solver's value of a gate may be too low, if no clause needs it true.
                outer = filter(self.is_outer, expanded.gates)
                gates = {gate: expanded.gates[gate] for gate in outer}
                leaves = {node: signed(TRUE, value_of(node)) for node in _leaves(gates, ())}
                values.update(_copy_gates(gates, leaves, Circuit()))
            return values[literal] == TRUE

        return value_of

    def _counterexamples(self) -> list[dict[int, int]]:
        """Let the opponent reply to the SAT solver's moves. Return the rows with which it wins."""
        expanded, blocks = self._expanded, self._source.variables
        if not expanded.lazy:
            return []
        holds = self._session.model()
        matrix = self._matrix_to_check()
        leaves = _leaves(matrix.gates, matrix.clauses)
        defaults = dict.fromkeys(expanded.universals, FALSE)
        # The later the opponent leaves a row, the smaller is the game that remains.
        for block in sorted({blocks[variable] for variable in defaults}, reverse=True):
            earlier = [variable for variable in defaults if blocks[variable] < block]
            starts = [tuple([row[each] for each in earlier]) for row in self._rows]
            for start in dict.fromkeys(starts if earlier else [()]):
                row = defaults | dict(zip(earlier, start, strict=True))
                moves = {
                    leaf: signed(TRUE, holds(expanded.copy_of(leaf, row)))
                    for leaf in leaves
                    if leaf not in defaults and blocks.get(leaf, 0) < block
                }
                moves.update({each: signed(TRUE, holds(row[each])) for each in earlier})
                replies = list(self._winning_replies(matrix, leaves, moves, block))
                if replies:
                    return [row | reply for reply in replies]
        return []

    def _matrix_to_check(self) -> Circuit:
        """Return the clauses that the opponent may yet make false, with the gates below them."""
        expanded = self._expanded
        clauses = [clause for support in expanded.lazy for clause in support.clauses]
        all_gates = Circuit()
        all_gates.gates = expanded.gates
        gates = all_gates.cone(chain(*clauses))
        leaves = _leaves(gates, clauses)
        if not all(map(self.is_outer, set(leaves).difference(expanded.universals))):
            # An inner variable has to satisfy the other clauses too.
            clauses = self._source.clauses
            gates = all_gates.cone(chain(*clauses))
        matrix = Circuit()
        matrix.gates, matrix.clauses = gates, clauses
        return matrix

    def _winning_replies(
        self, matrix: Circuit, leaves: Sequence[int], moves: Mapping[int, int], block: int
    ) -> Iterator[dict[int, int]]:
        """Yield values of a ∀ block that win against the moves, which settle all before it."""
        blocks = self._source.variables
        # In the negated circuit, that block is the outer one.
        negated = Circuit()
        free = [leaf for leaf in leaves if leaf not in moves]
        variables = {leaf: negated.variable(blocks[leaf] - block) for leaf in free}
        copies = _copy_gates(matrix.gates, {**moves, **variables}, negated)
        # For each clause that can still be false, the literal that says that it is.
        broken = {}
        for clause in matrix.clauses:
            is_false = negated.and_([-copies[literal] for literal in clause])
            if is_false != FALSE:
                broken[clause] = is_false
        self._opponents_work += len(matrix.gates)
        if not broken:
            return
        negated.require(*broken.values())
        own = {leaf: variable for leaf, variable in variables.items() if blocks[leaf] == block}

        if len(own) < len(variables):
            negated.gates = negated.cone(broken.values())
            opponent = Expansion(negated, self._limits._replace(copies=0))
            if opponent.solve():
                holds = opponent.model()
                yield {leaf: signed(TRUE, holds(variable)) for leaf, variable in own.items()}
            self._opponents_work += opponent.counts().gate_copies
            return

        # The last move is a SAT problem. A round is dear, so each clause that can be made false
        # gets its counterexample now.
        session = Session(negated)
        while session.solve():
            holds = session.model()
            reply = {variable: signed(TRUE, holds(variable)) for variable in own.values()}
            values = _copy_gates(negated.gates, reply, negated)
            self._opponents_work += len(negated.gates)
            false_clauses = [clause for clause, gate in broken.items() if values[gate] == TRUE]
            terms = self._generalised(false_clauses[0], copies, values)
            yield {leaf: terms.get(leaf, reply[variable]) for leaf, variable in own.items()}
            for clause in false_clauses:
                del broken[clause]
            negated.require(*broken.values())

    def _generalised(
        self, clause: Sequence[int], copies: Mapping[int, int], values: Mapping[int, int]
    ) -> dict[int, int]:
        """Say why a clause is false in terms of the outer block: "y is x" in place of "y is 5".

        A reply may be any function of the earlier moves. This one also beats all moves that differ
        in x alone, of which there may be millions. It is found by following the false clause down
        to the comparisons of a ∀ variable with an outer literal that have made it false.
        """
        expanded, terms = self._expanded, dict[int, int]()
        bits = {each for literal in clause for each in expanded.support_of(literal).variables}
        if len(bits) < _MIN_BITS_TO_GENERALISE:
            return terms
        true_literals = deque(-literal for literal in clause)
        seen = set()
        while true_literals and len(terms) < len(bits):
            literal = true_literals.popleft()
            if literal in seen or abs(literal) not in expanded.gates:
                continue
            seen.add(literal)
            inputs = expanded.gates[abs(literal)]
            if literal < 0:
                # One false input is reason enough. The one with the least support is the simplest.
                reasons = [-each for each in inputs if values[copies[each]] == FALSE]
                true_literals.append(min(reasons, key=self._support_size))
            elif pair := _equal_literals(expanded.gates, literal):
                outer, inner = sorted(pair, key=self._support_size)
                if abs(inner) in bits and self.is_outer(outer) and abs(outer) not in expanded.gates:
                    terms.setdefault(abs(inner), expanded.copy_of(signed(outer, inner > 0), {}))
            else:
                true_literals += filter(self._support_size, inputs)
        return terms

    def _support_size(self, literal: int) -> int:
        return len(self._expanded.support_of(literal).variables)


def _equal_literals(gates: Mapping[int, tuple[int, ...]], gate: int) -> tuple[int, int] | None:
    """Return a and b, if the gate says "a equals b" as `Circuit.iff` does."""
    cases = [gates.get(-literal, ()) for literal in gates[gate]]
    if len(cases) != 2 or len(cases[0]) != 2 or set(cases[1]) != {-each for each in cases[0]}:
        return None
    return cases[0][0], -cases[0][1]


def _leaves(gates: Mapping[int, tuple[int, ...]], clauses: Sequence[Sequence[int]]) -> list[int]:
    """List the variables that the gates and clauses read."""
    return sorted(set(map(abs, chain(*gates.values(), *clauses))) - gates.keys() - {TRUE})


def _copy_gates(
    gates: Mapping[int, tuple[int, ...]], leaves: Mapping[int, int], target: Circuit
) -> dict[int, int]:
    """Copy the gates, with these literals for their leaves. Return the copy of each literal."""
    copies = {TRUE: TRUE, **leaves}
    copies.update({-node: -copy for node, copy in copies.items()})
    copy_of = copies.__getitem__
    for gate, inputs in gates.items():
        copied = list(map(copy_of, inputs))
        copy = FALSE if FALSE in copied else target.and_(copied)
        copies[gate], copies[-gate] = copy, -copy
    return copies
