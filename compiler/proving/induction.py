"""Proves claims by induction. They may support each other, so the largest set that does is kept."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

from qbfc.analysis.invariants.instances import open_instances
from qbfc.analysis.relations.joins import TooManyRowsError
from qbfc.ir.clauses import clauses_of, predicates_of
from qbfc.ir.constraints import Layout, Program
from qbfc.ir.formula import Literal, disjoin, substitute
from qbfc.ir.invariants import Clause, Exclusive, Invariant, TaskProperties
from qbfc.ir.lifted import Task
from qbfc.ir.pddl_text import formula_text
from qbfc.lowering.to_constraints import lower_task
from qbfc.proving.inductive_step import Counterexample, InductiveStep

SOLVER_CALLS = 5000
"""For each claim of a user's, and for all of a pass's guesses together."""
_NODES_PER_CALL = 50
"""For guesses, building a circuit counts too."""
_CALLS_PER_STEP = 60
_MAX_ROWS = 2_000_000
_MAX_SHOWN = 8
_MAX_ASSUMED_CLIQUE = 12

OUT_OF_BUDGET = "its proof took more than the budget"


def are_inductive(task: Task, invariants: Iterable[Invariant]) -> bool:
    """Whether the invariants hold in the initial state and, together, are kept by every action.

    Nothing else is assumed, whatever the task's facts and the invariants' standings say, so this
    is an independent check of a proof. The answer is also False if the prover runs out of budget.
    """
    claims = list(dict.fromkeys(invariants))
    for claim in claims:
        if not predicates_of(claim.statement) <= task.arities.keys():
            return False
        if not holds_at_first(claim, task):
            return False
    program = lower_task(replace(task, facts=TaskProperties()))
    return not Induction(program, known=[], claims=claims).failures()


def false_at_first(claim: Invariant, ir: Task | Program) -> str | None:
    """An instance that the initial state breaks. Raises TooManyRowsError if that is not known."""
    tables = {name: ir.initial[name].rows for name in predicates_of(claim.statement)}
    for clause in clauses_of(claim.statement, ir.arities, len(ir.objects)):
        for binding in open_instances(clause, tables, tables, _MAX_ROWS)[:1]:
            return formula_text(substitute(disjoin(clause.parts), binding), ir.objects)
    return None


def holds_at_first(claim: Invariant, ir: Task | Program) -> bool:
    try:
        return false_at_first(claim, ir) is None
    except TooManyRowsError:
        return False


class Induction:
    """`known` invariants are assumed. The claims must hold in the initial state."""

    def __init__(
        self, program: Program, known: Sequence[Invariant], claims: Sequence[Invariant]
    ) -> None:
        self._program = replace(program, layout=Layout())
        self._actions = program.step.rules()
        self._claims = claims
        # A clique of ground atoms has quadratically many clauses.
        small = (
            own
            for own in known
            if not isinstance(own.statement, Exclusive)
            or len(own.statement.literals) <= _MAX_ASSUMED_CLIQUE
        )
        self._clauses = {
            own: clauses_of(own.statement, program.arities, len(program.objects))
            for own in (*small, *claims)
        }
        self._writers: dict[tuple[str, bool], set[int]] = defaultdict(set)
        for write, guard in program.step.writes.items():
            self._writers[write.literal.predicate, write.literal.positive] |= guard
        self._calls_left: dict[Invariant | None, int] = defaultdict(lambda: SOLVER_CALLS)

    def failures(self) -> dict[Invariant, str]:
        """Why each claim that is not proved is not."""
        failed: dict[Invariant, str] = {}
        supports: dict[Invariant, set[Invariant]] = {}
        pending = deque(self._claims)
        while pending:
            claim = pending.popleft()
            outcome = self._prove(claim)
            if not isinstance(outcome, str):
                supports[claim] = outcome
                continue
            failed[claim] = outcome
            del self._clauses[claim]
            for shaken in [other for other, used in supports.items() if claim in used]:
                del supports[shaken]
                pending.append(shaken)
        return failed

    def _prove(self, claim: Invariant) -> set[Invariant] | str:
        """The invariants that the proof rests on, or why there is none."""
        owners = [own for own, clauses in self._clauses.items() for _ in clauses]
        assumed = [clause for clauses in self._clauses.values() for clause in clauses]
        account = claim if claim.is_supplied else None
        used: set[Invariant] = set()
        for clause in self._clauses[claim]:
            for action in self._threats(clause):
                if self._calls_left[account] <= 0:
                    return OUT_OF_BUDGET
                step = InductiveStep(self._program, self._actions[action], clause, assumed)
                outcome = step.decide(_CALLS_PER_STEP)
                building = 0 if account else step.circuit.size // _NODES_PER_CALL
                self._calls_left[account] -= step.solver_calls + building
                if isinstance(outcome, Counterexample):
                    return self._show(self._actions[action].selector.name, outcome)
                if not outcome:
                    return OUT_OF_BUDGET
                used.update(owners[place] for place in step.used)
        return used

    def _threats(self, clause: Clause) -> list[int]:
        literals = (part for part in clause.parts if isinstance(part, Literal))
        spoilers = (self._writers[part.predicate, not part.positive] for part in literals)
        return sorted(set[int]().union(*spoilers))

    def _show(self, action: str, example: Counterexample) -> str:
        objects = self._program.objects
        step = " ".join((action, *(objects[number] for number in example.arguments)))
        atoms = [formula_text(literal, objects) for literal in example.before]
        state = " ".join(atoms[:_MAX_SHOWN]) + " ..." * (len(atoms) > _MAX_SHOWN)
        broken = formula_text(disjoin(example.broken), objects)
        return f"in a state with {state}, the step ({step}) makes {broken} false"
