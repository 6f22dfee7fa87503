from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

from qbfc.ir.constraints import Access, Program, Rules, Selector, Stage
from qbfc.ir.formula import Domain, Formula, Literal, Term, bind, substitute, term_order
from qbfc.passes.base import ConstraintPass, Keeps

_Use = tuple[bool, Literal]
"""Whether it is a write, and the literal."""


@dataclass(frozen=True)
class ShareSlots(ConstraintPass):
    """Share slots between actions by domain, lined up so that their reads and writes merge.

    A parameter joins a slot if the two have `overlap` percent of their objects in common.
    """

    name = "share-slots"
    keeps = Keeps.EVERY_PLAN

    overlap: int = 50

    def run(self, program: Program) -> Program:
        if not program.step.slots:
            return program
        actions = program.step.rules()
        shared = _SharedSlots(program.facts.symmetric, self.overlap / 100)
        for rules in sorted(actions, key=lambda rules: -len(rules.selector.slots)):
            shared.place(rules)
        return replace(program, step=Stage.of(actions), hints=replace(program.hints, landmarks=()))


class _SharedSlots:
    def __init__(self, symmetric: frozenset[str], overlap: float) -> None:
        self._symmetric = symmetric
        self._overlap = overlap
        self._domains: dict[str, Domain] = {}
        self._first_sizes: dict[Term, int] = {}
        self._uses: set[_Use] = set()
        self._substituted = cache(lambda formula, pairs: substitute(formula, dict(pairs)))
        self._roles: dict[str, Counter[tuple[bool, str, bool, int]]] = {}

    def place(self, rules: Rules) -> None:
        """Move the action's slots into shared ones, greedily."""
        uses = [(False, read.literal) for read in rules.reads]
        uses += [(True, write.literal) for write in rules.writes]
        own = rules.selector.slots
        around = {slot: [use for use in uses if slot in use[1].terms] for slot in own}
        renaming: dict[str, Term] = {}

        def anchoring(slot: str) -> tuple[int, int]:
            return sum(any(t in renaming for t in use[1].terms) for use in around[slot]), len(
                around[slot]
            )

        while len(renaming) < len(own):
            slot = max((slot for slot in own if slot not in renaming), key=anchoring)
            renaming[slot] = self._choose(slot, own[slot], around[slot], renaming)
        self._uses.update(self._renamed(use, renaming) for use in uses)
        self._rename(rules, renaming)

    def _choose(
        self, slot: str, domain: Domain, uses: list[_Use], renaming: dict[str, Term]
    ) -> str:
        roles = Counter(
            (is_write, name, sign, terms.index(slot)) for is_write, (name, terms, sign) in uses
        )

        def similarity(target: str) -> float:
            common = len(domain & self._domains[target])
            return common / max(1, len(domain) + len(self._domains[target]) - common)

        def fitness(target: str) -> tuple[float, ...]:
            trial = renaming | {slot: target}
            merged = sum(self._renamed(use, trial) in self._uses for use in uses)
            return merged, similarity(target), (roles & self._roles[target]).total()

        free = (target for target in self._domains if target not in renaming.values())
        options = [target for target in free if similarity(target) >= self._overlap]
        best = max(options, key=fitness, default=f"s{len(self._domains) + 1}")
        self._domains[best] = self._domains.get(best, domain) | domain
        self._first_sizes.setdefault(best, len(domain))
        self._roles[best] = self._roles.get(best, roles) | roles
        return best

    def _renamed(self, use: _Use, renaming: dict[str, Term]) -> _Use:
        is_write, (name, terms, positive) = use
        terms = bind(terms, renaming)
        if name in self._symmetric and not is_write:
            terms = tuple(sorted(terms, key=self._rank))
        return is_write, Literal(name, terms, positive)

    def _rank(self, term: Term) -> tuple[int, tuple[bool, Term]]:
        """Reading a symmetric relation small domain first leaves mirrored writes unread."""
        return self._first_sizes.get(term, 0), term_order(term)

    def _rename(self, rules: Rules, renaming: dict[str, Term]) -> None:
        key = tuple(sorted(renaming.items()))

        def renamed(formula: Formula) -> Formula:
            return self._substituted(formula, key)

        def rename(access: Access, is_write: bool) -> Access:
            literal = self._renamed((is_write, access.literal), renaming)[1]
            condition, where = map(renamed, (access.condition, access.where))
            return Access(literal, condition, access.variables, where)

        selector = rules.selector
        slots = {str(renaming[slot]): domain for slot, domain in selector.slots.items()}
        rules.selector = Selector(selector.name, bind(selector.arguments, renaming), slots)
        rules.constraints = list(map(renamed, rules.constraints))
        rules.costs = [c._replace(condition=renamed(c.condition)) for c in rules.costs]
        rules.reads = [rename(read, False) for read in rules.reads]
        rules.writes = [rename(write, True) for write in rules.writes]
