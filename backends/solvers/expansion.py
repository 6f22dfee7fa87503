"""The embedded QBF solver, which expands the ∀ by counterexamples on a SAT solver.

A QBF is a game. Two players pick the values of the blocks in turn, and ∃ wins if all clauses hold.
To find a winning move, a player lets a SAT solver pick one that beats the replies seen so far:

    ∃ x  ∀ y  ∃ z:  F(x, y, z)     becomes     F(x, y₁, z₁)  and  F(x, y₂, z₂)  and  …

Each reply yᵢ is a constant, and has its own copy zᵢ of the later variables. If no x beats even
these replies, the player has lost. Otherwise the opponent looks for a winning reply to that x, by
the same method. If there is none, x wins. If there is one, it is a *counterexample*: it gets a copy
too, and the next round begins. No counterexample comes twice, so the rounds end.

With more blocks, the copies form a tree, in which each *branch* is a list of replies. This is the
algorithm of Janota, Klieber, Marques-Silva and Clarke, "Solving QBF with Counterexample Guided
Refinement" (2012), on circuits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from qbfc.backends.solvers.embedded import Session
from qbfc.backends.solvers.solver import Answer, Preprocessor, Solver, package_version
from qbfc.ir.circuit import FALSE, TRUE, Circuit, is_universal, signed
from qbfc.ir.diagnostics import UsageError


@dataclass(frozen=True)
class ExpansionSolver(Solver):
    """Decides circuits of any prefix, in memory."""

    whole_bits: int = 6
    """If the opponent has at most so many variables left, all its replies are copied at once."""

    @property
    def quantifiers(self) -> bool:
        return True

    @property
    def any_prefix(self) -> bool:
        return True

    def is_installed(self) -> bool:
        return True

    def version(self) -> str:
        return package_version("python-sat")

    def require_usable(self, preprocessor: Preprocessor | None = None) -> None:
        if preprocessor:
            raise UsageError(f"'{self.name}' reads no files, so it cannot follow a preprocessor")

    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        self.require_usable(preprocessor)
        layers = _layers(circuit, wanted)
        move = _Player(layers, 0, {TRUE: TRUE, FALSE: FALSE}, self.whole_bits).winning_move()
        if move is None:
            return Answer(False, {})
        values = {TRUE: TRUE, FALSE: FALSE}
        _copy_layer(layers[0], move, values, Circuit())
        return Answer(True, {each: values[each] == TRUE for each in wanted if each in values})


EXPANSION = ExpansionSolver("expansion", "qcir", "it comes with qbfc")


@dataclass
class _Layer:
    """A block, with the gates and clauses that depend on it and on no later block."""

    variables: list[int] = field(default_factory=list)
    gates: dict[int, tuple[int, ...]] = field(default_factory=dict)
    clauses: list[tuple[int, ...]] = field(default_factory=list)


def _layers(circuit: Circuit, wanted: Sequence[int]) -> list[_Layer]:
    """Split the circuit by its blocks. Even layers are ∃, and the first may have no variables."""
    level_of = {TRUE: 0}
    for quantified in circuit.prefix():
        level_of.update(dict.fromkeys(quantified.variables, quantified.level))
    layers = [_Layer() for _ in range(max(level_of.values()) + 1)]
    gates = circuit.cone([*wanted, *(literal for clause in circuit.clauses for literal in clause)])

    # An ∃ variable that two clauses equate with an earlier literal is as good as a gate.
    pairs = {frozenset(clause) for clause in circuit.clauses if len(clause) == 2}
    equals = {}
    for pair in pairs:
        if len(pair) == 2 and frozenset(-literal for literal in pair) in pairs:
            other, last = sorted(pair, key=abs)
            if last > abs(other):
                equals[last] = -other

    for node in sorted((*circuit.variables, *gates)):
        inputs = gates.get(node)
        is_equated = inputs is None and node in equals and not is_universal(level_of[node])
        if is_equated and level_of[abs(equals[node])] <= level_of[node]:
            inputs = (equals[node],)
        if inputs is None:
            layers[level_of[node]].variables.append(node)
        else:
            level_of[node] = max((level_of[abs(literal)] for literal in inputs), default=0)
            layers[level_of[node]].gates[node] = inputs
    for clause in circuit.clauses:
        level = max((level_of[abs(literal)] for literal in clause), default=0)
        layers[level].clauses.append(clause)
    while len(layers) > 1 and not layers[-1].variables:
        layers.pop()
    return layers


def _copy_layer(
    layer: _Layer, values: Sequence[int], copies: dict[int, int], target: Circuit
) -> list[list[int]]:
    """Copy the gates with these literals for the variables, and return the copied clauses."""
    for variable, value in zip(layer.variables, values, strict=True):
        copies[variable], copies[-variable] = value, -value
    copy_of = copies.__getitem__
    for gate, inputs in layer.gates.items():
        copy = target.and_(map(copy_of, inputs))
        copies[gate], copies[-gate] = copy, -copy
    return [list(map(copy_of, clause)) for clause in layer.clauses]


@dataclass
class _Branch:
    """The game after some replies, each followed by a move whose values the SAT solver picks."""

    moves: list[list[int]]
    """The literals for the variables of each layer, from the player's first one on."""
    copies: dict[int, int]
    """The copy of each literal of those layers, and of the earlier ones."""
    is_broken: int = FALSE
    """For the ∀ player: a literal that says that one of their clauses is false."""


class _Player:
    """Looks for a winning move at one layer, given the values of all earlier layers."""

    def __init__(
        self, layers: Sequence[_Layer], level: int, earlier: Mapping[int, int], whole_bits: int
    ) -> None:
        self._layers = layers
        self._level = level
        self._earlier = earlier
        self._whole_bits = whole_bits
        self._expanded = Circuit()
        self._session = Session(self._expanded)
        self._open: list[_Branch] = []
        """The branches at which the opponent has replies that are not copied yet."""
        self._root = self._add_branch(_Branch([], dict(earlier)), reply=None)

    def winning_move(self) -> list[int] | None:
        """Return a constant for each variable of the layer, or None if every move loses."""
        while self._session.solve():
            holds = self._session.model()
            # The deepest branches are the quickest to check.
            for branch in sorted(self._open, key=lambda branch: -len(branch.moves)):
                moves = [[signed(TRUE, holds(each)) for each in move] for move in branch.moves]
                reply = self._counterexample(moves)
                if reply is not None:
                    self._add_branch(branch, reply)
                    break
            else:
                return [signed(TRUE, holds(literal)) for literal in self._root.moves[0]]
        return None

    def _counterexample(self, moves: Sequence[Sequence[int]]) -> list[int] | None:
        """Return the opponent's winning reply to these moves, if there is one."""
        values = dict(self._earlier)
        level = self._level + len(moves)
        for layer, move in zip(self._layers[self._level : level], moves, strict=True):
            clauses = _copy_layer(layer, move, values, self._expanded)
            if not all(TRUE in clause for clause in clauses):
                # Only the ∀ player's moves can have made a clause false, and so it has won.
                return None
        return _Player(self._layers, level, values, self._whole_bits).winning_move()

    def _add_branch(self, parent: _Branch, reply: Sequence[int] | None) -> _Branch:
        """Copy the opponent's layer with this reply, and then the player's own next layer."""
        branch = _Branch(list(parent.moves), dict(parent.copies), parent.is_broken)
        if reply is not None:
            self._add_move(branch, list(reply))
        left = self._layers[self._level + len(branch.moves) :]
        if left:
            self._add_move(branch, [self._expanded.variable() for _ in left[0].variables])
        opponents = left[1::2]
        if not opponents:
            if is_universal(self._level):
                self._expanded.require(branch.is_broken)
        elif sum(len(layer.variables) for layer in opponents) <= self._whole_bits:
            for each in product((FALSE, TRUE), repeat=len(opponents[0].variables)):
                self._add_branch(branch, each)
        else:
            self._open.append(branch)
        return branch

    def _add_move(self, branch: _Branch, move: list[int]) -> None:
        expanded = self._expanded
        layer = self._layers[self._level + len(branch.moves)]
        branch.moves.append(move)
        clauses = _copy_layer(layer, move, branch.copies, expanded)
        if is_universal(self._level):
            all_hold = expanded.and_(map(expanded.or_, clauses))
            branch.is_broken = expanded.or_((branch.is_broken, -all_hold))
        else:
            for clause in clauses:
                expanded.require(*clause)
