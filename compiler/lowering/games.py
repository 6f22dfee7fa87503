"""From a game to a task with outcomes and no opponent. Nothing is grounded.

Chance takes the opponent's part. The outcome of each move of ours also sets some *reply bits*,
which spell one ground action of the opponent. The next step is ours to pick too, but the bits leave
us no real choice:

    our move ──bits spell r──┬─ r is applicable ──────────── r is played
                             ├─ r is not, but another is ─── forfeit: we have won
                             └─ r is not ─────────────────── pass

Chance gains nothing by spelling an inapplicable action while there is another, so the opponent
passes only if it must. A strong policy with k moves in the game is one with 2k steps in the task.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from qbfc.ir.constraints import MADE_UP
from qbfc.ir.formula import (
    And,
    Domain,
    Exists,
    Forall,
    Formula,
    Literal,
    Or,
    Term,
    conjoin,
    conjuncts,
    disjoin,
    exists,
    negate,
    substitute,
)
from qbfc.ir.lifted import Action, Effect, Task
from qbfc.ir.relation import Relation, Row
from qbfc.ir.uncertainty import OUTCOME_PREFIX

STEPS_PER_MOVE = 2

_THEIR_TURN = Literal(f"{MADE_UP}their-turn", ())
_FORFEITED = Literal(f"{MADE_UP}forfeited", ())


def task_of_game(task: Task, opponent: Collection[str]) -> Task:
    """The task in which chance plays the actions with these names."""
    return _Translation(task, opponent).task()


class _Translation:
    """Builds the task of one game, and collects the predicates that this makes up."""

    def __init__(self, game: Task, opponent: Collection[str]) -> None:
        self._game = game
        self._ours = [action for action in game.actions if action.name not in opponent]
        self._theirs = [
            action
            for action in game.actions
            if action.name in opponent and all(p.domain for p in action.parameters)
        ]
        self._initial = dict(game.initial)
        self._bit_count = 0
        self._tables: dict[Relation, str] = {}

    def task(self) -> Task:
        game = self._game
        replies = list(self._replies())
        outcomes = dict(game.uncertainty.outcomes)
        ending_our_turn = [Effect(_THEIR_TURN)]
        for number in range(self._bit_count):
            outcome = Literal(f"{OUTCOME_PREFIX}{len(outcomes) + 1}", ())
            outcomes[outcome.predicate] = ()
            bit = _reply_bit(number)
            ending_our_turn += [Effect(bit.negated), Effect(bit, condition=outcome)]
            self._declare(outcome, bit)
        self._declare(_THEIR_TURN, _FORFEITED)
        moves = [
            replace(
                action,
                precondition=conjoin((_THEIR_TURN.negated, action.precondition)),
                effects=(*action.effects, *ending_our_turn),
            )
            for action in self._ours
        ]
        return replace(
            game,
            initial=self._initial,
            actions=(*moves, *replies),
            goal=disjoin((game.goal, _FORFEITED)),
            uncertainty=replace(game.uncertainty, outcomes=outcomes),
        )

    def _declare(self, *atoms: Literal) -> None:
        self._initial.update({atom.predicate: Relation.of(0, ()) for atom in atoms})

    def _replies(self) -> Iterator[Action]:
        """For each of the opponent's schemas, one that plays it, a forfeit and a pass."""
        turn_ends = Effect(_THEIR_TURN.negated)
        if not self._theirs:
            yield Action(f"{MADE_UP}pass", (), (), _THEIR_TURN, (turn_ends,))
        has_move = _with_new_variables(
            disjoin(exists(each.parameters, each.precondition) for each in self._theirs)
        )
        for number, action in enumerate(self._theirs):
            is_spelled = conjoin((_THEIR_TURN, *self._spelling(number, action)))
            is_foul = conjoin((is_spelled, negate(action.precondition)))
            yield replace(
                action,
                precondition=conjoin((is_spelled, action.precondition)),
                effects=(*action.effects, turn_ends),
            )
            for verdict, precondition, effect in (
                ("forfeit", conjoin((is_foul, has_move)), Effect(_FORFEITED)),
                ("pass", is_foul, turn_ends),
            ):
                name = f"{MADE_UP}{verdict}-{action.name}"
                yield Action(name, action.arguments, action.parameters, precondition, (effect,))

    def _spelling(self, number: int, action: Action) -> Iterator[Formula]:
        """Conditions under which the bits spell this schema, and the values of its parameters."""
        schema_codes = _codes(len(self._theirs))
        for bit, value in enumerate(schema_codes[number]):
            yield _reply_bit(bit, value)
        first_bit = max(map(len, schema_codes))
        for names, rows in self._options(action):
            codes = dict(zip(rows, _codes(len(rows)), strict=True))
            if len(names) > 1:
                yield self._is_among(names, rows)
            width = max(map(len, codes.values()))
            for place in range(width):
                for value in (False, True):
                    some = (r for r, code in codes.items() if code[place : place + 1] == (value,))
                    needs_value = self._is_among(names, some)
                    yield disjoin((needs_value.negated, _reply_bit(first_bit + place, value)))
            first_bit += width
        self._bit_count = max(self._bit_count, first_bit)

    def _options(self, action: Action) -> Iterator[tuple[tuple[Term, ...], list[Row]]]:
        """Split the parameters into groups, each with the rows of objects that the bits can spell.

        Parameters that a static precondition ties together take only its rows. So there are fewer
        bits, and far fewer of their values spell an inapplicable action.
        """
        left: dict[Term, Domain] = {each.name: each.domain for each in action.parameters}
        for part in conjuncts(action.precondition):
            if isinstance(part, Literal) and part.predicate in self._game.static_predicates:
                names = part.terms
                if part.positive and 1 < len(names) == len(left.keys() & names):
                    rows = [
                        row
                        for row in sorted(self._initial[part.predicate].tuples)
                        if all(term in left[name] for name, term in zip(names, row, strict=True))
                    ]
                    if rows:
                        left = {name: domain for name, domain in left.items() if name not in names}
                        yield names, rows
        for name, domain in left.items():
            yield (name,), [(number,) for number in sorted(domain)]

    def _is_among(self, names: tuple[Term, ...], rows: Iterable[Row]) -> Literal:
        relation = Relation.of(len(names), rows)
        table = self._tables.setdefault(relation, f"{MADE_UP}spelled-{len(self._tables) + 1}")
        self._initial[table] = relation
        return Literal(table, names)


def _reply_bit(number: int, value: bool = True) -> Literal:
    return Literal(f"{MADE_UP}reply-{number}", (), value)


def _codes(count: int) -> Sequence[tuple[bool, ...]]:
    """So many codes, such that every long enough string of bits starts with exactly one."""
    if count <= 1:
        return [()]
    first_half = [(False, *code) for code in _codes(count // 2)]
    return first_half + [(True, *code) for code in _codes(count - count // 2)]


def _with_new_variables(formula: Formula) -> Formula:
    """Rename what the quantifiers bind, so that none shadows a parameter of any schema."""
    match formula:
        case And(parts) | Or(parts):
            return type(formula)(tuple(map(_with_new_variables, parts)))
        case Exists(variables, body) | Forall(variables, body):
            names = {each.name: f"?{MADE_UP}other-{each.name[1:]}" for each in variables}
            renamed = tuple(replace(each, name=names[each.name]) for each in variables)
            return type(formula)(renamed, substitute(_with_new_variables(body), names))
    return formula
