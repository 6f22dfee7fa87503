"""Counting arguments: weights of literals whose sum no action raises, and which the goal exceeds.

They are the dual of the state equation, found by a linear program and confirmed in whole numbers.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import accumulate
from math import gcd, lcm

import numpy as np

from qbfc.ir.constraints import Rules
from qbfc.ir.formula import TRUE, Literal

_MAX_ITERATIONS = 20_000
_MAX_DENOMINATOR = 10_000

_Row = frozenset[tuple[Literal, int]]


class Potentials:
    def __init__(
        self, actions: Sequence[Rules], changing: Collection[Literal], initial: Collection[Literal]
    ) -> None:
        """`initial` are those of the changing atoms that are true at first."""
        self._changing, self._initial = changing, initial
        self._rows = list(dict.fromkeys(map(_flow, actions)))
        self.work = 0

    def holds_at_first(self, literal: Literal) -> bool:
        return (Literal(*literal[:2]) in self._initial) == literal.positive

    def against(self, goal: Collection[Literal]) -> dict[Literal, int] | None:
        import highspy

        consumed = (literal for row in self._rows for literal, sign in row if sign < 0)
        tokens = sorted(x for x in {*goal, *consumed} if Literal(*x[:2]) in self._changing)
        columns = {literal: column for column, literal in enumerate(tokens)}
        rows = [sorted((columns[x], sign) for x, sign in row if x in columns) for row in self._rows]
        rows.append(
            [(column, self.holds_at_first(x) - (x in goal)) for x, column in columns.items()]
        )
        entries = np.array([entry for row in rows for entry in row], dtype=np.int32).reshape(-1, 2)
        limits = [*[0] * len(self._rows), -1]
        solver = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("threads", 1),
            ("simplex_iteration_limit", _MAX_ITERATIONS),
        ):
            solver.setOptionValue(option, value)
        count = len(tokens)
        solver.addVars(count, np.zeros(count), np.full(count, np.inf))
        solver.changeColsCost(count, np.arange(count, dtype=np.int32), np.ones(count))
        starts = np.array([0, *accumulate(map(len, rows[:-1]))], dtype=np.int32)
        solver.addRows(
            len(rows),
            np.full(len(rows), -np.inf),
            np.array(limits, dtype=float),
            len(entries),
            starts,
            entries[:, 0].copy(),
            entries[:, 1].astype(float),
        )
        solver.run()
        self.work += 5 * len(entries) + max(solver.getInfo().simplex_iteration_count, 0) * (
            20 + len(rows) // 50
        )
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        weights = _whole(solver.getSolution().col_value)
        sums = (sum(weights[column] * sign for column, sign in row) for row in rows)
        if any(total > limit for total, limit in zip(sums, limits, strict=True)):
            return None
        return {literal: weight for literal, weight in zip(tokens, weights, strict=True) if weight}


def _flow(rules: Rules) -> _Row:
    """The literals that an action may produce, and those that it surely consumes."""
    required = {read.literal for read in rules.reads if read.condition == TRUE}
    possible = {write.literal for write in rules.writes}
    certain = {write.literal for write in rules.writes if write.condition == TRUE}
    flow = set()
    for literal in possible:
        opposite = literal._replace(positive=not literal.positive)
        if literal not in required and (literal.positive or opposite not in certain):
            flow.add((literal, 1))
        if (
            literal in certain
            and opposite in required
            and (literal.positive or opposite not in possible)
        ):
            flow.add((opposite, -1))
    return frozenset(flow)


def _whole(values: Sequence[float]) -> list[int]:
    fractions = [Fraction(max(value, 0)).limit_denominator(_MAX_DENOMINATOR) for value in values]
    scale = lcm(*(own.denominator for own in fractions))
    whole = [int(own * scale) for own in fractions]
    common = gcd(*whole) or 1
    return [own // common for own in whole]
