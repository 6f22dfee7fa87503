"""Checks a proof that a formula has no model, in the text form of DRAT.

Each line adds a clause, a *lemma*, or after a `d` deletes one. The last lemma is the empty clause.
A lemma is accepted if unit propagation runs into a conflict once all its literals are false. It
then follows from the clauses before it, so a formula with a model can never lead to the empty one.

That is DRAT without its second rule, RAT, which the proofs of a certificate do not use. MiniSat
does the propagating, and never searches. The proofs are written by CaDiCaL.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from pysat.solvers import Minisat22

from qbfc.simulation.certificates.folder import Refusal
from qbfc.simulation.certificates.gates import Clause

_LINES_PER_REPORT = 2000
_LEAST_DELETIONS = 5000
"""MiniSat cannot delete a clause. It is started afresh once enough deletions have piled up."""


def check_proof(
    clauses: Sequence[Clause],
    variable_count: int,
    lines: Iterable[bytes],
    report: Callable[[int], None],
) -> None:
    """Raise a Refusal unless the proof is right. `report` is told how many lines are done."""
    lemmas: Counter[Clause] = Counter()
    deletions = 0
    engine = Minisat22(bootstrap_with=clauses)
    try:
        for number, line in enumerate(lines, 1):
            if number % _LINES_PER_REPORT == 0:
                report(number)
            is_deletion = line.startswith(b"d")
            clause = _clause(line.removeprefix(b"d"), variable_count, number)
            key = tuple(sorted(clause))
            if not is_deletion:
                # A solver lists its earliest decisions last. Assuming those first is quicker.
                is_consistent, _ = engine.propagate([-literal for literal in reversed(clause)])
                if is_consistent:
                    raise Refusal(f"line {number} of the proof does not follow by propagation")
                if not clause:
                    return
                engine.add_clause(clause)
                lemmas[key] += 1
            elif len(clause) > 2 and lemmas[key]:
                # Deleting only saves time. So the formula's own clauses and short lemmas stay.
                lemmas[key] -= 1
                deletions += 1
                if deletions > _LEAST_DELETIONS + len(clauses) // 20:
                    lemmas, deletions = +lemmas, 0
                    engine.delete()
                    engine = Minisat22(bootstrap_with=[*clauses, *lemmas])
    finally:
        engine.delete()
    raise Refusal("the proof ends before it reaches the empty clause")


def _clause(text: bytes, variable_count: int, line_number: int) -> list[int]:
    try:
        *literals, end = map(int, text.split())
    except ValueError:
        end = None
    if end != 0 or not all(0 < abs(literal) <= variable_count for literal in literals):
        raise Refusal(f"line {line_number} of the proof is no clause over the formula's variables")
    return literals
