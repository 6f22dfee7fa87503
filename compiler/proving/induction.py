"""Proving invariants by induction over the steps of a plan.

A set of claims holds in every reachable state if it holds in the initial state, and no action can
falsify a claim from a state in which all of them hold. So claims may support each other.

To find such a set, assume all claims, and try to prove each. Drop a claim that fails, and prove
again those whose proofs used it. When nothing is left to do, each remaining proof rests only on
remaining claims. This is the Houdini algorithm (Flanagan and Leino 2001).

A claim whose proof runs out of budget is dropped too. That can lose true claims, but never lets a
false one through.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace

from qbfc.analysis.invariants.instances import open_instances
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.ir.constraints import Program
from qbfc.ir.formula import Literal, disjoin, substitute
from qbfc.ir.invariants import Clause, Exclusive, Invariant, clauses_of, predicates_of
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import formula_text
from qbfc.proving.inductive_step import Counterexample, InductiveStep, Verdict

_BUDGET = 5000
"""The solver calls for each supplied claim, and for all of qbfc's own claims together."""
_NODES_PER_CALL = 50
"""For qbfc's own claims, building this many circuit nodes counts as one solver call."""
_MAX_CALLS_PER_STEP = 60
"""The solver calls for one clause and one action, so that no hard pair takes the whole budget."""
_MAX_ROWS = 2_000_000
"""The most rows in a join that checks the initial state. This bounds its memory."""
_MAX_ASSUMED_CLIQUE = 12
"""A known set of more mutually exclusive literals is not assumed: each pair takes a clause."""
_MAX_SHOWN_LITERALS = 8
"""How much of a counterexample's state a message shows."""

OUT_OF_BUDGET = "its proof took more than the budget"


def initial_violation(claim: Invariant, ir: Task | Program) -> str | None:
    """Return, in PDDL, an instance of the claim that is false in the initial state, if any is.

    Raises TooManyRowsError if the check is too large.
    """
    tables = {name: ir.initial[name].rows for name in predicates_of(claim.statement)}
    for clause in clauses_of(claim.statement, ir.arities, len(ir.objects)):
        # The initial state is known in full, so an instance that is not surely true is false.
        violations = open_instances(clause, tables, tables, _MAX_ROWS)
        if violations:
            return formula_text(substitute(disjoin(clause.parts), violations[0]), ir.objects)
    return None


def holds_initially(claim: Invariant, ir: Task | Program) -> bool:
    """Tell whether the claim is shown to hold in the initial state."""
    try:
        return initial_violation(claim, ir) is None
    except TooManyRowsError:
        return False


class Induction:
    """Finds the claims that are inductive together, given invariants that are already known.

    The caller must have checked that the claims hold in the initial state.
    """

    def __init__(
        self, program: Program, known: Sequence[Invariant], claims: Sequence[Invariant]
    ) -> None:
        # The layout tunes the `qbf` encoding, and should have no say in a proof.
        self._program = replace(program, layout=())
        self._actions = program.step.rules()
        # Two ways of guessing can give the same claim, and it can be dropped only once.
        self._claims = list(dict.fromkeys(claims))
        usable = [invariant for invariant in known if not _is_large_clique(invariant)]
        self._assumed = {
            invariant: clauses_of(invariant.statement, program.arities, len(program.objects))
            for invariant in (*usable, *claims)
        }
        """The clauses of the known invariants, and of the claims that have not failed so far."""
        self._writers: dict[tuple[str, bool], set[int]] = defaultdict(set)
        """For each predicate and sign, the actions that have such an effect."""
        for write, actions in program.step.writes.items():
            self._writers[write.literal.predicate, write.literal.positive] |= actions
        self._calls_spent = Counter[Invariant | None]()
        """What each supplied claim has used of its budget. All other claims share the key None."""
        self._premises: dict[Invariant, set[Invariant]] = {}
        """For each claim that is proved so far, the invariants and claims that it may rest on."""

    def failures(self) -> dict[Invariant, str]:
        """Return the claims that are not proved, each with the reason. The rest are invariants."""
        failures: dict[Invariant, str] = {}
        pending = deque(self._claims)
        while pending:
            claim = pending.popleft()
            reason = self._why_unproved(claim)
            if reason is None:
                continue
            failures[claim] = reason
            del self._assumed[claim]
            dependents = [other for other, used in self._premises.items() if claim in used]
            for dependent in dependents:
                del self._premises[dependent]
                pending.append(dependent)
        return failures

    def _why_unproved(self, claim: Invariant) -> str | None:
        """Show that no action falsifies the claim under the current assumptions, or say why not."""
        assumed_clauses: list[Clause] = []
        invariant_of_clause: list[Invariant] = []
        for invariant, clauses in self._assumed.items():
            for clause in clauses:
                assumed_clauses.append(clause)
                invariant_of_clause.append(invariant)

        account = claim if claim.is_supplied else None
        premises: set[Invariant] = set()
        for clause in self._assumed[claim]:
            for action in self._threatening_actions(clause):
                if self._calls_spent[account] >= _BUDGET:
                    return OUT_OF_BUDGET
                rules = self._actions[action]
                step = InductiveStep(self._program, rules, clause, assumed_clauses)
                outcome = step.decide(_MAX_CALLS_PER_STEP)
                self._calls_spent[account] += step.solver_calls
                if not claim.is_supplied:
                    self._calls_spent[account] += step.circuit.size // _NODES_PER_CALL
                if isinstance(outcome, Counterexample):
                    return self._describe(rules.selector.name, outcome)
                if outcome is not Verdict.PRESERVED:
                    return OUT_OF_BUDGET
                premises.update(invariant_of_clause[index] for index in step.used_clauses)
        self._premises[claim] = premises
        return None

    def _threatening_actions(self, clause: Clause) -> list[int]:
        """List the actions with an effect against a literal of the clause. No other breaks it."""
        actions: set[int] = set()
        for part in clause.parts:
            if isinstance(part, Literal):
                actions |= self._writers[part.predicate, not part.positive]
        return sorted(actions)

    def _describe(self, action: str, example: Counterexample) -> str:
        objects = self._program.objects
        step = " ".join((action, *(objects[number] for number in example.arguments)))
        shown = example.state[:_MAX_SHOWN_LITERALS]
        state = " ".join(formula_text(literal, objects) for literal in shown)
        if len(example.state) > len(shown):
            state += " ..."
        falsified = formula_text(disjoin(example.falsified), objects)
        return f"in a state with {state}, the step ({step}) makes {falsified} false"


def _is_large_clique(invariant: Invariant) -> bool:
    statement = invariant.statement
    return isinstance(statement, Exclusive) and len(statement.literals) > _MAX_ASSUMED_CLIQUE
