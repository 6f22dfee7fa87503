"""Turns the parts of a `oneof` effect into conditions on outcome predicates.

The parts are halved again and again, and one outcome atom says which half is taken at each level.
So n parts take log n atoms, and every value of those atoms picks exactly one part.
"""

from collections import Counter
from collections.abc import Sequence

from qbfc.ir.formula import TRUE, Domain, Formula, Literal, Variable, conjoin
from qbfc.ir.uncertainty import OUTCOME_PREFIX

_Signature = tuple[Domain, ...]


class OutcomePredicates:
    """Hands out outcome predicates. Each action takes them afresh, so that actions share them."""

    def __init__(self) -> None:
        self.signatures: dict[str, _Signature] = {}
        self._names: dict[tuple[_Signature, int], str] = {}
        """The first, second and later predicates of each signature."""
        self._taken_by_action: Counter[_Signature] = Counter()

    def start_action(self) -> None:
        self._taken_by_action.clear()

    def conditions(self, part_count: int, variables: Sequence[Variable]) -> list[Formula]:
        """The condition of each part of a `oneof` that lies under `forall`s of these variables."""
        level_count = (part_count - 1).bit_length()
        return _halve(part_count, [self._take_atom(variables) for _ in range(level_count)])

    def _take_atom(self, variables: Sequence[Variable]) -> Literal:
        signature = tuple(variable.domain for variable in variables)
        key = (signature, self._taken_by_action[signature])
        self._taken_by_action[signature] += 1
        name = self._names.setdefault(key, f"{OUTCOME_PREFIX}{len(self._names) + 1}")
        self.signatures[name] = signature
        return Literal(name, tuple(variable.name for variable in variables))


def _halve(part_count: int, atoms: Sequence[Literal]) -> list[Formula]:
    if part_count == 1:
        return [TRUE]
    atom, *later_atoms = atoms
    first_half = _halve(part_count // 2, later_atoms)
    second_half = _halve(part_count - part_count // 2, later_atoms)
    conditions = [conjoin((atom.negated, condition)) for condition in first_half]
    conditions += [conjoin((atom, condition)) for condition in second_half]
    return conditions
