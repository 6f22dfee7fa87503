"""Reads action schemas.

PDDL nests `and`, `forall` and `when` freely in an effect. The IR has a flat list, in which each
literal carries the variables of all the `forall`s around it, and the conditions of all the `when`s.
A part of a `oneof` is under one more condition: that the step's outcome picks it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qbfc.frontends.pddl.conditions import check_depth, quantified_names, read_condition
from qbfc.frontends.pddl.costs import read_increase
from qbfc.frontends.pddl.foreign_words import keyword_hint
from qbfc.frontends.pddl.mistakes import KnownMistake, Mistake, refuse_if_unsupported
from qbfc.frontends.pddl.shapes import (
    expect_operands,
    flattened,
    form_at,
    name_at,
    quantified_variables,
)
from qbfc.frontends.pddl.syntax import Conjunction, Form
from qbfc.frontends.pddl.vocabulary import Scope, Signature, Vocabulary
from qbfc.ir.formula import FALSE, TRUE, Formula, Literal, Variable, conjoin, free_names
from qbfc.ir.lifted import Action, Cost, Effect
from qbfc.ir.uncertainty import OUTCOME_PREFIX, OneOfEffect

_FIELDS = (":parameters", ":precondition", ":effect")
_LAYOUT_ADVICE = "an action is written (:action NAME :parameters (...) :precondition A :effect B)"


class OutcomePredicates:
    """Turns the parts of a `oneof` effect into conditions on outcome predicates.

    The parts are halved again and again, and one outcome atom says which half is taken at each
    level. So n parts take log n atoms, and every value of those atoms picks exactly one part.
    Each action takes the predicates afresh, so that actions share them.
    """

    def __init__(self) -> None:
        self.signatures: dict[str, Signature] = {}
        self._names: dict[tuple[Signature, int], str] = {}
        """The first, second and later predicates of each signature."""
        self._taken_by_action: Counter[Signature] = Counter()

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


def read_actions(
    vocabulary: Vocabulary, sections: list[Form], outcomes: OutcomePredicates
) -> list[tuple[Action, Form]]:
    """Return each action with its section. Two may share a name if their arities differ."""
    actions: dict[str, tuple[Action, Form]] = {}
    for section in sections:
        with vocabulary.report:
            action = _read_action(vocabulary, section, outcomes)
            if action.signature in actions:
                earlier, _ = actions[action.signature]
                if action != earlier:
                    message = f"a second, different action is named '{action.name}'"
                    raise Mistake(f"{message}, and has as many parameters", section, 1)
                message = f"the action '{action.name}' is defined twice"
                vocabulary.report.warn("repeated action", message, section, 1)
            actions[action.signature] = action, section
    return list(actions.values())


def _read_action(vocabulary: Vocabulary, section: Form, outcomes: OutcomePredicates) -> Action:
    if isinstance(section.item(1), Form):
        # A `KnownMistake` is sure of its cause, so the report looks for no other.
        raise KnownMistake(_LAYOUT_ADVICE, section, 1)
    name = name_at(section, 1, "the action's name")
    fields = _split_into_fields(section)
    # Each field that is left out means the same as `()`.
    empty = Form(section.source, section.start, [])
    parameters, scope = vocabulary.read_variables(fields.get(":parameters", empty), Scope())
    precondition: Formula = TRUE
    with vocabulary.report:
        precondition = read_condition(vocabulary, fields.get(":precondition", empty), scope)
    if ":effect" not in fields:
        vocabulary.report.warn("no effect", f"the action '{name}' has no :effect", section, 1)
    outcomes.start_action()
    reader = _EffectReader(vocabulary, outcomes)
    reader.read(fields.get(":effect", empty), _Context(scope), depth=1)
    return Action(
        name,
        arguments=tuple(parameter.name for parameter in parameters),
        parameters=parameters,
        precondition=precondition,
        effects=tuple(reader.effects),
        costs=tuple(reader.costs),
        dead_effects=tuple(reader.dead_effects),
        oneofs=tuple(reader.oneofs),
    )


def _split_into_fields(section: Form) -> dict[str, Form]:
    """Read the pairs of a keyword and a form that follow the action's name."""
    fields: dict[str, Form] = {}
    previous_keyword = None
    for index in range(2, len(section.items), 2):
        keyword = section.items[index]
        if isinstance(keyword, Form):
            if previous_keyword is None or keyword.head in _FIELDS:
                raise KnownMistake(_LAYOUT_ADVICE, section, index)
            message = f"'{previous_keyword}' takes one form; is an (and ...) missing?"
            raise Mistake(message, section, index)
        if keyword not in _FIELDS:
            refuse_if_unsupported(keyword, section, index)
            message = f"unknown part '{keyword}' of an action{keyword_hint(keyword, _FIELDS)}"
            raise Mistake(message, section, index)
        if keyword in fields:
            raise Mistake(f"a second '{keyword}' in one action", section, index)
        fields[keyword] = form_at(section, index + 1, f"the {keyword.removeprefix(':')}")
        previous_keyword = keyword
    return fields


class _Context(NamedTuple):
    """What the `forall`s and `when`s around an effect add up to."""

    scope: Scope
    variables: tuple[Variable, ...] = ()
    condition: Formula = TRUE
    condition_names: frozenset[str] = frozenset()
    """The variables that are free in the condition."""
    can_fire: bool = True
    """False under a false condition or an empty type. Effects there are only for messages."""

    @property
    def is_plain(self) -> bool:
        """Whether an effect here is just its literal."""
        return self.condition is TRUE and not self.variables


class _EffectReader:
    """Walks the effect of one action, and collects its flat effects and its costs."""

    def __init__(self, vocabulary: Vocabulary, outcomes: OutcomePredicates) -> None:
        self.effects: list[Effect] = []
        self.dead_effects: list[Effect] = []
        self.costs: list[Cost] = []
        self.oneofs: list[OneOfEffect] = []
        self._vocabulary = vocabulary
        self._outcomes = outcomes

    def read(self, form: Form, context: _Context, depth: int) -> None:
        check_depth(form, depth)
        match form.head:
            case "not":
                expect_operands(form, 1, "one atom")
                self._add_effect(form_at(form, 1, "an atom"), context, positive=False)
            # The parser marks an `and` of nothing but literals, which has a faster way.
            case "and" if isinstance(form, Conjunction) and context.is_plain:
                self._read_plain_literals(form, context, depth + 1)
            case "and":
                for operand in flattened(form, "an effect"):
                    with self._vocabulary.report:
                        self.read(operand, context, depth + 1)
            case "forall":
                inner_context = self._enter_forall(form, context)
                self.read(form_at(form, 2, "an effect"), inner_context, depth + 1)
            case "when":
                inner_context = self._enter_when(form, context, depth + 1)
                self.read(form_at(form, 2, "an effect"), inner_context, depth + 1)
            case "oneof" if not self._vocabulary.is_atom(form):
                parts = [form_at(form, index, "an effect") for index, _ in form.operands()]
                self._read_oneof(form, parts, context, depth + 1)
            case "nondet" if not self._vocabulary.is_atom(form):  # Conformant-FF's (oneof E (and)).
                expect_operands(form, 1, "one effect")
                parts = [form_at(form, 1, "an effect"), Form(form.source, form.start, [])]
                self._read_oneof(form, parts, context, depth + 1)
            case "increase" if not self._vocabulary.is_atom(form):
                amount, terms = read_increase(self._vocabulary, form, context.scope)
                if context.can_fire:
                    self.costs.append(Cost(amount, terms, context.condition, context.variables))
            case "true" if self._vocabulary.accept_constant(form, "true"):
                pass
            case _ if form.items:
                self._add_effect(form, context, positive=True)

    def _read_plain_literals(self, form: Conjunction, context: _Context, depth: int) -> None:
        """Read the operands, but look up those that were read before. They have no new warning."""
        known = self._vocabulary.known_effects[context.scope.key]
        for index, text in form.operand_texts():
            if text in known:
                self.effects.append(known[text])
                continue
            effect_count, oneof_count = len(self.effects), len(self.oneofs)
            with self._vocabulary.report:
                self.read(form_at(form, index, "an effect"), context, depth)
            # It may also have been a cost, a mistake, or a `nondet`, which picks afresh each time.
            if len(self.effects) > effect_count and len(self.oneofs) == oneof_count:
                known[text] = self.effects[-1]

    def _enter_forall(self, form: Form, context: _Context) -> _Context:
        variable_list = quantified_variables(form, "one effect")
        self._vocabulary.requirements.note_use(":conditional-effects", form)
        variables, scope = self._vocabulary.read_variables(variable_list, context.scope)
        return context._replace(
            scope=scope,
            variables=context.variables + variables,
            can_fire=context.can_fire and all(variable.domain for variable in variables),
        )

    def _enter_when(self, form: Form, context: _Context, depth: int) -> _Context:
        expect_operands(form, 2, "a condition and one effect")
        self._vocabulary.requirements.note_use(":conditional-effects", form)
        guard_form = form_at(form, 1, "a condition")
        guard = read_condition(self._vocabulary, guard_form, context.scope, depth)
        condition = conjoin((context.condition, guard))
        return context._replace(
            # Flattening moves a later `forall` outside this condition, and so around its
            # quantifiers. Their variables must not shadow those of that `forall`.
            scope=context.scope.avoiding(quantified_names(guard)),
            condition=condition,
            condition_names=context.condition_names | free_names(guard),
            can_fire=context.can_fire and condition != FALSE,
        )

    def _read_oneof(self, form: Form, parts: list[Form], context: _Context, depth: int) -> None:
        if not parts:
            raise Mistake("'oneof' needs an outcome; one that changes nothing is (and)", form)
        conditions: list[Formula] = [TRUE for _ in parts]
        if context.can_fire and len(parts) > 1:
            conditions = self._outcomes.conditions(len(parts), context.variables)
            self.oneofs.append(
                OneOfEffect(form.place, tuple(conditions), context.condition, context.variables)
            )
        for part, is_picked in zip(parts, conditions, strict=True):
            part_context = context._replace(
                condition=conjoin((context.condition, is_picked)),
                condition_names=context.condition_names | free_names(is_picked),
            )
            self.read(part, part_context, depth)

    def _add_effect(self, atom: Form, context: _Context, positive: bool) -> None:
        literal = self._vocabulary.read_literal(atom, context.scope, positive)
        if literal.predicate in self._vocabulary.derived_predicates:
            message = f"'{literal.predicate}' is derived, so no effect can change it"
            raise Mistake(message, atom, 0)
        if not context.can_fire:
            self.dead_effects.append(Effect(literal, context.condition, context.variables))
            return
        variables = context.variables
        if variables:
            # No type is empty here, so a variable that nothing uses only repeats the effect.
            used = context.condition_names.union(literal.terms)
            variables = tuple(variable for variable in variables if variable.name in used)
        self.effects.append(Effect(literal, context.condition, variables))
